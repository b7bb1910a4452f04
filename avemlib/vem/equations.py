"""The discrete problem (§3): a_T(u, v) + m_T(u, v) + γ S_T(u, v) = F_T(v) for all v."""

from typing import NamedTuple

import numpy as np

from ..problem import Problem
from ..support import Floats, Ints, read_only
from .boundary import Boundary
from .data.fitting import Data, project
from .element import element
from .numerics.batched import pull_back, shape_of
from .space import Group, Space
from .special.pure_neumann import balanced, check_balance, floating_pieces
from .special.singular import with_point_sources

STABILIZATIONS = ("full", "boundary", "scaled")


class Equations(NamedTuple):
    """A problem with its data and its boundary conditions on one space, and the stabilization."""

    problem: Problem
    space: Space
    data: Data
    boundary: Boundary
    gamma: float
    form: str
    f: Floats  # the coefficients (dim, n_elements) of f_E with the point sources
    floating: list[Ints]  # the elements of each piece of the domain on which a constant is free

    def local_system(self, group: Group) -> tuple[Floats, Floats]:
        """The matrices (n, n, m) of a_E + m_E + γ S_E on a group of elements, and the loads (n, m).

        a_E(u, v) = ∫ A_E Π0∇u · Π0∇v      m_E(u, v) = ∫ c_E Π0_k u Π0_k v      F_E(v) = ∫ f_E Π0_k v
        """
        mesh, data, elements = self.space.mesh, self.data, group.elements
        local, shape = element(self.space.degree, group.pattern), shape_of(mesh.frames(elements)[1])
        c, f = (mesh.areas[elements] * datum[:, elements] for datum in (data.c[0], self.f))

        matrix = local.stiffness(pull_back(shape, data.A[..., elements]))
        if len(rows := local.stabilizer(self.form)):
            matrix += (rows.T @ rows)[..., None] * (self.gamma * self.weights(elements))
        if len(f) <= local.n_moments and not c.any():  # Π0_k is not needed
            return matrix, local.load_of_moments(f)
        Z = local.enhancement(shape)
        if c.any():
            matrix += local.mass(Z, c)
        return matrix, local.load(Z, f)

    def weights(self, elements: Ints) -> Floats:
        """The factor of S_E: 1, or mean(tr A) / 2 + |E| mean(c) for the scaled form."""
        if self.form != "scaled":
            return np.ones(1)
        return self.data.size_of_A(elements) + self.space.mesh.areas[elements] * self.data.c[0, 0, elements]

    def stabilization(self, node_values: Floats, moments: Floats) -> Floats:
        """S_E(v, v) on each element, as a sum of squares: the quadratic form would cancel to noise."""
        result = np.empty(self.space.mesh.n_elements)
        for group in self.space.batches():
            w = element(self.space.degree, group.pattern).stabilizer(self.form) @ group.dofs(
                node_values, moments
            )
            result[group.elements] = (w**2).sum(axis=0) * self.weights(group.elements)
        return read_only(result)


def discretize(
    problem: Problem, space: Space, data: Data | None = None, gamma: float = 1.0, form: str = "full"
) -> Equations:
    """The equations of `problem` on `space`, with the projections of its data unless `data` are given."""
    data = data or project(problem, space.mesh, space.degree)
    boundary = Boundary(problem, space)
    floating = floating_pieces(boundary, data)
    check_balance(problem, space.mesh, floating)
    f = balanced(with_point_sources(problem, data), boundary, floating)
    return Equations(problem, space, data, boundary, gamma, form, f, floating)
