"""`PolygonMesh.read` keeps a file's cells and their order, with the parts and the mending of `Mesh.read`."""

import meshio
import numpy as np
import pytest
from mesh_samples import (
    POINTS,
    QUADS,
    SAMPLES,
    TRIANGLES,
    XYZ,
    cell_array,
    check,
    mat,
    medit,
    off,
    read,
    rows,
    vtu,
    write,
)

from avemlib.mesh import PolygonMesh

MIXED = [[4, 5, 9], [1, 2, 6, 5], [4, 9, 8], [2, 3, 7, 11, 10, 9, 5, 6], [0, 1, 5, 4]]
CELLS = [[4, 5, 9], [1, 2, 6, 5], [4, 9, 8], *QUADS[[2, 4, 5, 0]].tolist()]  # triangles and quadrilaterals


def gmsh_2(cells):
    elements = "".join(
        rows([[i, len(cell) - 1, 2, i, 1, *np.add(cell, 1)]]) for i, cell in enumerate(cells, 1)
    )
    text = f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n12\n{rows(np.arange(1, 13), XYZ)}$EndNodes\n"
    return text + f"$Elements\n{len(cells)}\n{elements}$EndElements\n"


FILES = {  # the content, the cells, and whether cell i is region i + 1
    "a.off": (off(POINTS, MIXED), MIXED, False),
    "a.vtu": (vtu([(XYZ, MIXED, [5, 9, 7, 7, 7], {"tag": range(1, 6)})]), MIXED, True),
    "a.mat": (mat(node=POINTS, elem=cell_array(MIXED), region=np.arange(1, 6)), MIXED, True),
    "b.mat": (mat(node=POINTS, elem=[[*np.add(c, 1), *[0] * (8 - len(c))] for c in MIXED]), MIXED, False),
    "a.msh": (gmsh_2(CELLS), CELLS, True),
    "a.mesh": (
        medit(Quadrilaterals=(QUADS[1:], range(1, 6)), Triangles=(TRIANGLES[:2], [6, 7])),
        [*QUADS[1:].tolist(), *TRIANGLES[:2].tolist()],
        True,
    ),
}


@pytest.mark.parametrize("file", FILES)
def test_cells_and_their_order_are_kept(file, tmp_path):
    content, cells, labelled = FILES[file]
    mesh, notices = read(write(tmp_path, {file: content}), PolygonMesh)
    assert mesh.cells == cells and np.array_equal(mesh.points, POINTS) and not notices
    regions = {name: mesh.region(name).tolist() for name in mesh.region_names}
    assert regions == {i + 1: [i] for i in range(len(cells) * labelled)}


def test_polygons_through_meshio(tmp_path):
    meshio.write(tmp_path / "a.obj", meshio.Mesh(XYZ, [("polygon", [cell]) for cell in MIXED]))
    assert read(tmp_path / "a.obj", PolygonMesh)[0].cells == MIXED


@pytest.mark.parametrize("name", SAMPLES)
def test_every_format_gives_its_parts(name, tmp_path):
    files, parts = SAMPLES[name]
    mesh, notices = read(write(tmp_path, files), PolygonMesh)
    check(mesh, parts=parts)
    assert (mesh.n_elements, notices) == (12, "")


@pytest.mark.parametrize("turn", [1, -1])
def test_seams_are_mended_with_their_lines(turn, tmp_path):
    """A tall cell with points of its own, beside three squares."""
    points = np.array([(0, 0), (1, 0), (1, 3), (0, 3), *((x, y) for y in range(4) for x in (1, 2))])
    quads = np.array([[0, 1, 2, 3], *(np.add([4, 5, 7, 6], 2 * i) for i in range(3))])[:, ::turn]
    text = medit(points, Quadrilaterals=(quads, [1, 2, 2, 2]), Edges=([[1, 2], [0, 3]], [7, 8]))
    mesh, notices = read(write(tmp_path, {"a.mesh": text}), PolygonMesh)
    check(mesh, 6, 10, ({8: 3}, {1: 3, 2: 3}, {7: 3}))
    assert list(map(len, mesh.cells)) == [6, 4, 4, 4] and len(mesh.points) == 10
    assert "2 points merged" in notices and "2 T-junctions" in notices and "cut" not in notices


def test_a_line_across_a_cell_is_no_edge(tmp_path):
    text = medit(Quadrilaterals=(QUADS, 1), Edges=([[0, 5], [1, 4]], 7))
    mesh, notices = read(write(tmp_path, {"a.mesh": text}), PolygonMesh)
    assert not mesh.line_names and "lines of [7] are no edges" in notices


def test_curved_cells_keep_their_corners(tmp_path):
    points = [[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0], [1, -0.2, 0], [2, 1, 0], [1, 2, 0], [0, 1, 0]]
    mesh, notices = read(write(tmp_path, {"a.vtu": vtu([(points, [range(8)], [23], {})])}), PolygonMesh)
    assert mesh.cells == [[0, 1, 2, 3]] and "straightened" in notices


def test_a_refusal_names_the_file(tmp_path):
    with pytest.raises(ValueError, match=r"a\.off: cells 0 and 1 overlap"):
        read(write(tmp_path, {"a.off": off(POINTS, [[0, 2, 10, 8], [1, 3, 7, 6, 5]])}), PolygonMesh)
