"""The formats that are plain lists of points and cells: Medit, FreeFEM, Triangle, OFF and DOLFIN XML."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ..support import Floats
from .contents import PERIODIC, SEVERAL, VOLUME, Contents, Tags, alike, windows
from .source import (
    Refusal,
    Rows,
    Stream,
    companion,
    damaged,
    floats,
    load,
    uncommented,
    unzipped,
    whole,
    xml_tree,
)

MEDIT_CODES = {4: "vertices", 5: "edges", 6: "triangles", 7: "quadrilaterals", 8: "tetrahedra", 9: "prisms"}
MEDIT_CODES |= {10: "hexahedra", 24: "trianglesp2", 25: "edgesp2", 27: "quadrilateralsq2", 30: "tetrahedrap2"}
MEDIT_CODES |= {33: "hexahedraq2", 47: "polygons", 49: "pyramids"}
MEDIT_CODES |= {88: "quadrilateralsq3", 89: "quadrilateralsq4"}
MEDIT_CODES |= {90: "trianglesp3", 91: "trianglesp4", 92: "edgesp3", 93: "edgesp4"}
MEDIT_CELLS = {"edges": (2, 2), "triangles": (3, 3), "quadrilaterals": (4, 4)}  # nodes, corners
MEDIT_CELLS |= {"edgesp2": (3, 2), "trianglesp2": (6, 3), "quadrilateralsq2": (9, 4)}
MEDIT_PERIODIC = 82, 83
NINE_NODES = re.compile(rb"\s+\d+\s+(?:\d+[ \t]+){9}\d+[ \t]*\n")


def medit(data: bytes) -> Contents:
    stream, contents, dimension = Stream(uncommented(re.sub(rb'"[^"\n]*"', b"", data))), Contents(), 3
    while (match := stream.find(rb"[A-Za-z]\w*")) and (keyword := match[0].decode().lower()) != "end":
        if keyword == "dimension":
            dimension = stream.take(1, "i4")[0]
        elif keyword in MEDIT_CODES.values():
            if keyword == "quadrilaterals" and NINE_NODES.match(stream.data, stream.at):
                keyword += "q2"  # Gmsh does not mark them
            _medit_section(stream, contents, keyword, dimension, "i4", "f8")
        else:
            if stream.take(stream.pending())[:1].any() and keyword.startswith(("periodic", "equivalenc")):
                contents.notices.append(PERIODIC)
    if match and stream.find(rb"(?i)\bVertices\s+\d"):
        contents.notices.append("it holds several meshes, and only the first was read")
    contents.count_from(1)
    if not match:  # some programs never write End
        used = [
            cells.ravel() for width, blocks in contents.blocks.items() if width > 2 for _, cells in blocks
        ]
        if not used or len(np.unique(np.concatenate(used))) < len(contents.points):
            raise damaged("it has no closing End, and some vertices belong to no cell")
        contents.notices.append("it has no closing End: check that it is not cut off")
    return contents


def medit_binary(data: bytes) -> Contents:
    stream, contents, dimension = Stream(data, "<" if data[0] else ">"), Contents(), 3
    version = stream.take(2, "i4")[1]
    integer, real = "i8" if version > 3 else "i4", "f8" if version > 1 else "f4"
    while (code := stream.take(1, "i4")[0]) != 54:  # End
        following = int(stream.take(1, "i8" if version > 2 else "i4")[0])
        if code == 3:
            dimension = stream.take(1, "i4")[0]
        elif code in MEDIT_CODES:
            _medit_section(stream, contents, MEDIT_CODES[code], dimension, integer, real)
        elif stream.at <= following <= len(data):
            contents.notices += [PERIODIC] * bool(code in MEDIT_PERIODIC and stream.take(1, integer)[0])
            stream.at = following
        else:
            raise damaged("a section points outside the file")
    contents.count_from(1)
    return contents


def _medit_section(
    stream: Stream, contents: Contents, name: str, dimension: int, integer: str, real: str
) -> None:
    count = int(stream.take(1, integer)[0])
    if dimension not in (2, 3):
        raise Refusal(f"its dimension is {dimension}: save a two-dimensional mesh")
    if name == "vertices":
        if len(contents.points):
            raise Refusal(SEVERAL)
        table = stream.table(count, *[real] * dimension, integer)
        contents.points, contents.markers = table[:, :-1], whole(table[:, -1])
    elif name in MEDIT_CELLS:
        nodes, corners = MEDIT_CELLS[name]
        table = stream.take(count * (nodes + 1), integer).reshape(-1, nodes + 1)
        contents.add(table[:, :-1], table[:, -1], corners=corners)
    elif count:
        flat = name.startswith(("edges", "triangles", "quadrilaterals", "polygons"))
        raise Refusal(
            f"its {name} are not read: save triangles or quadrilaterals of order 1 or 2" if flat else VOLUME
        )


def freefem(data: bytes) -> Contents:
    stream = Stream(uncommented(data))
    n_points, n_triangles, n_lines = stream.take(3, "i4").tolist()
    if stream.pending() == 4 * n_points + 5 * n_triangles + 4 * n_lines > 0:
        raise Refusal(VOLUME)
    table = stream.take(3 * n_points).reshape(-1, 3)
    contents = Contents(table[:, :2])
    contents.markers = whole(table[:, 2])
    for count, width in (n_triangles, 4), (n_lines, 3):
        table = stream.take(count * width, "i4").reshape(-1, width)
        contents.add(table[:, :-1], table[:, -1])
    stream.find(rb"\Z")
    contents.count_from(1)
    return contents


def triangle(path: Path) -> Contents:
    """Shewchuk's .node and .ele, with the boundary markers of .edge, of .poly, or else of the nodes."""
    stem = unzipped(path).stem
    node, ele, edge, poly = (companion(path, f"{stem}.{end}") for end in ("node", "ele", "edge", "poly"))
    for file in node, ele:
        if not file.exists():
            raise FileNotFoundError(f"{path} needs its companion {file.name}: put that in the same folder")
    rows = Rows(load(node), node.name)
    count, dimension, attributes, marked = _header(rows, 0, 2, 0, 0)
    if dimension not in (2, 3):
        raise damaged(f"{node.name} gives the dimension {dimension}")
    table = rows.take(count, 1 + dimension + attributes + bool(marked))
    rows.finish()
    contents, tags = Contents(table[:, 1 : 1 + dimension]), Tags(table[:, 0])
    contents.markers, contents.blank = whole(table[:, -1]) if marked else None, True

    rows = Rows(load(ele), ele.name)
    count, nodes, attributes = _header(rows, 0, 3, 0)
    if nodes not in (3, 6):
        raise Refusal(VOLUME) if nodes in (4, 10) else damaged(f"{ele.name} gives a triangle {nodes} nodes")
    table = rows.take(count, 1 + nodes + attributes)
    rows.finish()
    numbers = contents.add(tags(table[:, 1 : 1 + nodes]), *[table[:, -1]] * bool(attributes), corners=3)
    for i in range(attributes if attributes > 1 and count else 0):
        contents.label(2, numbers, table[:, 1 + nodes + i], f"attribute{i + 1}=")

    for file in filter(Path.exists, (edge, poly)):
        rows = Rows(load(file), file.name)
        if file == poly and _header(rows, 0)[0]:
            continue  # with points of its own, it is the mesher's input
        count, marked = _header(rows, 0, 0)
        if marked and not contents.groups[1]:
            table = rows.take(count, 4)
            contents.add(tags(table[table[:, 3] != 0, 1:3]), table[table[:, 3] != 0, 3])
    return contents


def _header(rows: Rows, *defaults: int) -> list[int]:
    if not len(rows.sizes):
        raise Refusal(f"{rows.name} is empty: save the mesh again")
    given = whole(rows.take(1, min(rows.sizes[0], len(defaults)))[0]).tolist()
    if min(given) < 0:
        raise damaged(f"the header of {rows.name} holds {min(given)}")
    return given + list(defaults[len(given) :])


def off(data: bytes) -> Contents:
    rows = Rows(re.sub(rb"(?i)\A\s*[STCN]*OFF", b"", uncommented(data)), "the file")
    n_points, n_faces = _header(rows, 0, 0)
    contents = Contents(rows.take(n_points, 2 if (rows.sizes[:n_points] == 2).all() else 3))
    starts, room = rows.starts[:n_faces] + 1, rows.sizes[:n_faces] - 1  # colours may follow the vertices
    sizes = whole(rows.take(n_faces, 1)[:, 0])
    rows.finish()
    if ((sizes > room) | (sizes < 1)).any():
        raise damaged("a face does not list as many vertices as it announces")
    for size, members in alike(sizes):
        if size > 2:
            contents.add(windows(rows.values, starts[members], size), places=members)
    contents.count_from(0)
    return contents


def dolfin(data: bytes, path: Path) -> Contents:
    """With the markers in the file, or in the companions that dolfin-convert writes."""
    if not (meshes := xml_tree(data).findall("mesh")):
        raise Refusal("this DOLFIN file holds no mesh: name the file that does")
    mesh = meshes[0]
    if (kind := mesh.get("celltype")) != "triangle":
        raise Refusal(VOLUME if "hedron" in str(kind) else f"its cells are {kind}s: save a mesh of triangles")
    vertices = _attributes(mesh, "vertices/vertex", "index", *"xyz"[: int(mesh.attrib["dim"])])
    cells = _attributes(mesh, "cells/triangle", "index", "v0", "v1", "v2")
    for tag, table in ("vertices", vertices), ("cells", cells):
        if any(int(element.get("size", len(table))) != len(table) for element in mesh.iterfind(tag)):
            raise damaged(f"it lists {len(table):,} {tag}, which is not the number that it announces")
    contents, cell = Contents(vertices[:, 1:]), Tags(cells[:, 0])
    contents.add(Tags(vertices[:, 0])(cells[:, 1:]))
    if len(meshes) > 1:
        contents.notices.append("it holds several meshes, and only the first was read")

    names = (f"{unzipped(path).stem}_{kind}_region.xml" for kind in ("physical", "facet"))
    files = [file for name in names if (file := companion(path, name)).exists()]
    for root in mesh, *(xml_tree(load(file)) for file in files):
        for marks in *root.iter("mesh_value_collection"), *root.iter("mesh_function"):
            values = whole(_attributes(marks, "value", "cell_index", "local_entity", "value"))
            entities = whole(_attributes(marks, "entity", "index", "value"))
            if marks.get("dim") == "2":
                table = np.vstack([values[:, ::2], entities])
                contents.label(2, cell(table[:, 0]), table[:, 1])
            elif marks.get("dim") == "0" and (values[:, 2].any() or entities[:, 1].any()):
                contents.notices.append("the markers of single points were left out")
            elif marks.get("dim") == "1" and len(entities):
                contents.notices.append(
                    "facet markers by DOLFIN's edge numbers were left out: use Mesh.named"
                )
            elif marks.get("dim") == "1":  # side i is opposite the i-th smallest vertex
                corners = np.sort(cells[cell(values[:, 0]), 1:], axis=1)
                ends = np.take_along_axis(corners, whole(values[:, 1:2] + [1, 2]) % 3, axis=1)
                contents.add(Tags(vertices[:, 0])(ends), values[:, 2])
                if len(values) == 3 * len(cells):  # every side has a value, and the commonest is the default
                    labels, counts = np.unique(values[:, 2], return_counts=True)
                    contents.unmarked.add(int(labels[counts.argmax()]))
    return contents


def _attributes(parent: Element, path: str, *names: str) -> Floats:
    found = parent.findall(path)
    table = [floats(" ".join([element.attrib[name] for element in found]).encode()) for name in names]
    return np.column_stack(table).reshape(len(found), len(names))
