"""The discrete problem (§3): a_T(u, v) + m_T(u, v) + γ S_T(u, v) = F_T(v) for all v."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import singledispatch
from typing import Any

import numpy as np

from ..problem import Problem
from ..support import Floats, Ints, read_only
from .boundary import Boundary
from .data.fitting import Data, project
from .data.sampling import SAMPLES
from .element import element
from .layout import Group
from .numerics.batched import pull_back, shape_of
from .protocol import AnySpace
from .special.own_stabilization import own_stabilizer
from .special.pure_neumann import balanced, check_balance, floating_pieces
from .special.singular import with_point_sources

STABILIZATIONS = ("full", "boundary", "scaled")


@dataclass(frozen=True, eq=False)
class AnyEquations(ABC):
    """A problem with its data and its boundary conditions on one space, and the stabilization."""

    problem: Problem
    space: Any
    data: Data
    boundary: Boundary
    gamma: float
    form: Any  # one of STABILIZATIONS, or a user's function
    f: Floats  # the coefficients (dim, n_elements) of f_E with the point sources
    floating: list[Ints] = field(default_factory=list)  # the pieces of the domain on which a constant is free
    refusal: str = ""  # why a loaded solution may not be estimated anew

    def local_system(self, group: Any) -> tuple[Floats, Floats]:
        """The matrices (n, n, m) of a_E + m_E + γ S_E on a group of elements, and the loads (n, m)."""
        matrix, load = self.consistent(group)
        matrix += self.local_stabilization(group, matrix, self.gamma)
        return matrix, load

    def local_stabilization(
        self, group: Any, consistent: Floats | None = None, factor: float = 1.0
    ) -> Floats:
        """The matrices of S_E times a factor: (n, n, m), or (n, n, 1) if the elements share one."""
        R = self.stabilizer(group, consistent)
        return np.atleast_3d((R.mT @ R).T) * (factor * self.weights(group.elements))

    def stabilizer(self, group: Any, consistent: Floats | None = None) -> Floats:
        """R in S_E(v, v) = weight ‖R v‖², of the shape (m, r, n), or (r, n) if the elements share it."""
        return (
            own_stabilizer(self, group, consistent) if callable(self.form) else self.named_stabilizer(group)
        )

    def weights(self, elements: Ints) -> Floats:
        """The factor of S_E: 1, or mean(tr A) / 2 + |E| mean(c) for the scaled form."""
        if self.form != "scaled":
            return np.ones(1)
        return self.data.size_of_A(elements) + self.space.mesh.areas[elements] * self.data.c[0, 0, elements]

    def stabilization(self, node_values: Floats, moments: Floats) -> Floats:
        """S_E(v, v) on each element. It is a sum of squares: the quadratic form would cancel to noise."""
        result = np.empty(self.space.mesh.n_elements)
        for group in self.space.batches(power=1 + callable(self.form)):
            w = self.remainder(group, group.dofs(node_values, moments))
            result[group.elements] = (w**2).sum(axis=0) * self.weights(group.elements)
        return read_only(result)

    def remainder(self, group: Any, dofs: Floats) -> Floats:
        """(r, m): R v, for the local degrees of freedom (n, m) of a function v."""
        R = self.stabilizer(group)
        return R @ dofs if R.ndim == 2 else np.einsum("mrn,nm->rm", R, dofs)

    @abstractmethod
    def consistent(self, group: Any) -> tuple[Floats, Floats]:
        """The matrices (n, n, m) of a_E + m_E, and the loads (n, m)."""

    @abstractmethod
    def named_stabilizer(self, group: Any) -> Floats:
        """The `stabilizer` of a form that has a name."""


class Equations(AnyEquations):
    """The paper's equations, on triangles with hanging nodes."""

    def consistent(self, group: Group) -> tuple[Floats, Floats]:
        """a_E(u, v) = ∫ A_E Π0∇u · Π0∇v      m_E(u, v) = ∫ c_E Π0_k u Π0_k v      F_E(v) = ∫ f_E Π0_k v"""
        mesh, data, elements = self.space.mesh, self.data, group.elements
        local, shape = element(self.space.degree, group.pattern), shape_of(mesh.frames(elements)[1])
        c, f = (mesh.areas[elements] * datum[:, elements] for datum in (data.c[0], self.f))

        matrix = local.stiffness(pull_back(shape, data.A[..., elements]))
        if len(f) <= local.n_moments and not c.any():  # Π0_k is not needed
            return matrix, local.load_of_moments(f)
        Z = local.enhancement(shape)
        if c.any():
            matrix += local.mass(Z, c)
        return matrix, local.load(Z, f)

    def named_stabilizer(self, group: Group) -> Floats:
        return element(self.space.degree, group.pattern).stabilizer(self.form)


@singledispatch
def equations_on(
    space: AnySpace, problem: Problem, gamma: float, form: Any, known: Data | None = None, **sampling: Any
) -> AnyEquations:
    """The equations of `problem` on `space`. `known` and `sampling` are passed on to `project`."""
    data = project(problem, space.mesh, space.degree, known, **sampling)
    boundary = Boundary(problem, space, max(data.samples, SAMPLES))
    return Equations(problem, space, data, boundary, gamma, form, with_point_sources(problem, space, data))


def discretize(
    problem: Problem, space: AnySpace, gamma: float = 1.0, form: Any = "full", *known: Any, **sampling: Any
) -> AnyEquations:
    """The same, and solvable also on a piece of the domain that has only Neumann conditions."""
    equations = equations_on(space, problem, gamma, form, *known, **sampling)
    floating = floating_pieces(equations.boundary, equations.data)
    check_balance(problem, space.mesh, floating)
    return replace(equations, f=balanced(equations.f, equations.boundary, floating), floating=floating)
