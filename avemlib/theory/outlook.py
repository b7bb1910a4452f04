"""The two questions that §11 leaves open: the cost of AVEM, and large degrees."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..adapt import Run
from ..mesh import Mesh
from ..problem import Problem
from ..support import Floats, instance
from ..vem.estimator import estimate
from ..vem.matrices import System
from ..vem.solution import Solution
from ..vem.solver import solve
from .local import PATTERNS, LocalSpace
from .virtual import Reconstruction


def rounds(run: Run) -> dict[str, Floats]:
    """The history of `avem` at the end of each round, with the elements that each module added in it."""
    instance("run", run, Run)
    if "module" not in run.history:
        raise ValueError("run must come from avem: one of galerkin has no rounds")
    data = run.history["module"] == "DATA"
    ends = np.flatnonzero(~data & np.append(data[1:], True))
    added = np.diff(run.history["n_elements"], append=run.mesh.n_elements)
    totals = {"by_data": np.cumsum(added * data), "by_galerkin": np.cumsum(added * ~data)}
    return {key: column[ends] for key, column in run.history.items()} | {
        key: np.diff(total[ends], prepend=0) for key, total in totals.items()
    }


def added_per_marked(run: Run) -> Floats:
    """Rows (elements, ratio) along a run: all elements added so far, over all that were marked."""
    instance("run", run, Run)
    elements, marked = run.history["n_elements"], np.cumsum(run.history["n_marked"])[:-1]
    return np.array([elements[1:], (elements[1:] - elements[0]) / np.maximum(marked, 1)])[:, marked > 0]


def condition_number(solution: Solution, gamma: float = 1.0) -> float:
    """Of the matrix of all unknowns, scaled to a unit diagonal; for a small mesh without Robin parts."""
    equations = replace(solution.equations, gamma=gamma, form="full")
    if not 0 < solution.n_dofs <= 5000 or equations.boundary.alpha.any():
        raise ValueError("the condition number takes 1 to 5,000 unknowns, and no Robin condition")
    matrix, free = (system := System(equations)).matrix, system.free
    dense, scale = matrix[free][:, free].toarray(), np.sqrt(matrix.diagonal()[free])
    spectrum = np.linalg.eigvalsh(dense / np.outer(scale, scale))
    return float(spectrum[-1] / spectrum[0])


def over_degree(
    problem: Problem, mesh: Mesh, degrees: Iterable[int] = range(1, 9), gamma: float = 1.0
) -> dict[str, Floats]:
    """On one mesh, for each degree: the true error, η, the condition number, and c_s and C_s of §3."""
    rows = []
    for k in degrees:
        solution = solve(problem, mesh, degree=k, gamma=gamma)
        error, eta = Reconstruction(solution).error(), np.sqrt(estimate(solution).eta2.sum())
        stability = LocalSpace(k, PATTERNS["base cut once"], level=2).stability()
        rows.append([k, solution.n_dofs, error, eta, condition_number(solution, gamma), *stability])
    return dict(zip(("degree", "n_dofs", "error", "eta", "condition", "c_s", "C_s"), np.array(rows).T))
