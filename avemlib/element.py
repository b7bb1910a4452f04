"""One element of the enhanced space: projectors, interpolant, stabilization and local matrices (§2, §3).

Π0_(k-1)∇, I_E and S_E are affine invariant, so they are computed once for each degree and pattern,
on the reference triangle. Only Π∇, and through it Π0_k, needs the shape, which is passed as the
(2, 2, m) array `shape` = h J⁻¹ with h² = det J. It is free of units, so no size overflows.
"""

from functools import lru_cache

import numpy as np

from . import polynomials as poly
from .checks import EPS, Floats
from .space import layout

STABILIZATIONS = ("full", "boundary", "scaled")


def shape_of(jacobian: Floats) -> Floats:
    """h J⁻¹ for (2, 2, m) Jacobians."""
    (a, b), (c, d) = jacobian
    return np.array([[d, -b], [-c, a]]) / np.sqrt(a * d - b * c)


def side_lengths(shape: Floats) -> Floats:
    """(3, m): the lengths of the sides, in units of √(det J)."""
    normals = np.tensordot(poly.NORMALS, shape, 1)
    return np.sqrt(normals[:, 0] ** 2 + normals[:, 1] ** 2)


def pull_back(shape: Floats, A: Floats) -> Floats:
    """|E| J⁻¹ A J⁻ᵀ. A symmetric matrix is its entries (11, 12, 22) along the first axis."""
    (a, b), (c, d) = shape
    u, v = a * A[0] + b * A[1], a * A[1] + b * A[2]
    return np.array([u * a + v * b, u * c + v * d, c * c * A[0] + 2 * c * d * A[1] + d * d * A[2]]) / 2


def apply(A: Floats, vector: Floats) -> Floats:
    """A symmetric matrix times a vector, both along the first axis."""
    return np.array([A[0] * vector[0] + A[1] * vector[1], A[1] * vector[0] + A[2] * vector[1]])


def solve_each(matrix: Floats, right: Floats) -> Floats:
    """Solve m positive definite systems (n, n, m) for (n, r, m), eliminating in all at once."""
    n = len(matrix)
    rows = np.concatenate([matrix, right], axis=1)
    for i in range(n):
        rows[i, i + 1 :] /= rows[i, i]
        rows[i + 1 :, i + 1 :] -= rows[i + 1 :, i, None] * rows[i, i + 1 :]
    for i in range(n - 1, 0, -1):
        rows[:i, n:] -= rows[:i, i, None] * rows[i, n:]
    return rows[:, n:].copy()


def _with_metric(gradient: Floats, other: Floats, weights: Floats) -> Floats:
    """Σ_ab gradient_aᵀ weights_ab other_b, for (3, m, dim, dim) symmetric weights: (m, i, j)."""
    return gradient.reshape(-1, gradient.shape[2]).T @ np.concatenate(
        [weights[0] @ other[0] + weights[1] @ other[1], weights[1] @ other[0] + weights[2] @ other[1]], axis=1
    )


class Element:
    """Matrices that act on the local degrees of freedom: the node values, then the moments.

    Attributes
    ----------
    points : (2, n_nodes) the nodes on the reference triangle.
    gradient : (2, dim(k-1), n) Π0_(k-1) of the reference gradient.
    interpolant : (dim(k), n) I_E.
    extra : the degrees of freedom that I_E ignores: hanging nodes, then moments of degree k - 2.
    remainder : (len(extra), n) their values for w = v - I_E v, whose others vanish. S_E = |remainder v|².
    """

    def __init__(self, degree: int, pattern: tuple[int, ...]) -> None:
        k = self.degree = degree
        self.layout = local = layout(k, pattern)
        self.n_nodes, self.n_moments = k * len(pattern), poly.dim(k - 2)
        identity = np.eye(self.n_nodes + self.n_moments)
        moments = identity[self.n_nodes :]
        self.points = self.on_edges(np.arange(k) / k).reshape(2, -1)

        # ∫ v φ along each side, for each basis function φ: (3, dim(k-1), n)
        t, weights = poly.gauss(k + 1)
        on_edge = (poly.basis(k - 1, self.on_edges(t)) * weights) @ poly.lagrange(k, t) * local.share[:, None]
        edge_nodes = (k * np.arange(len(pattern))[:, None] + np.arange(k + 1)) % self.n_nodes
        along = np.zeros((3, len(identity), poly.dim(k - 1)))
        np.add.at(along, (local.side[:, None], edge_nodes), on_edge.transpose(1, 2, 0))
        # mean(φ ∂v) = 2 ∮ φ v n - mean(v ∂φ)
        self.gradient = 2 * np.einsum("sd,sji->dij", poly.NORMALS, along)
        self.gradient -= poly.derivative(k - 1).transpose(0, 2, 1) @ moments

        of_basis = np.vstack([poly.basis(k, self.points).T, np.eye(self.n_moments, poly.dim(k))])
        matched = np.append(local.proper, self.n_nodes + np.arange(poly.dim(k - 3)))
        self.extra = np.append(local.hanging, self.n_nodes + np.arange(poly.dim(k - 3), self.n_moments))
        self.interpolant = np.linalg.solve(of_basis[matched], identity[matched])
        self.remainder = identity[self.extra] - of_basis[self.extra] @ self.interpolant
        self.of_basis = of_basis  # (n, dim(k)): the degrees of freedom of the polynomials
        self._side_means = along[..., 0]
        self._unit_stiffness: dict[int, Floats] = {}
        # The two sides of the equations of Π∇, for each entry of the metric.
        slopes, units = poly.derivative(k)[..., 1:], np.eye(3)[..., None, None] * np.eye(poly.dim(k - 1))
        both = np.concatenate([slopes, self.gradient[..., self.extra]], axis=2)
        self._elliptic = _with_metric(slopes, both, units).transpose(1, 2, 0).copy()

    def on_edges(self, t: Floats) -> Floats:
        """(2, n_edges, len(t)): the reference points at the shares t of each edge."""
        side, start, share = (array[:, None] for array in self.layout[:3])
        return poly.on_sides(side, start + share * t)

    def stabilizer(self, form: str) -> Floats:
        """The rows R of S_E(v, v) = |R v|². The paper's form has the hanging nodes alone."""
        return self.remainder[: len(self.layout.hanging)] if form == "boundary" else self.remainder

    def elliptic(self, shape: Floats, w: Floats) -> Floats:
        """Π∇ w, (dim(k), r, m), for r functions given by their extra degrees of freedom (extra, r, m)."""
        n = poly.dim(self.degree) - 1
        system = self._elliptic @ pull_back(shape, np.array([1.0, 0.0, 1.0]))
        system[range(n), range(n)] += EPS * np.trace(system[:, :n])  # needles must not make it singular
        slopes = solve_each(system[:, :n], np.einsum("iem,erm->irm", system[:, n:], w))
        # The constant, from ∮ (w - Π∇ w) = 0
        lengths = side_lengths(shape)
        gap = np.tensordot(self._side_means[:, self.extra], w, 1)
        gap = gap - np.tensordot(self._side_means @ self.of_basis[:, 1:], slopes, 1)
        return np.vstack([(gap * (lengths / lengths.sum(axis=0))[:, None]).sum(axis=0)[None], slopes])

    def enhancement(self, shape: Floats) -> Floats:
        """Z, (dim(k), extra, m), in Π0_k = interpolant + Z remainder.

        Π0_k w has the known moments of w, and above degree k - 2 those of Π∇ w.
        """
        if not len(self.extra):
            return np.empty((poly.dim(self.degree), 0, shape.shape[-1]))
        units = np.eye(len(self.extra))[..., None]
        Z = self.elliptic(shape, units)
        Z[: self.n_moments] = 0
        Z[poly.dim(self.degree - 3) : self.n_moments] = units[len(self.layout.hanging) :]
        return Z

    def project(self, Z: Floats, dofs: Floats) -> Floats:
        """Π0_k v for (n, m) degrees of freedom: (dim(k), m)."""
        return self.interpolant @ dofs + np.einsum("iem,em->im", Z, self.remainder @ dofs)

    def projector(self, shape: Floats) -> Floats:
        """The matrices (dim(k), n, m) of Π0_k."""
        return self.interpolant[..., None] + self.remainder.T @ self.enhancement(shape)

    def load(self, Z: Floats, f: Floats) -> Floats:
        """∫ f Π0_k v, (n, m), for the coefficients (dim, m) of |E| f."""
        return self.interpolant[: len(f)].T @ f + self.remainder.T @ np.einsum("iem,im->em", Z[: len(f)], f)

    def stiffness(self, A: Floats) -> Floats:
        """The matrices (n, n, m) of a_E, for the coefficients (3, dim, m) of the pulled-back A."""
        size, m = 3 * A.shape[1], A.shape[2]
        if m < size and size * self.gradient.shape[2] ** 2 > 2**17:
            return self._stiffness(A)  # a few elements with very many nodes
        if size not in self._unit_stiffness:
            self._unit_stiffness[size] = self._stiffness(np.eye(size).reshape(3, -1, size)).reshape(-1, size)
        return (self._unit_stiffness[size] @ A.reshape(size, m)).reshape(-1, self.gradient.shape[2], m)

    def _stiffness(self, A: Floats) -> Floats:
        weights = np.tensordot(A, poly.triple(poly.degree_of(A), self.degree - 1), (1, 2))
        return _with_metric(self.gradient, self.gradient, weights).transpose(1, 2, 0).copy()

    def mass(self, Z: Floats, c: Floats) -> Floats:
        """The matrices (n, n, m) of m_E, for the coefficients (dim, m) of |E| c."""
        triple = poly.triple(poly.degree_of(c), self.degree)
        matrix = np.tensordot(self.interpolant, self.interpolant.T @ triple, (0, 0)) @ c
        if len(self.extra):
            weighted = np.einsum("ijm,jem->iem", triple @ c, Z)
            left = np.tensordot(self.interpolant, weighted, (0, 0))
            left += np.tensordot(self.remainder / 2, np.einsum("idm,iem->dem", Z, weighted), (0, 0))
            half = self.remainder.T @ left
            matrix += half
            matrix += half.swapaxes(0, 1)
        return matrix


@lru_cache(maxsize=1024)
def element(degree: int, pattern: tuple[int, ...]) -> Element:
    """The one `Element` of a degree and a pattern."""
    return Element(degree, pattern)
