"""The nodes of the space of degree k, their global index, and Λ-admissibility (§4)."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ..mesh import Mesh
from ..support import Floats, Ints, Shown, chunks, instance, integer, read_only
from .numerics.polynomials import dim

MAX_DEGREE = 8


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


class Space(Shown):
    """The virtual element space of one degree on a mesh.

    Its degrees of freedom are the values at `nodes` (the vertices, then k - 1 inside each edge)
    and `n_moments` moments on each element.
    """

    def __init__(self, mesh: Mesh, degree: int) -> None:
        instance("mesh", mesh, Mesh)
        self.mesh = mesh
        self.degree = integer("degree", degree, 1, MAX_DEGREE)
        self.n_moments = dim(self.degree - 2)
        self._used = np.ones(len(mesh.points), dtype=bool)
        self._used[: len(mesh.first.points)] = False
        self._used[mesh.first.triangles] = True
        self._vertex_node = np.cumsum(self._used, dtype=np.int32) - 1
        self.n_nodes = int(self._vertex_node[-1]) + 1
        if self.degree > 1:
            self._first_inner = self.n_nodes + (self.degree - 1) * (
                np.cumsum(mesh.child < 0, dtype=np.int32) - 1
            )
            self.n_nodes += (self.degree - 1) * int(np.count_nonzero(mesh.child < 0))
        self.groups = [
            Group(pattern, elements, edges, self._nodes_from(edges).swapaxes(0, 1).reshape(-1, len(elements)))
            for pattern, elements, edges in mesh.outlines
        ]

    def __repr__(self) -> str:
        return f"<Space: degree {self.degree}, {self.n_nodes:,} nodes, largest index {self.max_index}>"

    @cached_property
    def degrees(self) -> Ints:
        """The degree of each element."""
        return np.broadcast_to(self.degree, self.mesh.n_elements)

    @property
    def n_interior(self) -> int:
        """The number of all moments."""
        return self.n_moments * self.mesh.n_elements

    def _nodes_from(self, directed: Ints) -> Ints:
        """(k, ...): the nodes along directed edges, without the last."""
        nodes = np.empty((self.degree, *directed.shape), dtype=np.int32)
        nodes[0] = self._vertex_node.take(self.mesh.edges.take(directed))
        if self.degree > 1:
            first, against = self._first_inner.take(directed >> 1), directed & 1
            for i in range(self.degree - 1):
                nodes[i + 1] = first + i + against * (self.degree - 2 - 2 * i)
        return nodes

    def edge_nodes(self, directed: Ints) -> Ints:
        """(k + 1, n): the nodes along directed edges."""
        return np.vstack([self._nodes_from(directed), self._nodes_from(directed ^ 1)[:1]])

    def batches(self, power: int = 1) -> Iterator[Group]:
        """The groups, in pieces small enough for arrays with `power` local indices."""
        for group in self.groups:
            yield from map(
                group.take, chunks(len(group.elements), (len(group.nodes) + self.n_moments) ** power)
            )

    @cached_property
    def nodes(self) -> Floats:
        """(n_nodes, 2) coordinates."""
        start, end = self.mesh.points[self.mesh.edges[self.mesh.child < 0].T, None]
        inner = start + (end - start) * (np.arange(1, self.degree) / self.degree)[:, None]
        return read_only(np.vstack([self.mesh.points[self._used], inner.reshape(-1, 2)]))

    @cached_property
    def _hanging(self) -> Ints:
        """Rows: the hanging nodes, their two closest neighbours, their hosts."""
        rows = []
        for group in self.groups:
            local = layout(self.degree, group.pattern)
            nodes = group.nodes[np.vstack([local.hanging, local.neighbours])].reshape(3, -1)
            rows.append(np.vstack([nodes, np.tile(group.elements, len(local.hanging))]))
        return read_only(np.hstack(rows))

    @property
    def hanging(self) -> Ints:
        """The hanging nodes."""
        return self._hanging[0]

    @property
    def neighbours(self) -> Ints:
        """(len(hanging), 2): the closest neighbours of each hanging node."""
        return self._hanging[1:3].T

    @property
    def hosts(self) -> Ints:
        """The element on which each hanging node hangs."""
        return self._hanging[3]

    @cached_property
    def global_index(self) -> Ints:
        """λ(x): 0 at a proper node, else 1 + the larger index of its closest neighbours."""
        index = np.zeros(self.n_nodes, dtype=np.int64)
        node, left, right, _ = self._hanging
        level = 0
        while len(node):  # these nodes have an index above `level`
            index[node] = level = level + 1
            higher = (index[left] == level) | (index[right] == level)
            node, left, right = node[higher], left[higher], right[higher]
        return read_only(index)

    @property
    def max_index(self) -> int:
        """Λ_T, the largest global index."""
        return int(self.global_index.max())


def admissible(mesh: Mesh, degree: int, max_index: int | None) -> Space:
    """The space on `mesh`, after bisecting hosts until no global index exceeds `max_index`."""
    space = Space(mesh, degree)
    if max_index is not None:
        max_index = integer("max_index", max_index, 0)
        while space.max_index > max_index:
            offending = space.global_index[space.hanging] == max_index + 1
            space = Space(space.mesh.bisect(space.hosts[offending]), degree)
    return space
