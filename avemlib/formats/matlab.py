"""The arrays of MATLAB codes: coordinates.dat with its companions, and .mat files.

A wrong byte in a .mat file can crash the process in `scipy.io.loadmat`, hence the parser here.
"""

import math
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..support import Floats
from .contents import Contents, alike
from .source import Inflater, Refusal, Rows, companion, damaged, load, uncommented, whole

PARTS = "dirichlet", "neumann", "robin"
TABLE = re.compile(rf"(.*?)(coordinates|elements[34]?|{'|'.join(PARTS)})(\.dat|\.txt|\.csv)", re.IGNORECASE)
PAIRS = ("node", "elem"), ("node", "element"), ("nodes", "elements"), ("coordinates", "elements")
STORED = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
COMPRESSED, CELL, STRUCT, COMPLEX = 15, 1, 2, 0x800


def tables(path: Path) -> Contents:
    stems = "coordinates", "elements", "elements3", "elements4", *PARTS
    files = {stem: companion(path, TABLE.sub(rf"\g<1>{stem}\3", path.name)) for stem in stems}
    found = {stem: _table(file) for stem, file in files.items() if file.exists()}
    for kind in "coordinates", "elements":
        if not any(stem.startswith(kind) for stem in found):
            raise FileNotFoundError(
                f"{path} needs its companion {files[kind].name}: put that in the same folder"
            )
        if not any(stem.startswith(kind) and len(table) for stem, table in found.items()):
            raise Refusal(f"the file of {kind} is empty: save the mesh again")

    # Some codes start each line with its number.
    points = found.pop("coordinates")
    numbered = points.shape[1] > 2 and _counts(points[:, 0])
    contents = Contents(points[:, int(numbered) :])
    contents.counted = False
    for stem, table in found.items():
        width = 2 if stem in PARTS else int(stem[-1]) if stem != "elements" else None
        if len(table) and table.shape[1] == (width or 3) + 1 and (numbered or width and _counts(table[:, 0])):
            table = table[:, 1:]
        if len(table) and (table.shape[1] != width if width else table.shape[1] < 3):
            raise damaged(f"{files[stem].name} has {table.shape[1]} columns where {width or 3} are expected")
        contents.add(table, *[stem] * (stem in PARTS))
    contents.count_from(1)
    return contents


def _counts(column: Floats) -> bool:
    return bool(column[0] in (0, 1) and (np.diff(column) == 1).all())


def _table(path: Path) -> Floats:
    text = uncommented(load(path))
    if b"," in text and re.search(rb"\d(?:[ \t]+|;[ \t]*)[-+\d]", text):
        raise Refusal(f"{path.name} seems to have decimal commas: save it with decimal points")
    rows = Rows(text.translate(bytes.maketrans(b",;", b"  ")), path.name)
    return rows.take(len(rows.sizes), rows.sizes.max(initial=0))


def workspace(data: bytes) -> Contents:
    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise Refusal("it is a MATLAB v7.3 (HDF5) file: save it with save(name, 'node', 'elem', '-v7')")
    if data[126:128] not in (b"IM", b"MI"):
        raise Refusal(
            "it is cut off, or no MAT-file of version 5 to 7: use save(name, 'node', 'elem', '-v7')"
        )
    order, inflate = "<" if data[126:128] == b"IM" else ">", Inflater(data)
    variables: dict[str, Any] = {}
    for kind, body in _items(memoryview(data)[128:], order):
        name, value = _matrix(memoryview(inflate(body))[8:] if kind == COMPRESSED else body, order, 0)
        variables |= value | variables if isinstance(value, dict) else {name: value}
    pair = next((pair for pair in PAIRS if all(variables.get(name) is not None for name in pair)), None)
    if pair is None:
        raise Refusal(
            f"it has no arrays node and elem, only {list(variables)}: save the mesh under those names"
        )

    points, cells = (variables[name] for name in pair)
    if isinstance(points, list) or points.ndim != 2:
        raise Refusal(f"{pair[0]} is not a matrix: save it with a row (x, y) for each point")
    by_column = len(points) == 2 or len(points) == 3 < points.shape[1]
    contents = Contents(points.T if by_column else points)
    if isinstance(cells, list):
        if not all(isinstance(cell, np.ndarray) for cell in cells):
            raise Refusal(f"the cells of {pair[1]} are not all numeric: save a row of vertices in each")
        blocks = [
            np.array([cells[i].ravel() for i in m]) for _, m in alike(np.array([c.size for c in cells]))
        ]
    else:  # shorter rows are padded with NaN or, if points count from 1, with zeros
        cells = cells.T if by_column else cells
        padding = np.isnan(cells) | (cells == 0) & (cells == len(contents.points)).any()
        padding[:, :3] = False
        blocks = [np.where(padding, cells[:, :1], cells)]
    for block in blocks:
        if block.ndim != 2 or block.shape[1] < 3:
            raise Refusal(f"{pair[1]} has cells with fewer than three vertices: remove them")
        contents.add(block)
    for name in PARTS:
        if isinstance(lines := variables.get(name), np.ndarray) and lines.shape[1:] == (2,):
            contents.add(whole(lines), name)
    contents.count_from(1)
    return contents


def _items(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The (type, bytes) items that follow each other in a MAT-file, or inside one of its matrices."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # a small item shares eight bytes with its tag
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
        elif kind and at + 8 + size <= len(data):
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == COMPRESSED else -size % 8)
        else:
            raise damaged("a variable is incomplete")


def _matrix(data: memoryview, order: str, depth: int) -> tuple[str, Any]:
    """The name and value of a real array, a cell array (a list) or a struct (a dict); else None."""
    items = list(_items(data, order))
    if len(items) < 4:
        return "", None
    (_, flags), (_, shape), (_, label), (kind, first), *rest = items
    (flag,), name = struct.unpack_from(order + "I", flags), bytes(label).decode("latin-1").lower()
    if 6 <= flag & 0xFF <= 15 and not flag & COMPLEX:
        sizes, values = (
            struct.unpack(f"{order}{len(shape) // 4}I", shape),
            np.frombuffer(first, order + STORED[kind]),
        )
        if math.prod(sizes) != len(values):
            raise damaged(f"an array of the shape {sizes} holds {len(values):,} numbers")
        return name, values.reshape(sizes, order="F")
    if flag & 0xFF == CELL and depth < 2:
        return name, [_matrix(body, order, 2)[1] for _, body in items[3:]]
    if flag & 0xFF == STRUCT and depth < 1:
        fields = np.frombuffer(rest[0][1], f"S{struct.unpack(order + 'I', first)[0]}")
        return name, {
            key.decode().lower(): _matrix(body, order, 1)[1] for key, (_, body) in zip(fields, rest[1:])
        }
    return name, None
