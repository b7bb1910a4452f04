"""VTK's unstructured grids and polygonal data, in the legacy and the XML formats."""

import base64
import re
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from ..support import Ints
from .contents import MAX_CELLS, VOLUME, Contents, alike, windows
from .source import Inflater, Refusal, Stream, damaged, decoded, floats, records, whole, xml_tree

POLY = {"Verts": 2, "Lines": 4, "Polys": 7, "Strips": 6}  # the cell types of polygonal data, in their order
LEGACY_POLY = dict(zip((b"VERTICES", b"LINES", b"POLYGONS", b"TRIANGLE_STRIPS"), POLY.values()))
SIZES = {1: 1, 3: 2, 5: 3, 8: 4, 9: 4, 21: 3, 22: 6, 23: 8, 28: 9, 30: 6, 34: 7, 35: 4}
CORNERS = {21: 2, 35: 2, 68: 2, 75: 2, 22: 3, 34: 3, 69: 3, 76: 3, 23: 4, 28: 4, 30: 4, 70: 4, 77: 4}
SOLIDS = {*range(10, 17), *range(24, 28), 29, 31, 32, 33, 41, 42, *range(71, 75), *range(78, 82)}
C_TYPES = {"char": "i1", "short": "i2", "int": "i4", "long": "i8", "vtkidtype": "i4"}
C_TYPES |= {"float": "f4", "double": "f8"}
TAG_NAMES = (
    "physical",
    "entityids",
    "material",
    "region",
    "attribute",
    "ref",
    "domain",
    "tag",
    "label",
    "marker",
)
MAX_TAGS = 1000  # an integer array with more values is a numbering or a result
OTHER_DATASET = (
    "its data set is {}: save an unstructured grid (in ParaView, after Merge Blocks or Append Datasets)"
)


def legacy(data: bytes) -> Contents:
    stream = Stream(data)
    header = stream.find(rb"(?i)\n\s*(ASCII|BINARY)\s+DATASET\s+(\w+)\s")
    if not header:
        raise damaged("its VTK header is incomplete")
    if header[2].upper() not in (b"UNSTRUCTURED_GRID", b"POLYDATA"):
        raise Refusal(OTHER_DATASET.format(header[2].decode()))
    text = header[1].upper() == b"ASCII"
    stream = Stream(re.sub(rb"#.*", b"", data[stream.at :])) if text else Stream(data[stream.at :], ">")

    contents, types, of_cells = Contents(), None, 0
    lists: dict[bytes, tuple[Ints, Ints, Ints]] = {}
    arrays: dict[str, Any] = {}
    keywords = b"|".join([b"POINTS|CELLS|CELL_TYPES|CELL_DATA|POINT_DATA", *LEGACY_POLY])
    section = rb"(%b)[ \t]+(\d+)[ \t]*(\w*)" % keywords
    scalars = rb"SCALARS +(\S+) +(\w+)(?: +1)?\s+LOOKUP_TABLE +\S+|([^\s\0]{1,200}) +1 +\d+ +([a-z]\w+)"
    while match := stream.find(rb"(?im)^[ \t]*(?:%b|%b)[ \t\r]*(?:\n|\Z)" % (section, scalars)):
        keyword, count = (match[1] or b"").upper(), int(match[2] or 0)
        if keyword == b"POINTS":
            contents.points = stream.take(3 * count, _dtype(match[3].decode())).reshape(-1, 3).astype(float)
        elif keyword == b"CELL_TYPES":
            types = stream.take(count, "i4")
            if text and stream.at == len(stream.data) and data.endswith((b"\n2", b" 2", b"\n6", b" 6")):
                raise damaged("it ends inside a cell type")
        elif keyword.endswith(b"_DATA"):
            of_cells = count * (keyword == b"CELL_DATA")
        elif keyword:
            lists[keyword] = _legacy_cells(stream, count, int(match[3]))
        elif of_cells and re.search(rb"(?i)char|short|int|long|idtype", kind := match[5] or match[7]):
            arrays[decoded(match[4] or match[6])] = stream.take(of_cells, _dtype(kind.decode()))
    if b"CELLS" in lists and types is None:
        raise damaged("it has no CELL_TYPES")
    parts = [(*lists[b"CELLS"], types)] if b"CELLS" in lists else []
    _add(
        contents,
        parts + [(*lists[key], kind) for key, kind in LEGACY_POLY.items() if key in lists],
        arrays,
        0,
    )
    return contents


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
            if not (match := stream.find(rb"(?i)%b +(\w+)[ \t\r]*\n" % keyword)):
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
    order, word = (
        ">" if root.get("byte_order") == "BigEndian" else "<",
        _dtype(root.get("header_type", "UInt32")),
    )
    offsets = sorted({int(array.get("offset", 0)) for array in root.iter("DataArray")} | {len(appended)})
    ends = dict(zip(offsets, offsets[1:]))

    def values(array: Element | None) -> Any:
        if array is None:
            raise damaged("an array of points or cells is missing")
        raw = "".join([array.text or "", *(child.tail or "" for child in array)]).encode()
        if (form := array.get("format", "ascii")) == "ascii":
            return floats(raw)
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

    contents, points = Contents(), [np.empty((0, 3))]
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
            arrays = {
                array.get("Name", ""): values(array)
                for array in piece.iterfind("CellData/DataArray")
                if "Int" in array.get("type", "") and array.get("NumberOfComponents", "1") == "1"
            }
            _add(contents, parts, arrays, sum(map(len, points)))
            flat, count = values(piece.find("Points/DataArray")), int(piece.attrib["NumberOfPoints"])
            if len(flat) not in (2 * count, 3 * count):
                raise damaged(f"it lists {len(flat):,} coordinates for {count:,} points")
            points.append(np.pad(flat.reshape(count, -1), [(0, 0), (0, 3 - len(flat) // count)]))
    contents.points = np.vstack(points)
    return contents


def _add(contents: Contents, parts: list[Any], arrays: dict[str, Any], shift: int) -> None:
    """Add lists of cells (vertex ids, starts, sizes, types), and integer arrays that span them all."""
    total = sum(len(part[1]) for part in parts)
    if any(len(array) != total for array in arrays.values()):
        raise damaged("an array of cell data does not have one value for each cell")
    ghost = whole(arrays.get("vtkGhostType", np.zeros(total))) & 1
    tags = {name: a for name, a in arrays.items() if name[:3] != "vtk" and len(np.unique(a)) <= MAX_TAGS}
    main = next((name for hint in (*TAG_NAMES, "") for name in tags if hint in name.lower()), None)
    done = 0
    for flat, starts, sizes, types in parts:
        if np.shape(types) not in ((), sizes.shape) or (sizes < 0).any() or sizes.sum() > len(flat):
            raise damaged("its cells do not match their types and offsets")
        for kind, of_kind in alike(np.where(ghost[done : done + len(sizes)], 0, whole(types))):
            for size, members in alike(sizes[of_kind]) if kind else ():
                members = of_kind[members]
                cells, corners = _shape(kind, whole(windows(flat, starts[members], size)) + shift)
                if corners > 1:
                    numbers, rows = (
                        contents.add(cells, corners=corners),
                        members.repeat(len(cells) // len(members)),
                    )
                    for name, array in tags.items():
                        prefix = "" if name == main else f"{name}="
                        contents.label(min(corners - 1, 2), numbers, array[done + rows], prefix)
        done += len(sizes)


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
