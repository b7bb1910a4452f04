"""Workspaces of MATLAB codes, which hold a mesh in many forms and among other things."""

import struct
import tracemalloc
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mesh_samples import (
    CONDITIONS,
    LABEL,
    LINES,
    NONE,
    NUMBERED,
    POINTS,
    QUADS,
    REGION,
    TRIANGLES,
    check,
    grid,
    halved,
    mat,
    node_elem,
    read,
    rows,
    write,
)
from scipy.spatial import Delaunay

MESH = {"node": POINTS, "elem": TRIANGLES + 1.0}
WIDE = MESH | {"node": 2 * POINTS}
EDGES = {"dirichlet": LINES[:2] + 1, "neumann": LINES[2:5] + 1}
REGIONS = {}, NUMBERED[1]
TOOLBOX = {
    "p": POINTS.T,
    "e": np.vstack([LINES.T + 1, np.zeros((2, 7)), LABEL, np.ones((2, 7))]),
    "t": np.vstack([TRIANGLES.T + 1, REGION]),
}
LABELLED = np.column_stack([TRIANGLES + 1, REGION])


@pytest.fixture
def from_mat(tmp_path):
    return lambda data: read(write(tmp_path, {"a.mat": data}))


def without_end(data, cut):
    """The file with the last bytes of each zlib stream cut off."""
    at, kept = 128, data[:128]
    while at < len(data):
        size = struct.unpack_from("<I", data, at + 4)[0]
        engine = zlib.compressobj()
        body = engine.compress(zlib.decompress(data[at + 8 : at + 8 + size]))
        body += engine.flush()[:-4] if cut == "checksum" else engine.flush(zlib.Z_SYNC_FLUSH)
        kept, at = kept + struct.pack("<II", 15, len(body)) + body, at + 8 + size
    return kept


SILENT = {
    "toolbox": (mat(**TOOLBOX, T=np.ones((12, 3)), P=np.eye(3)), NUMBERED),
    "toolbox in a struct": (mat(model={"mesh": TOOLBOX}), NUMBERED),
    "distmesh": (mat(p=POINTS, t=TRIANGLES + 1), NONE),
    "patch": (mat(fv={"vertices": POINTS, "faces": TRIANGLES + 1}), NONE),
    "pressure and time": (node_elem(p=np.ones((12, 1)), t=np.arange(5.0)), NONE),
    "label column": (node_elem(elem=LABELLED), REGIONS),
    "large labels": (node_elem(elem=LABELLED * [1, 1, 1, 100]), ({}, {100: 2, 200: 4})),
    "labels 0 and 1": (node_elem(elem=LABELLED - [0, 0, 0, 1]), ({}, {0: 2, 1: 4})),
    "label row": (mat(node=POINTS.T, elem=LABELLED.T), REGIONS),
    "label vector": (node_elem(material=REGION), REGIONS),
    "no checksum": (without_end(node_elem(True, **EDGES), "checksum"), CONDITIONS),
    "no last block": (without_end(node_elem(True, **EDGES), "block"), CONDITIONS),
    "a copy": (node_elem(saved=MESH), NONE),
    "edges in the struct": (mat(mesh=MESH | EDGES), CONDITIONS),
    "edges beside the struct": (mat(mesh=MESH, **EDGES), CONDITIONS),
    "edges by column": (node_elem(neumann=LINES[2:5].T + 1, robin=np.empty((0, 0))), ({"neumann": 3}, {})),
    "points": (node_elem(dirichlet=[1, 5, 9]), ({"dirichlet": 2}, {})),
    "inner edges": (node_elem(dirichlet=LINES[5:] + 1), ({}, {}, {"dirichlet": 2})),
}


@pytest.mark.parametrize("form", SILENT)
def test_forms_of_a_workspace(form, from_mat):
    mesh, notices = from_mat(SILENT[form][0])
    check(mesh, parts=SILENT[form][1])
    assert not notices


@pytest.mark.parametrize("in_struct", [False, True])
def test_a_large_unrelated_matrix_is_not_kept(in_struct, from_mat):
    variables = {"A": np.zeros((3500, 3500))} | MESH
    data = mat(True, **({"mesh": variables} if in_struct else variables))
    tracemalloc.start()
    try:
        check(from_mat(data)[0])
        assert tracemalloc.get_traced_memory()[1] < 0.7 * variables["A"].nbytes
    finally:
        tracemalloc.stop()


def test_a_wrong_checksum_is_noticed(from_mat):
    data = node_elem(True)
    with pytest.raises(ValueError, match="damaged"):
        from_mat(data[:-1] + bytes([data[-1] ^ 1]))


def with_middles(cells, order):
    middles = (POINTS[cells] + POINTS[np.roll(cells, -1, axis=1)]) / 2
    places, which = np.unique(middles.reshape(-1, 2), axis=0, return_inverse=True)
    return np.vstack([POINTS, places]), 1 + np.hstack([cells, 12 + which.reshape(cells.shape)[:, order]])


@pytest.mark.parametrize(
    "cells, order", [(TRIANGLES, [0, 1, 2]), (TRIANGLES, [1, 2, 0]), (QUADS, [0, 1, 2, 3])]
)
@pytest.mark.parametrize("labels", [0, 1])
def test_nodes_in_the_sides_are_dropped(cells, order, labels, tmp_path):
    node, elem = with_middles(cells, order)
    elem = np.column_stack([elem, *[1 + (POINTS[cells, 0].mean(axis=1) > 1)] * labels])
    for files in (
        {"a.mat": mat(node=node, elem=elem)},
        {"coordinates.dat": rows(node), "elements.dat": rows(elem)},
    ):
        mesh, notices = read(write(tmp_path, files))
        check(mesh, parts=REGIONS if labels else NONE)
        assert len(mesh.points) == 12 and "straightened" in notices


def test_hexagons_are_no_six_node_triangles(from_mat):
    node, elem = with_middles(TRIANGLES, [0, 1, 2])
    mesh, notices = from_mat(mat(node=node, elem=elem[:, [0, 3, 1, 4, 2, 5]]))
    check(mesh)
    assert len(mesh.points) == len(node) and "straightened" not in notices


@pytest.mark.parametrize("labels", [(1, 1), (1, 2), (2, 1), (3, 4), (7, 9)])
def test_two_labelled_triangles(labels, from_mat):
    elem = np.column_stack([[[1, 2, 4], [1, 4, 3]], labels])
    regions = {label: labels.count(label) / 2 for label in labels}
    check(from_mat(mat(node=grid(1, 1)[0], elem=elem))[0], 1, 4, ({}, regions))


@settings(derandomize=True, deadline=None, database=None, max_examples=40)
@given(seed=st.integers(0, 10**6), size=st.integers(2, 5))
def test_a_fourth_column_is_told_to_be_a_label_or_a_vertex(seed, size, tmp_path_factory):
    rng, (points, quads) = np.random.default_rng(seed), grid(size, size + 1)
    points, quads = points + rng.uniform(-0.2, 0.2, points.shape) * (points % [size, size + 1] > 0), quads + 1
    triangles = Delaunay(points).simplices + 1
    labels = rng.integers(1, 4, len(triangles))
    cut = rng.random(len(quads)) < rng.random()
    cut[0] = False
    mixed = np.vstack([np.roll(quads[~cut], rng.integers(4), axis=1), halved(quads[cut])[:, [0, 1, 2, 2]]])
    for elem, names in (np.column_stack([triangles, labels]), set(labels)), (mixed, set()):
        mesh, _ = read(write(tmp_path_factory.mktemp("mat"), {"a.mat": mat(node=points, elem=elem)}))
        check(mesh, size * (size + 1), 4 * size + 2)
        assert set(mesh.region_names) == names


def test_ifems_flags_are_for_the_side_opposite_each_vertex(from_mat):
    x, y = POINTS[TRIANGLES[:, [[1, 2], [2, 0], [0, 1]]]].mean(axis=2).transpose(2, 0, 1)
    flags = 1 * (x == 0) + 2 * (y == 0) + 3 * (y == 2) + 9 * (x == 3)
    check(from_mat(node_elem(bdFlag=flags))[0], parts=(CONDITIONS[0] | {"robin": 3, 9: 2}, {}))


def struct_array(*meshes):
    array = np.empty(len(meshes), dtype=[("node", "O"), ("elem", "O")])
    array[:] = [(mesh["node"], mesh["elem"]) for mesh in meshes]
    return array


@pytest.mark.parametrize(
    "data, notice",
    [
        (node_elem(wide=WIDE | EDGES), "node/elem was read, and not wide.node/elem"),
        (mat(a=MESH, b=WIDE | EDGES), "a.node/elem was read, and not b.node/elem"),
        (mat(m=struct_array(MESH, WIDE)), "m(1).node/elem was read, and not m(2).node/elem"),
        (node_elem(node2=WIDE["node"], elem2=WIDE["elem"]), "and not node2/elem2"),
        (node_elem(**TOOLBOX | {"p": 2 * POINTS.T}), "and not p/t"),
        (mat(a=MESH, b=EDGES), "dirichlet was left out"),
        (node_elem(bdFlag=np.ones((5, 3))), "bdflag was left out"),
        (node_elem(periodicPairs=[[1, 4]]), "not made periodic"),
    ],
)
def test_other_meshes_and_their_arrays_are_named_and_not_used(data, notice, from_mat):
    mesh, notices = from_mat(data)
    check(mesh, parts=NONE)
    assert notice in notices


def test_points_and_cells_of_different_structs_make_no_mesh(from_mat):
    with pytest.raises(ValueError, match=r"\['a.node', 'b.elem'\]"):
        from_mat(mat(a={"node": POINTS}, b={"elem": MESH["elem"]}))
