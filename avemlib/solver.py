"""SOLVE (§3): assemble a_T + m_T + γ S_T, eliminate the moments element by element, and solve."""

import warnings
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csc_array

from .boundary import Boundary
from .checks import AvemWarning, Floats, Ints, frozen, instance, number, place
from .data import Data, project
from .element import STABILIZATIONS, element, pull_back, shape_of, solve_each
from .linear import solve_definite
from .mesh import Mesh
from .ordering import elimination_order
from .polynomials import dim
from .problem import Problem
from .solution import Setting, Solution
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


def local_system(
    space: Space, data: Data, group: Group, gamma: float, form: str
) -> tuple[Floats, Floats, Floats | None]:
    """The matrices (n, n, m) and the loads (n, m) of a group, and its `enhancement` if that was needed."""
    local, elements = element(space.degree, group.pattern), group.elements
    shape, areas = shape_of(space.mesh.frames(elements)[1]), space.mesh.areas[elements]
    c, f = areas * data.c[0][:, elements], areas * data.f[0][:, elements]

    matrix = local.stiffness(pull_back(shape, data.A[..., elements]))
    if len(rows := local.stabilizer(form)):
        matrix += (rows.T @ rows)[..., None] * (gamma * stabilization_weights(data, elements, form))
    if len(f) <= local.n_moments and not c.any():  # the moments give ∫ f v, and Π0_k is not needed
        load = np.zeros(matrix.shape[1:])
        load[local.n_nodes :][: len(f)] = f
        return matrix, load, None
    Z = local.enhancement(shape)
    if c.any():
        matrix += local.mass(Z, c)
    return matrix, local.load(Z, f), Z


def solve_with(problem: Problem, space: Space, data: Data, gamma: float, form: str) -> Solution:
    """SOLVE for given piecewise polynomial data."""
    boundary = Boundary(problem, space)
    check_unique(boundary, data)
    system, eliminated, load = NodeSystem(space, boundary), [], 0.0
    for group in space.batches(power=2):
        # The moments are inner @ (-node values, 1), which leaves a system for the node values.
        matrix, right, Z = local_system(space, data, group, gamma, form)
        n = len(group.nodes)
        block = np.concatenate([matrix[:, :n], right[:, None]], axis=1)
        inner = solve_each(matrix[n:, n:], block[n:])
        if space.n_moments:
            block = block[:n] - np.einsum("lim,ljm->ijm", matrix[n:, :n], inner)
            load += float(np.vdot(right[n:], inner[:, n]))
        system.add(group.nodes, block[:, :n], block[:, n])
        eliminated.append((group, inner, Z))
    if boundary.natural.any():
        system.add(boundary.nodes, *boundary.system())
    node_values = frozen(system.solve())
    load += float(system.load @ node_values)
    if not np.isfinite(load):
        raise ValueError("the solution overflows floating point: rescale the data or the domain")

    count, spare = space.mesh.n_elements, not problem.c.is_zero and all(Z is not None for *_, Z in eliminated)
    moments, S = np.empty((space.n_moments, count)), np.empty(count)
    projection = np.empty((dim(space.degree), count)) if spare else None  # ESTIMATE will ask for Π0_k u_T
    for group, inner, Z in eliminated:
        local, dofs = element(space.degree, group.pattern), node_values.take(group.nodes)
        moments[:, group.elements] = own = inner[:, -1] - np.einsum("ijm,jm->im", inner[:, :-1], dofs)
        dofs = np.vstack([dofs, own])
        # A sum of squares: the quadratic form would cancel to noise on fine meshes.
        squares = ((local.stabilizer(form) @ dofs) ** 2).sum(axis=0)
        S[group.elements] = squares * stabilization_weights(data, group.elements, form)
        if projection is not None and Z is not None:
            projection[:, group.elements] = local.project(Z, dofs)
    n_dofs, setting = len(system.free) + moments.size, Setting(problem, data, boundary)
    solution = Solution(space, node_values, frozen(moments), n_dofs, load, frozen(S), setting)
    if projection is not None:
        vars(solution)["coefficients"] = frozen(projection)
    return solution


class NodeSystem:
    """The sparse system for the node values. Its unknowns are the `free` nodes, in order of elimination."""

    def __init__(self, space: Space, boundary: Boundary) -> None:
        order = elimination_order(space)
        self.ordered, self.known = order is not None, boundary.values
        self.free = np.flatnonzero(~boundary.fixed) if order is None else order[~boundary.fixed[order]]
        self.unknown = np.full(space.n_nodes, -1, dtype=np.int32)
        self.unknown[self.free] = np.arange(len(self.free))
        self.load, self.lifted = np.zeros((2, space.n_nodes))
        blocks = [group.nodes for group in space.groups] + [boundary.nodes]
        size = sum(nodes.size * (len(nodes) + 1) // 2 for nodes in blocks)
        self.places, self.entries, self.used = np.empty((2, size), dtype=np.int32), np.empty(size), 0

    def add(self, nodes: Ints, matrix: Floats, load: Floats) -> None:
        """Add local matrices (n, n, m) and loads (n, m); the matrices are overwritten."""
        ids = self.unknown.take(nodes)
        np.add.at(self.load, nodes.ravel(), load.ravel())
        if len(edge := np.flatnonzero(ids.min(axis=0) < 0)):  # Dirichlet values go to the right-hand side
            local, fixed = matrix[..., edge], ids[:, edge] < 0
            np.add.at(self.lifted, nodes[:, edge], np.einsum("ijm,jm->im", local, self.known[nodes[:, edge]]))
            matrix[..., edge] = np.where(fixed | fixed[:, None], 0, local)
        ids = np.maximum(ids, 0)  # where the zeros go does not matter
        for i in range(len(ids)):  # the lower triangle
            part = slice(self.used, self.used + ids[: i + 1].size)
            np.maximum(ids[i], ids[: i + 1], out=self.places[0, part].reshape(i + 1, -1))
            np.minimum(ids[i], ids[: i + 1], out=self.places[1, part].reshape(i + 1, -1))
            self.entries[part].reshape(i + 1, -1)[:] = matrix[i, : i + 1]
            self.used = part.stop

    def solve(self) -> Floats:
        """All node values. This uses up the system, to make room for its factor."""
        if not len(self.free):
            return self.known.copy()
        right = (self.load - self.lifted)[self.free]
        del self.lifted, self.unknown
        found, values = solve_definite(self._lower(), right, self.ordered), self.known.copy()
        values[self.free] = found
        return values

    def _lower(self) -> csc_array:
        shape = len(self.free), len(self.free)
        lower = coo_array((self.entries[: self.used], self.places[:, : self.used]), shape).tocsc()
        del self.entries, self.places
        lower.eliminate_zeros()
        return lower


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
        if not np.allclose(facts[0], facts[1], rtol=1e-6, atol=1e-6):
            raise ValueError(
                "mesh covers another domain than problem.mesh: pass a refinement of problem.mesh"
            )


def check_gamma(data: Data, gamma: float, stabilization: str) -> None:
    """Warn if γ is out of all proportion to A."""
    size = (data.A[0, 0] + data.A[2, 0]) / 2
    if stabilization != "scaled" and not 1e-3 * size.max() <= gamma * (1 + 1e-9) <= 2e5 * size.min():
        warnings.warn(
            f"gamma = {gamma:g} is out of all proportion to A, whose size is {size.min():.3g} to "
            f'{size.max():.3g}. Use stabilization="scaled", which follows the data',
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
            where = place(mesh.points[mesh.triangles[loose.argmax()]].mean(axis=0))
            raise ValueError(
                f"the problem has no unique solution: the domain around {where} has only Neumann conditions "
                f"and c = 0. Make one part Dirichlet or Robin; the boundary parts are {mesh.boundary_names}"
            )
