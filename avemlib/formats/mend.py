"""From polygons that merely fit together to a conforming triangulation: cutting, welding and splitting."""

import numpy as np

from ..mesh.conformity import FLAT, components, side_ends
from ..mesh.geometry import cross, length
from ..mesh.polygons.rings import best_triangles
from ..mesh.polygons.tiling import MOST_VERTICES
from ..support import Floats, Ints, chunks, point_text
from .contents import alike, windows
from .source import Refusal


def cut(points: Floats, vertices: Ints, sizes: Ints) -> tuple[Ints, Ints]:
    """Cut polygons, listed one after the other, into triangles. Return those, and the polygon of each."""
    if sizes.max() > MOST_VERTICES:
        raise Refusal(f"a cell with {sizes.max():,} vertices is too large: the limit is {MOST_VERTICES:,}")
    starts, parent = np.cumsum(sizes) - sizes, np.arange(len(sizes)).repeat(sizes - 2)
    triangles = np.empty((len(parent), 3), dtype=np.int64)
    for size, members in alike(sizes):
        for part in chunks(len(members), size**2):
            polygons = windows(vertices, starts[members[part]], size)
            slots = (starts[members[part]] - 2 * members[part])[:, None] + np.arange(size - 2)
            triangles[slots] = polygons[:, None] if size == 3 else _best_triangles(points, polygons)
    return triangles, parent


def _best_triangles(points: Floats, polygons: Ints) -> Ints:
    """The (m, k - 2, 3) best-shaped triangles of (m, k) polygons of either orientation."""
    corners = points[polygons] - points[polygons[:, :1]]
    corners[..., 0] *= np.sign(cross(corners, np.roll(corners, -1, axis=1)).sum(axis=1))[:, None]
    triangles, cost = best_triangles(corners, FLAT)
    if (bad := ~np.isfinite(cost)).any():
        where = point_text(points[polygons[bad.argmax()]].mean(axis=0))
        raise Refusal(f"the polygon near {where} is flat or crosses itself: list its vertices in order")
    return polygons[np.arange(len(polygons))[:, None, None], triangles]


def weld(count: int, doubles: Ints) -> Ints:
    """For each of `count` points, the first that a chain of (n, 2) `doubles` links it to."""
    labels = components(doubles[:, 0], doubles[:, 1], count)
    return np.unique(labels, return_index=True)[1][labels]


def split(points: Floats, triangles: Ints, hanging: Ints) -> tuple[Ints, Ints, Ints]:
    """Split triangles at the rows (side, vertex in it) of `hanging`.

    Return all triangles, the old one of each, and (n, 2, 2) the ends of a piece of a side and of that side.
    """
    hosts = np.unique(hanging[:, 0] // 3)
    own = (3 * hosts[:, None] + np.arange(3)).ravel()
    side, vertex = np.unique(np.vstack([hanging, np.column_stack([own, triangles.ravel()[own]])]), axis=0).T
    ends = side_ends(triangles, side)
    order = np.lexsort([length(points[vertex] - points[ends[:, 0]]), side])
    side, vertex, ends = side[order], vertex[order], ends[order]
    following = np.where(side == np.roll(side, -1), np.roll(vertex, -1), ends[:, 1])
    fresh, host = cut(points, vertex, np.bincount(side // 3)[hosts])
    kept = np.delete(np.arange(len(triangles)), hosts)
    pieces = np.stack([np.column_stack([vertex, following]), ends], axis=1)
    return np.vstack([triangles[kept], fresh]), np.append(kept, hosts[host]), pieces
