"""The projectors and the stabilization of m cells that have n vertices and the degree k.

The cell is the first axis. Lengths are in units of h_E, so each cell has the area 1.
"""

from copy import copy
from functools import cache

import numpy as np

from ...mesh import PolygonMesh
from ...support import Bools, Floats, Ints
from ..numerics import polynomials as poly
from .basis import lobatto, orthonormal


class Batch:
    """Matrices that act on the local degrees of freedom: the node values, then the moments.

    Attributes
    ----------
    edges, edge_degrees : (m, n) the directed edges and their k_e.
    nodes : (n K, m), with K the largest k_e. An edge of lower degree has spare nodes, see `lobatto`.
    normals : (m, n, 2) outward, times the edges' lengths.
    triangles, shares, on_triangles, on_edges : see `orthonormal`.
    derivative : (m, 2, dim(k-1), dim(k)) the gradient of a polynomial.
    gradient : (m, 2, dim(k-1), dofs) Π0_(k-1)∇.
    elliptic : (m, dim(k), dofs) Π∇.
    """

    def __init__(
        self, mesh: PolygonMesh, elements: Ints, degree: int, edge_degrees: Ints, nodes: Ints
    ) -> None:
        k, (m, n), cut = degree, edge_degrees.shape, mesh.triangulation
        slots = mesh.rings.starts[elements, None] + np.arange(n)
        self.elements, self.degree, self.n_moments = elements, k, poly.dim(k - 2)
        self.edges, self.edge_degrees, self.nodes = mesh.loops[slots], edge_degrees, nodes
        self.triangles = cut.starts[elements, None] + np.arange(n - 2)
        corners = mesh.points.take(mesh.rings.vertices[slots], axis=0)
        corners = (corners - corners[:, :1]) / np.sqrt(mesh.areas[elements, None, None])
        self.normals = (np.roll(corners, -1, axis=1) - corners)[..., ::-1] * [1, -1]
        self.shares, self.on_triangles, self.on_edges = orthonormal(
            corners, cut.slots[self.triangles] - slots[:, :1, None], k
        )

        # By parts: mean(φ ∂v) = ∮ φ v n - mean(v ∂φ). For a polynomial v of higher degree the last is 0.
        low, traces = poly.dim(k - 1), self._traces()
        outward = self.normals.mT[..., None, None] * self.on_edges[:, None, :, :, :low]
        outward = outward.reshape(m, 2, -1, low).mT
        degrees = np.arange(k + 1).repeat(np.arange(k + 1) + 1)
        self.derivative = (
            outward @ self.on_edges.reshape(m, 1, n * (k + 1), -1) * (degrees[:low, None] < degrees)
        )
        self.gradient = outward @ traces[:, :, : k + 1].reshape(len(traces), 1, n * (k + 1), -1)
        self.gradient[..., len(nodes) :] -= self.derivative[..., : self.n_moments, :low].mT

        # ∇Π∇v is the gradient nearest to Π0∇v, and ∮ (v - Π∇v) = 0.
        slopes = _least_squares(
            self.derivative[..., 1:].reshape(m, 2 * low, -1), self.gradient.reshape(m, 2 * low, -1)
        )
        lengths = np.linalg.norm(self.normals, axis=2)[:, None]
        constant = (
            lengths
            / lengths.sum(axis=2, keepdims=True)
            @ (traces[:, :, 0] - self.on_edges[:, :, 0, 1:] @ slopes)
        )
        self.elliptic = np.concatenate([constant, slopes], axis=1)

    def _traces(self) -> Floats:
        """(m, n, K + 1, dofs): the basis functions in the edges' Legendre bases; m = 1 if all are alike."""
        n, degrees = self.edges.shape[1], self.edge_degrees
        K, degrees = len(self.nodes) // n, degrees[:1] if (degrees == degrees[0]).all() else degrees
        traces, edge = np.zeros((len(degrees), n, K + 1, n * K + self.n_moments)), np.arange(n)[:, None]
        traces[:, edge, :, (K * edge + np.arange(K + 1)) % (n * K)] = lobatto(K)[1][degrees].transpose(
            1, 3, 0, 2
        )
        return traces

    @property
    def projector(self) -> Floats:
        """(m, dim(k), dofs): Π0_k v has the moments of v, and above degree k - 2 those of Π∇v."""
        projector = self.elliptic.copy()
        projector[:, : self.n_moments] = np.eye(self.n_moments, projector.shape[2], len(self.nodes))
        return projector

    def remainder(self, dofs: Floats | None = None) -> Floats:
        """R in |R v|² = Σ_e (k_e / |e|) ‖w‖²_e + k² ‖Π0_(k-2) w‖² / |E|, with w = v - Π∇v.

        With the (m, dofs, 1) degrees of freedom of a v, it is R v.
        """
        (m, n), k, traces, elliptic = self.edges.shape, self.degree, self._traces(), self.elliptic
        moments = np.eye(self.n_moments, elliptic.shape[2], len(self.nodes))
        if dofs is not None:
            traces, elliptic, moments = traces @ dofs[:, None], elliptic @ dofs, moments @ dofs
        rows = np.empty((m, n * traces.shape[2] + self.n_moments, elliptic.shape[2]))
        on_edges = rows[:, : n * traces.shape[2]].reshape(m, *traces.shape[1:])
        on_edges[:] = traces
        on_edges[:, :, : k + 1] -= (self.on_edges.reshape(m, n * (k + 1), -1) @ elliptic).reshape(
            m, n, k + 1, -1
        )
        on_edges *= np.sqrt(self.edge_degrees)[..., None, None]
        rows[:, n * traces.shape[2] :] = k * (moments - elliptic[:, : self.n_moments])
        return rows

    def quadrature(self, exact: int) -> tuple[Floats, Floats]:
        """The weights (m, q, 1) of a rule that is `exact` up to a degree, and the basis (m, q, dim(k))."""
        weights, values = reference_rule(self.degree, exact // 2 + 1)
        m, size = len(self.elements), values.shape[1]
        return (self.shares[..., None] * weights).reshape(m, -1, 1), (values @ self.on_triangles).reshape(
            m, -1, size
        )

    def multiplication(self, coefficients: Floats, degree: int) -> Floats:
        """(components, m, dim, dim): mean(a φ_i φ_j) in P_degree, for the polynomials a of `local`."""
        size = poly.dim(degree)
        if coefficients.shape[1] == 1:
            return coefficients.T.swapaxes(1, 2)[..., None] * np.eye(size)
        weights, basis = self.quadrature(2 * degree + self.degree - 1)
        values = weights * (basis[..., : coefficients.shape[1]] @ coefficients)
        return basis[..., :size].mT @ (np.moveaxis(values, -1, 0)[..., None] * basis[..., :size])

    def local(self, coefficients: Floats, degree: int) -> Floats:
        """(m, at most dim(degree), components): the share of these cells in (components, dim, n_elements)."""
        return coefficients[:, : poly.dim(degree), self.elements].T

    def dofs(self, node_values: Floats, moments: Floats) -> Floats:
        """(dofs, m): the local degrees of freedom of a function."""
        return np.vstack([node_values.take(self.nodes), moments[: self.n_moments, self.elements]])

    def take(self, wanted: Bools) -> "Batch":
        """Some of the cells."""
        batch = copy(self)
        vars(batch).update(
            {name: a[wanted] for name, a in vars(self).items() if np.ndim(a) and a is not self.nodes}
        )
        batch.nodes = self.nodes[:, wanted]
        return batch


def _least_squares(matrix: Floats, right: Floats) -> Floats:
    """For stacks of systems. The normal equations would square the aspect ratio of a thin cell."""
    m, _, n = matrix.shape
    if m < 8 * n or n > 16:
        Q, R = np.linalg.qr(matrix)
        return np.linalg.inv(R) @ (Q.mT @ right)
    columns, R = matrix.T.copy(), np.zeros((n, n, m))  # many small ones: by Gram and Schmidt, all at once
    for i in range(n):
        R[i, i:] = np.einsum("rm,jrm->jm", columns[i], columns[i:])
        R[i, i:] /= R[i, i]
        columns[i + 1 :] -= R[i, i + 1 :, None] * columns[i]
    columns /= np.einsum("irm,irm->im", columns, columns)[:, None]
    for i in range(n - 1, 0, -1):
        columns[:i] -= R[:i, i, None] * columns[i]
    return columns.transpose(2, 0, 1).copy() @ right


@cache
def reference_rule(degree: int, n: int) -> tuple[Floats, Floats]:
    points, weights = poly.quadrature(n)
    return weights, poly.basis(degree, points).T.copy()
