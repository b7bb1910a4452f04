"""Finding points: in a first mesh by a walk or a tree of boxes, and from there down the bisections."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from ..support import EPS, Floats, Ints, chunks


def halved(centres: Floats, order: Ints, depth: int) -> Ints:
    """Some of (2, n) points, sorted by halving them across their longer extent, and so on `depth` times."""
    for level in range(depth):
        cells = order.reshape(2**level, -1)
        x, y = centres[0][cells], centres[1][cells]
        key = np.where((np.ptp(x, axis=1) >= np.ptp(y, axis=1))[:, None], x, y)
        order = np.take_along_axis(cells, np.argpartition(key, key.shape[1] // 2, axis=1), 1).ravel()
    return order


class BoxTree:
    """A balanced tree over the bounding boxes of (n, corners, 2) shapes. Grading does not slow it."""

    def __init__(self, shapes: Floats, margin: Floats | float = 0.0) -> None:
        count = len(shapes)
        depth = (count - 1).bit_length()
        self.order = order = halved(shapes.mean(axis=1).T, np.minimum(np.arange(2**depth), count - 1), depth)
        # A box is (low x, low y, -high x, -high y), so that a union is a minimum.
        boxes = (np.hstack([shapes.min(axis=1), -shapes.max(axis=1)]).T - margin)[:, order]
        boxes[:, np.flatnonzero(order == count - 1)[1:]] = np.inf  # the padding meets nothing
        self.levels = [boxes]
        for _ in range(depth):
            self.levels.insert(0, np.minimum(self.levels[0][:, ::2], self.levels[0][:, 1::2]))

    def pairs(self, low: Floats, high: Floats) -> Iterator[tuple[Ints, Ints]]:
        """Yield, in batches, all (query, shape) whose boxes meet; the queries span `low` to `high`."""
        limits = np.vstack([high.T, -low.T])
        todo = [(0, np.arange(len(low)), np.zeros(len(low), dtype=np.int64))]
        while todo:
            level, query, cell = todo.pop()
            if len(query) > 2**15:
                todo += [(level, query[part], cell[part]) for part in chunks(len(query), 8)]
                continue
            meet = (self.levels[level].take(cell, axis=1) <= limits.take(query, axis=1)).all(axis=0)
            query, cell = query[meet], cell[meet]
            if level == len(self.levels) - 1:
                yield query, self.order[cell]
            elif len(query):
                todo.append((level + 1, np.tile(query, 2), np.concatenate([2 * cell, 2 * cell + 1])))


class TriangleFinder:
    """Finds points in a conforming mesh: (n, 3, 2) counter-clockwise corners, and their directed sides."""

    def __init__(self, corners: Floats, sides: Ints) -> None:
        self.corners, self.centres = corners, KDTree(corners.mean(axis=1), leafsize=4)
        self.boxes = BoxTree(corners, 16 * EPS * np.abs(corners).max(axis=(1, 2)))
        owner = np.full(sides.max() + 2, -1)
        owner[sides] = np.arange(len(sides))[:, None]
        self.neighbours = owner[sides ^ 1]

    def __call__(self, points: Floats) -> Ints:
        """The triangle of each point, or -1. Most are a short walk from a nearby centroid."""
        found = np.full(len(points), -1)
        for part in chunks(len(points), 8):
            point = part.start + np.flatnonzero(np.abs(points[part]).max(axis=1) < 1e100)
            triangle = self.centres.query(points[point], eps=100)[1]
            for _ in range(16):
                turn = self._turns(points.take(point, axis=0), triangle)[1]
                inside = turn.min(axis=0) >= 0
                found[point[inside]] = triangle[inside]
                across = turn[:, ~inside].argmin(axis=0)
                point, triangle = point[~inside], self.neighbours[triangle[~inside], across]
                point, triangle = point[triangle >= 0], triangle[triangle >= 0]
                if not len(point):
                    break
        rest = np.flatnonzero(found < 0)
        found[rest] = self._search(points[rest])
        return found

    def _turns(self, points: Floats, triangles: Ints) -> tuple[Floats, Floats]:
        """The corners (2, 3, m) as seen from the points, and (3, m) how far left of each side these are."""
        x, y = seen = self.corners.take(triangles, axis=0).T.copy() - points.T[:, None]
        return seen, x * y[[1, 2, 0]] - y * x[[1, 2, 0]]  # keeps its digits close to any corner

    def _search(self, points: Floats) -> Ints:
        """Try all triangles whose boxes hold a point, and forgive the rounding of its coordinates."""
        found, nearly = np.full(len(points), -1), np.full(len(points), -1)
        for point, triangle in self.boxes.pairs(points, points):
            seen, turn = self._turns(points[point], triangle)
            inside = turn.min(axis=0) >= 0
            found[point[inside]] = triangle[inside]
            size, reach = np.abs(points[point]).max(axis=1), np.abs(seen).max(axis=0)
            near, far = np.minimum(reach, reach[[1, 2, 0]]), np.maximum(reach, reach[[1, 2, 0]])
            # Near a corner at the origin floats are far denser than elsewhere: there the angle decides.
            close = (turn >= -far * (64 * EPS * size + np.minimum(64 * EPS * far, 1e-6 * near))).all(axis=0)
            nearly[point[close]] = triangle[close]
        return np.where(found >= 0, found, nearly)


class BisectionTree:
    """All triangles that ever were: each one's first child, the ends of its cut, and its element."""

    def __init__(
        self, finder: TriangleFinder, points: Floats, bisections: Sequence[tuple[Ints, Ints]]
    ) -> None:
        count = cells = len(finder.corners)
        cell = np.arange(count + sum(len(marked) for marked, _ in bisections))  # of each element
        self.finder, self.child = finder, np.full(2 * len(cell) - count, -1)
        self.cuts, self.element = np.zeros((len(self.child), 4)), self.child.copy()
        for marked, ends in bisections:
            first = cells + 2 * np.arange(len(marked))
            self.child[cell[marked]], self.cuts[cell[marked]] = first, points[ends].reshape(-1, 4)
            cell[marked], cell[count : count + len(marked)] = first, first + 1
            count, cells = count + len(marked), cells + 2 * len(marked)
        self.element[cell] = np.arange(len(cell))

    def __call__(self, points: Floats) -> Ints:
        """The element of each of (n, 2) points, or -1."""
        found = self.finder(points)
        for part in chunks(len(points), 8):
            active = part.start + np.flatnonzero(found[part] >= 0)
            cell, (x, y) = found[active], points[active].T
            while len(active):  # down the tree, by the side of each cut that the point is on
                below = self.child.take(cell)
                if (done := below < 0).any():
                    found[active[done]] = self.element[cell[done]]
                    active, cell, below, x, y = (array[~done] for array in (active, cell, below, x, y))
                mx, my, nx, ny = self.cuts.take(cell, axis=0).T
                cell = below + ((mx - x) * (ny - y) < (my - y) * (nx - x))
        return found
