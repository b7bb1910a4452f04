"""What the check of a polygon mesh costs, and how large a cell may be."""

import numpy as np
import pytest
import shapely

import avemlib as av
from avemlib.mesh import PolygonMesh


@pytest.fixture
def compared(monkeypatch):
    """How many pairs of cells each call of Shapely intersected. That is where the time would go."""
    counts, intersection = [], shapely.intersection
    monkeypatch.setattr(shapely, "intersection", lambda a, b: counts.append(len(a)) or intersection(a, b))
    return counts


def strips(n, shift=(0, 0)):
    low = np.column_stack([np.arange(n + 1) / n, np.zeros(n + 1)]) + shift
    return np.vstack([low, low + 1]), [[i, i + 1, n + 2 + i, n + 1 + i] for i in range(n)]


def rim(n):
    angles = 2 * np.pi * np.arange(n) / n
    return np.column_stack([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize("shift", [(0, 0), (5e5, 5e6)])
def test_slanted_strips_are_not_compared_in_all_pairs(shift, compared):
    assert PolygonMesh(*strips(300, shift)).areas.sum() == pytest.approx(1)
    assert sum(compared) < 5 * 300


def test_slanted_strips_with_a_hanging_vertex_get_narrow_boxes(monkeypatch):
    trees, tree = [], shapely.STRtree
    monkeypatch.setattr(shapely, "STRtree", lambda cells: trees.append(tree(cells)) or trees[-1])
    points, cells = strips(300)
    PolygonMesh(np.vstack([points, [0, -1]]), [*cells, [0, len(points), 2]])
    assert trees[0].query(trees[0].geometries).shape[1] < 10 * 300


def test_a_fan_is_not_compared_in_all_pairs(compared):
    PolygonMesh(np.vstack([rim(300), [0, 0]]), [[300, i, (i + 1) % 300] for i in range(300)])
    assert sum(compared) < 5 * 300


def test_shuffled_points_are_refused_at_the_first_overlap(compared):
    mesh = av.problems.square(20)
    with pytest.raises(ValueError, match="overlap near"):
        PolygonMesh(np.random.default_rng(0).random(mesh.points.shape), mesh.triangles)
    assert sum(compared) < 800**2 / 20


@pytest.mark.parametrize(
    "more, cell",
    [
        ([(0.4, 0.4), (0.4001, 0.4), (0.4, 0.4001)], [4, 5, 6]),  # a speck inside
        ([(0.5, 0.2), (0.6, 0.3)], [0, 5, 4]),  # inside, from a corner
        ([(0.9, 0.5), (2, 0.5)], [1, 5, 2, 4]),  # a lens between two shared vertices
    ],
)
def test_an_overlap_is_found_also_if_no_edges_cross(more, cell):
    with pytest.raises(ValueError, match="cells 0 and 1 overlap"):
        PolygonMesh([(0, 0), (1, 0), (1, 1), (0, 1), *more], [[0, 1, 2, 3], cell])


def test_hanging_vertices_count_towards_the_limit():
    points, cells = strips(1100)
    points = np.vstack([points, [(0, -1), (1, -1)]])
    with pytest.raises(ValueError, match="cell 1100 has 1103 vertices, hanging ones included"):
        PolygonMesh(points, [*cells, [2202, 2203, 1100, 0]])


def test_a_file_may_hold_any_cells_that_a_mesh_may(tmp_path, monkeypatch):
    """Three 900-gons. They are convex, so that a fan can stand in for the slow search for their triangles."""
    fan = np.column_stack([np.zeros(898, int), np.arange(1, 899), np.arange(2, 900)])
    for module in "avemlib.formats.mend", "avemlib.mesh.polygons.rings":
        monkeypatch.setattr(
            f"{module}.best_triangles", lambda c, *_: (np.array([fan] * len(c)), np.ones(len(c)))
        )
    points = np.vstack([rim(900) + [3 * i, 0] for i in range(3)])
    lines = [f"{x:.17g} {y:.17g} 0" for x, y in points]
    lines += [" ".join(map(str, [900, *cell])) for cell in np.arange(2700).reshape(3, -1)]
    (path := tmp_path / "a.off").write_text("\n".join(["OFF", "2700 3 0", *lines]))
    assert PolygonMesh.read(path).areas == pytest.approx([450 * np.sin(np.pi / 450)] * 3)
