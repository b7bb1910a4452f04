"""Polygon meshes, checked against Shapely."""

import numpy as np
import pytest
import shapely
from cases import boundary_length, random_mesh
from hypothesis import given
from hypothesis import strategies as st
from polygon_cases import from_outlines, hooks, random_cells, randomly_refined, squares

import avemlib as av
from avemlib.mesh import PolygonMesh

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
BRICKS = [(0, 0), (3, 0), (3, 1), (0, 1), (1, 1), (2, 1), (0, 2), (1, 2), (2, 2), (3, 2)]
COURSES = [[0, 1, 2, 3], [3, 4, 7, 6], [4, 5, 8, 7], [5, 2, 9, 8]]


def shapes(mesh):
    return np.array([shapely.Polygon(mesh.points[cell]) for cell in mesh.cells])


def roundness(mesh):
    """The least area / diameter²."""
    return (mesh.areas / (2 * shapely.minimum_bounding_radius(shapes(mesh))) ** 2).min()


def assert_tiles_the_square(mesh):
    cells = shapes(mesh)
    assert shapely.is_valid(cells).all() and shapely.is_ccw(shapely.get_exterior_ring(cells)).all()
    np.testing.assert_allclose(mesh.areas, shapely.area(cells), rtol=1e-9)
    assert mesh.areas.sum() == pytest.approx(1) and shapely.union_all(cells).area == pytest.approx(1)
    edges = {pair for cell in mesh.cells for pair in zip(cell, cell[1:] + cell[:1])}
    assert {pair for pair in edges if pair[::-1] not in edges} == set(
        map(tuple, mesh.boundary_edges().tolist())
    )
    assert boundary_length(mesh) == pytest.approx(4) and boundary_length(mesh, "top") == pytest.approx(1)
    assert (mesh.triangulation.areas > 0).all()


def test_cells_keep_their_order_and_turn_counter_clockwise():
    cells = [[1, 2, 4], [0, 1, 2, 3]]
    mesh = PolygonMesh([*SQUARE, (2, 0), (9, 9)], cells)
    assert mesh.cells == [[1, 4, 2], [0, 1, 2, 3]] and mesh.areas.tolist() == [0.5, 1]
    assert cells[0] == [1, 2, 4] and mesh.locate([(1.2, 0.2), (0, 0), (3, 3)]).tolist() == [0, 1, -1]


@pytest.mark.parametrize("noise", [0, 1e-7, -1e-7])
def test_a_t_junction_becomes_a_vertex_of_its_host(noise):
    points = np.array(BRICKS, dtype=float)
    points[4, 1] += noise
    mesh = PolygonMesh(points, COURSES, lines={"mortar": [(2, 3)]})
    assert mesh.cells[0] == [0, 1, 2, 5, 4, 3] and boundary_length(mesh) == pytest.approx(10)
    assert len(mesh.line_edges("mortar")) == 3


def test_a_slit_stays_open_and_loose_cells_get_a_notice():
    slit = av.problems.slit().mesh
    assert boundary_length(PolygonMesh(slit.points, slit.triangles)) == pytest.approx(10)
    with pytest.warns(av.AvemWarning, match="not joined"):
        PolygonMesh([*SQUARE, *(np.array(SQUARE) + [1, 0])], [[0, 1, 2, 3], [4, 5, 6, 7]])


def test_t_junctions_that_nearly_meet_do_not_pass_for_a_slit():
    points = [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (2, 1), (0, 2), (1, 2), (2, 2), (1 + 1e-6, 1)]
    cells = [[0, 1, 4, 3], [1, 2, 5, 4], [3, 9, 7, 6], [9, 5, 8, 7]]
    with pytest.warns(av.AvemWarning, match="only 1e-06 apart.*not joined"):
        PolygonMesh(points, cells)
    cells[1:3] = [1, 2, 5, 9, 4], [3, 4, 9, 7, 6]
    assert boundary_length(PolygonMesh(points, cells)) == pytest.approx(8)
    points += [(3, 0), (3, 2)]  # a cell that holds the two rows together
    with pytest.warns(av.AvemWarning, match="only 1e-06 apart.*not joined"):
        PolygonMesh(points, [[0, 1, 4, 3], [1, 2, 5, 4], [3, 9, 7, 6], [9, 5, 8, 7], [2, 10, 11, 8, 5]])


@pytest.mark.parametrize(
    ("more", "cells", "error", "message"),
    [
        ([], [[0, 2, 1, 3]], ValueError, "cell 0.*crosses"),
        ([(0.5, 0)], [[0, 1, 2, 4, 3]], ValueError, "cell 0.*touches itself"),
        ([(0.5, 1.6), (1.4, 0.6), (-0.4, 0.6)], [[0, 4, 1, 6, 5]], ValueError, "cell 0.*crosses"),
        ([], [[0, 1, 2, 3, 0]], ValueError, "cell 0.*vertex 0 twice"),
        ([(1, 1)], [[0, 1, 2, 4, 3]], ValueError, "cell 0.*zero length"),
        ([(2, 0), (3, 0)], [[0, 1, 2, 3], [1, 4, 5]], ValueError, "cell 1.*flat"),
        ([], [[0, 1, 2, 3], [3, 2, 1, 0]], ValueError, "cells 0 and 1 overlap"),
        ([], [[0, 1, 2, 3], [0, 1, 2]], ValueError, "cells 0 and 1 overlap"),
        (
            [(0.2, 0.2), (0.4, 0.2), (0.3, 0.4)],
            [[0, 1, 2, 3], [4, 5, 6]],
            ValueError,
            "cells 0 and 1 overlap",
        ),
        ([(0.999, 0.5), (2, 0), (2, 1)], [[0, 1, 2, 3], [4, 5, 6]], ValueError, "cells 0 and 1 overlap"),
        ([], [[0, 1, 2], [0, 2, 4]], ValueError, "cell 1 holds 4.*out of range"),
        ([], [[0, 1, -1]], ValueError, "out of range"),
        ([], [[0, 1, 2.5]], ValueError, "out of range"),
        ([], [[0, 1]], ValueError, "cell 0 has 2 vertices"),
        ([], [], ValueError, "empty"),
        ([], [SQUARE], ValueError, "not their coordinates"),
        ([], [0, 1, 2], TypeError, "list of vertex lists"),
        ([], ["012"], TypeError, "real numbers"),
        ([(np.nan, 0)], [[0, 1, 2]], ValueError, "finite"),
    ],
)
def test_bad_cells_are_refused_by_name(more, cells, error, message):
    with pytest.raises(error, match=message):
        PolygonMesh(SQUARE + more, cells)


@pytest.mark.parametrize(("n", "iterations"), [(1, 20), (2, 20), (7, 0), (300, 0), (300, 20)])
def test_voronoi(n, iterations):
    mesh = av.problems.voronoi(n, iterations=iterations)
    assert mesh.n_elements == n and mesh.cells == PolygonMesh(mesh.points, mesh.cells).cells
    assert mesh.cells == av.problems.voronoi(n, iterations=iterations).cells
    assert_tiles_the_square(mesh)
    if iterations:  # centroidal: nearly every point is in the cell of the nearest centroid
        points = np.random.default_rng(0).random((2000, 2))
        nearest = np.linalg.norm(points[:, None] - mesh.centroids(), axis=2).argmin(axis=1)
        assert (nearest == mesh.locate(points)).mean() > 0.97


@given(st.integers(0, 10**6), st.sampled_from(["random", "voronoi", "hooks"]))
def test_refinement_keeps_a_tiling(seed, kind):
    make = {
        "random": random_cells,
        "voronoi": lambda s: av.problems.voronoi(9, s, 0),
        "hooks": lambda _: hooks(2),
    }
    first = make[kind](seed)
    mesh = randomly_refined(first, seed, 4)
    assert_tiles_the_square(mesh)
    assert_tiles_the_square(first)
    np.testing.assert_allclose(np.bincount(mesh.root, mesh.areas), first.areas)
    points = np.random.default_rng(seed).random((200, 2))
    assert shapely.contains_xy(shapes(mesh)[mesh.locate(points)], *points.T).all()
    assert (mesh.root[mesh.locate(points)] == first.locate(points)).all()


@pytest.mark.parametrize("seed", range(4))
def test_shapes_do_not_degenerate(seed):
    rng = np.random.default_rng(seed)
    for mesh in av.problems.voronoi(12, seed, 0), hooks(1), random_cells(seed):
        targets = np.vstack([rng.random((6, 2)), rng.permutation(mesh.points)[:6]])
        for _ in range(3):
            mesh = mesh.refine(mesh.locate(targets))
        early = roundness(mesh)
        for _ in range(22):
            mesh = mesh.refine(mesh.locate(targets))
        assert roundness(mesh) > early / 3 and mesh.areas[mesh.locate(targets[:6])].max() < 1e-7


def test_triangles_are_bisected_as_in_a_mesh():
    mesh = random_mesh(av.problems.sector(), 1)
    cells = PolygonMesh.of(mesh)
    assert (
        sum(map(len, cells.cells))
        == sum(outline.edges.size for outline in mesh.outlines)
        > 3 * len(cells.cells)
    )
    for seed in range(4):
        marked = np.random.default_rng(seed).random(mesh.n_elements) < 0.4
        mesh, cells = mesh.bisect(marked), cells.refine(marked)
        np.testing.assert_allclose(cells.centroids(), mesh.centroids(), atol=1e-14)
    assert boundary_length(cells, "corner") == pytest.approx(2)


def test_a_square_is_quartered_and_a_strip_is_cut_across():
    assert squares(2).refine([0]).areas.tolist() == [1 / 16, 1 / 4, 1 / 4, 1 / 4, 1 / 16, 1 / 16, 1 / 16]
    strip = from_outlines([[(0, 0), (8, 0), (8, 1), (0, 1)]]).refine([0])
    assert sorted(strip.centroids().tolist()) == [[2, 0.5], [6, 0.5]]


def test_named_parts_survive_refinement():
    inner = {"inner": lambda x, y: (abs(x % 0.5 - 0.25) < 0.125) & (y % 0.5 > 0.125)}
    first = hooks(2, regions=inner, lines={"middle": lambda x, y: x == 0.5})
    mesh = randomly_refined(first, 0, 4).named(regions={"low": [0, 1]})
    assert mesh.areas[mesh.region("inner")].sum() == pytest.approx(0.375)
    assert mesh.areas[mesh.region("low")].sum() == pytest.approx(0.25)
    start, end = mesh.points[mesh.line_edges("middle").T]
    assert len(start) > 2 and (start[:, 0] == 0.5).all() and np.abs(end - start).sum() == pytest.approx(1)
    assert mesh.earlier(mesh.n_elements - 1).cells == randomly_refined(first, 0, 3).cells


def test_refinement_ends_with_floating_point():
    mesh = av.problems.voronoi(5)
    with pytest.raises(av.ResolutionError, match="no further"):
        for _ in range(120):
            mesh = mesh.refine(mesh.locate([(0.3, 0.4)]))
    assert mesh.areas.min() < 1e-25 and (mesh.areas > 0).all()
