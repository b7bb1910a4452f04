"""Polygon meshes that several tests share."""

import numpy as np

from avemlib.mesh import PolygonMesh

SIDES = {
    "left": lambda x, y: x == 0,
    "right": lambda x, y: x == 1,
    "bottom": lambda x, y: y == 0,
    "top": lambda x, y: y == 1,
}


def from_outlines(outlines, **parts):
    """The mesh of cells that are given by their coordinates."""
    flat = np.round(np.concatenate(outlines), 13)
    points, vertices = np.unique(flat, axis=0, return_inverse=True)
    return PolygonMesh(points, np.split(vertices, np.cumsum(list(map(len, outlines)))[:-1]), **parts)


def tiled(tile, n, **parts):
    """The unit square in n × n copies of the cells of `tile`."""
    cells = [(np.array(cell) + [i, j]) / n for j in range(n) for i in range(n) for cell in tile]
    return from_outlines(cells, boundaries=SIDES, **parts)


def squares(n, **parts):
    return tiled([[(0, 0), (1, 0), (1, 1), (0, 1)]], n, **parts)


def hooks(n, **parts):
    """A U that holds a rectangle: no point of the U sees all of it, and its centroid lies outside it."""
    slot = [(0.75, 1), (0.75, 0.25), (0.25, 0.25), (0.25, 1)]
    return tiled([[(0, 0), (1, 0), (1, 1), *slot, (0, 1)], slot], n, **parts)


def random_polygon(rng, n):
    """(n, 2): a simple polygon through random points, by undoing crossings until none is left."""

    def left(a, b, c):
        return (b - a)[0] * (c - a)[1] > (b - a)[1] * (c - a)[0]

    ring = rng.random((n, 2))
    while True:
        for i, j in [(p, q) for p in range(n) for q in range(p + 2, n - (p == 0))]:
            a, b, c, d = ring[i], ring[i + 1], ring[j], ring[(j + 1) % n]
            if left(a, b, c) != left(a, b, d) and left(c, d, a) != left(c, d, b):
                ring[i + 1 : j + 1] = ring[j:i:-1].copy()
                break
        else:
            return ring


def random_cells(seed, n=7):
    """The unit square in three cells: a random simple polygon, and what lies below and above it."""
    ring = 0.1 + 0.8 * random_polygon(np.random.default_rng(seed), n)
    x, y = ring.T
    ring = ring if x @ np.roll(y, -1) > y @ np.roll(x, -1) else ring[::-1]
    ring = np.roll(ring, -ring[:, 0].argmin(), axis=0)
    last = ring[:, 0].argmax()
    west, east = (0, ring[0, 1]), (1, ring[last, 1])
    below = [(0, 0), (1, 0), east, *ring[last::-1], west]
    above = [(1, 1), (0, 1), west, ring[0], *ring[: last - 1 : -1], east]
    return from_outlines([ring, below, above], boundaries=SIDES)


def randomly_refined(mesh, seed, rounds=3):
    rng = np.random.default_rng(seed)
    for _ in range(rounds):
        mesh = mesh.refine(rng.integers(mesh.n_elements, size=mesh.n_elements // 3 + 1))
    return mesh
