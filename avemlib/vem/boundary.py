"""The boundary conditions on a space: Dirichlet values, Neumann and Robin terms, and their estimators."""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..mesh.geometry import between, length
from ..problem import Problem
from ..support import Floats, Ints
from .data.sampling import SAMPLES
from .numerics import polynomials as poly
from .protocol import AnySpace


@lru_cache(maxsize=16)
def _rule(degree: int, cuts: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Points and weights on [0, 1] in `cuts` pieces, and the Lagrange and Legendre bases there."""
    t, weights = poly.gauss(2 * degree + 1)
    t = (np.arange(cuts)[:, None] + t).ravel() / cuts
    return t, np.tile(weights, cuts) / cuts, poly.lagrange(degree, t), poly.legendre(degree, t)


class Boundary:
    """The data at quadrature points (q, m) of the m `edges` that carry a condition.

    These are the boundary's, and both directions of each edge of a line: each side has half of g and alpha.
    `only` selects some of them.
    """

    def __init__(self, problem: Problem, space: AnySpace, samples: int = SAMPLES, only: Any = ...) -> None:
        mesh, k, owner = space.mesh, space.degree, problem.condition_of(space.mesh)
        lines = np.flatnonzero(owner[len(mesh.boundary) :] >= 0) + len(mesh.boundary)
        self.space, self.rim = space, np.concatenate([np.arange(len(mesh.boundary)), lines, lines])[only]
        self.edges = np.concatenate([mesh.boundary, mesh.rim[lines], mesh.rim[lines] ^ 1])[only]
        self.inner, owner = self.rim >= len(mesh.boundary), owner[self.rim]
        self.nodes = space.edge_nodes(self.edges)  # (k + 1, m)
        start, end = mesh.points[mesh.ends(self.edges).T].transpose(0, 2, 1)
        self.lengths = length((end - start).T)
        normals = np.array([end[1] - start[1], start[0] - end[0]]) / self.lengths

        # Long edges are cut up, so that narrow features of the data are met.
        cuts = min(samples / 64 * self.lengths.max() / self.lengths.sum(), samples / 4 / len(self.lengths))
        cuts = 1 if all(condition.is_constant for condition in problem.conditions) else int(cuts) + 1
        self.t, self.weights, self.shapes, self.legendre = _rule(k, cuts)

        def at(t: Floats, edges: Ints) -> Floats:
            return between(start[:, None, edges], end[:, None, edges], t.reshape(len(t), -1))

        self.g, self.alpha = np.zeros((2, len(self.t), len(self.lengths)))
        self.natural = np.zeros(len(self.lengths), dtype=bool)
        self.values = np.zeros(space.n_nodes)  # the Dirichlet data, and 0 at the other nodes
        self.fixed = np.zeros(space.n_nodes, dtype=bool)
        for i in np.unique(owner):
            condition, edges = problem.conditions[i], np.flatnonzero(owner == i)
            points, where = at(self.t, edges), (mesh, self.edges[edges])
            if condition.natural:
                share, self.natural[edges] = 1 / (1 + self.inner[edges]), True
                alpha, g = condition.robin(*where, points, normals[:, None, edges] * ~self.inner[edges])
                self.alpha[:, edges], self.g[:, edges] = share * alpha, share * g
            else:
                self.g[:, edges] = condition.held(*where, points)
                self.values[self.nodes[:, edges]] = condition.held(*where, at(self.places(edges), edges))
                self.fixed[self.nodes[:, edges]] = True

    def places(self, edges: Ints) -> Floats:
        """The shares of some edges at which their nodes lie."""
        return np.arange(self.space.degree + 1) / self.space.degree

    def trace(self, node_values: Floats) -> Floats:
        """(q, m): a function at the points."""
        return self.shapes @ node_values[self.nodes]

    @cached_property
    def elements(self) -> Ints:
        """The element to the left of each edge."""
        return self.space.mesh.left_of(self.edges)

    def quadrature_error(self) -> Floats:
        """A generous bound of the error of the quadrature of g on each edge."""
        k = self.space.degree
        t, weights = poly.gauss(2 * k + 1)
        pieces, legendre = self.g.reshape(-1, len(t), len(self.edges)), poly.legendre(k, t)
        misfit = np.abs(pieces - legendre @ (legendre.T * weights) @ pieces).max(axis=1).mean(axis=0)
        return self.lengths * (misfit + 1e-5 * np.ptp(self.g, axis=0))  # a jump may hide between two pieces

    def system(self) -> tuple[Floats, Floats]:
        """∫ alpha u v, (k + 1, k + 1, m), and ∫ g v, (k + 1, m), on the Neumann and Robin edges."""
        weighted, lengths = self.shapes.T * self.weights, self.lengths * self.natural
        return (weighted[:, None] * self.shapes.T) @ self.alpha * lengths, weighted @ self.g * lengths

    def residuals2(self, node_values: Floats, flux: Floats) -> Floats:
        """h_E ‖Π0_k (g - alpha u_T) - σ·n‖² on each Neumann or Robin edge.

        `flux` holds the Legendre coefficients of |e| σ·n; on a line, those of the mean of both sides.
        """
        residual = poly.added(self._wanted(node_values)[1], -flux)
        return self.natural * self._h_over_length * (residual**2).sum(axis=0)

    def oscillation2(self, node_values: Floats, scale: Floats) -> Floats:
        """What the edge's polynomials miss of the data. `scale` is the size of A_E.

        On a Dirichlet edge it is h_E ‖∂(g - I g)‖², with the derivative at the frequency πk / |e| of g - I g.
        """
        (wanted, kept), misfit = self._wanted(node_values), self.g - self.trace(node_values)
        dropped = np.where(
            self.natural, wanted - self.legendre @ kept, np.pi * self.space.degree * scale * misfit
        )
        return self._h_over_length * (self.weights @ dropped**2)

    def _wanted(self, node_values: Floats) -> tuple[Floats, Floats]:
        """|e| (g - alpha u_T) at the points, and its Legendre coefficients up to degree k."""
        wanted = self.lengths * (self.g - self.alpha * self.trace(node_values))
        return wanted, (self.legendre.T * self.weights) @ wanted

    @cached_property
    def _h_over_length(self) -> Floats:
        share = np.where(self.inner, np.where(self.natural, 2, 0.5), 1)  # each side of a line gets half
        return share * np.sqrt(self.space.mesh.areas[self.elements]) / self.lengths
