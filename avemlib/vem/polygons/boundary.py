"""The boundary conditions on edges that each have their own degree, and Gauss-Lobatto nodes."""

from functools import cached_property

import numpy as np

from ...support import Floats, Ints
from ..boundary import Boundary
from .basis import lobatto
from .space import PolygonSpace


class PolygonBoundary(Boundary):
    """A `Boundary` whose arrays have room for the largest degree."""

    space: PolygonSpace

    @cached_property
    def degrees(self) -> Ints:
        """k_e of each edge."""
        return self.space.edge_degrees[self.edges // 2]

    @cached_property
    def basis(self) -> Floats:
        """(m, coefficient, node): each edge's basis functions in the Legendre basis."""
        return self.space.edge_basis(self.edges)

    def places(self, edges: Ints) -> Floats:
        return lobatto(self.space.degree)[0][self.degrees[edges]].T

    def trace(self, node_values: Floats) -> Floats:
        return self.legendre @ np.einsum("mij,jm->im", self.basis, node_values[self.nodes])

    def system(self) -> tuple[Floats, Floats]:
        weighted, lengths = self.legendre.T * self.weights, self.lengths * self.natural
        matrix = ((weighted[:, None] * self.legendre.T) @ self.alpha * lengths).T
        load = np.einsum("mij,im->jm", self.basis, weighted @ self.g * lengths)
        return (self.basis.mT @ matrix @ self.basis).T.copy(), load

    def residuals2(self, node_values: Floats, flux: Floats) -> Floats:
        return super().residuals2(node_values, flux) / self.degrees

    def oscillation2(self, node_values: Floats, scale: Floats) -> Floats:
        return super().oscillation2(node_values, scale * self.degrees / self.space.degree)

    def _wanted(self, node_values: Floats) -> tuple[Floats, Floats]:
        wanted, kept = super()._wanted(node_values)
        return wanted, kept * (np.arange(len(kept))[:, None] <= self.degrees)
