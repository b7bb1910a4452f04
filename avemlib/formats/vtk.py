"""VTK's unstructured grids and polygonal data, in the legacy and the XML formats."""

import base64
import re
import zlib
from contextlib import suppress
from typing import Any
from urllib.parse import unquote
from xml.etree.ElementTree import Element

import numpy as np

from ..support import Ints
from .arrays import Placed, hinted, label_cells, label_points
from .contents import MAX_CELLS, SEVERAL, VOLUME, Contents, alike, windows
from .source import Inflater, Refusal, Stream, damaged, decoded, floats, records, whole, xml_tree

POLY = {"Verts": 2, "Lines": 4, "Polys": 7, "Strips": 6}  # the cell types of polygonal data, in their order
LEGACY_POLY = dict(zip((b"VERTICES", b"LINES", b"POLYGONS", b"TRIANGLE_STRIPS"), POLY.values()))
SIZES = {1: 1, 3: 2, 5: 3, 8: 4, 9: 4, 21: 3, 22: 6, 23: 8, 28: 9, 30: 6, 34: 7, 35: 4}
CORNERS = {21: 2, 35: 2, 68: 2, 75: 2, 22: 3, 34: 3, 69: 3, 76: 3, 23: 4, 28: 4, 30: 4, 70: 4, 77: 4}
SOLIDS = {*range(10, 17), *range(24, 28), 29, 31, 32, 33, 41, 42, *range(71, 75), *range(78, 82)}
C_TYPES = {"char": "i1", "short": "i2", "int": "i4", "long": "i8", "vtkidtype": "i4"}
C_TYPES |= {"float": "f4", "double": "f8"}
NUMBER = rb"(?:(?:un)?signed_)?(?:char|short|int|long)|vtkidtype|float|double|vtktype\w+"
LEGACY_HEADER = (  # of a section or of an array with one component; its numbers may follow on the same line
    rb"FIELD\s+\S+\s+\d+"
    rb"|SCALARS\s+(?P<scalars>\S+)\s+(?P<of>%b)(?:(?:\s+1)?\s+LOOKUP_TABLE\s+\S+|(?:[ \t]+1)?(?=[ \t\r]*\n))"
    rb"|COLOR_SCALARS\s+(?P<colours>\S+)\s+1"
    rb"|(?P<field>[^\s\0]{1,200})[ \t]+1[ \t]+\d+[ \t]+(?P<type>%b|string)"
    rb"|(?P<keyword>POINTS|CELLS|VERTICES|LINES|POLYGONS|TRIANGLE_STRIPS)\s+(?P<count>\d+)\s+(?P<more>\w+)"
    rb"|(?P<short>CELL_TYPES|CELL_DATA|POINT_DATA)\s+(?P<size>\d+)"
) % (NUMBER, NUMBER)
TEXT_ARRAY = "the array of text {!r} was left out: label the cells with numbers"
DUPLICATE, HIDDEN = 1, 32  # bits of vtkGhostType
OTHER_DATASET = "its data set is {}: save an unstructured grid (ParaView: Merge Blocks or Append Datasets)"


def legacy(data: bytes) -> Contents:
    stream = Stream(data)
    header = stream.find(rb"(?i)\n\s*(ASCII|BINARY)\s+DATASET\s+(\w+)\s")
    if not header:
        raise damaged("its VTK header is incomplete")
    if header[2].upper() not in (b"UNSTRUCTURED_GRID", b"POLYDATA"):
        raise Refusal(OTHER_DATASET.format(header[2].decode()))
    text = header[1].upper() == b"ASCII"
    stream = Stream(re.sub(rb"#.*", b"", data[stream.at :])) if text else Stream(data[stream.at :], ">")

    contents, types, owner, count = Contents(), None, b"", 0
    lists: dict[bytes, tuple[Ints, Ints, Ints]] = {}
    arrays: dict[bytes, dict[str, Any]] = {b"CELL_DATA": {}, b"POINT_DATA": {}}
    frame = rb"(?i)(?<!\S)(?:%b)(?!\S)" if text else rb"(?im)^[ \t]*(?:%b)[ \t\r]*(?:\n|\Z)"
    while match := stream.find(frame % LEGACY_HEADER):
        keyword = (match["keyword"] or match["short"] or b"").upper()
        size = int(match["count"] or match["size"] or 0)
        if keyword == b"POINTS":
            if len(contents.points):
                raise Refusal(SEVERAL)
            contents.points = (
                stream.take(3 * size, _dtype(match["more"].decode())).reshape(-1, 3).astype(float)
            )
        elif keyword == b"CELL_TYPES":
            types = stream.take(size, "i4")
            if text and stream.at == len(stream.data) and data.endswith((b"\n2", b" 2", b"\n6", b" 6")):
                raise damaged("it ends inside a cell type")
        elif keyword in arrays:
            owner, count = keyword, size
        elif keyword:
            lists[keyword] = _legacy_cells(stream, size, int(match["more"]))
        elif count and (title := match["scalars"] or match["colours"] or match["field"]):
            name, kind = unquote(decoded(title)), (match["of"] or match["type"] or b"colour").decode().lower()
            if kind == "string":
                contents.notices += [TEXT_ARRAY.format(name)] * (owner == b"CELL_DATA")
            elif owner == b"CELL_DATA" or hinted(name):
                with _unless_a_result(name, kind):
                    arrays[owner][name] = _legacy_array(stream, count, kind)
                stream.ahead = stream.ahead[: 0 if name not in arrays[owner] else None]
    if b"CELLS" in lists and types is None:
        raise damaged("it has no CELL_TYPES")
    parts: list[Any] = [(*lists[b"CELLS"], types)] if b"CELLS" in lists else []
    parts += [(*lists[key], kind) for key, kind in LEGACY_POLY.items() if key in lists]
    label_cells(contents, arrays[b"CELL_DATA"], _add(contents, parts, arrays[b"CELL_DATA"], 0, 0))
    label_points(contents, arrays[b"POINT_DATA"])
    return contents


def _legacy_array(stream: Stream, count: int, kind: str) -> Any:
    if kind != "colour":
        return stream.take(count, _dtype(kind))
    # VTK saves an array of bytes as colours, which in a text run from 0 to 1.
    return stream.take(count, "u1") if stream.order else whole(np.rint(255 * stream.take(count)))


def _unless_a_result(name: str, kind: str) -> suppress:
    """A fault in an array of real numbers does not spoil the mesh, unless they seem to be labels."""
    result = bool(re.search("(?i)float|double", kind)) and not hinted(name)
    return suppress(*[ValueError, zlib.error] * result)


def _dtype(name: str) -> str:
    name = name.lower()
    if match := re.fullmatch(r"(?:vtktype)?(u|i|f)(?:int|nt|loat)(8|16|32|64)", name):
        return f"{match[1]}{int(match[2]) // 8}"
    code = C_TYPES[re.sub("^(un)?signed_", "", name)]
    return code.replace("i", "u") if name.startswith("unsigned") else code


def _legacy_cells(stream: Stream, count: int, total: int) -> tuple[Ints, Ints, Ints]:
    """Return a flat list of vertex ids, and each cell's start in it and size."""
    if stream.data[stream.at : stream.at + 20].lstrip().upper().startswith(b"OFFSETS"):  # from version 5
        found = []
        for keyword, size in (b"OFFSETS", count), (b"CONNECTIVITY", total):
            if not (match := stream.find(rb"(?i)%b\s+(\w+)(?:[ \t\r]*\n|\s)" % keyword)):
                raise damaged(f"it has no {keyword.decode()}")
            found.append(whole(stream.take(size, _dtype(match[1].decode()))))
        return found[1], found[0][:-1], np.diff(found[0])
    values = stream.take(total, "i4")
    heads = records(values + 1)
    if len(heads) != count:
        raise damaged(f"it lists {len(heads):,} cells where {count:,} are announced")
    return values, heads + 1, values[heads]


def xml(data: bytes) -> Contents:
    inflate, appended = Inflater(data), memoryview(b"")
    if tail := re.search(rb"<AppendedData([^>]*)>\s*_", data):  # raw bytes are not XML
        if (end := data.rfind(b"</AppendedData>")) < 0:
            raise damaged("its appended data have no end")
        data, appended = data[: tail.start()] + b"</VTKFile>", memoryview(data)[tail.end() : end]
    root = xml_tree(data)
    if root.get("type") not in ("UnstructuredGrid", "PolyData"):
        raise Refusal(OTHER_DATASET.format(root.get("type")))
    if "LZ4" in root.get("compressor", ""):
        raise Refusal("it is compressed with LZ4: save it with ZLib, LZMA or no compression")
    order = ">" if root.get("byte_order") == "BigEndian" else "<"
    word = _dtype(root.get("header_type", "UInt32"))
    offsets = sorted({int(array.get("offset", 0)) for array in root.iter("DataArray")} | {len(appended)})
    ends = dict(zip(offsets, offsets[1:]))

    def values(array: Element | None) -> Any:
        if array is None:
            raise damaged("an array of points or cells is missing")
        raw = "".join([array.text or "", *(child.tail or "" for child in array)]).encode()
        if (form := array.get("format", "ascii")) == "ascii":
            return whole(floats(raw)) if "Int" in array.get("type", "") else floats(raw)
        if form == "appended":
            raw = bytes(appended[(start := int(array.attrib["offset"])) : ends[start]])
        if form != "appended" or tail and b"base64" in tail[1]:  # header and body may be encoded apart
            raw = b"".join(base64.b64decode(run) for run in re.findall(rb"[^=]+=*", raw))
        stream = Stream(raw, order)
        if root.get("compressor"):
            sizes = stream.take(stream.take(3, word)[0], word)
            raw = b"".join(inflate(stream.take(size, "S1").tobytes()) for size in sizes)
        else:
            raw = stream.take(stream.take(1, word)[0], "S1").tobytes()
        return np.frombuffer(raw, order + _dtype(array.attrib["type"]))

    def scalars(piece: Element, owner: str) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for array in piece.iterfind(f"{owner}/*"):
            name, kind = array.get("Name", ""), array.get("type", "")
            if kind == "String":
                contents.notices += [TEXT_ARRAY.format(name)] * (owner == "CellData")
            elif re.search("Int|Float", kind) and array.get("NumberOfComponents", "1") in ("1", ""):
                with _unless_a_result(name, kind):
                    found |= {name: values(array)} if owner == "CellData" or hinted(name) else {}
        return found

    contents, points, placed = Contents(), [np.empty((0, 3))], []
    of_cells: list[tuple[int, dict[str, Any]]] = []
    of_points: list[tuple[int, dict[str, Any]]] = []
    for piece in root.iter("Piece"):
        parts = []
        for tag, kind in {"Cells": 0, **POLY}.items():
            if count := int(piece.get(f"NumberOf{tag}", 0)):
                path = f"{tag}/DataArray[@Name='%s']"
                if len(stops := values(piece.find(path % "offsets"))) != count or count > 2 * MAX_CELLS:
                    raise damaged(f"it lists {len(stops):,} cells where {count:,} are announced")
                sizes, flat = np.diff(whole(stops), prepend=0), values(piece.find(path % "connectivity"))
                parts.append((flat, whole(stops) - sizes, sizes, kind or values(piece.find(path % "types"))))
        if parts:
            flat, count = values(piece.find("Points/DataArray")), int(piece.attrib["NumberOfPoints"])
            if len(flat) not in (2 * count, 3 * count):
                raise damaged(f"it lists {len(flat):,} coordinates for {count:,} points")
            arrays = scalars(piece, "CellData")
            placed += _add(contents, parts, arrays, sum(map(len, points)), sum(n for n, _ in of_cells))
            points.append(np.pad(flat.reshape(count, -1), [(0, 0), (0, 3 - len(flat) // count)]))
            of_cells.append((sum(len(part[1]) for part in parts), arrays))
            of_points.append((count, scalars(piece, "PointData")))
    contents.points = np.vstack(points).astype(float)
    label_cells(contents, _joined(of_cells), placed)
    label_points(contents, _joined(of_points))
    return contents


def _joined(pieces: list[tuple[int, dict[str, Any]]]) -> dict[str, Any]:
    """The arrays of pieces with so many items each, end to end."""
    return {
        name: np.concatenate([arrays[name] if name in arrays else np.full(n, np.nan) for n, arrays in pieces])
        for name in dict.fromkeys(name for _, arrays in pieces for name in arrays)
    }


def _add(contents: Contents, parts: list[Any], arrays: dict[str, Any], shift: int, before: int) -> Placed:
    """Add lists of cells (vertex ids, starts, sizes, types) that follow `shift` points and `before` cells."""
    total = sum(len(part[1]) for part in parts)
    for name in [name for name, array in arrays.items() if len(array) != total]:
        with _unless_a_result(name, arrays.pop(name).dtype.name):
            raise damaged("an array of cell data does not have one value for each cell")
    ghost = whole(arrays.get("vtkGhostType", np.zeros(total)))
    if (ghost & HIDDEN).any():
        contents.notices.append("cells that it marks as hidden are part of the mesh")
    placed, done = [], 0
    for flat, starts, sizes, types in parts:
        if np.shape(types) not in ((), sizes.shape) or (sizes < 0).any() or sizes.sum() > len(flat):
            raise damaged("its cells do not match their types and offsets")
        for kind, of_kind in alike(np.where(ghost[done : done + len(sizes)] & DUPLICATE, 0, whole(types))):
            for size, members in alike(sizes[of_kind]) if kind else ():
                members = of_kind[members]
                cells, corners = _shape(kind, whole(windows(flat, starts[members], size)) + shift)
                cells = cells.reshape(-1, 1) if corners == 1 else cells
                rows = before + done + members.repeat(len(cells) // len(members))
                numbers = contents.add(cells, corners=corners, places=rows) if corners > 1 else cells[:, 0]
                contents.nodal &= kind not in (76, 77)
                placed.append((min(corners - 1, 2), numbers, rows))
        done += len(sizes)
    return placed


def _shape(kind: int, cells: Ints) -> tuple[Ints, int]:
    """Return cells of one type as lines or polygons with their corners first, and how many those are."""
    size = cells.shape[1]
    if kind not in {*SIZES, *CORNERS, *POLY.values(), 36}:
        raise Refusal(
            VOLUME if kind in SOLIDS else f"cell type {kind} is unknown: save triangles or polygons"
        )
    if size != SIZES.get(kind, size) or size < (CORNERS | {4: 2, 6: 3, 7: 3, 36: 6}).get(kind, 0):
        raise damaged(f"a cell of type {kind} has {size} points")
    if kind in (4, 6):  # a chain of lines, a strip of triangles
        width = 2 if kind == 4 else 3
        return np.lib.stride_tricks.sliding_window_view(cells, width, axis=1).reshape(-1, width), width
    corners: int = {**CORNERS, 2: 1, 36: size // 2}.get(kind, int(size))
    return cells[:, [0, 1, 3, 2]] if kind == 8 else cells, corners  # a pixel lists its corners row by row
