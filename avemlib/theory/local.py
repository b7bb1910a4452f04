"""One element on its own: its virtual functions, their projections, and its matrices (§2, §3)."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import eigvalsh, null_space

from ..mesh import Mesh
from ..support import Floats, integer
from ..vem.element import element
from ..vem.numerics import polynomials as poly
from ..vem.numerics.batched import pull_back, shape_of
from ..vem.space import MAX_DEGREE
from .virtual import VirtualBasis

# The depth of each edge, counter-clockwise from the apex; the second side is the base.
PATTERNS = {
    "none": (0, 0, 0),
    "base cut once": (0, 1, 1, 0),
    "base cut twice": (0, 1, 2, 2, 0),
    "all sides cut": (1, 1, 1, 2, 2, 1, 1),
}
CORNERS = (0.4, 0.8), (0.0, 0.0), (1.0, 0.0)


class LocalSpace:
    """The space V_E of one triangle, whose sides are cut as in `pattern`, with A = I and c = 0."""

    def __init__(
        self, degree: int, pattern: tuple[int, ...] = (0, 0, 0), corners: Any = CORNERS, level: int = 3
    ) -> None:
        self.degree, self.level = integer("degree", degree, 1, MAX_DEGREE), level
        self.pattern = tuple(integer("a depth in pattern", depth, 0, 50) for depth in pattern)
        shares = 0.5 ** np.array(self.pattern)
        if shares.sum() != 3 or (np.cumsum(shares) % shares).any():
            raise ValueError(
                f"pattern must hold the depths of edges that halving makes of 3 sides: {pattern}"
            )
        self.mesh = Mesh(corners, [(0, 1, 2)], "first")
        self.element = element(self.degree, self.pattern)
        self.n_dofs = self.element.n_nodes + self.element.n_moments
        self.nodes = self.place(self.element.points)  # (2, n_nodes), counter-clockwise from the apex
        self.proper, self.hanging = self.element.layout.proper, self.element.layout.hanging
        self._shape = shape_of(self.mesh.frames()[1])
        self._metric = pull_back(self._shape, np.array([1.0, 0.0, 1.0]))

    def place(self, points: Floats) -> Floats:
        """The images (2, q) of reference points."""
        return poly.mapped(self.mesh.points[self.mesh.triangles], points)[:, 0]

    @cached_property
    def basis(self) -> VirtualBasis:
        """The reconstructed basis functions."""
        return VirtualBasis(self.degree, self.pattern, tuple(self._metric[:, 0]), self.level)

    @cached_property
    def operators(self) -> dict[str, Floats]:
        """The matrices (dim(k), n) of Π∇, Π0_k and I_E, from the degrees of freedom alone."""
        local = self.element
        elliptic = local.interpolant.copy()
        if len(local.extra):
            elliptic += local.elliptic(self._shape)[..., 0] @ local.remainder
        return {"elliptic": elliptic, "L2": local.projector(self._shape)[..., 0], "I": local.interpolant}

    def values(self, dofs: Floats, points: Floats) -> dict[str, Floats]:
        """A virtual function and its three polynomials at (2, q) reference points."""
        polynomials = poly.basis(self.degree, points).T
        return {"virtual": self.basis(points)[0] @ dofs} | {
            name: polynomials @ matrix @ dofs for name, matrix in self.operators.items()
        }

    def gradient(self, points: Floats) -> Floats:
        """(2, q, n): Π0_(k-1)∇ of the basis functions at (2, q) reference points."""
        reference = poly.basis(self.degree - 1, points).T @ self.element.gradient
        return np.tensordot(np.linalg.inv(self.mesh.frames()[1][..., 0]), reference, (0, 0))

    def fitted(self, norm: str) -> Floats:
        """The best polynomials for the reconstructed basis in the "L2" or "elliptic" sense, by quadrature."""
        k, (points, weights) = self.degree, self.basis.lattice.rule
        values, *slopes = self.basis(points)
        if norm == "L2":
            return (poly.basis(k, points) * weights) @ values
        own = poly.basis(k - 1, points).T @ poly.derivative(k)
        tested = np.einsum("ab,aqi,q->bqi", self._metric[[[0, 1], [1, 2]], 0], own[..., 1:], weights)
        t, along = poly.gauss(k + 1)
        rim = self.element.on_edges(t).reshape(2, -1)
        starts = self.nodes[:, ::k]
        along = np.outer(np.hypot(*(np.roll(starts, -1, axis=1) - starts)), along).ravel()
        return np.linalg.solve(
            np.vstack([np.einsum("bqi,bqj->ij", tested, own), poly.basis(k, rim) @ along]),
            np.vstack([np.einsum("bqi,bqj->ij", tested, np.array(slopes)), along @ self.basis(rim)[0]]),
        )

    @property
    def consistency(self) -> Floats:
        """The matrix of a_E."""
        return self.element.stiffness(self._metric[:, None])[..., 0]

    def stabilization(self, form: str = "full") -> Floats:
        """The matrix of S_E."""
        rows = self.element.stabilizer(form)
        return rows.T @ rows

    def matrix(self, gamma: float = 1.0, form: str = "full") -> Floats:
        """The matrix of a_E + γ S_E."""
        return self.consistency + gamma * self.stabilization(form)

    def spectrum(self, gamma: float = 1.0, form: str = "full") -> Floats:
        """The eigenvalues of a_E + γ S_E against the true |v|²_1, the constants left out."""
        return eigvalsh(self.matrix(gamma, form)[1:, 1:], self.basis.stiffness[1:, 1:])

    def stability(self, form: str = "full") -> tuple[float, float]:
        """The best c_s and C_s in c_s |v - I_E v|²_1 <= S_E(v, v) <= C_s |v - I_E v|²_1."""
        if not len(self.element.extra):
            raise ValueError("V_E holds only polynomials here: raise the degree or cut a side")
        extra = np.ix_(self.element.extra, self.element.extra)
        ratios = eigvalsh(self.stabilization(form)[extra], self.basis.stiffness[extra])
        return float(max(ratios[0], 0)), float(ratios[-1])

    def hourglass_modes(self, form: str = "boundary") -> Floats:
        """(n, modes): the functions that a_E + S_E cannot see, less the constants; each peaks at 1."""
        t, weights = poly.gauss(self.degree + 1)
        mean = np.tile(weights, len(self.pattern)) @ self.basis(self.element.on_edges(t).reshape(2, -1))[0]
        modes = null_space(np.vstack([self.matrix(1.0, form), mean]), 1e-11)
        return modes / modes[np.abs(modes).round(9).argmax(axis=0), range(modes.shape[1])]
