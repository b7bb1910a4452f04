"""Plane geometry on arrays: areas, a search tree of boxes, and points in triangles."""

from collections.abc import Iterator

import numpy as np

from .checks import EPS, Floats, Ints, chunks


def cross(u: Floats, v: Floats) -> Floats:
    """The cross product of vectors along the last axis."""
    return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]


def length(u: Floats) -> Floats:
    """The length of vectors along the last axis."""
    return np.hypot(u[..., 0], u[..., 1])


def signed_areas(corners: Floats) -> Floats:
    """The areas of (n, 3, 2) triangles, negative if clockwise."""
    return cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


class BoxTree:
    """A balanced tree over the bounding boxes of (n, corners, 2) shapes. Grading does not slow it."""

    def __init__(self, shapes: Floats, margin: Floats | float = 0.0) -> None:
        count = len(shapes)
        depth = (count - 1).bit_length()
        order = np.minimum(np.arange(2**depth), count - 1)
        centres = shapes.mean(axis=1).T
        for level in range(depth):  # halve each cell across its longer extent
            cells = order.reshape(2**level, -1)
            x, y = centres[0][cells], centres[1][cells]
            key = np.where((np.ptp(x, axis=1) >= np.ptp(y, axis=1))[:, None], x, y)
            order = np.take_along_axis(cells, np.argpartition(key, key.shape[1] // 2, axis=1), 1).ravel()
        self.order = order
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
    """Finds points in (n, 3, 2) counter-clockwise triangles, forgiving the rounding of coordinates."""

    def __init__(self, corners: Floats) -> None:
        self.tree = BoxTree(corners, 16 * EPS * np.abs(corners).max(axis=(1, 2)))
        after = np.roll(corners, -1, axis=1)
        reach = np.maximum(np.abs(corners), np.abs(after))
        self.corners = corners.T.copy()  # (2, 3, n)
        self.slack = 16 * EPS * (np.abs(after - corners) * reach[..., ::-1]).sum(axis=2).T.copy()

    def __call__(self, points: Floats) -> Ints:
        """The triangle of each point, or -1."""
        found = np.full(len(points), -1)
        nearly = found.copy()
        for point, triangle in self.tree.pairs(points, points):
            x, y = self.corners.take(triangle, axis=2) - points.take(point, axis=0).T[:, None]
            turn = x * y[[1, 2, 0]] - y * x[[1, 2, 0]]  # keeps its digits close to any corner
            inside = (turn >= 0).all(axis=0)
            found[point[inside]] = triangle[inside]
            close = np.flatnonzero(~inside & (turn >= -self.slack.take(triangle, axis=1)).all(axis=0))
            # Near a corner at the origin floats are far denser than the slack: there the angle decides.
            reach, size = np.hypot(x[:, close], y[:, close]), np.abs(points[point[close]]).max(axis=1)
            near, far = np.sort([reach, reach[[1, 2, 0]]], axis=0)
            close = close[(turn[:, close] >= -far * (1e-6 * near + 64 * EPS * size)).all(axis=0)]
            nearly[point[close]] = triangle[close]
        return np.where(found >= 0, found, nearly)
