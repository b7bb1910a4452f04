"""One small mesh, written in every format that the library reads.

The domain is (0, 3) × (0, 2). Region 1 is x < 1 and region 2 the rest. Lines 3 are the side x = 0,
lines 4 the side y = 0, and lines 5 the interface x = 1, which is no boundary.
"""

import base64
import gzip
import io
import lzma
import struct
import warnings
import zlib
from functools import partial

import numpy as np
import pytest
import scipy.io

import avemlib as av


def grid(nx, ny):
    """Points and counter-clockwise quadrilaterals of unit squares."""
    x, y = np.meshgrid(np.arange(nx + 1.0), np.arange(ny + 1.0))
    corner = (np.arange(ny)[:, None] * (nx + 1) + np.arange(nx)).reshape(-1, 1)
    return np.column_stack([x.ravel(), y.ravel()]), corner + [0, 1, nx + 2, nx + 1]


def halved(quads):
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


POINTS, QUADS = grid(3, 2)
XYZ = np.pad(POINTS, [(0, 0), (0, 1)])
TRIANGLES = halved(QUADS)
REGION = 1 + (POINTS[TRIANGLES, 0].mean(axis=1) > 1)
LINES = np.array([[0, 4], [4, 8], [0, 1], [2, 1], [2, 3], [1, 5], [5, 9]])
LABEL = np.array([3, 3, 4, 4, 4, 5, 5])
TAGS = 1000 - 7 * np.arange(12)  # node numbers with gaps, in falling order

NUMBERED = {3: 2, 4: 3}, {1: 2, 2: 4}, {5: 2}  # the measures of the boundary parts, regions and inner lines
NAMED = (
    NUMBERED[0] | {"inlet": 2, "no slip": 5, 6: 5},
    NUMBERED[1] | {"Stahl ä": 2, "all": 6, 3: 6},
    NUMBERED[2] | {"interface": 2},
)
CONDITIONS = {"dirichlet": 2, "neumann": 3}, {}
NONE = {}, {}


def rows(*columns):
    """Lines of text from columns, each an array or a number."""
    count = max(len(column) for column in columns if np.ndim(column))
    table = np.column_stack([column if np.ndim(column) else np.full(count, column) for column in columns])
    return "".join(" ".join(f"{value:.17g}" for value in row) + "\n" for row in table)


def gmsh(version, order="", parametric=False):
    """Overlapping groups, one entity in none, sparse node tags; binary if `order` is "<" or ">"."""

    def put(codes, *values):
        return struct.pack(order + codes, *values) if order else rows([values]).encode()

    def section(name, body):
        return b"$%b\n%b%b$End%b\n" % (name, body, b"\n" * (not body.endswith(b"\n")), name)

    entities = [(1, 1, [3, 6], LINES[:2]), (1, 2, [4, 6], LINES[2:5]), (1, 3, [5], LINES[5:])]
    entities += [(1, 4, [], np.array([[3, 7]]))]
    entities += [(2, region, [region, 3], TRIANGLES[region == REGION]) for region in (1, 2)]
    names = '5\n1 3 "inlet"\n1 6 "no slip"\n1 5 "interface"\n2 1 "Stahl ä"\n2 3 "all"\n'
    text = section(b"MeshFormat", f"{version} {len(order)} 8\n".encode() + (put("i", 1) if order else b""))
    text += section(b"Comments", b"A rectangle\n") + section(b"PhysicalNames", names.encode())
    if version == 2.2:
        extra = [2, 1, 0.5, 0.5] * parametric
        nodes = b"12\n" + b"".join(put("iddd", tag, *point, *extra) for tag, point in zip(TAGS, XYZ))
        elements, count = b"", 0
        for dimension, entity, groups, cells in entities:
            for group in groups or [0]:
                elements += put("iii", dimension, len(cells), 2) if order else b""
                for cell in TAGS[cells]:
                    count += 1
                    row = [count, *([] if order else [dimension, 2]), group, entity, *cell]
                    elements += put("i" * len(row), *row)
        text += section(b"Parametric" * parametric + b"Nodes", nodes)
        return text + section(b"Elements", b"%d\n%b" % (count, elements))
    listed, elements = put("4Q", 0, 4, 2, 0), put("4Q", 6, 20, 1, 20)
    for dimension, entity, groups, cells in entities:
        listed += put(f"i6dQ{len(groups)}iQ", entity, 0, 0, 0, 3, 2, 0, len(groups), *groups, 0)
        elements += put("iiiQ", dimension, entity, dimension, len(cells))
        elements += b"".join(put(f"{dimension + 2}Q", 1, *cell) for cell in TAGS[cells])
    nodes = put("4Q", 1, 12, 923, 1000) + put("iiiQ", 2, 1, parametric, 12) + put("12Q", *TAGS)
    nodes += b"".join(put(f"{3 + 2 * parametric}d", *point, *[0.5, 0.5] * parametric) for point in XYZ)
    return text + section(b"Entities", listed) + section(b"Nodes", nodes) + section(b"Elements", elements)


def vtk(version, binary=False, polydata=False):
    def put(values, dtype):
        return np.asarray(values, dtype).tobytes() + b"\n" if binary else rows([values]).encode()

    def cell_list(keyword, cells):
        flat, sizes = np.concatenate(cells), [len(cell) for cell in cells]
        if version < 5:
            flat = np.concatenate([[len(cell), *cell] for cell in cells])
            return b"%b %d %d\n" % (keyword, len(cells), len(flat)) + put(flat, ">i4")
        text = b"%b %d %d\nOFFSETS vtktypeint64\n" % (keyword, len(cells) + 1, len(flat))
        return text + put(np.cumsum([0, *sizes]), ">i8") + b"CONNECTIVITY vtktypeint64\n" + put(flat, ">i8")

    text = f"# vtk DataFile Version {version}\nA rectangle\n{'BINARY' if binary else 'ASCII'}\n".encode()
    text += b"DATASET %b\n" % (b"POLYDATA" if polydata else b"UNSTRUCTURED_GRID")
    text += b"POINTS 12 float\n" + put(XYZ.ravel(), ">f4") + b"METADATA\nINFORMATION 0\n\n"
    if polydata:
        text += cell_list(b"LINES", LINES) + cell_list(b"POLYGONS", TRIANGLES)
    else:
        text += (
            cell_list(b"CELLS", [*LINES, *TRIANGLES]) + b"CELL_TYPES 19\n" + put([3] * 7 + [5] * 12, ">i4")
        )
    text += b"CELL_DATA 19\nSCALARS heat double\nLOOKUP_TABLE default\n" + put([np.nan] * 19, ">f8")
    text += b"FIELD f 1\ntag 1 19 int\n" if binary else b"SCALARS tag int 1\nLOOKUP_TABLE default\n"
    text += put([*LABEL, *REGION], ">i4")
    return text + b"POINT_DATA 12\nSCALARS id int\nLOOKUP_TABLE default\n" + put(TAGS, ">i4")


def vtu(pieces=None, form="ascii", pack=None, order="<"):
    """Pieces are (points, cells, types, {name: tags}); `form` is ascii, binary, base64 or raw."""
    pieces = pieces or [(XYZ, [*LINES, *TRIANGLES], [3] * 7 + [5] * 12, {"material": [*LABEL, *REGION]})]
    tail = bytearray()

    def array(name, values, kind="Int32"):
        values = np.ravel(values).astype(np.dtype(kind.lower()).newbyteorder(order))
        start = f'<DataArray Name="{name}" type="{kind}" format='
        if form == "ascii":
            return f'{start}"ascii">{rows([values])}</DataArray>\n'
        body = pack(values.tobytes()) if pack else values.tobytes()
        head = np.array([1, values.nbytes, 0] * bool(pack) + [len(body)], order + "u4").tobytes()
        coded = base64.b64encode(head) + base64.b64encode(body) if pack else base64.b64encode(head + body)
        if form == "binary":
            return f'{start}"binary">{coded.decode()}</DataArray>\n'
        start += f'"appended" offset="{len(tail)}"/>\n'
        tail.extend(head + body if form == "raw" else coded)
        return start

    text = '<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" '
    text += f'byte_order="{"Little" if order == "<" else "Big"}Endian"'
    text += f' compressor="vtk{"LZMA" if pack is lzma.compress else "ZLib"}DataCompressor"' * bool(pack)
    text += "><UnstructuredGrid>\n"
    for points, cells, types, tags in pieces:
        text += f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}">\n'
        text += f"<Points>{array('Points', points, 'Float64')}</Points><Cells>"
        text += array("connectivity", np.concatenate(cells)) + array("types", types, "UInt8")
        text += array("offsets", np.cumsum([len(cell) for cell in cells])) + "</Cells><CellData>"
        text += "".join(array(*item) for item in tags.items()) + "</CellData></Piece>\n"
    appended = b'<AppendedData encoding="%b">\n_%b\n</AppendedData>' % (form.encode(), tail)
    return text.encode() + b"</UnstructuredGrid>" + appended * bool(tail) + b"</VTKFile>\n"


def medit(points=POINTS, **sections):
    """Each section is (cells, labels)."""
    text = f"MeshVersionFormatted 2\nDimension\n{points.shape[1]}\nVertices\n{len(points)}\n{rows(points, 0)}"
    sections = sections or {"Edges": (LINES, LABEL), "Triangles": (TRIANGLES, REGION)}
    for keyword, (cells, labels) in sections.items():
        text += f"{keyword}\n{len(cells)}\n{rows(np.add(cells, 1), labels)}"
    return text + "Corners\n1\n1\nEnd\n"


def medit_binary():
    data = struct.pack("<5i", 1, 2, 3, 20, 2)
    edges, triangles = np.column_stack([LINES + 1, LABEL]), np.column_stack([TRIANGLES + 1, REGION])
    sections = [(4, "ddi", [(*point, 0) for point in POINTS]), (13, "i", [[1]])]
    for code, codes, table in [*sections, (5, "3i", edges), (6, "4i", triangles)]:
        body = b"".join(struct.pack("<" + codes, *row) for row in table)
        data += struct.pack("<3i", code, len(data) + 12 + len(body), len(table)) + body
    return data + struct.pack("<i", 54)


def triangle(third=None):
    markers = np.where(POINTS[:, 0] == 0, 3, np.where(POINTS[:, 1] == 0, 4, 0))
    markers[[0, 3, 8]] = 4, 0, 3  # a corner can carry only one of its two sides' markers
    number = np.arange(1, 13)
    files = {
        "a.1.ele": "12 3 1\n" + rows(number, TRIANGLES + 1, REGION),
        "a.1.node": "12 2 1 1\n" + rows(number, POINTS, 0.5, 9 if third else markers),
    }
    segments = "7 1\n" + rows(number[:7], LINES + 1, LABEL)
    return files | (
        {f"a.1.{third}": segments if third == "edge" else f"0 2 0 1\n{segments}0\n"} if third else {}
    )


def tables(numbered=False, first=1):
    arrays = {"coordinates": POINTS, "elements3" if numbered else "elements": TRIANGLES + first}
    arrays |= {"dirichlet": LINES[:2] + first, "neumann": LINES[2:5] + first}
    return {f"{stem}.dat": rows(*[np.arange(len(a)) + 1] * numbered, a) for stem, a in arrays.items()}


def dolfin():
    text = '<?xml version="1.0"?>\n<dolfin><mesh celltype="triangle" dim="2">\n<vertices size="12">\n'
    text += "".join(f'<vertex index="{i}" x="{x}" y="{y}"/>\n' for i, (x, y) in [*enumerate(POINTS)][::-1])
    text += '</vertices><cells size="12">\n'
    text += "".join(
        f'<triangle index="{i}" v0="{a}" v1="{b}" v2="{c}"/>\n' for i, (a, b, c) in enumerate(TRIANGLES)
    )
    marks = {1: [], 2: [(cell, 0, region) for cell, region in enumerate(REGION)]}
    for line, label in zip(LINES, LABEL):
        cell = np.isin(TRIANGLES, line).sum(axis=1).argmax()
        marks[1].append((cell, np.isin(np.sort(TRIANGLES[cell]), line).argmin(), label))
    text += "</cells><domains>\n"
    for dimension, values in marks.items():
        text += f'<mesh_value_collection type="uint" dim="{dimension}">\n'
        text += "".join(f'<value cell_index="{c}" local_entity="{e}" value="{v}"/>\n' for c, e, v in values)
        text += "</mesh_value_collection>\n"
    return text + "</domains></mesh></dolfin>\n"


def mat(compress=False, **variables):
    file = io.BytesIO()
    scipy.io.savemat(file, variables, do_compression=compress)
    return b"MATLAB 5.0 MAT-file".ljust(116) + file.getvalue()[116:]  # without the time of day


def cell_array(cells):
    array = np.empty((len(cells), 1), dtype=object)
    for row, cell in zip(array, cells):
        row[0] = np.add(cell, 1).astype(np.uint8)
    return array


def off(points, faces):
    points = np.pad(np.asarray(points, float), [(0, 0), (0, 3 - len(points[0]))])
    listed = "".join(" ".join(map(str, [len(face), *face])) + "\n" for face in faces)
    return f"OFF\n{len(points)} {len(faces)} 0\n{rows(points)}{listed}"


FREEFEM = "12 12 7\n" + rows(POINTS, 0) + rows(TRIANGLES + 1, REGION) + rows(LINES + 1, LABEL)
node_elem = partial(mat, node=POINTS, elem=TRIANGLES + 1.0)
SAMPLES = {  # name: ({file: content}, parts); the first file is the one to read
    "gmsh 2.2": ({"a.msh": gmsh(2.2).decode()}, NAMED),
    "gmsh 2.2 parametric": ({"a.msh": gmsh(2.2, parametric=True).decode()}, NAMED),
    "gmsh 2.2 binary": ({"a.msh": gmsh(2.2, "<")}, NAMED),
    "gmsh 4.1": ({"a.msh": gmsh(4.1).decode()}, NAMED),
    "gmsh 4.1 binary": ({"a.msh": gmsh(4.1, "<")}, NAMED),
    "gmsh 4.1 big-endian parametric": ({"a.msh": gmsh(4.1, ">", True)}, NAMED),
    "vtk 4.2": ({"a.vtk": vtk(4.2).decode()}, NUMBERED),
    "vtk 4.2 binary": ({"a.vtk": vtk(4.2, True)}, NUMBERED),
    "vtk 5.1 binary": ({"a.vtk": vtk(5.1, True)}, NUMBERED),
    "vtk 5.1 polydata": ({"a.vtk": vtk(5.1, polydata=True).decode()}, NUMBERED),
    "vtu": ({"a.vtu": vtu().decode()}, NUMBERED),
    "vtu binary": ({"a.vtu": vtu(form="binary")}, NUMBERED),
    "vtu appended lzma": ({"a.vtu": vtu(form="base64", pack=lzma.compress)}, NUMBERED),
    "vtu raw big-endian": ({"a.vtu": vtu(form="raw", order=">")}, NUMBERED),
    "vtu raw zlib": ({"a.vtu": vtu(form="raw", pack=zlib.compress)}, NUMBERED),
    "medit": ({"a.mesh": medit()}, NUMBERED),
    "medit binary": ({"a.meshb": medit_binary()}, NUMBERED),
    "freefem": ({"a.msh": FREEFEM}, NUMBERED),
    "triangle": (triangle(), NUMBERED[:2]),
    "triangle edge": (triangle("edge"), NUMBERED),
    "triangle poly": (triangle("poly"), NUMBERED),
    "dat": (tables(), CONDITIONS),
    "dat from 0": (tables(first=0), CONDITIONS),
    "dat numbered": (tables(numbered=True), CONDITIONS),
    "dolfin": ({"a.xml": dolfin()}, NUMBERED),
    "dolfin gzip": ({"a.xml.gz": gzip.compress(dolfin().encode(), mtime=0)}, NUMBERED),
    "mat": ({"a.mat": node_elem(Dirichlet=LINES[:2] + 1, neumann=LINES[2:5] + 1, note="text")}, CONDITIONS),
    "mat cells": ({"a.mat": node_elem(True, elem=cell_array(TRIANGLES))}, NONE),
    "mat struct": ({"a.mat": mat(mesh={"node": POINTS.T, "elem": TRIANGLES.T + 1})}, NONE),
    "off": ({"a.off": off(POINTS, TRIANGLES)}, NONE),
    "off from 1 with colours": (
        {"a.off": f"COFF 12 12\n{rows(XYZ, 1, 0, 0)}{rows(3, TRIANGLES + 1, 9)}"},
        NONE,
    ),
}


def encoded(content):
    return content.encode() if isinstance(content, str) else content


def write(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(encoded(content))
    return folder / next(iter(files))


def read(path, kind=av.Mesh):
    """The mesh and its notices in one text. Any other warning is an error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", av.AvemWarning)
        mesh = kind.read(path)
    return mesh, "\n".join(str(warning.message).removeprefix(str(path)) for warning in caught)


def total_length(mesh, edges):
    return np.linalg.norm(np.diff(mesh.points[edges], axis=1), axis=2).sum()


def perimeter(mesh, name=None):
    return total_length(mesh, mesh.boundary_edges(name))


def measures(mesh):
    """The lengths of the boundary parts, the areas of the regions, and the lengths of the lines."""
    return (
        {name: perimeter(mesh, name) for name in mesh.boundary_names},
        {name: mesh.areas[mesh.region(name)].sum() for name in mesh.region_names},
        {name: total_length(mesh, mesh.line_edges(name)) for name in mesh.line_names},
    )


def check(mesh, area=6, length=10, parts=None, rel=1e-12):
    """`parts` are the `measures`; the last may be left out if there are no lines."""
    assert (mesh.areas.sum(), perimeter(mesh)) == pytest.approx((area, length), rel=rel, abs=0)
    for found, expected in zip(measures(mesh), (*parts, {})) if parts else ():
        assert found == pytest.approx(expected)
