"""Polygons as one flat array of vertices, and their triangles. A *slot* is a place in that array."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...support import Floats, Ints, chunks
from ..geometry import cross


class Rings:
    """The `vertices` of polygons, one polygon after the other, and how many each has."""

    def __init__(self, vertices: Ints, sizes: Ints) -> None:
        self.vertices, self.sizes, self.starts = vertices, sizes, np.cumsum(sizes) - sizes

    @cached_property
    def cell(self) -> Ints:
        """The polygon of each slot."""
        return np.arange(len(self.sizes)).repeat(self.sizes)

    def ahead(self, slots: Ints, steps: Ints | int) -> Ints:
        """The slots that are some steps further round their polygons."""
        start = self.starts[self.cell[slots]]
        return start + (slots - start + steps) % self.sizes[self.cell[slots]]

    @cached_property
    def following(self) -> Ints:
        """The next slot of each slot."""
        following = np.arange(1, len(self.vertices) + 1)
        following[self.starts + self.sizes - 1] = self.starts
        return following

    @property
    def ends(self) -> Ints:
        """(slots, 2): the edge that starts at each slot."""
        return np.column_stack([self.vertices, self.vertices[self.following]])

    def sum(self, values: np.ndarray) -> np.ndarray:
        """For each polygon, the sum of the values at its slots."""
        return np.add.reduceat(values, self.starts)

    def take(self, cells: Ints) -> "Rings":
        """Some of the polygons."""
        sizes = self.sizes[cells]
        return Rings(self.vertices[self.starts[cells].repeat(sizes) + counting(sizes)], sizes)

    def with_vertices(self, slots: Ints, vertices: Ints) -> "Rings":
        """The polygons with more vertices, each after its slot and in the order given."""
        sizes = self.sizes + np.bincount(self.cell[slots], minlength=len(self.sizes))
        return Rings(np.insert(self.vertices, slots + 1, vertices), sizes)

    def signed_areas(self, points: Floats) -> Floats:
        """The areas, negative if clockwise."""
        seen = points[self.vertices] - points[self.vertices[self.starts]][self.cell]
        return self.sum(cross(seen, seen[self.following])) / 2

    def alike(self) -> Iterator[tuple[Ints, Ints]]:
        """The polygons of each size n: their numbers (m,) and their slots (m, n)."""
        for size in np.flatnonzero(np.bincount(self.sizes)):
            cells = np.flatnonzero(self.sizes == size)
            yield cells, self.starts[cells, None] + np.arange(size)

    def triangles(self, points: Floats) -> Ints:
        """The (t, 3) slots of the n - 2 triangles of each counter-clockwise polygon in turn."""
        triangles = np.empty((len(self.vertices) - 2 * len(self.sizes), 3), dtype=np.int64)
        for cells, slots in self.alike():
            for part in chunks(len(cells), slots.shape[1] ** 2):
                local, _ = best_triangles(points[self.vertices[slots[part]]])
                triangles[slots[part, :-2] - 2 * cells[part, None]] = slots[part, :1, None] + local
        return triangles


def counting(counts: Ints) -> Ints:
    """0, 1, ..., count - 1 for each of the counts in turn."""
    return np.arange(counts.sum()) - (np.cumsum(counts) - counts).repeat(counts)


def best_triangles(corners: Floats, flat: float = 0.0) -> tuple[Ints, Floats]:
    """Cut (m, n, 2) counter-clockwise polygons into the triangles with the least Σ (squared sides / area).

    Returns their (m, n - 2, 3) corners, in the polygon's order, and that sum. It is infinite if every choice
    has a `flat` triangle. Triangles that all turn the way their polygon does cannot leave it.
    """
    count, size, _ = corners.shape
    x, y = corners.T.copy()
    # The least cost of the polygon from vertex i to vertex j, stored at [i, j - i] and at [j, j - i].
    first, last = np.zeros((2, size, size, count))
    apex = np.zeros(first.shape, dtype=np.int16)
    for span in range(2, size):
        i = np.arange(size - span)
        ahead = (sliding_window_view(z, span + 1, axis=0).swapaxes(1, 2) for z in (x, y))
        (ux, vx), (uy, vy) = ((z[:, 1:-1] - z[:, :1], z[:, -1:] - z[:, :1]) for z in ahead)
        area, squares = ux * vy - uy * vx, ux * (ux - vx) + uy * (uy - vy) + (vx * vx + vy * vy)
        own = np.divide(squares, area, out=np.full(area.shape, np.inf), where=area > flat * squares)
        total = first[: size - span, 1:span] + last[span:, span - 1 : 0 : -1] + own
        total *= 1 + 1e-9 * np.arange(span - 1)[:, None]  # rounding does not choose among equals
        first[i, span] = last[i + span, span] = total.min(axis=1)
        apex[i, i + span] = i[:, None] + 1 + total.argmin(axis=1)

    triangles = np.empty((count, size - 2, 3), dtype=np.int64)
    polygon, i, j = np.arange(count), np.full(count, 0), np.full(count, size - 1)
    while len(polygon):  # each vertex but the first and the last is the apex of one triangle
        k = apex[i, j, polygon]
        triangles[polygon, k - 1] = np.column_stack([i, k, j])
        polygon, i, j = np.tile(polygon, 2), np.append(i, k), np.append(k, j)
        polygon, i, j = (array[j - i > 1] for array in (polygon, i, j))
    return triangles, first[0, -1]
