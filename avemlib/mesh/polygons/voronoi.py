"""Centroidal Voronoi cells of the unit square."""

import numpy as np
from scipy.spatial import Delaunay, KDTree

from ...support import Floats
from ..conformity import components
from ..geometry import cross
from .rings import Rings


def voronoi_cells(seeds: Floats, iterations: int) -> tuple[Floats, Rings]:
    """The vertices and the cells of (n, 2) seeds, after these have moved to their centroids some times."""
    for _ in range(iterations):
        points, rings = _cells(seeds)
        start, end = points[rings.ends.T] - seeds[rings.cell]
        areas = cross(start, end)[:, None]
        seeds = seeds + rings.sum(areas * (start + end) / 3) / rings.sum(areas)
    points, rings = _cells(seeds)

    # A seed, its neighbour and their images lie on one circle, so vertices on the boundary come twice.
    used, vertices = np.unique(rings.vertices, return_inverse=True)
    points = np.where(np.abs(points - points.round()) < 1e-10, points.round() + 0.0, points)[used]
    pairs = KDTree(points).query_pairs(1e-10, output_type="ndarray")
    same = components(pairs[:, 0], pairs[:, 1], len(points))
    vertices = same[vertices].astype(np.int64)
    keep = vertices != vertices[rings.following]
    return points[np.unique(same, return_index=True)[1]], Rings(vertices[keep], rings.sum(keep))


def _cells(seeds: Floats) -> tuple[Floats, Rings]:
    """The images of the seeds in the four sides make those sides edges of the diagram."""
    images = [seeds]
    for axis, side in (0, 0), (0, 1), (1, 0), (1, 1):
        images.append(seeds[np.abs(seeds[:, axis] - side) < 5 / np.sqrt(len(seeds))])
        images[-1][:, axis] = 2 * side - images[-1][:, axis]
    sites = np.vstack(images)
    triangles = Delaunay(sites).simplices
    a, b, c = sites[triangles[triangles.min(axis=1) < len(seeds)].T]
    u, v = b - a, c - a
    towards = (u**2).sum(axis=1)[:, None] * v - (v**2).sum(axis=1)[:, None] * u
    centres = a + towards[:, ::-1] * [1, -1] / (2 * cross(u, v))[:, None]  # of the circumcircles

    triangles = triangles[triangles.min(axis=1) < len(seeds)]
    vertex, cell = np.nonzero(triangles < len(seeds))[0], triangles[triangles < len(seeds)]
    x, y = (centres[vertex] - seeds[cell]).T
    return centres, Rings(vertex[np.lexsort([np.arctan2(y, x), cell])], np.bincount(cell))
