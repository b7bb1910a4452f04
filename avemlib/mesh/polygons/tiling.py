"""The first mesh of polygons: check that a user's cells tile a domain, and join them at T-junctions."""

from itertools import chain, pairwise
from typing import Any

import numpy as np

from ...support import EPS, Bools, Floats, notice, point_text, reals
from ..conformity import FLAT, LARGEST, rounding, seams, skeleton
from ..geometry import length
from .rings import Rings

MOST_VERTICES = 1000  # of one cell: its matrices are dense
Pieces = dict[frozenset[int], list[tuple[int, int]]]  # of the edges that had vertices hanging in them


def tiling(points: Floats, cells: Any) -> tuple[Rings, Pieces]:
    """The cells, checked and counter-clockwise, with each hanging vertex a vertex of its host."""
    rings = _oriented(points, _listed(cells, len(points)))
    _refuse_overlaps(points, rings, 1e-3)  # a rounded T-junction overlaps a little
    rings, pieces = _joined(points, rings)
    if (size := rings.sizes.max()) > MOST_VERTICES:
        raise ValueError(f"cell {rings.sizes.argmax()} has {size} vertices, hanging ones included: split it")
    _refuse_overlaps(points, rings, 1e-9)
    return rings, pieces


def _listed(cells: Any, n_points: int) -> Rings:
    try:
        rows = [list(cell) for cell in (cells.tolist() if isinstance(cells, np.ndarray) else cells)]
    except TypeError:
        raise TypeError("cells must be a list of vertex lists, such as [[0, 1, 2, 3], [1, 4, 2]]") from None
    if not rows:
        raise ValueError("cells is empty: a mesh needs at least one cell")
    sizes, vertices = np.array(list(map(len, rows))), reals("cells", list(chain.from_iterable(rows)))
    if (bad := (sizes < 3) | (sizes > MOST_VERTICES)).any():
        raise ValueError(f"cell {bad.argmax()} has {sizes[bad][0]} vertices: give it 3 to {MOST_VERTICES}")
    if vertices.ndim != 1:
        raise ValueError("cells must list the numbers of vertices, not their coordinates")
    cell = np.arange(len(sizes)).repeat(sizes)
    if (bad := ~((vertices >= 0) & (vertices < n_points) & (vertices == np.floor(vertices)))).any():
        raise ValueError(
            f"cell {cell[bad][0]} holds {vertices[bad][0]:.15g}, which is out of range: "
            f"vertex indices are whole numbers from 0 to {n_points - 1}"
        )
    keys = np.sort(cell * n_points + vertices.astype(np.int64))
    if len(twice := keys[1:][np.diff(keys) == 0]):
        which, vertex = divmod(twice[0], n_points)
        raise ValueError(f"cell {which} touches itself: it lists vertex {vertex} twice. List each one once")
    return Rings(vertices.astype(np.int64), sizes)


def _outlines(points: Floats, rings: Rings) -> Any:
    import shapely

    return shapely.linearrings(points[rings.vertices], indices=rings.cell)


def _oriented(points: Floats, rings: Rings) -> Rings:
    import shapely

    def refuse(bad: Bools, fault: str) -> None:
        if bad.any():
            where = point_text(points[rings.vertices[rings.starts[bad.argmax()]]])
            raise ValueError(f"cell {bad.argmax()}, at {where}, {fault}")

    corners, areas = points[rings.vertices], rings.signed_areas(points)
    sides = length(corners[rings.following] - corners)
    perimeters, far = rings.sum(sides), np.maximum.reduceat(np.abs(corners).max(axis=1), rings.starts)
    noise = (FLAT * perimeters + EPS * far) * perimeters / 4
    refuse((perimeters > 0) & (perimeters < 1 / LARGEST), f"is below {1 / LARGEST:g} in size: rescale it")
    refuse(rings.sum(sides == 0) > 0, "has an edge of zero length: list only one of its two vertices")
    outlines, thin = _outlines(points, rings), np.abs(areas) <= noise
    # A bow tie has no area either, but its convex hull has.
    thin[thin] = shapely.area(shapely.convex_hull(outlines[thin])) <= 2 * noise[thin]
    refuse(thin, "is flat (zero area): remove it")
    refuse(~shapely.is_simple(outlines), "crosses or touches itself: list its vertices in order round it")
    refuse(np.abs(areas) <= noise, "is flat (zero area): remove it")
    slots, start = np.arange(len(corners)), rings.starts[rings.cell]
    backwards = rings.ahead(start, start - slots)
    return Rings(rings.vertices[np.where(areas[rings.cell] < 0, backwards, slots)], rings.sizes)


def _refuse_overlaps(points: Floats, rings: Rings, share: float) -> None:
    """A doubly covered area is bounded by edges without exactly one neighbour: test their cells."""
    import shapely

    start, end = rings.ends.T
    _, edge = np.unique(np.minimum(start, end) * len(points) + np.maximum(start, end), return_inverse=True)
    unpaired = (np.bincount(edge) != 2) | (np.bincount(edge, start > end) != 1)
    rim, areas = shapely.multilinestrings(points[rings.ends[unpaired[edge]]]), rings.signed_areas(points)
    excess = abs(areas.sum() - shapely.build_area(rim).area) if rim.is_simple else np.inf
    if excess + EPS * areas.sum() < share * areas.min():
        return  # those edges do not cross, and enclose just the area of the cells
    suspects, cells = np.unique(rings.cell[unpaired[edge]]), shapely.polygons(_outlines(points, rings))
    z = points @ [1, 1j]  # turned to the main direction of the edges, slanted strips get narrow boxes
    z *= np.exp(-0.5j * np.angle(((z[end] - z[start]) ** 2).sum()))
    tree = shapely.STRtree(shapely.polygons(_outlines(np.column_stack([z.real, z.imag]), rings)))
    for few in np.array_split(suspects, len(suspects) // 32 + 1):  # so that the first overlap ends the search
        i, j = tree.query(tree.geometries[few], "intersects")
        i, j = few[i][few[i] != j], j[few[i] != j]
        common = shapely.intersection(cells[i], cells[j])
        noise = 8 * EPS * np.abs(shapely.bounds(cells[i])).max(axis=1, initial=0) * shapely.length(common)
        if (bad := shapely.area(common) > share * np.minimum(areas[i], areas[j]) + noise).any():
            one, other = sorted([i[bad][0], j[bad][0]])
            where = point_text(shapely.point_on_surface(common[bad][0]).coords[0])
            raise ValueError(f"cells {one} and {other} overlap near {where}: remove or move one of them")


def _joined(points: Floats, rings: Rings) -> tuple[Rings, Pieces]:
    slots = rings.triangles(points)
    triangles = rings.vertices[slots]
    _, sides, outer = skeleton(points, triangles)
    doubles, hanging = seams(points, triangles, sides, outer, rounding(points), strict=True)
    if len(doubles):
        one, other = doubles[0]
        gap = length(points[one] - points[other])
        notice(
            f"vertices {one} and {other} are {f'only {gap:.2g} apart' if gap else 'both'} "
            f"at {point_text(points[one])}, so the cells there touch but are not joined: the domain "
            "is cut apart. If that is not meant, give them one number"
            f"{', or list both on each side' if gap else ''}"
        )
    slot, vertex = np.unique(np.column_stack([slots.ravel()[hanging[:, 0]], hanging[:, 1]]), axis=0).T
    order = np.lexsort([length(points[vertex] - points[rings.vertices[slot]]), slot])
    slot, vertex, ends, pieces = slot[order], vertex[order], rings.ends, {}
    hosts, first = np.unique(slot, return_index=True)
    for (start, end), inner in zip(ends[hosts].tolist(), np.split(vertex, first[1:])):
        pieces[frozenset((start, end))] = list(pairwise([start, *inner.tolist(), end]))
    return rings.with_vertices(slot, vertex), pieces
