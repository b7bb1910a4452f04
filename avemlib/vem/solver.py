"""SOLVE (§3): eliminate the moments element by element, and solve for the node values."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..mesh import AnyMesh, PolygonMesh
from ..problem import Problem
from ..support import Floats, instance, read_only
from .checks.refusals import (
    check_domain,
    check_form,
    check_gamma,
    check_load,
    check_locking,
    check_polygon_form,
    check_resolved,
    warn_of_unseen_sources,
)
from .equations import Equations, discretize
from .numerics.batched import solve_each
from .polygons import PolygonSolution, PolygonSpace, discretize_polygons
from .solution import Solution
from .space import Group, Space
from .sparse.assembly import NodeSystem
from .special.pure_neumann import held_nodes


def solve(
    problem: Problem,
    mesh: AnyMesh | None = None,
    *,
    degree: Any = 2,
    gamma: float = 1.0,
    stabilization: str = "full",
) -> Solution:
    """Solve on `problem.mesh`, or on `mesh`, a refinement of it.

    `stabilization` is "full", "boundary" (as printed in the paper) or "scaled" (the full form times
    the size of A and c on each element, for data in physical units). `gamma` multiplies it.
    On a `PolygonMesh` the form is always scaled, and `degree` may list one for each cell.
    """
    instance("problem", problem, Problem)
    check_form(gamma, stabilization)
    space = space_on(problem.mesh if mesh is None else mesh, degree)
    check_domain(problem, space.mesh)
    equations = equations_on(space, problem, gamma, stabilization)
    check_gamma(equations.data, gamma, equations.form)
    check_locking(gamma, space.mesh)
    warn_of_unseen_sources(problem)
    check_resolved(problem, space.mesh)
    return solve_equations(equations)


def space_on(mesh: AnyMesh, degree: Any) -> Space:
    """The space of either kind of mesh."""
    return PolygonSpace(mesh, degree) if isinstance(mesh, PolygonMesh) else Space(mesh, degree)


def equations_on(space: Space, problem: Problem, gamma: float, stabilization: str) -> Equations:
    """The equations on either kind of space."""
    if isinstance(space, PolygonSpace):
        check_polygon_form(stabilization)
        return discretize_polygons(problem, space, gamma)
    return discretize(problem, space, None, gamma, stabilization)


def solution_on(space: Space, *fields: Any) -> Solution:
    """The solution on either kind of space."""
    return (PolygonSolution if isinstance(space, PolygonSpace) else Solution)(space, *fields)


def solve_equations(equations: Equations) -> Solution:
    """The u_T with a_T(u_T, v) + m_T(u_T, v) + γ S_T(u_T, v) = F_T(v) for all v."""
    space, boundary = equations.space, equations.boundary
    system = NodeSystem(space, boundary, held_nodes(boundary, equations.floating))
    local = [condense(group, *equations.local_system(group), system) for group in space.batches(power=2)]
    node_values = system.solve()
    moments = recover_moments(space, local, node_values)

    load = check_load(system.load @ node_values + sum(part.load for part in local))
    S = equations.stabilization(node_values, moments)
    solution = solution_on(
        space, node_values, moments, len(system.free) + space.n_interior, load, S, equations
    )
    return with_mean_zero(solution) if equations.floating else solution


class Condensed(NamedTuple):
    """The moments of a group of elements in terms of its node values x: offset - slope x."""

    group: Group
    slope: Floats  # (n_moments, n_nodes, m)
    offset: Floats  # (n_moments, m)
    load: float  # F_T of the function with the moments `offset` and x = 0


def condense(group: Group, matrix: Floats, load: Floats, system: NodeSystem) -> Condensed:
    """Solve the moments' rows of local systems, and add the Schur complement to the system of the nodes."""
    n = len(group.nodes)
    block = np.concatenate([matrix[:, :n], load[:, None]], axis=1)
    inner = solve_each(matrix[n:, n:], block[n:])
    if len(inner):
        block = block[:n] - np.einsum("lim,ljm->ijm", matrix[n:, :n], inner)
    system.add(group.nodes, block[:, :n], block[:, n])
    return Condensed(group, inner[:, :n], inner[:, n], float(np.vdot(load[n:], inner[:, n])))


def recover_moments(space: Space, local: list[Condensed], node_values: Floats) -> Floats:
    """(n_moments, n_elements): the moments that go with the node values."""
    moments = np.zeros((space.n_moments, space.mesh.n_elements))
    for group, slope, offset, _ in local:
        moments[: len(offset), group.elements] = offset - np.einsum(
            "ijm,jm->im", slope, node_values.take(group.nodes)
        )
    return read_only(moments)


def with_mean_zero(solution: Solution) -> Solution:
    """The solution less its mean on each floating piece of the domain."""
    areas, means, node_values = solution.mesh.areas, np.zeros(solution.mesh.n_elements), solution.node_values
    for piece in solution.equations.floating:
        means[piece] = np.average(solution.coefficients[0, piece], weights=areas[piece])
    shift, moments = np.empty(len(node_values)), solution.moments.copy()
    for group in solution.space.groups:
        shift[group.nodes] = means[group.elements]
    moments[:1] -= means * (solution.degrees > 1)
    return replace(solution, node_values=read_only(node_values - shift), moments=read_only(moments))
