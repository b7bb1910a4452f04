"""One element of the enhanced space: projectors, interpolant, stabilization and local matrices (§2, §3).

Π0_(k-1)∇, I_E and S_E are affine invariant, so they are computed once for each degree and pattern,
on the reference triangle. Only Π∇, and through it Π0_k, needs the shape, which is passed as the
(2, 2, m) array `shape` = h J⁻¹ with h² = det J. It is free of units, so no size overflows.
"""

from functools import lru_cache

import numpy as np

from ..support import EPS, Floats
from .layout import layout
from .numerics import polynomials as poly
from .numerics.batched import metric_of, once_per_shape, side_lengths, solve_each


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
        self.points = self.on_edges(np.arange(k) / k).reshape(2, -1)
        # (n, dim(k)): the degrees of freedom of the polynomials
        self.of_basis = np.vstack([poly.basis(k, self.points).T, np.eye(self.n_moments, poly.dim(k))])
        identity, along = np.eye(len(self.of_basis)), self._along_sides()

        # Π0_(k-1)∇, by parts: mean(φ ∂v) = 2 ∮ φ v n - mean(v ∂φ)
        self.gradient = 2 * np.einsum("sd,sji->dij", poly.NORMALS, along)
        self.gradient -= poly.derivative(k - 1).transpose(0, 2, 1) @ identity[self.n_nodes :]

        # I_E v matches v at the proper nodes, and in the moments up to degree k - 3.
        matched = np.append(local.proper, self.n_nodes + np.arange(poly.dim(k - 3)))
        self.extra = np.append(local.hanging, self.n_nodes + np.arange(poly.dim(k - 3), self.n_moments))
        self.interpolant = np.linalg.solve(self.of_basis[matched], identity[matched])
        self.remainder = identity[self.extra] - self.of_basis[self.extra] @ self.interpolant

        # Π∇: both sides of ∫ ∇Π∇w · ∇φ = ∫ Π0∇w · ∇φ, for each entry of the metric
        slopes, units = poly.derivative(k)[..., 1:], np.eye(3)[..., None, None] * np.eye(poly.dim(k - 1))
        both = np.concatenate([slopes, self.gradient[..., self.extra]], axis=2)
        self._elliptic = _with_metric(slopes, both, units).transpose(1, 2, 0).copy()
        self._side_means = along[..., 0]
        self._unit_stiffness: dict[int, Floats] = {}

    def _along_sides(self) -> Floats:
        """(3, n, dim(k-1)): the mean of v φ along each side, for each basis function v and polynomial φ."""
        k, local, (t, weights) = self.degree, self.layout, poly.gauss(self.degree + 1)
        on_edge = (poly.basis(k - 1, self.on_edges(t)) * weights) @ poly.lagrange(k, t) * local.share[:, None]
        edge_nodes = (k * np.arange(len(local.side))[:, None] + np.arange(k + 1)) % self.n_nodes
        along = np.zeros((3, len(self.of_basis), poly.dim(k - 1)))
        np.add.at(along, (local.side[:, None], edge_nodes), on_edge.transpose(1, 2, 0))
        return along

    def on_edges(self, t: Floats) -> Floats:
        """(2, n_edges, len(t)): the reference points at the shares t of each edge."""
        side, start, share = (array[:, None] for array in self.layout[:3])
        return poly.on_sides(side, start + share * t)

    def stabilizer(self, form: str) -> Floats:
        """The rows R of S_E(v, v) = |R v|². The paper's form has the hanging nodes alone."""
        return self.remainder[: len(self.layout.hanging)] if form == "boundary" else self.remainder

    def elliptic(self, shape: Floats) -> Floats:
        """(dim(k), extra, m): Π∇ of the basis functions w of the extra degrees of freedom."""
        n = poly.dim(self.degree) - 1
        system = self._elliptic @ metric_of(shape)
        system[range(n), range(n)] += EPS * np.trace(system[:, :n])  # needles must not make it singular
        slopes = solve_each(system[:, :n], system[:, n:])
        # The constant, from ∮ (w - Π∇ w) = 0
        lengths, means = side_lengths(shape), self._side_means
        gap = means[:, self.extra, None] - np.tensordot(means @ self.of_basis[:, 1:], slopes, 1)
        return np.vstack([(gap * (lengths / lengths.sum(axis=0))[:, None]).sum(axis=0)[None], slopes])

    @once_per_shape
    def enhancement(self, shape: Floats) -> Floats:
        """Z, (dim(k), extra, m), in Π0_k = interpolant + Z remainder.

        Π0_k w has the known moments of w, and above degree k - 2 those of Π∇ w.
        """
        if not len(self.extra):
            return np.empty((poly.dim(self.degree), 0, shape.shape[-1]))
        Z, units = self.elliptic(shape), np.eye(len(self.extra))[..., None]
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

    def load_of_moments(self, f: Floats) -> Floats:
        """The same for an f of degree k - 2 at most, where the moments of v are enough."""
        load = np.zeros((len(self.of_basis), f.shape[1]))
        load[self.n_nodes :][: len(f)] = f
        return load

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
