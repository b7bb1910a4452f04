"""The discrete problem on polygons."""

from typing import Any

import numpy as np

from ...problem import Problem
from ...support import Floats
from ..data.sampling import SAMPLES
from ..equations import AnyEquations, equations_on
from ..special.singular import with_point_sources
from .boundary import PolygonBoundary
from .element import Batch
from .fitting import project_on_cells
from .space import PolygonSpace


class PolygonEquations(AnyEquations):
    """The equations in the cells' bases. Their one named stabilization follows the data."""

    def consistent(self, batch: Batch) -> tuple[Floats, Floats]:
        """∫ A_E Π0∇u · Π0∇v + ∫ c_E Π0_k u Π0_k v, and ∫ f_E Π0_k v."""
        k, areas = batch.degree, self.space.mesh.areas[batch.elements, None, None]
        A, c = batch.local(self.data.A, k - 1), areas * batch.local(self.data.c, k - 1)
        G, P = batch.gradient.reshape(len(A), -1, batch.gradient.shape[3]), batch.projector

        A11, A12, A22 = batch.multiplication(A, k - 1)
        matrix = G.mT @ (np.block([[A11, A12], [A12, A22]]) @ G)
        if c.any():
            matrix += P.mT @ (batch.multiplication(c, k)[0] @ P)
        f = areas * batch.local(self.f[None], k)
        return matrix.transpose(1, 2, 0).copy(), (f.mT @ P[:, : f.shape[1]])[:, 0].T

    def named_stabilizer(self, batch: Batch) -> Floats:
        return batch.remainder()

    def remainder(self, batch: Batch, dofs: Floats) -> Floats:
        if callable(self.form):
            return super().remainder(batch, dofs)
        return batch.remainder(dofs.T[..., None])[..., 0].T  # far cheaper than making R


@equations_on.register(PolygonSpace)
def _on_polygons(
    space: PolygonSpace, problem: Problem, gamma: float, form: Any, known: Any = None, **sampling: Any
) -> AnyEquations:
    data = project_on_cells(problem, space, **sampling)
    boundary, form = (
        PolygonBoundary(problem, space, max(data.samples, SAMPLES)),
        form if callable(form) else "scaled",
    )
    return PolygonEquations(
        problem, space, data, boundary, gamma, form, with_point_sources(problem, space, data)
    )
