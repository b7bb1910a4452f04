"""From the contents of a file to a `Mesh`: find the plane, make conforming triangles, keep the parts."""

import numpy as np
from scipy.spatial import KDTree

from ..mesh import Mesh, Name
from ..mesh.conformity import LARGEST, oriented, rounding, seams, side_ends, skeleton
from ..mesh.geometry import length
from ..support import Floats, Ints
from .contents import MAX_PARTS, Contents
from .mend import cut, split, weld
from .source import Refusal, damaged

MAX_MASKS = 10**9  # a region takes a byte for each triangle of the mesh


def assemble(contents: Contents) -> Mesh:
    points, vertices, sizes, cells, lines, used = _used(contents)
    notices, noise = contents.notices, rounding(points)
    points = _flattened(points, noise, notices)
    triangles, parent = cut(points, vertices, sizes)
    if count := int((sizes > 3).sum()):
        notices.append(f"{count:,} quadrilaterals or polygons were cut into triangles")
    points, triangles = oriented(points, triangles, "first")

    edges, sides, outer = skeleton(points, triangles)
    doubles, hanging = seams(points, triangles, sides, outer, noise)
    same, pieces = weld(len(points), doubles), np.empty((0, 2, 2), dtype=int)
    triangles, lines, hanging[:, 1] = same[triangles], np.append(same, -1)[lines], same[hanging[:, 1]]
    if count := int((same != np.arange(len(points))).sum()):
        notices.append(
            f"pieces that touched only through doubled points were welded: {count:,} points merged"
        )
    if count := len(np.unique(hanging[:, 1])):
        notices.append(
            f"{count:,} T-junctions (hanging vertices) were mended by splitting the triangles there"
        )
        triangles, old, pieces = split(points, triangles, hanging)
        parent = parent[old]
    if len(doubles) or len(hanging):
        edges, _, outer = skeleton(points, triangles)
    boundary = side_ends(triangles, outer)

    if not contents.groups[1] and contents.markers is not None:
        lines = _marked_lines(contents, points, boundary, contents.markers[used])
    boundaries, inner = _edge_parts(contents, lines, edges, boundary, pieces, len(points))
    kept = np.bincount(triangles.ravel(), minlength=len(points)) > 0
    number = np.cumsum(kept) - 1
    boundaries, inner = ({name: number[ends] for name, ends in part.items()} for part in (boundaries, inner))
    regions = _regions(contents, cells[parent])
    return Mesh(points[kept], number[triangles], boundaries=boundaries, regions=regions, lines=inner)


def _used(contents: Contents) -> tuple[Floats, Ints, Ints, Ints, Ints, Ints]:
    """The points in use; the polygons' vertices, sizes and numbers; the lines; the points' old numbers."""
    points = contents.points
    blocks = [block for width, blocks in contents.blocks.items() if width > 2 for block in blocks]
    if not blocks:
        raise Refusal(
            "it holds no triangles or polygons: it is cut off, or the surface was not meshed or not saved "
            "(in Gmsh, mesh in 2D and add a Physical Surface)"
        )
    if points.shape[1:] not in ((2,), (3,)):
        raise damaged("it lists no points with two or three coordinates")
    # A vertex that repeats the one before it pads a row, or closes a ring.
    fresh = [(cells != np.roll(cells, 1, axis=1)) | (cells.shape[1] == 3) for _, cells in blocks]
    vertices = np.concatenate([cells[mask] for (_, cells), mask in zip(blocks, fresh)]) - contents.first
    sizes = np.concatenate([mask.sum(axis=1) for mask in fresh])
    lines = np.vstack([np.empty((0, 2), int), *(cells for _, cells in contents.blocks[2])]) - contents.first
    for listed in vertices, lines:
        if (bad := (listed < 0) | (listed >= len(points))).any():
            span = f"points run from {contents.first} to {len(points) - 1 + contents.first}"
            raise damaged(f"the index {listed[bad][0] + contents.first} is out of range: {span}")
    if sizes.min() < 3:
        raise Refusal("a polygon has fewer than three different vertices: remove it")
    used = np.flatnonzero(np.bincount(vertices))
    if (bad := ~(np.abs(points[used]) <= LARGEST).all(axis=1)).any():
        where = tuple(points[used[bad][0]].tolist())
        raise Refusal(f"a point is at {where}: coordinates must be finite (no NaN) and at most {LARGEST:g}")
    number = np.full(len(points), -1)
    number[used] = np.arange(len(used))
    if len(loose := lines[(number[lines] < 0) & (np.abs(points[lines]) <= LARGEST).all(axis=2)]):
        distance, nearest = KDTree(points[used]).query(points[loose])  # lines may have points of their own
        number[loose] = np.where(distance == 0, nearest, -1)
    return points[used], number[vertices], sizes, np.concatenate([n for n, _ in blocks]), number[lines], used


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


def _marked_lines(contents: Contents, points: Floats, boundary: Ints, markers: Ints) -> Ints:
    """Label boundary edges from their ends. Where those differ, the end at the sharper corner yields."""
    along = points[boundary[:, 1]] - points[boundary[:, 0]]
    along /= length(along)[:, None]
    bend = np.zeros_like(points)
    np.add.at(bend, boundary, np.stack([along, -along], axis=1))
    straighter = length(bend[boundary]).round(3).argmin(axis=1)
    labels = markers[boundary[np.arange(len(boundary)), straighter]]
    contents.label(1, np.flatnonzero(labels), labels[labels != 0])
    return boundary


def _edge_parts(
    contents: Contents, lines: Ints, edges: Ints, boundary: Ints, pieces: Ints, count: int
) -> tuple[dict[Name, Ints], dict[Name, Ints]]:
    """The boundary edges and the inner edges in each group of lines, or cut from one of them."""
    keys, known, outer, cuts = (
        np.sort(ends, axis=-1) @ [count, 1] for ends in (lines, edges, boundary, pieces)
    )
    stray = (known.take(np.searchsorted(known, keys), mode="clip") != keys) & ~np.isin(keys, cuts[:, 1])
    parts, inner, lost = {}, {}, []
    for name, members in _groups(contents, 1, len(boundary)).items():
        listed = np.append(keys[members], cuts[np.isin(cuts[:, 1], keys[members]), 0])
        inside = np.setdiff1d(
            listed[known.take(np.searchsorted(known, listed), mode="clip") == listed], outer
        )
        if len(inside) and name not in contents.unmarked:
            inner[name] = np.column_stack(np.divmod(inside, count))
        if (mask := np.isin(outer, listed)).any():
            parts[name] = boundary[mask]
        lost += [name] * bool(stray[members].any())
    if lost and not contents.counted:
        raise damaged(f"the lines of {lost} are not all edges of the mesh, so elements may be missing")
    if lost:
        contents.notices.append(f"some lines of {lost} are no edges of the mesh, and were left out")
    return parts, inner


def _regions(contents: Contents, cell: Ints) -> dict[Name, Ints]:
    """The triangles in each group of polygons, given the polygon of each triangle."""
    groups = _groups(contents, 2, len(cell))
    return {name: np.flatnonzero(np.isin(cell, members)) for name, members in groups.items()}


def _groups(contents: Contents, dimension: int, size: int) -> dict[Name, Ints]:
    """The groups of one dimension, names before numbers."""
    groups = contents.groups[dimension]
    if len(groups) > min(2 * MAX_PARTS, MAX_MASKS // size):
        contents.notices.append(
            f"{len(groups):,} parts are too many for a mesh of this size, and were left out"
        )
        return {}
    names = [name for name in groups if isinstance(name, str)] + sorted(
        n for n in groups if isinstance(n, int)
    )
    return {name: np.concatenate(groups[name]) for name in names}
