"""MARK and REFINE for `solve_to`: many bisections at once, by a forecast of the indicators.

Where u is smooth, a child's squared indicator is 2^-(k+1) of its parent's. At a vertex where u is like
r^s it is 2^-s, and s is measured from step to step.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...mesh import Mesh
from ...support import Floats
from .relative_loop import LARGEST

GROWTH = 4  # of the number of elements in one step
LAST_GROWTH = 48  # over the degree, in a step that is to reach the goal; a low degree is easier to forecast
SLOWEST = 0.02  # the least s
AWAY = 2.5  # a child that leaves a singular vertex is as if bisected so many times where u is smooth
SPARE = 1.5  # singular elements go so much further, as their levels are cheap and a further step is not
TRUST = 12  # a rate is extended over at most so many times the levels over which it was measured


class Vertices(NamedTuple):
    """What is known at each vertex."""

    largest2: Floats  # of the squared indicators round it
    area: Floats  # of that element
    rate: Floats  # s, or inf if it is not singular
    levels: Floats  # over which s was measured


def observe(mesh: Mesh, indicators2: Floats, degree: int, before: Vertices | None) -> Vertices:
    """Find the singular vertices: their indicators fall slowly, and exceed those of the next ring."""
    corners, count = mesh.triangles.ravel(), len(mesh.points)
    largest2, area, rate, levels = np.zeros(count), np.ones(count), np.full(count, np.inf), np.zeros(count)
    own2 = indicators2.repeat(3)
    np.maximum.at(largest2, corners, own2)
    top = np.flatnonzero(own2 == largest2[corners])
    area[corners[top]] = mesh.areas[top // 3]
    if before is not None:
        old = slice(len(before.area))
        cuts = np.log2(before.area / area[old])
        fall = np.log2(np.maximum(before.largest2, 1e-300)) - np.log2(np.maximum(largest2[old], 1e-300))
        rate[old] = np.where(cuts > 0.9, np.maximum(fall / np.maximum(cuts, 0.9), SLOWEST), before.rate)
        levels[old] = before.levels + np.maximum(cuts, 0)
        slow = np.flatnonzero((rate < min(degree, 3)) & (largest2 > indicators2.mean() / 100))
        touches = csr_array((np.ones(len(corners)), corners, 3 * np.arange(mesh.n_elements + 1)))
        first_ring = touches[:, slow].T
        second_ring = (first_ring @ touches @ touches.T).astype(bool)
        singular = np.zeros(count, dtype=bool)
        singular[slow] = first_ring @ indicators2 > 0.6 * (second_ring @ indicators2)
        rate[~singular], levels[~singular] = np.inf, 0
    return Vertices(largest2, area, rate, levels)


def refine_toward(
    mesh: Mesh, indicators2: Floats, degree: int, vertices: Vertices, factor: float, most: float
) -> Mesh:
    """A conforming refinement that should multiply the error by `factor`; or a step on the way there.

    All indicators are brought below one threshold. The mesh has about `most` elements at most.
    """
    forecast = Forecast(mesh, indicators2, degree, vertices)
    goal2 = factor**2 * (indicators2.sum() + LARGEST * indicators2.max())
    count, leap = (min(growth * mesh.n_elements, most) for growth in (GROWTH, min(LAST_GROWTH / degree, 16)))
    if forecast.size(forecast.threshold(goal2, np.inf)) <= leap:
        count = np.inf
    else:
        goal2 = 0
    forecast.bisect_above(forecast.threshold(goal2, count))
    return forecast.mesh


class Forecast:
    """A mesh under refinement, with the squared indicators that it is expected to have."""

    def __init__(self, mesh: Mesh, indicators2: Floats, degree: int, vertices: Vertices) -> None:
        self.mesh, self.values2, self.degree = mesh, indicators2, degree
        rates = vertices.rate[mesh.triangles]
        self.vertex = np.take_along_axis(mesh.triangles, rates.argmin(axis=1)[:, None], axis=1)[:, 0]
        self.rate = np.minimum(rates.min(axis=1), degree + 1)  # of the child at that vertex
        self.left = np.where(self.rate <= degree, TRUST * vertices.levels[self.vertex], 8).round()  # levels

    def depths(self, threshold2: float) -> Floats:
        """The levels of bisection that bring each element below the threshold."""
        excess = np.log2(
            np.maximum(self.values2 / threshold2 * np.where(self.rate <= self.degree, SPARE, 1), 1)
        )
        return np.minimum(np.ceil(excess / self.rate), self.left)

    def _smooth(self, threshold2: float) -> Floats:
        return np.ceil(np.log2(np.maximum(self.values2 / threshold2, 1)) / (self.degree + 1))

    def size(self, threshold2: float) -> float:
        """The number of elements at a threshold."""
        return float(
            (2 ** self._smooth(threshold2) + self.depths(threshold2) * (self.rate <= self.degree)).sum()
        )

    def threshold(self, goal2: float, count: float) -> float:
        """The largest threshold at which the forecast is down to `goal2`, or there are `count` elements."""
        high = np.log2(self.values2.max())
        low = high - 100
        for _ in range(12):
            middle = (low + high) / 2
            total2 = self.values2 @ 2 ** (-self.degree * self._smooth(2**middle)) + LARGEST * 2**middle
            low, high = (middle, high) if total2 <= goal2 or self.size(2**middle) >= count else (low, middle)
        return float(2**low)

    def bisect_above(self, threshold2: float) -> None:
        """Bisect until all are below the threshold and no vertex hangs; the deepest first, for speed."""
        while True:
            depths = self.depths(threshold2)
            cut = (self.mesh.child >= 0).repeat(2).take(self.mesh.sides)
            marked = np.flatnonzero((depths >= max(depths.max(), 1)) | cut[:, 0] | cut[:, 1] | cut[:, 2])
            if len(small := self.mesh.stuck(marked)):
                self.left[small], marked = 0, np.setdiff1d(marked, small)
            if not len(marked) and not self.depths(threshold2).any():
                return
            self._bisect(marked)

    def _bisect(self, marked: np.ndarray) -> None:
        children = np.append(marked, self.mesh.n_elements + np.arange(len(marked)))
        self.mesh = self.mesh.bisect(marked)
        self.values2, self.vertex, self.rate, self.left = (
            np.append(values, values[marked]) for values in (self.values2, self.vertex, self.rate, self.left)
        )
        away = children[(self.mesh.triangles[children] != self.vertex[children, None]).all(axis=1)]
        self.left[children] = np.maximum(self.left[children] - 1, 0)
        away = away[self.rate[away] <= self.degree]
        self.values2[away] *= 2.0 ** (1 - AWAY * self.degree)
        self.left[away], self.rate[away] = 8, self.degree + 1
        self.values2[children] *= 2 ** -self.rate[children]
