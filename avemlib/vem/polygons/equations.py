"""The discrete problem on polygons."""

from dataclasses import replace

import numpy as np

from ...problem import Problem
from ...support import Floats, read_only
from ..data.sampling import SAMPLES
from ..equations import Equations
from ..numerics import polynomials as poly
from ..special.pure_neumann import balanced, check_balance, floating_pieces
from ..special.singular import with_point_sources
from .boundary import PolygonBoundary
from .element import Batch
from .projection import project_on_cells
from .space import PolygonSpace


class PolygonEquations(Equations):
    """`Equations` in the cells' bases. The stabilization always follows the data, as the scaled form does."""

    __slots__ = ()

    def local_system(self, batch: Batch) -> tuple[Floats, Floats]:  # type: ignore[override]
        """∫ A_E Π0∇u · Π0∇v + ∫ c_E Π0_k u Π0_k v + γ S_E(u, v), and ∫ f_E Π0_k v."""
        k, areas = batch.degree, self.space.mesh.areas[batch.elements, None, None]
        A, c = batch.local(self.data.A, k - 1), areas * batch.local(self.data.c, k - 1)
        G, P, R = (
            batch.gradient.reshape(len(A), -1, batch.gradient.shape[3]),
            batch.projector,
            batch.remainder(),
        )

        A11, A12, A22 = batch.multiplication(A, k - 1)
        matrix = G.mT @ (np.block([[A11, A12], [A12, A22]]) @ G)
        if c.any():
            matrix += P.mT @ (batch.multiplication(c, k)[0] @ P)
        matrix += R.mT @ (self.gamma * self.weights(batch.elements)[:, None, None] * R)
        f = areas * batch.local(self.f[None], k)
        return matrix.transpose(1, 2, 0).copy(), (f.mT @ P[:, : f.shape[1]])[:, 0].T

    def stabilization(self, node_values: Floats, moments: Floats) -> Floats:
        result = np.empty(self.space.mesh.n_elements)
        for batch in self.space.groups:
            w = batch.remainder(batch.dofs(node_values, moments).T[..., None])  # type: ignore[attr-defined]
            result[batch.elements] = (w**2).sum(axis=(1, 2)) * self.weights(batch.elements)
        return read_only(result)


def discretize_polygons(
    problem: Problem, space: PolygonSpace, gamma: float, samples: int = SAMPLES
) -> PolygonEquations:
    """The equations of `problem` on `space`."""
    data, boundary = project_on_cells(problem, space, samples), PolygonBoundary(problem, space, samples)
    floating, f = floating_pieces(boundary, data), data.f[0]
    check_balance(problem, space.mesh, floating)
    if len(problem.sources[1]):  # a Dirac's projection on a triangle serves for the cell too
        cut = space.mesh.triangulation
        on_triangles = replace(data, mesh=cut, f=np.zeros((1, 1, cut.n_elements)))
        f = poly.added(f, space.to_cells(with_point_sources(problem, on_triangles)[None])[0])
    f = balanced(f, boundary, floating)
    return PolygonEquations(problem, space, data, boundary, gamma, "scaled", f, floating)
