"""A discrete solution u_T, and what can be computed of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..mesh import Mesh, Name
from ..problem import Problem
from ..support import Floats, Ints, Shown, chunks, read_only, reals
from .answers.error import error2
from .answers.fluxes import check_finite, computed_fluxes, edge_fluxes
from .element import element
from .equations import Equations
from .numerics import polynomials as poly
from .numerics.batched import shape_of
from .space import Group, Space


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Shown):
    """u_T by its degrees of freedom. Calling it with (x, y) gives Π0_k u_T, and NaN outside the domain."""

    space: Space
    node_values: Floats  # in the order of space.nodes
    moments: Floats  # (dim(k-2), n_elements), against the orthonormal basis
    n_dofs: int  # the unknowns: moments included, Dirichlet nodes not
    load: float  # F(u_T)
    local_stabilization: Floats  # S_E(u_T, u_T), without γ
    _equations: Equations | None = None  # a saved run does not keep it

    def __repr__(self) -> str:
        return f"<Solution: degree {self.space.degree}, {self.n_dofs:,} unknowns, load {self.load:.10g}>"

    @property
    def mesh(self) -> Mesh:
        return self.space.mesh

    @property
    def degrees(self) -> Ints:
        """The degree of each element."""
        return self.space.degrees

    @property
    def problem(self) -> Problem | None:
        return self._equations.problem if self._equations else None

    @property
    def equations(self) -> Equations:
        if self._equations is None:
            raise ValueError("a loaded solution has no data: use load(path, problem), or run.estimate")
        return self._equations

    @property
    def stabilization(self) -> float:
        """S(u_T, u_T), without γ."""
        return float(self.local_stabilization.sum())

    def local_dofs(self, group: Group) -> Floats:
        """(n, m): the degrees of freedom of a group of elements."""
        return group.dofs(self.node_values, self.moments)

    @cached_property
    def coefficients(self) -> Floats:
        """(dim(k), n_elements): Π0_k u_T."""
        result = np.empty((poly.dim(self.space.degree), self.mesh.n_elements))
        for group in self.space.batches(power=2):
            shape = shape_of(self.mesh.frames(group.elements)[1])
            local = element(self.space.degree, group.pattern)
            result[:, group.elements] = local.project(local.enhancement(shape), self.local_dofs(group))
        return read_only(result)

    @cached_property
    def gradient_coefficients(self) -> Floats:
        """(2, dim(k-1), n_elements): Π0_(k-1)∇u_T."""
        result = np.empty((2, poly.dim(self.space.degree - 1), self.mesh.n_elements))
        for group in self.space.batches():
            (a, b), (c, d) = self.mesh.frames(group.elements)[1]
            u, v = (
                element(self.space.degree, group.pattern).gradient @ self.local_dofs(group) / (a * d - b * c)
            )
            result[0][:, group.elements], result[1][:, group.elements] = d * u - c * v, a * v - b * u
        return read_only(result)

    @property
    def values_on_triangles(self) -> Floats:
        """`coefficients` on `mesh.triangulation`."""
        return self.coefficients

    @property
    def gradient_on_triangles(self) -> Floats:
        """`gradient_coefficients` on `mesh.triangulation`."""
        return self.gradient_coefficients

    def __call__(self, x: Any, y: Any) -> Floats:
        return self._evaluate(self.values_on_triangles, x, y)

    def gradient(self, x: Any, y: Any) -> Floats:
        """Π0_(k-1)∇u_T, with the two components along the first axis."""
        return self._evaluate(self.gradient_on_triangles, x, y)

    def error(self) -> float:
        """The energy error, the root of ‖A^½ (∇u - Π0∇u_T)‖² + ‖c^½ (u - Π0 u_T)‖²."""
        if self.problem is None or not self.problem.has_exact:
            raise ValueError(
                "the error needs the exact solution: give Problem both exact and exact_gradient "
                "(or a SymPy exact), and for a saved run use load(path, problem)"
            )
        values = None if self.problem.c.is_zero else self.values_on_triangles
        return float(
            np.sqrt(error2(self.problem, self.mesh.triangulation, self.gradient_on_triangles, values))
        )

    def integral(self, region: Name | None = None) -> float:
        """∫ u over the domain, or over a region."""
        elements = slice(None) if region is None else self.mesh.region(region)
        return float(self.mesh.areas[elements] @ self.coefficients[0, elements])

    def flux(self, name: Name | None = None) -> float:
        """∫ A∇u·n over a boundary part (n outward), a line (both sides), or the whole boundary.

        It is taken from the discrete equations: all fluxes, ∫ f and the point sources add up to ∫ c u.
        """
        boundary = self.equations.boundary
        chosen = ~boundary.inner if name is None else self.mesh.on_rim(name)[boundary.rim]
        check_finite(self.equations, chosen, name)
        return float(self._edge_fluxes[chosen].sum())

    @cached_property
    def _edge_fluxes(self) -> Floats:
        computed = computed_fluxes(self.equations, self.gradient_coefficients)
        return edge_fluxes(self.equations, self.node_values, self.moments, computed)

    def _evaluate(self, coefficients: Floats, x: Any, y: Any) -> Floats:
        points = np.stack(np.broadcast_arrays(reals("x", x), reals("y", y)), axis=-1)
        flat, mesh = points.reshape(-1, 2), self.mesh.triangulation
        elements: Ints = mesh.locate(flat)
        inside = np.flatnonzero(elements >= 0)
        result = np.full((*coefficients.shape[:-2], len(flat)), np.nan)
        for part in chunks(len(inside), coefficients.shape[-2]):
            where = inside[part]
            reference = mesh.to_reference(elements[where], flat[where].T).clip(0, 1)
            values = poly.basis(poly.degree_of(coefficients), reference)
            result[..., where] = (coefficients.take(elements[where], axis=-1) * values).sum(axis=-2)
        return result.reshape(result.shape[:-1] + points.shape[:-1])[()]
