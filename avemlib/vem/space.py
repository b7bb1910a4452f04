"""The nodes of the space of degree k, their global index, and Λ-admissibility (§4)."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..mesh import Mesh
from ..support import Floats, Ints, chunks, instance, integer, read_only
from .element import element
from .layout import Group, layout
from .numerics.batched import shape_of
from .numerics.polynomials import dim, legendre
from .protocol import AnySpace

MAX_DEGREE = 8


class Space(AnySpace):
    """The virtual element space of one degree on a mesh.

    Its degrees of freedom are the values at `nodes` (the vertices, then k - 1 inside each edge)
    and `n_moments` moments on each element.

    Parameters
    ----------
    mesh : Mesh
    degree : int
        k, from 1 to 8.

    Examples
    --------
    One of two triangles is bisected. Its new vertex hangs on the other for k = 1, but not for k = 2.

    >>> mesh = av.problems.square().bisect([0])
    >>> for k in 1, 2:
    ...     space = av.Space(mesh, k)
    ...     print(sorted(space.nodes[space.hanging].tolist()), space.max_index)
    [[0.5, 0.5]] 1
    [[0.25, 0.25], [0.75, 0.75]] 1
    """

    mesh: Mesh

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
    def degrees(self) -> Ints:  # type: ignore[override]
        """The degree of each element."""
        return np.broadcast_to(self.degree, self.mesh.n_elements)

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
        return np.vstack([self._nodes_from(directed), self._nodes_from(directed ^ 1)[:1]])

    def edge_basis(self, directed: Ints) -> Floats:
        basis = np.linalg.inv(legendre(self.degree, np.linspace(0, 1, self.degree + 1)))
        return np.broadcast_to(basis, (len(directed), *basis.shape))

    def batches(self, power: int = 1) -> Iterator[Group]:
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

    # The projectors of §2, on all elements

    def project(self, node_values: Floats, moments: Floats) -> Floats:
        result = np.empty((dim(self.degree), self.mesh.n_elements))
        for group in self.batches(power=2):
            local, shape = element(self.degree, group.pattern), shape_of(self.mesh.frames(group.elements)[1])
            result[:, group.elements] = local.project(
                local.enhancement(shape), group.dofs(node_values, moments)
            )
        return result

    def project_gradient(self, node_values: Floats, moments: Floats) -> Floats:
        result = np.empty((2, dim(self.degree - 1), self.mesh.n_elements))
        for group in self.batches():
            local, ((a, b), (c, d)) = element(self.degree, group.pattern), self.mesh.frames(group.elements)[1]
            u, v = local.gradient @ group.dofs(node_values, moments) / (a * d - b * c)
            result[0][:, group.elements], result[1][:, group.elements] = d * u - c * v, a * v - b * u
        return result

    def minus_interpolant(self, group: Group) -> Floats:
        """(n, n): takes the degrees of freedom of v to those of v - I_E v."""
        local = element(self.degree, group.pattern)
        return np.eye(len(local.of_basis))[:, local.extra] @ local.remainder

    def minus_elliptic(self, group: Group) -> Floats:
        """(m, n, n): the same for v - Π∇v, which is w - Π∇w with w = v - I_E v."""
        local, shape = element(self.degree, group.pattern), shape_of(self.mesh.frames(group.elements)[1])
        elliptic = local.elliptic(shape).transpose(2, 0, 1)
        return self.minus_interpolant(group) - local.of_basis @ elliptic @ local.remainder

    # The global index of §4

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
