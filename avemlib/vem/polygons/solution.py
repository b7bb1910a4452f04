"""A discrete solution on polygons."""

from functools import cached_property
from typing import Any

import numpy as np

from ...support import Floats, read_only
from ..answers.fluxes import edge_fluxes
from ..numerics import polynomials as poly
from ..numerics.batched import apply
from ..solution import Solution
from .space import PolygonSpace


class PolygonSolution(Solution):
    """A `Solution` whose moments and coefficients are in the orthonormal bases of the cells."""

    space: PolygonSpace  # type: ignore[assignment]

    def __repr__(self) -> str:
        return (
            f"<Solution: degree {self.space.degree_range}, {self.n_dofs:,} unknowns, load {self.load:.10g}>"
        )

    @cached_property
    def coefficients(self) -> Floats:
        result = np.zeros((poly.dim(self.space.degree), self.mesh.n_elements))
        for batch in self.space.groups:
            dofs = batch.dofs(self.node_values, self.moments)
            result[: poly.dim(batch.degree), batch.elements] = np.einsum("mij,jm->im", batch.projector, dofs)
        return read_only(result)

    @cached_property
    def gradient_coefficients(self) -> Floats:
        result = np.zeros((2, poly.dim(self.space.degree - 1), self.mesh.n_elements))
        for batch in self.space.groups:
            dofs = batch.dofs(self.node_values, self.moments)
            result[:, : poly.dim(batch.degree - 1), batch.elements] = np.einsum(
                "mdij,jm->dim", batch.gradient, dofs
            )
        return read_only(result / np.sqrt(self.mesh.areas))

    @cached_property
    def values_on_triangles(self) -> Floats:
        return self.space.to_triangles(self.coefficients[None])[0]

    @cached_property
    def gradient_on_triangles(self) -> Floats:
        return self.space.to_triangles(self.gradient_coefficients)

    @cached_property
    def outflow(self) -> Floats:
        """For each directed edge, the Legendre coefficients of |e| A_E Π0∇u_T · n in the cell to its left."""
        A, mesh = self.equations.data.A, self.space.mesh
        p = self.space.degree - 1 + poly.degree_of(A)
        (t, weights), result = poly.gauss(p + 1), np.zeros((2 * len(mesh.edges), p + 1))
        for batch in self.space.groups:
            k, shape = batch.degree, (-1, *batch.edges.shape, p + 1)
            traces, legendre = batch.on_edges.reshape(len(batch.edges), -1, poly.dim(k)), poly.legendre(k, t)
            fields = batch.local(A, k - 1), batch.local(self.gradient_coefficients, k - 1)
            rows = ((a.mT @ traces[..., : a.shape[1]].mT).swapaxes(0, 1).reshape(-1, k + 1) for a in fields)
            x, y = apply(*((row @ legendre.T).reshape(shape) for row in rows))
            normals = batch.normals * np.sqrt(mesh.areas[batch.elements, None, None])
            flux = (x * normals[..., :1] + y * normals[..., 1:]).reshape(-1, p + 1)
            result[batch.edges.ravel()] = flux @ (weights[:, None] * poly.legendre(p, t))
        return result

    @cached_property
    def _edge_fluxes(self) -> Floats:
        boundary: Any = self.equations.boundary
        own = self.outflow[boundary.edges, : self.space.degree + 1]
        computed = np.einsum("mi,mij->jm", own, boundary.basis[:, : own.shape[1]])
        return edge_fluxes(self.equations, self.node_values, self.moments, computed)
