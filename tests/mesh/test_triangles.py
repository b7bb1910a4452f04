"""Bisection, admissibility, point location, and what a first mesh may be."""

from fractions import Fraction

import numpy as np
import pytest
from cases import boundary_length, random_mesh, unstructured
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import Delaunay

import avemlib as av

seeds, degrees = st.integers(0, 10**6), st.integers(1, 8)
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


def corners_of(mesh):
    return {tuple(map(tuple, triangle)) for triangle in mesh.points[mesh.triangles].tolist()}


def indices_by_definition(mesh, k):
    """The global index in exact fractions, from coordinates alone; for meshes of the unit square."""
    points = [(Fraction(x), Fraction(y)) for x, y in mesh.points.tolist()]

    def at(a, b, t):
        return a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1])

    sides = [(points[t[i - 1]], points[t[i]]) for t in mesh.triangles for i in range(3)]
    nodes = {at(a, b, Fraction(i, k)) for a, b in sides for i in range(k + 1)}
    neighbours = {}
    for a, b in sides:
        for node in nodes:
            t = (node[0] - a[0]) / (b[0] - a[0]) if a[0] != b[0] else (node[1] - a[1]) / (b[1] - a[1])
            if 0 < t < 1 and at(a, b, t) == node and (step := Fraction(1, k * (t * k).denominator)) * k < 1:
                neighbours[node] = at(a, b, t - step), at(a, b, t + step)

    def index(node):
        return 1 + max(map(index, neighbours[node])) if node in neighbours else 0

    return sorted((round(float(x), 9), round(float(y), 9), index((x, y))) for x, y in nodes)


@given(seeds, st.integers(1, 6))
def test_global_index_follows_its_definition(seed, k):
    space = av.Space(random_mesh(av.problems.square(), seed, rounds=7), k)
    ours = sorted(
        (round(x, 9), round(y, 9), i) for (x, y), i in zip(space.nodes.tolist(), space.global_index)
    )
    np.testing.assert_allclose(ours, indices_by_definition(space.mesh, k), atol=2e-9)


@given(seeds, degrees, st.integers(0, 3))
def test_refinement_keeps_the_domain_and_the_bound_and_stays_within_the_closure(seed, k, bound):
    mesh, rng = unstructured(seed, 2), np.random.default_rng(seed)
    point = rng.random((1, 2))
    for _ in range(8):
        marked = [*mesh.locate(point), rng.integers(mesh.n_elements)]
        closure, bisected = mesh.refine(marked, k, 0), mesh.bisect(marked)
        mesh = mesh.refine(marked, k, bound)
        assert av.Space(mesh, k).max_index <= bound and not len(av.Space(closure, 1).hanging)
        host = mesh.locate(closure.points[closure.triangles].mean(axis=1))
        assert (mesh.areas[host] >= closure.areas * (1 - 1e-9)).all()
        assert (mesh.n_elements == bisected.n_elements) == (av.Space(bisected, k).max_index <= bound)
    assert mesh.areas.sum() == pytest.approx(1, rel=1e-13) and (mesh.areas > 0).all()
    assert boundary_length(mesh) == pytest.approx(4, rel=1e-13)


@given(seeds)
def test_the_numbering_has_no_say(seed):
    first, rng = av.problems.sector(), np.random.default_rng(seed)
    order = rng.permutation(len(first.points) + 2)
    points = np.vstack([first.points, [(5, 5), (0.3, 0.3)]])[np.argsort(order)]  # two are unused
    other = av.Mesh(points, rng.permuted(rng.permutation(order[first.triangles]), axis=1))
    for point in rng.uniform(-1, 0, (12, 2)):
        first, other = (mesh.refine(mesh.locate([point]), 2, 1) for mesh in (first, other))
    assert corners_of(first) == corners_of(other)
    one, two = (av.solve(av.Problem(mesh, f=1), degree=3) for mesh in (first, other))
    assert one.n_dofs == two.n_dofs and one.load == pytest.approx(two.load, rel=1e-12)


def test_children_follow_the_newest_vertex_rule():
    mesh = av.Mesh([(0, 0), (4, 0), (0, 2)], [(1, 0, 2)], newest="first")  # clockwise
    assert corners_of(mesh.bisect([0])) == {((0, 1), (4, 0), (0, 2)), ((0, 1), (0, 0), (4, 0))}
    assert av.Mesh(mesh.points, mesh.triangles).triangles.tolist() == [[0, 1, 2]]


def test_marks_may_be_repeated_empty_or_a_mask():
    mesh = av.problems.square(2)
    expected = corners_of(mesh.bisect([1, 6]))
    for marked in [6, 1, 1, 6], {1, 6}, np.isin(range(8), [1, 6]), np.array([1, 6], dtype=np.uint8):
        assert corners_of(mesh.bisect(marked)) == expected
    for marked in [], np.zeros(8, dtype=bool):
        assert corners_of(mesh.refine(marked, 2, 1)) == corners_of(mesh)
    assert mesh.n_elements == 8 and len(expected) == 10


def test_arrays_are_read_only_and_the_callers_stay_its_own():
    points = np.array(SQUARE, dtype=float)
    mesh = av.Mesh(points, [(0, 1, 2), (0, 2, 3)]).bisect([0])
    points[:] = 7
    assert mesh.points.max() == 1
    assert not any(array.flags.writeable for array in (mesh.points, mesh.triangles, mesh.areas))


def test_names_survive_refinement():
    mesh = av.problems.square(2).named(regions={7: lambda x, y: x < 0.5})
    mesh = random_mesh(mesh, 1, rounds=8).named(boundaries={"rim": lambda x, y: y > 0.9})
    assert boundary_length(mesh, "left") == boundary_length(mesh, "rim") == 1
    assert not mesh.points[mesh.boundary_edges("left"), 0].any() and len(mesh.boundary_edges("left")) > 2
    assert (
        mesh.areas[mesh.region(7)].sum() == 0.5
        and mesh.points[mesh.triangles[mesh.region(7)], 0].max() == 0.5
    )
    with pytest.raises(ValueError, match="'west'.*'left', 'right'"):
        mesh.boundary_edges("west")


def test_a_slit_stays_open():
    mesh = random_mesh(av.problems.sector(2 * np.pi), 0, rounds=8).refine([], 1, 0)
    assert boundary_length(mesh) == pytest.approx(10) and boundary_length(mesh, "corner") == pytest.approx(2)


def test_a_corner_is_bisected_hundreds_of_times_and_still_found():
    mesh = av.problems.sector()
    for _ in range(300):
        mesh = mesh.refine((mesh.triangles == 0).any(axis=1), 2, 3)
    assert mesh.areas.min() == 2.0**-301 and mesh.areas.sum() == pytest.approx(3, rel=1e-14)
    assert (mesh.locate(mesh.points[mesh.triangles].mean(axis=1)) == np.arange(mesh.n_elements)).all()
    assert (mesh.locate([(1e-40, -1e-40), (1e-40, 0)]) >= 0).tolist() == [False, True]


def test_bisection_stops_where_floating_point_does():
    mesh = av.problems.square()
    with pytest.raises(av.ResolutionError, match="floating point"):
        for _ in range(200):
            mesh = mesh.bisect(mesh.locate([(0.7, 0.3)]))
    assert mesh.n_elements > 95 and (mesh.areas > 0).all()


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-12, 0), (1e9, 0), (30, 5e6), (1e-3, -40)])
@given(seed=seeds)
def test_points_on_edges_and_vertices_are_inside(scale, shift, seed):
    first, turn = unstructured(seed), np.array([[0.8, 0.6], [-0.6, 0.8]])
    mesh = random_mesh(av.Mesh(scale * first.points @ turn + shift, first.triangles), seed)
    nodes = av.Space(mesh, 3).nodes
    found = mesh.locate(nodes)
    x, y = mesh.to_reference(found, nodes.T)
    assert (found >= 0).all() and np.min([x, y, 1 - x - y]) > -1e-13 * (1 + abs(shift) / scale) * 10
    outside = scale * np.array([(-1e-6, 0.5), (0.5, 1 + 1e-6), (np.nan, 0)]) @ turn + shift
    assert (mesh.locate(outside) == -1).all()


@pytest.mark.parametrize(
    ("points", "triangles", "cause"),
    [
        (SQUARE, [(0, 1, 2), (0, 2, 4)], r"triangles\[1\] holds 4, which is out of range"),
        (SQUARE, [(0, 1, -1)], "out of range"),
        (SQUARE, [(0, 1, 1.5)], "whole numbers"),
        (SQUARE, [(0, 1, 2, 3)], "shape"),
        (SQUARE, [], "shape"),
        (SQUARE, [(0, 1, 2), (0, 3, 3)], "triangle 1 is flat"),
        ([(0, 0), (1e-9, 1e-9), (3e-9, 3e-9)], [(0, 1, 2)], "triangle 0 is flat"),
        ([(0, 0), (1, np.nan), (0, 1)], [(0, 1, 2)], "point 1 .*NaN"),
        (SQUARE, [(0, 1, 2), (2, 1, 0)], "0 and 1 overlap"),
        (SQUARE, [(0, 1, 2), (0, 1, 3)], "0 and 1 overlap"),
        ([*SQUARE, (0.8, 0.1), (0.9, 0.1), (0.9, 0.2)], [(0, 1, 2), (4, 5, 6)], "overlap"),
        ([*SQUARE, (0.5, 0.5)], [(0, 1, 2), (0, 4, 3), (4, 2, 3)], "T-junction: vertex 4"),
    ],
)
def test_a_bad_mesh_is_refused_with_cause_and_place(points, triangles, cause):
    with pytest.raises(ValueError, match=cause):
        av.Mesh(points, triangles)


@pytest.mark.parametrize("marked", [[2], [-1], [0.5], [True], [[0]], [np.nan]])
def test_bad_marks_are_refused(marked):
    with pytest.raises(ValueError, match="marked"):
        av.problems.square().bisect(marked)


def test_points_are_found_across_slits_and_among_slivers():
    rng = np.random.default_rng(0)
    slit, cloud = (
        random_mesh(av.problems.sector(2 * np.pi), 0, 14).refine([], 1, 0),
        rng.random((500, 2)) ** 3,
    )
    for mesh in av.Mesh(slit.points, slit.triangles), av.Mesh(cloud, Delaunay(cloud).simplices):
        points = np.einsum(
            "mc,mcd->md", rng.dirichlet([0.5] * 3, mesh.n_elements), mesh.points[mesh.triangles]
        )
        assert (mesh.locate(points) == np.arange(mesh.n_elements)).all()
        assert (mesh.locate([(np.inf, 0), (1e300, -1e300), (2, 0)]) == -1).all()
