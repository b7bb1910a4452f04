"""The first mesh: check that a user's triangles form a conforming triangulation, and find its edges."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..support import EPS, Bools, Floats, Ints, indices, point_text, reals
from .geometry import cross, length, signed_areas
from .search import BoxTree

FLAT = 1e-12  # a triangle is flat if its height is below this share of its longest side
TOUCH = 1e-4  # a vertex lies on an edge if it is within this share of the edges' lengths
LARGEST = 1e60  # of a coordinate, and its inverse of a side: η² grows like the fourth power


def plane_points(points: Any) -> Floats:
    """A checked (n, 2) copy of points, which may have a third coordinate if that is constant."""
    points = reals("points", points)
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise ValueError(f"points must have the shape (n, 2), not {points.shape}")
    if (bad := ~(np.abs(points) <= LARGEST).all(axis=1)).any():
        where = f"point {bad.argmax()} is {point_text(points[bad.argmax()])}"
        raise ValueError(f"{where}: coordinates must be finite (no NaN) and at most {LARGEST:g}")
    z = points[:, 2:]
    if z.size and np.ptp(z) > 1e-9 * np.ptp(points[:, :2], axis=0).max() + 8 * EPS * abs(z[0, 0]):
        span = f"it runs from {z.min():g} to {z.max():g}"
        raise ValueError(f"points must have the shape (n, 2), or (n, 3) with a constant z; {span}")
    return points[:, :2].copy()


def oriented(points: Any, triangles: Any, newest: str) -> tuple[Floats, Ints]:
    """Return checked copies, each triangle counter-clockwise with its newest vertex first."""
    if newest not in ("longest", "first"):
        raise ValueError(f"newest must be 'longest' or 'first', not {newest!r}")
    points = plane_points(points)
    triangles = indices("triangles", triangles, len(points))
    if triangles.ndim != 2 or triangles.shape[1] != 3 or not len(triangles):
        raise ValueError(f"triangles must have the shape (n, 3) with n > 0, not {triangles.shape}")

    corners = points[triangles]
    areas = signed_areas(corners)
    longest = length(corners - np.roll(corners, 1, axis=1)).max(axis=1)
    noise = FLAT * longest + EPS * np.abs(corners).max(axis=(1, 2))
    if (bad := (longest > 0) & (longest < 1 / LARGEST)).any():
        raise ValueError(f"triangle {bad.argmax()} is smaller than {1 / LARGEST:g}: rescale the mesh")
    if (bad := 2 * np.abs(areas) <= noise * longest).any():
        where = ", ".join(map(point_text, corners[bad.argmax()]))
        raise ValueError(f"triangle {bad.argmax()} is flat (zero area), with corners {where}: remove it")
    triangles = np.where(areas[:, None] < 0, triangles[:, [0, 2, 1]], triangles)
    if newest == "longest":
        opposite = points[triangles[:, [2, 0, 1]]] - points[triangles[:, [1, 2, 0]]]
        # Equal sides are told apart by their direction, so that the numbering has no say.
        tied = length(opposite) >= (longest - 4 * noise)[:, None]
        first = np.where(tied, opposite @ [np.cos(1), np.sin(1)], -np.inf).argmax(axis=1)
        triangles = np.take_along_axis(triangles, (first[:, None] + np.arange(3)) % 3, axis=1)
    return points, triangles


def connect(points: Floats, triangles: Ints) -> tuple[Ints, Ints, Ints]:
    """Return the edges, each triangle's sides and the boundary, the last two as directed edges."""
    edges, sides, outer = skeleton(points, triangles)
    _, hanging = seams(points, triangles, sides, outer, rounding(points))
    if len(hanging):
        v, (a, b) = hanging[0, 1], side_ends(triangles, hanging[:1, 0])[0]
        raise ValueError(
            f"T-junction: vertex {v} at {point_text(points[v])} hangs inside the edge from vertex "
            f"{a} to {b}. The first mesh must be conforming: split that edge's triangle at the vertex"
        )
    _check_overlaps(points[triangles], np.unique(outer // 3))
    return edges, sides, sides.ravel()[outer]


def skeleton(points: Floats, triangles: Ints) -> tuple[Ints, Ints, Ints]:
    """Return the edges, the (m, 3) sides as directed edges, and which of the 3m have no neighbour."""
    start, end = triangles.ravel(), triangles[:, [1, 2, 0]].ravel()
    keys, edge = np.unique(np.minimum(start, end) * len(points) + np.maximum(start, end), return_inverse=True)
    sides = 2 * edge + (start > end)
    uses = np.bincount(sides, minlength=2 * len(keys))
    if uses.max() > 1:  # neighbours run through their common edge in opposite directions
        _refuse_overlap(points[triangles], *np.flatnonzero(sides == uses.argmax())[:2] // 3)
    outer = np.flatnonzero(uses[sides ^ 1] == 0)
    return np.column_stack(np.divmod(keys, len(points))), sides.reshape(-1, 3), outer


def side_ends(triangles: Ints, which: Ints) -> Ints:
    """The (n, 2) vertex ids of some of the 3m sides."""
    return triangles[which[:, None] // 3, np.column_stack([which, which + 1]) % 3]


def components(first: Ints, second: Ints, count: int) -> Ints:
    """Label the connected pieces of the graph on `count` items that links `first` to `second`."""
    links = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def pieces(sides: Ints) -> Ints:
    """Label each triangle of a conforming mesh with its piece; triangles are joined by edges."""
    count = len(sides)
    return components(np.arange(count).repeat(3), count + sides.ravel() // 2, 4 * count)[:count]


def _refuse_overlap(corners: Floats, one: int, other: int) -> None:
    where = point_text(corners[one].mean(axis=0))
    raise ValueError(f"triangles {one} and {other} overlap near {where}: remove or move one of them")


def _boxes(shapes: Floats) -> tuple[Floats, Floats]:
    """The (n, 2) low and high corners of shapes, stored by coordinate as a `BoxTree` reads them."""
    coordinates = shapes.T.copy()
    return coordinates.min(axis=1).T, coordinates.max(axis=1).T


def _check_overlaps(corners: Floats, outer: Ints) -> None:
    """Any doubly covered area is bounded by boundary edges, so only their triangles need the test."""

    def apart(one: Floats, other: Floats) -> Bools:  # a side of `one` has all of `other` outside
        side = np.roll(one, -1, axis=1) - one
        depth = cross(side[:, :, None], other[:, None] - one[:, :, None]).max(axis=2) / length(side)
        slack = 1e-10 * length(side).min(axis=1) + 8 * EPS * np.abs(one).max(axis=(1, 2))
        return (depth <= slack[:, None]).any(axis=1)

    for i, j in BoxTree(corners[outer]).pairs(*_boxes(corners)):
        j = outer[j]
        if (bad := (i != j) & ~apart(corners[i], corners[j]) & ~apart(corners[j], corners[i])).any():
            _refuse_overlap(corners, i[bad][0], j[bad][0])


def rounding(points: Floats) -> float:
    """How far from an edge its own points may lie, if all coordinates are single or have 5 to 9 digits."""
    size = np.abs(points[np.abs(points) > 1 / LARGEST])
    if not len(size):
        return 0.0
    decade, bits = 10 ** np.floor(np.log10(size)), np.frexp(size)[0] * 2**24
    single = float(size.max()) * 2.0**-21

    def fit(digits: int) -> Bools:
        scaled = size / decade * 10 ** (digits - 1)
        return np.abs(scaled - np.rint(scaled)) < 1e-5

    for digits in range(5 if fit(4).mean() < 0.4 else 6, 10):  # mostly short numbers were typed, not rounded
        if fit(digits).all():
            return max(3 * float(decade.max()) * 10.0 ** (1 - digits), single)
    return single if np.abs(bits - np.rint(bits)).max() < 0.02 else 64 * EPS * float(size.max())


def seams(
    points: Floats, triangles: Ints, sides: Ints, outer: Ints, noise: float, strict: bool = False
) -> tuple[Ints, Ints]:
    """Find where triangles touch without being joined: rows (vertex, its double) and (side, vertex in it).

    Outer sides that lie against each other form a seam. A seam is a slit, and is not reported, if it
    has two vertices at one place and the mesh is connected around it. If `strict`, doubles that are
    apart by more than round-off are reported even there.
    """
    ends, owner = side_ends(triangles, outer), outer // 3
    i, j, at = _contacts(points[ends], signed_areas(points[triangles[owner]]), owner, noise)
    if not len(i):
        return np.empty((0, 2), dtype=int), np.empty((0, 2), dtype=int)
    mine, facing = ends[i], ends[j, ::-1]
    doubled = (at == 0) & (mine != facing)
    seam = components(i, j, len(ends))[i]
    parted = np.isin(seam, seam[doubled.any(axis=1)])
    joined = ~parted & (mine == facing).any(axis=1)  # a plain T-junction connects its two sides
    piece = pieces(sides)[owner]
    piece = components(piece[i[joined]], piece[j[joined]], len(triangles))[piece]
    shut = ~(parted & (piece[i] == piece[j]))[:, None]
    hosts, guests = outer[np.where(at < 0, j[:, None], i[:, None])], np.where(at < 0, mine, facing)
    told = shut | strict & (length(points[mine] - points[facing]) > 64 * EPS * np.abs(points).max())
    return np.stack([mine, facing], 2)[told & doubled], np.stack([hosts, guests], 2)[shut & (at != 0)]


def _contacts(segments: Floats, areas: Floats, owner: Ints, noise: float) -> tuple[Ints, Ints, Ints]:
    """Pairs (i, j) of sides that lie against each other, and (n, 2) signs for the ends of i.

    An end is inside j (-1), at the end of j (0), or beyond it (1).
    """
    along = segments[:, 1] - segments[:, 0]
    size = length(along)
    reach = np.minimum(np.maximum(TOUCH * size, noise), 0.1 * areas / size)  # a thin strip's faces stay apart
    batches = []
    for i, j in BoxTree(segments, reach).pairs(*_boxes(segments)):
        # Measure against the longer side, whose direction suffers less from rounding.
        keep = ((size[i] < size[j]) | (size[i] == size[j]) & (i < j)) & (owner[i] != owner[j])
        i, j = i[keep], j[keep]
        offset, unit = segments[i] - segments[j, :1], (along[j] / size[j, None])[:, None]
        t, near = (offset * unit).sum(axis=2), np.minimum(reach[i], reach[j])
        against = (np.abs(cross(unit, offset)).max(axis=1) <= near) & (t[:, 0] > t[:, 1])
        against &= (t[:, 0] > near) & (t[:, 1] < size[j] - near)
        beyond = np.array([t[:, 0] - size[j], -t[:, 1]])
        batches.append(np.vstack([i, j, (beyond > near) * 1 - (beyond < -near)])[:, against])
    found = np.hstack(batches)
    return found[0], found[1], found[2:].T
