"""The space on polygons: a degree for each cell, and on each edge the larger degree of its cells."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ...mesh import PolygonMesh
from ...mesh.polygons.rings import Rings
from ...support import Floats, Ints, chunks, integer, notice, read_only, reals
from ..numerics import polynomials as poly
from ..protocol import AnySpace
from .basis import lobatto
from .element import Batch

MAX_POLYGON_DEGREE = 12


class PolygonSpace(AnySpace):
    """Its degrees of freedom are the values at `nodes` (the vertices, then k_e - 1 Gauss-Lobatto points
    inside each edge), and the moments up to degree k - 2.

    `degree` is the largest of the `degrees`. Arrays of moments or coefficients have room for it, and
    are 0 beyond a cell's own degree.
    """

    mesh: PolygonMesh
    max_index: Any = np.nan

    def __init__(self, mesh: PolygonMesh, degree: Any) -> None:
        self.mesh, self.degrees = mesh, read_only(_degrees(degree, mesh.n_elements))
        self.degree = int(self.degrees.max())
        self.n_moments = poly.dim(self.degree - 2)
        self.edge_degrees = np.ones(len(mesh.edges), dtype=np.int64)
        np.maximum.at(self.edge_degrees, mesh.loops // 2, self.degrees[mesh.rings.cell])
        self._vertex_node = np.cumsum(np.bincount(mesh.rings.vertices) > 0) - 1
        inner = self.edge_degrees - 1
        self._first_inner = self._vertex_node[-1] + 1 + np.cumsum(inner) - inner
        self.n_nodes = int(self._first_inner[-1] + inner[-1])

    def __repr__(self) -> str:
        return f"<PolygonSpace: degree {self.degree_range}, {self.n_nodes:,} nodes>"

    def _no_index(self) -> None:
        raise ValueError("hanging nodes and their global index have no meaning on a PolygonMesh")

    hanging = hosts = neighbours = global_index = property(_no_index)

    def check_stabilization(self, gamma: float, form: Any) -> None:
        if form == "boundary":
            raise ValueError(
                'stabilization="boundary" has no meaning on polygons, which have one form, scaled by the '
                "data: leave it out"
            )
        if gamma > 100 and not callable(form):
            notice(
                f"gamma = {gamma:g} can lock the solution on polygons, which have few continuous piecewise "
                "polynomials. Keep it near 1: the stabilization already follows the size of A and c"
            )

    def edge_basis(self, directed: Ints) -> Floats:
        return lobatto(self.degree)[1][self.edge_degrees[directed // 2]]

    def edge_nodes(self, directed: Ints, room: int | None = None) -> Ints:
        """(room + 1, ...): the nodes along directed edges, with spare ones as in `lobatto`."""
        k, first = self.edge_degrees[directed // 2], self._first_inner[directed // 2]
        start, end = (self._vertex_node[self.mesh.edges.take(d)] for d in (directed, directed ^ 1))
        inner = [
            np.where(i < k, first + np.where(directed & 1, k - 1 - i, i - 1), start)
            for i in range(1, room or self.degree)
        ]
        return np.array([start, *inner, end])

    @property
    def rings(self) -> Rings:
        """The nodes round each cell."""
        loops = self.mesh.loops
        k = self.edge_degrees[loops // 2]
        return Rings(
            self.edge_nodes(loops)[:-1].T[np.arange(self.degree) < k[:, None]], self.mesh.rings.sum(k)
        )

    @cached_property
    def nodes(self) -> Floats:
        """(n_nodes, 2) coordinates."""
        edges, nodes = np.flatnonzero(self.mesh.child < 0), np.empty((self.n_nodes, 2))
        (start, end), t = (
            self.mesh.points[self.mesh.edges[edges].T],
            lobatto(self.degree)[0][self.edge_degrees[edges]].T[..., None],
        )
        nodes[self.edge_nodes(2 * edges)] = np.where(t < 1, start + t * (end - start), end)
        return read_only(nodes)

    @cached_property
    def groups(self) -> list[Batch]:
        """The cells in batches of one degree and one number of vertices."""
        batches = []
        for cells, slots in self.mesh.rings.alike():
            for k in np.unique(self.degrees[cells]).tolist():
                alike = np.flatnonzero(self.degrees[cells] == k)
                for part in chunks(len(alike), slots.shape[1] * poly.dim(k) ** 2 // 2):
                    edges = self.mesh.loops[slots[alike[part]]]
                    degrees = self.edge_degrees[edges // 2]
                    nodes = (
                        self.edge_nodes(edges, degrees.max())[:-1].transpose(2, 0, 1).reshape(-1, len(edges))
                    )
                    batches.append(Batch(self.mesh, cells[alike[part]], k, degrees, nodes))
        return batches

    def batches(self, power: int = 1) -> Iterator[Batch]:
        return iter(self.groups)

    def project(self, node_values: Floats, moments: Floats) -> Floats:
        result = np.zeros((poly.dim(self.degree), self.mesh.n_elements))
        for batch in self.groups:
            own = np.einsum("mij,jm->im", batch.projector, batch.dofs(node_values, moments))
            result[: len(own), batch.elements] = own
        return result

    def project_gradient(self, node_values: Floats, moments: Floats) -> Floats:
        result = np.zeros((2, poly.dim(self.degree - 1), self.mesh.n_elements))
        for batch in self.groups:
            own = np.einsum("mdij,jm->dim", batch.gradient, batch.dofs(node_values, moments))
            result[:, : own.shape[1], batch.elements] = own
        return result / np.sqrt(self.mesh.areas)

    def minus_interpolant(self, batch: Batch) -> Floats:
        """A user's stabilization may ask for it."""
        raise ValueError(
            "stabilization asks for minus_interpolant, but a polygon has no I_E: use minus_elliptic"
        )

    def minus_elliptic(self, batch: Batch) -> Floats:
        """(m, dofs, dofs): takes the degrees of freedom of v to those of v - Π∇v."""
        (m, n), k, size = batch.edges.shape, batch.degree, batch.elliptic.shape[2]
        t = lobatto(len(batch.nodes) // n)[0][batch.edge_degrees, :-1]
        at_nodes = (poly.legendre(k, t) @ batch.on_edges).reshape(m, len(batch.nodes), -1)
        return np.eye(size) - np.hstack([at_nodes @ batch.elliptic, batch.elliptic[:, : batch.n_moments]])

    def to_triangles(self, coefficients: Floats) -> Floats:
        result = np.zeros((*coefficients.shape[:2], self.mesh.triangulation.n_elements))
        for batch in self.groups:
            own = batch.local(coefficients, batch.degree)[:, None]
            size = own.shape[2]
            result[:, :size, batch.triangles] = (batch.on_triangles[..., :size, :size] @ own).transpose(
                3, 2, 0, 1
            )
        return result

    def to_cells(self, coefficients: Floats, below: int = 0) -> Floats:
        """The L² projections on P_(k - below) of polynomials on the triangles of `mesh.triangulation`."""
        result = np.zeros((*coefficients.shape[:2], self.mesh.n_elements))
        for batch in self.groups:
            size = poly.dim(batch.degree - below)
            pieces = (coefficients[:, :size, batch.triangles] * batch.shares).transpose(2, 3, 1, 0)
            result[:, :size, batch.elements] = (
                (batch.on_triangles[..., :size, :size].mT @ pieces).sum(axis=1).T
            )
        return result


def _degrees(degree: Any, count: int) -> Ints:
    if np.ndim(degree) == 0:
        return np.full(count, integer("degree", degree, 1, MAX_POLYGON_DEGREE))
    degrees = reals("degree", degree)
    if degrees.shape != (count,):
        raise ValueError(
            f"degree must be one number, or one for each of the {count} cells, not {degrees.shape}"
        )
    if (bad := ~np.isin(degrees, np.arange(1, MAX_POLYGON_DEGREE + 1))).any():
        integer(f"degree[{bad.argmax()}]", degrees[bad][0], 1, MAX_POLYGON_DEGREE)
    return degrees.astype(np.int64)
