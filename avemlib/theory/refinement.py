"""What bisection does to a discrete function and to its estimators (§8.1)."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..adapt import Step
from ..mesh import Mesh
from ..problem import Problem
from ..support import Floats, Ints, instance, integer, read_only
from ..vem.checks.refusals import check_form
from ..vem.data.fitting import Data, project
from ..vem.element import element
from ..vem.equations import discretize
from ..vem.estimator import Estimate, estimate
from ..vem.numerics import polynomials as poly
from ..vem.solution import Solution
from ..vem.solver import solve_equations
from ..vem.space import MAX_DEGREE, Space
from .details import conforming_extension
from .forms import interpolate
from .nesting import bisected
from .virtual import Reconstruction

MOST_LEVELS = 60
PROLONGATIONS = ("corrected", "printed")


# Table 1


def _remaining(degree: int, levels: int) -> Floats:
    """The form Σ_i ‖(I - Π0_(k-1)) q‖² over 2^m descendants, on the basis functions of degree k to 2k - 2.

    They are orthonormal, so the other form of the generalized eigenproblem is the identity. What a child's
    projection drops, those of its descendants drop too: one level needs only this block of the restriction.
    """
    k, levels = integer("degree", degree, 1, MAX_DEGREE), integer("levels", levels, 0, MOST_LEVELS)
    one, two = poly.restriction(2 * k - 2)[:, poly.dim(k - 1) :, poly.dim(k - 1) :]
    form = np.eye(len(one))
    for _ in range(levels):
        form = (one.T @ form @ one + two.T @ form @ two) / 2
    return form


def mu_squared(degree: int, levels: int) -> float:
    """Table 1: the largest share μ² of ‖(I - Π0_(k-1)) q‖², q in P_(2k-2), that m levels of bisection leave.

    For k = 1 there is nothing to reduce, and the least μ² that satisfies the inequality is 0.
    """
    return min(float(np.linalg.eigvalsh(_remaining(degree, levels)).max(initial=0)), 1.0)


def worst_polynomial(degree: int, levels: int) -> Floats:
    """A q that attains `mu_squared`, orthogonal to P_(k-1) and of mean square 1, in `polynomials.basis`."""
    q = np.linalg.eigh(_remaining(integer("degree", degree, 2, MAX_DEGREE), levels))[1][:, -1]
    return np.append(np.zeros(poly.dim(int(degree) - 1)), q * np.sign(q @ np.cos(np.arange(len(q)))))


def projection_misfit(q: Floats, degree: int, levels: int) -> tuple[Mesh, Floats]:
    """The reference triangle after m levels, and the coefficients of (I - Π0_(k-1)) q on its elements."""
    triangle, q = Mesh(poly.CORNERS, [(0, 1, 2)], "first"), q[None, :, None]
    data = Data(triangle, degree, q, q, q, None).inherit(bisected(triangle, levels))
    return data.mesh, data.f[0] * (np.arange(q.size) >= poly.dim(degree - 1))[:, None]


# Discrete functions that solve nothing


def with_dofs(problem: Problem, space: Space, data: Data, node_values: Floats, moments: Floats) -> Solution:
    """Any function of the space, in the form that `estimate` takes. Its S is the full form, its load NaN."""
    equations = discretize(problem, space, 1.0, "full", data)
    n_dofs = int(np.count_nonzero(~equations.boundary.fixed)) + moments.size
    S = equations.stabilization(node_values, moments)
    return Solution(space, read_only(node_values), read_only(moments), n_dofs, np.nan, S, equations)


def discrete_function(
    problem: Problem, v: Callable[..., Any], degree: int, mesh: Mesh | None = None
) -> Solution:
    """The virtual function with the node values and moments of v(x, y), with the problem's data beside it."""
    instance("problem", problem, Problem)
    space = Space(problem.mesh if mesh is None else mesh, degree)
    values, moments = np.split(interpolate(space, v), [space.n_nodes])
    data = project(problem, space.mesh, space.degree)
    return with_dofs(problem, space, data, values, moments.reshape(space.n_moments, space.mesh.n_elements))


def _interpolants(v: Solution) -> Floats:
    """(dim(k), n_elements): I_E v."""
    result = np.empty((poly.dim(v.space.degree), v.mesh.n_elements))
    for group in v.space.groups:
        result[:, group.elements] = element(v.space.degree, group.pattern).interpolant @ v.local_dofs(group)
    return result


def conforming_part(v: Solution) -> Solution:
    """I0 v, a continuous piecewise polynomial and so free of stabilization, with v's data beside it."""
    instance("v", v, Solution)
    problem, data = v.equations.problem, v.equations.data
    filled = replace(v, node_values=conforming_extension(v.space) @ v.node_values)
    return with_dofs(problem, v.space, data, filled.node_values, _interpolants(filled)[: v.space.n_moments])


def _rounds(coarse: Mesh, fine: Mesh) -> list[Ints]:
    """The marked elements of the bisections that lead from one mesh to the other."""
    instance("mesh", fine, Mesh)
    if not fine.descends_from(coarse):
        raise ValueError("mesh must be a refinement of the function's mesh: make it with bisect or refine")
    return fine.rounds[len(coarse.rounds) :]


def prolong(v: Solution, mesh: Mesh, rule: str = "corrected") -> Solution:
    """v_* on a refinement of v's mesh, with the same data and the same trace on the old edges.

    The "corrected" rule takes the new edge's values from I_E v and the children's moments from Π0_k v.
    The "printed" one is linear on the new edge and copies the moments, and so keeps no polynomials.
    """
    if rule not in PROLONGATIONS:
        raise ValueError(f"rule must be one of {PROLONGATIONS}, not {rule!r}")
    instance("v", v, Solution)
    problem, data, k = v.equations.problem, v.equations.data, v.space.degree
    t, rounds = np.linspace(0, 1, k + 1), _rounds(v.mesh, mesh)
    for count, marked in enumerate(rounds, 1):
        space = Space(mesh if count == len(rounds) else v.mesh.bisect(marked), k)
        values, old = np.empty(space.n_nodes), np.flatnonzero(v.mesh.child < 0)
        trace, child = v.node_values[v.space.edge_nodes(2 * old)], space.mesh.child[old]
        cut = child >= 0
        values[space.edge_nodes(2 * old[~cut])] = trace[:, ~cut]
        for half in 0, 1:
            values[space.edge_nodes(2 * (child[cut] + half))] = (
                poly.lagrange(k, (half + t) / 2) @ trace[:, cut]
            )

        new = space.edge_nodes(space.mesh.sides[marked, 0])  # from the middle of ab to n
        if rule == "printed":
            inner = np.column_stack([1 - t, t]) @ values[new[[0, -1]]]
            one = two = v.moments[:, marked]
        else:
            inner = poly.basis(k, np.outer([0.5, 0.5], 1 - t)).T @ _interpolants(v)[:, marked]
            one, two = poly.restriction(k)[:, : space.n_moments] @ v.coefficients[:, marked]
        values[new[1:-1]], moments = inner[1:-1], np.hstack([v.moments, two])
        moments[:, marked] = one
        data = data.inherit(space.mesh)
        v = with_dofs(problem, space, data, values, moments)
    return v


# Estimators before and after


class Reduction(NamedTuple):
    """The indicators of v and those of v_*, both on v's mesh: an element sums over its descendants."""

    before: Estimate
    after: Estimate
    stabilization: Floats  # S_E(v, v)

    def ratio(self, which: str) -> Floats:
        """after / before of one kind of squared indicator, on the elements where it is not round-off."""
        before, after = getattr(self.before, which), getattr(self.after, which)
        seen = before > 1e-16 * self.before.total2.max()
        return after[seen] / before[seen]

    def constant(self, which: str, mu2: float) -> float:
        """The least c in after^½ <= (mu2 before)^½ + c S^½; except for Ψ, S includes E's neighbours."""
        S = (
            self.stabilization
            if which.startswith("psi")
            else patch_sums(self.before.mesh, self.stabilization)
        )
        excess = np.sqrt(getattr(self.after, which)) - np.sqrt(mu2 * getattr(self.before, which))
        seen = 1e-16 * self.before.total2.max() < S
        return float((excess[seen] / np.sqrt(S[seen])).max(initial=0))


def patch_sums(mesh: Mesh, values: Floats) -> Floats:
    """For each element, the sum of `values` over itself and the elements that share an edge with it."""
    owner = np.full(2 * len(mesh.edges), -1)
    for _, elements, edges in mesh.outlines:
        owner[edges] = elements
    pairs = owner.reshape(-1, 2)
    one, two = np.unique(np.sort(pairs[pairs.min(axis=1) >= 0]), axis=0).T
    return values + np.bincount(np.append(one, two), values[np.append(two, one)], mesh.n_elements)


def reduction(v: Solution, mesh: Mesh, rule: str = "corrected") -> Reduction:
    """Estimate v, and its prolongation to the refinement `mesh`."""
    fine, before, ancestor = estimate(prolong(v, mesh, rule)), estimate(v), mesh.lineage(v.mesh)[0]
    kinds = "residual2", "jump2", "psi2_A", "psi2_c", "oscillation2"
    sums: dict[str, Any] = {kind: np.bincount(ancestor, getattr(fine, kind)) for kind in kinds}
    return Reduction(before, replace(before, **sums), v.local_stabilization)


def marked_reduction(step: Step, mesh: Mesh) -> Floats:
    """(η_* + Ψ_*) / (η + Ψ) on the elements that a step marks, for I0 u_T and the refined `mesh`."""
    before, after, _ = reduction(conforming_part(step.solution), mesh)
    eta, psi = np.sqrt([before.eta2, before.psi2])[:, step.marked]
    return (np.sqrt(after.eta2) + np.sqrt(after.psi2))[step.marked] / (eta + psi)


def lipschitz_constants(u: Solution, mesh: Mesh, gamma: float) -> tuple[float, float]:
    """‖η(E; w) - η(E; u_*)‖₂ / ⫼w - u_*⫼ and the same for Ψ, where w is the solution on the finer `mesh`."""
    old = prolong(u, mesh)
    check_form(gamma, "full")
    new = solve_equations(replace(old.equations, gamma=gamma, form="full"))
    distance, one, two = Reconstruction(new).distance(Reconstruction(old)), estimate(old), estimate(new)
    eta, psi = (
        np.linalg.norm(np.sqrt([one.eta2, one.psi2]) - np.sqrt([two.eta2, two.psi2]), axis=1) / distance
    )
    return float(eta), float(psi)
