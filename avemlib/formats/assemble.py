"""From the contents of a file to a mesh: find the plane, make conforming triangles, keep the parts."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from ..mesh import Mesh, PolygonMesh
from ..mesh.conformity import LARGEST, oriented, rounding, seams, side_ends, skeleton
from ..support import Floats, Ints
from .contents import Contents
from .curved_cells import with_file_curves
from .mend import cut, split, weld
from .naming import Mended, parts
from .source import Refusal, damaged


def triangle_mesh(contents: Contents, curved: bool = False) -> Mesh:
    if count := int((_rings(contents)[1] > 3).sum()):
        contents.notices.append(f"{count:,} quadrilaterals or polygons were cut into triangles")
    mesh = _mended(contents, "splitting the triangles there")
    boundaries, lines, regions = parts(contents, mesh)
    points, number = _compact(mesh)
    result = Mesh(
        points,
        number[mesh.triangles],
        boundaries={name: number[ends] for name, ends in boundaries.items()},
        regions={name: np.flatnonzero(np.isin(mesh.cell, cells)) for name, cells in regions.items()},
        lines={name: number[ends] for name, ends in lines.items()},
    )
    if not contents.higher:
        return result
    return with_file_curves(result, contents, np.append(number, -1)[mesh.vertex], curved)


def polygon_mesh(contents: Contents) -> PolygonMesh:
    """The polygons in the file's order. Their triangles serve only to find the seams and the parts."""
    mesh = _mended(contents, "making them vertices of the cells in whose edges they lie")
    mesh.edges, mesh.diagonal = mesh.edges[~mesh.diagonal], mesh.diagonal[~mesh.diagonal]
    boundaries, lines, regions = parts(contents, mesh)
    points, number = _compact(mesh)
    vertices, sizes, cells = _rings(contents, -1)  # a closed ring keeps its first vertex first
    flat = number[mesh.vertex[vertices]].tolist()
    rings = [flat[start:end] for start, end in pairwise([0, *np.cumsum(sizes).tolist()])]

    inside = defaultdict(list)  # a side: the vertices that hang in it, from its start
    for (vertex, _), (start, end) in number[mesh.pieces].tolist():
        if vertex != start:
            inside[start, end].append(vertex)
            inside[end, start].insert(0, vertex)
    if inside:
        rings = [
            [v for a, b in pairwise(ring + ring[:1]) for v in (a, *inside.get((a, b), ()))] for ring in rings
        ]
    order = np.lexsort([cells, np.concatenate(contents.places)[cells]])
    return PolygonMesh(
        points,
        [rings[i] for i in order],
        boundaries={name: number[ends] for name, ends in boundaries.items()},
        regions={name: np.flatnonzero(np.isin(cells[order], members)) for name, members in regions.items()},
        lines={name: number[ends] for name, ends in lines.items()},
    )


def _compact(mesh: Mended) -> tuple[Floats, Ints]:
    """The points that are left after welding, and the new number of each old one."""
    kept = np.bincount(mesh.triangles.ravel(), minlength=len(mesh.points)) > 0
    return mesh.points[kept], np.cumsum(kept) - 1


def _mended(contents: Contents, remedy: str) -> Mended:
    vertices, sizes, cells = _rings(contents)
    points, number, lines = _used(contents, vertices)
    notices, noise = contents.notices, rounding(points)
    points = _flattened(points, noise, notices)
    triangles, parent = cut(points, number[vertices], sizes)
    points, triangles = oriented(points, triangles, "first")

    edges, sides, outer = skeleton(points, triangles)
    doubles, hanging = seams(points, triangles, sides, outer, noise)
    same, pieces = weld(len(points), doubles), np.empty((0, 2, 2), dtype=int)
    triangles, vertex, hanging[:, 1] = same[triangles], np.append(same, -1)[number], same[hanging[:, 1]]
    if count := int((same != np.arange(len(points))).sum()):
        notices.append(
            f"pieces that touched only through doubled points were welded: {count:,} points merged"
        )
    if count := len(np.unique(hanging[:, 1])):
        notices.append(f"{count:,} T-junctions (hanging vertices) were mended by {remedy}")
        triangles, old, pieces = split(points, triangles, hanging)
        parent = parent[old]
    if len(doubles) or len(hanging):
        edges, sides, outer = skeleton(points, triangles)
    beside = np.full(2 * len(edges), -1)
    beside[sides] = parent[:, None]
    diagonal, boundary = beside[::2] == beside[1::2], side_ends(triangles, outer)
    return Mended(points, triangles, cells[parent], edges, diagonal, boundary, pieces, vertex, vertex[lines])


def _rings(contents: Contents, shift: int = 1) -> tuple[Ints, Ints, Ints]:
    """The polygons' vertices, one after the other, their sizes and their numbers."""
    blocks = [block for width, blocks in contents.blocks.items() if width > 2 for block in blocks]
    if not blocks:
        raise Refusal(
            "it holds no triangles or polygons: it is cut off, or the surface was not meshed or not saved "
            "(in Gmsh, mesh in 2D and add a Physical Surface)"
        )
    # A vertex that repeats the one before it (or after it, for shift -1) pads a row, or closes a ring.
    fresh = [(cells != np.roll(cells, shift, axis=1)) | (cells.shape[1] == 3) for _, cells in blocks]
    vertices = np.concatenate([cells[mask] for (_, cells), mask in zip(blocks, fresh)]) - contents.first
    sizes = np.concatenate([mask.sum(axis=1) for mask in fresh])
    if sizes.min() < 3:
        raise Refusal("a polygon has fewer than three different vertices: remove it")
    return vertices, sizes, np.concatenate([numbers for numbers, _ in blocks])


def _used(contents: Contents, vertices: Ints) -> tuple[Floats, Ints, Ints]:
    """The points that polygons use, the number among those of each point (or -1), and the lines."""
    points = contents.points
    if points.shape[1:] not in ((2,), (3,)):
        raise damaged("it lists no points with two or three coordinates")
    lines = np.vstack([np.empty((0, 2), int), *(cells for _, cells in contents.blocks[2])]) - contents.first
    single = [rows for group in contents.groups[0].values() for rows in group]
    for listed in vertices, lines, *single, *contents.point_sets.values():
        if (bad := (listed < 0) | (listed >= len(points))).any():
            span = f"points run from {contents.first} to {len(points) - 1 + contents.first}"
            raise damaged(f"the index {listed[bad][0] + contents.first} is out of range: {span}")
    used = np.flatnonzero(np.bincount(vertices))
    if (bad := ~(np.abs(points[used]) <= LARGEST).all(axis=1)).any():
        where = tuple(points[used[bad][0]].tolist())
        raise Refusal(f"a point is at {where}: coordinates must be finite (no NaN) and at most {LARGEST:g}")
    number = np.full(len(points), -1)
    number[used] = np.arange(len(used))
    if len(loose := lines[(number[lines] < 0) & (np.abs(points[lines]) <= LARGEST).all(axis=2)]):
        distance, nearest = KDTree(points[used]).query(points[loose])  # lines may have points of their own
        number[loose] = np.where(distance == 0, nearest, -1)
    return points[used], number, lines


def _flattened(points: Floats, noise: float, notices: list[str]) -> Floats:
    """Coordinates in the plane of the points: two of x, y and z if possible."""
    if points.shape[1] == 2 or len(points) < 3 or not np.ptp(points[:, 2]):
        return points[:, :2]
    centred = points - points.mean(axis=0)
    axes = np.linalg.svd(centred, full_matrices=False)[2]
    (_, width, thickness), extent = np.ptp(centred @ axes.T, axis=0), np.ptp(points, axis=0)
    if extent.min() <= 1e-5 * width or not extent.min():
        return np.delete(points, extent.argmin(), axis=1)
    if thickness > min(1e-5 * width + noise, 1e-2 * width):
        raise Refusal(
            f"it is not planar but a curved surface or a volume ({thickness:.3g} thick), and avemlib solves "
            "in the plane: save a flat mesh, with z = 0 if z is a height or a result"
        )
    normal = axes[2] * np.sign(axes[2, np.abs(axes[2]).argmax()])
    first = np.eye(3)[int(np.abs(normal).argmax() == 0)]
    first -= (first @ normal) * normal
    basis = np.array([first, np.cross(normal, first)]) / np.linalg.norm(first)
    x, y = (tuple(axis) for axis in (basis.round(6) + 0.0).tolist())
    notices.append(f"the mesh lies in an oblique plane: x is now measured along {x} and y along {y}")
    return points @ basis.T
