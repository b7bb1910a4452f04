"""SOLVE (§3): assemble a_T + m_T + γ S_T, eliminate the moments element by element, and solve."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csc_array

from .boundary import Boundary
from .checks import AvemWarning, Floats, Ints, frozen, instance, number, place
from .data import Data, project
from .element import STABILIZATIONS, element, pull_back, shape_of, solve_each
from .linear import solve_definite
from .mesh import Mesh
from .problem import Problem
from .solution import Solution
from .space import Group, Space
from .triangulation import pieces


def solve(
    problem: Problem,
    mesh: Mesh | None = None,
    *,
    degree: int = 2,
    gamma: float = 1.0,
    stabilization: str = "full",
) -> Solution:
    """Solve on `problem.mesh`, or on `mesh`, a refinement of it.

    `stabilization` is "full", "boundary" (as printed in the paper) or "scaled" (the full form times
    the size of A and c on each element, for data in physical units). `gamma` multiplies it.
    """
    instance("problem", problem, Problem)
    check_form(gamma, stabilization)
    space = Space(problem.mesh if mesh is None else mesh, degree)
    check_domain(problem, space.mesh)
    data = project(problem, space.mesh, space.degree)
    check_gamma(data, gamma, stabilization)
    return solve_with(problem, space, data, gamma, stabilization)


def stabilization_weights(data: Data, elements: Any, form: str) -> Floats:
    """The factor of S_E: 1, or mean(tr A) / 2 + |E| mean(c) for the scaled form."""
    if form != "scaled":
        return np.ones(1)
    A, c = data.A[:, 0, elements], data.c[0, 0, elements]
    return (A[0] + A[2]) / 2 + data.mesh.areas[elements] * c


def local_system(space: Space, data: Data, group: Group, gamma: float, form: str) -> tuple[Floats, Floats]:
    """The matrices (n, n, m) and the loads (n, m) of a group of elements."""
    local, elements = element(space.degree, group.pattern), group.elements
    shape, areas = shape_of(space.mesh.frames(elements)[1]), space.mesh.areas[elements]
    c, f = areas * data.c[0][:, elements], areas * data.f[0][:, elements]

    matrix = local.stiffness(pull_back(shape, data.A[..., elements]))
    if len(rows := local.stabilizer(form)):
        matrix += (rows.T @ rows)[..., None] * (gamma * stabilization_weights(data, elements, form))
    if len(f) <= local.n_moments and not c.any():  # the moments give ∫ f v, and Π0_k is not needed
        load = np.zeros(matrix.shape[1:])
        load[local.n_nodes :][: len(f)] = f
        return matrix, load
    projector = local.projector(shape)
    if c.any():
        matrix += local.mass(projector, c)
    return matrix, np.einsum("im,ijm->jm", f, projector[: len(f)])


def solve_with(problem: Problem, space: Space, data: Data, gamma: float, form: str) -> Solution:
    """SOLVE for given piecewise polynomial data."""
    boundary = Boundary(problem, space)
    check_unique(boundary, data)
    matrix, right, eliminated = _assemble(space, data, boundary, gamma, form)
    node_values = boundary.values.copy()
    node_values[~boundary.fixed] = solve_definite(matrix, right)

    moments, stabilization = (
        np.empty((space.n_moments, space.mesh.n_elements)),
        np.empty(space.mesh.n_elements),
    )
    total = float((boundary.system()[1] * node_values[boundary.nodes]).sum())
    for group, load, inner in eliminated:
        dofs = node_values.take(group.nodes)
        if space.n_moments:
            moments[:, group.elements] = own = inner[:, -1] - np.einsum("ijm,jm->im", inner[:, :-1], dofs)
            dofs = np.vstack([dofs, own])
        total += float(np.vdot(load, dofs))
        # A sum of squares: the quadratic form would cancel to noise on fine meshes.
        squares = ((element(space.degree, group.pattern).stabilizer(form) @ dofs) ** 2).sum(axis=0)
        stabilization[group.elements] = squares * stabilization_weights(data, group.elements, form)
    if not np.isfinite(total):
        raise ValueError("the solution overflows floating point: rescale the data or the domain")
    values = frozen(node_values), frozen(moments)
    return Solution(
        space, *values, len(right) + moments.size, total, frozen(stabilization), problem, data, boundary
    )


def _assemble(
    space: Space, data: Data, boundary: Boundary, gamma: float, form: str
) -> tuple[csc_array, Floats, list[tuple[Group, Floats, Floats]]]:
    """The system for the free nodes, and for each group its loads and how the moments follow."""
    eliminated = []

    def condensed() -> Iterable[tuple[Ints, Floats, Floats]]:
        for group in space.batches(power=2):
            matrix, load = local_system(space, data, group, gamma, form)
            n = len(group.nodes)
            system = np.concatenate([matrix[:, :n], load[:, None]], axis=1)
            inner = solve_each(matrix[n:, n:], system[n:])
            eliminated.append((group, load, inner))
            if space.n_moments:
                system = system[:n] - np.einsum("lim,ljm->ijm", matrix[n:, :n], inner)
            yield group.nodes, system[:, :n], system[:, n]
        if boundary.natural.any():
            yield boundary.nodes, *boundary.system()

    # Dirichlet nodes all get the number `count`: a last row and column, which is dropped.
    count = int(np.count_nonzero(~boundary.fixed))
    unknown = np.where(boundary.fixed, count, np.cumsum(~boundary.fixed, dtype=np.int32) - 1)
    right, entries = np.zeros(count + 1), []
    for nodes, matrix, load in condensed():
        ids = unknown.take(nodes)
        i, j = np.tril_indices(len(nodes))
        rows, columns, values = np.maximum(ids[i], ids[j]), np.minimum(ids[i], ids[j]), matrix[i, j]
        if len(edge := np.flatnonzero(ids.max(axis=0) == count)):
            load = load.copy()
            load[:, edge] -= np.einsum("ijm,jm->im", matrix[..., edge], boundary.values[nodes[:, edge]])
        np.add.at(right, ids.ravel(), load.ravel())
        free = rows < count
        entries.append((values[free], rows[free], columns[free]))
    values, rows, columns = (np.concatenate(arrays) for arrays in zip(*entries))
    del entries
    return coo_array((values, (rows, columns)), shape=(count, count)).tocsc(), right[:count], eliminated


def check_form(gamma: float, stabilization: str) -> None:
    number("gamma", gamma)
    if stabilization not in STABILIZATIONS:
        raise ValueError(f"stabilization must be one of {STABILIZATIONS}, not {stabilization!r}")


def check_domain(problem: Problem, mesh: Mesh) -> None:
    """Refuse a mesh of another domain."""
    if mesh.first is not problem.mesh.first:
        ours, theirs = (m.first.points[m.first.triangles] for m in (problem.mesh, mesh))
        area, origin, facts = problem.mesh.areas.sum(), ours[0, 0], []
        for corners, areas in (ours, problem.mesh.first.areas), (theirs, mesh.first.areas):
            facts.append(
                [areas.sum() / area, *(areas / area) @ (corners - origin).mean(axis=1) / np.sqrt(area)]
            )
        if not np.allclose(*facts, rtol=1e-6, atol=1e-6):
            raise ValueError(
                "mesh covers another domain than problem.mesh: pass a refinement of problem.mesh"
            )


def check_gamma(data: Data, gamma: float, stabilization: str) -> None:
    """Warn if γ is out of all proportion to A."""
    size = (data.A[0, 0] + data.A[2, 0]) / 2
    if stabilization != "scaled" and not 1e-3 * size.max() <= gamma * (1 + 1e-9) <= 2e5 * size.min():
        warnings.warn(
            f"gamma = {gamma:g} is out of all proportion to A, whose size is {size.min():.3g} to {size.max():.3g}. "
            'Use stabilization="scaled", which follows the data',
            AvemWarning,
            stacklevel=3,
        )


def check_unique(boundary: Boundary, data: Data) -> None:
    """Refuse a problem that leaves a constant free on some piece of the domain."""
    if boundary.natural.any():
        mesh = data.mesh
        piece = pieces(mesh.first.sides)[mesh.root]
        held = np.append(
            boundary.elements[~boundary.natural | boundary.alpha.any(axis=0)], data.c[0, 0].nonzero()
        )
        if (loose := ~np.isin(piece, piece[held])).any():
            raise ValueError(
                f"the problem has no unique solution: the domain around {place(mesh.frames([loose.argmax()])[0][:, 0])} "
                "has only Neumann conditions and c = 0. Make one part Dirichlet or Robin; "
                f"the boundary parts are {mesh.boundary_names}"
            )
