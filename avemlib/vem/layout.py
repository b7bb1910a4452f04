"""The nodes round a triangle whose sides may be cut: which are proper, and which hang (§2, §4)."""

from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ..support import Floats, Ints


class Layout(NamedTuple):
    """The nodes round an element: k for each edge, from the newest vertex on, counter-clockwise."""

    side: Ints  # of each edge
    start: Floats  # where each edge starts on its side
    share: Floats  # its share of the side
    proper: Ints  # the 3k proper nodes
    hanging: Ints  # the others
    neighbours: Ints  # (2, len(hanging)): their closest neighbours


@lru_cache(maxsize=4096)
def layout(degree: int, pattern: tuple[int, ...]) -> Layout:
    """Sort the nodes of a pattern into proper and hanging ones, in whole numbers of any size."""
    unit = 2 ** max(pattern)  # the spacing of proper nodes; a side is degree * unit long
    steps = [unit >> depth for depth in pattern for _ in range(degree)]
    positions = [0, *accumulate(steps)]
    node = {position: i % len(steps) for i, position in enumerate(positions)}
    hanging = [t for t in positions if t % unit]
    # t & -t, the largest power of two in t, is the spacing 1 / (k 2^j) of the node's own level.
    neighbours = [[node[t + sign * (t & -t)] for t in hanging] for sign in (-1, 1)]
    starts = [divmod(t, degree * unit) for t in positions[:-1:degree]]
    return Layout(
        side=np.array([side for side, _ in starts]),
        start=np.array([t / (degree * unit) for _, t in starts]),
        share=0.5 ** np.array(pattern),
        proper=np.array([node[i * unit] for i in range(3 * degree)]),
        hanging=np.array([node[t] for t in hanging], dtype=np.int64),
        neighbours=np.array(neighbours, dtype=np.int64),
    )


class Group(NamedTuple):
    """Elements of one pattern. One matrix product serves them all."""

    pattern: tuple[int, ...]
    elements: Ints  # (m,)
    edges: Ints  # (len(pattern), m) directed edges
    nodes: Ints  # (k * len(pattern), m), in the order of the layout

    def dofs(self, node_values: Floats, moments: Floats) -> Floats:
        """(n, m): the local degrees of freedom of a function."""
        return np.vstack([node_values.take(self.nodes), moments.take(self.elements, axis=1)])

    def take(self, wanted: Any) -> "Group":
        """Some of the elements, by a mask or a slice."""
        return Group(self.pattern, self.elements[wanted], self.edges[:, wanted], self.nodes[:, wanted])
