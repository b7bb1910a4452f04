"""The boundary conditions on a space: Dirichlet values, Neumann and Robin terms, and their estimators."""

from functools import cached_property

import numpy as np

from ..mesh.geometry import length
from ..problem import Problem
from ..support import Floats, Ints
from . import polynomials as poly
from .sampling import SAMPLES
from .space import Space


class Boundary:
    """The boundary data at quadrature points (q, m) of the m boundary edges."""

    def __init__(self, problem: Problem, space: Space, samples: int = SAMPLES) -> None:
        mesh, k = space.mesh, space.degree
        self.space = space
        self.nodes = space.edge_nodes(mesh.boundary)  # (k + 1, m)
        start, end = mesh.points[mesh.boundary_edges().T].transpose(0, 2, 1)
        self.lengths = length((end - start).T)
        normals = np.array([end[1] - start[1], start[0] - end[0]]) / self.lengths

        # Long edges are cut up, so that narrow features of the data are met.
        cuts = min(samples / 64 * self.lengths.max() / self.lengths.sum(), samples / 4 / len(self.lengths))
        cuts, (t, weights) = int(cuts) + 1, poly.gauss(2 * k + 1)
        self.t, self.weights = (np.arange(cuts)[:, None] + t).ravel() / cuts, np.tile(weights, cuts) / cuts
        self.shapes = poly.lagrange(k, self.t)

        def at(t: Floats, edges: Ints) -> Floats:  # exact at both ends, and along the axes
            t, p, q = t[:, None], start[:, None, edges], end[:, None, edges]
            return np.where(t < 1, p + t * (q - p), q)

        self.g, self.alpha = np.zeros((2, len(self.t), len(self.lengths)))
        self.natural = np.zeros(len(self.lengths), dtype=bool)
        self.values = np.zeros(space.n_nodes)  # the Dirichlet data, and 0 at the other nodes
        self.fixed = np.zeros(space.n_nodes, dtype=bool)
        owner = problem.condition_of(mesh)
        for i in np.unique(owner):
            condition, edges = problem.conditions[i], np.flatnonzero(owner == i)
            points = at(self.t, edges)
            self.g[:, edges] = condition.values(points, normals[:, edges])
            self.alpha[:, edges], self.natural[edges] = condition.alpha(points)[0], condition.natural
            if not condition.natural:
                self.values[self.nodes[:, edges]] = condition.g(at(np.arange(k + 1) / k, edges))[0]
                self.fixed[self.nodes[:, edges]] = True

    @cached_property
    def elements(self) -> Ints:
        """The element at each boundary edge."""
        mesh = self.space.mesh
        slot = np.full(2 * len(mesh.edges), -1, dtype=np.int32)
        slot[mesh.boundary] = np.arange(len(mesh.boundary))
        slot = slot.take(mesh.sides.ravel())
        found = np.flatnonzero(slot >= 0)
        return found[np.argsort(slot[found])] // 3

    def system(self) -> tuple[Floats, Floats]:
        """∫ alpha u v, (k + 1, k + 1, m), and ∫ g v, (k + 1, m), on the Neumann and Robin edges."""
        weighted, lengths = self.shapes.T * self.weights, self.lengths * self.natural
        return (weighted[:, None] * self.shapes.T) @ self.alpha * lengths, weighted @ self.g * lengths

    def indicators(self, node_values: Floats, flux: Floats, scale: Floats) -> tuple[Floats, Floats]:
        """What each boundary edge adds to η² and to the oscillation.

        `flux` holds the Legendre coefficients of |e| A_E Π0∇u_T · n, and `scale` the size of A_E.
        """
        k, trace = self.space.degree, self.shapes @ node_values[self.nodes]
        legendre = poly.legendre(k, self.t)
        wanted = self.lengths * (self.g - self.alpha * trace)
        kept = (legendre.T * self.weights) @ wanted
        residual = poly.added(kept, -flux)
        h = np.sqrt(self.space.mesh.areas[self.elements]) / self.lengths
        # On a Dirichlet edge h_E ‖∂(g - I g)‖², with the derivative at the frequency πk / |e| of g - I g.
        dropped = np.where(self.natural, wanted - legendre @ kept, np.pi * k * scale * (self.g - trace))
        return self.natural * h * (residual**2).sum(axis=0), h * (self.weights @ dropped**2)
