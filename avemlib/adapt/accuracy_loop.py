"""`solve_to`: SOLVE and ESTIMATE in a loop that is made to reach a relative error soon."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..mesh import Mesh
from ..problem import Problem
from ..support import EPS, instance, integer, number
from ..vem.boundary import Boundary
from ..vem.energy import energy_estimate, energy_norm
from ..vem.equations import discretize
from ..vem.estimator import Estimate
from ..vem.guards import check_heard, check_triangles
from ..vem.projection import project
from ..vem.sampling import THOROUGH
from ..vem.solution import Solution
from ..vem.solver import solve_equations
from ..vem.space import admissible
from .planning import observe, refine_toward
from .recording import Row, record
from .run import Run, Step
from .settings import Settings
from .stopping import check_range, refinable2, too_small

GAMMA = 30.0
SAMPLES = 2**12  # fewer than `galerkin` takes, since the data's surveys stand behind them
LARGEST = 10  # the largest squared indicator counts so many times more: at a singularity it is too low
AIM = 0.85  # of the goal, so that the last step seldom falls short


def accuracy_steps(problem: Problem, mesh: Mesh, settings: Settings) -> Iterator[tuple[Step, Row]]:
    """SOLVE, ESTIMATE in the energy norm, and a planned REFINE, until the relative error is within rtol."""
    k, rtol, data, vertices = settings.degree, settings.rtol, None, None
    assert rtol is not None
    check_heard(problem)
    while True:
        space = admissible(mesh, k, settings.max_index)
        data = project(problem, space.mesh, k, data, SAMPLES, watchful=True)
        solution = solve_equations(discretize(problem, space, data, settings.gamma, settings.stabilization))
        indicators, norm, noise = energy_estimate(solution), energy_norm(solution), _round_off(solution)
        check_range(solution, indicators)
        goal = max(rtol / (1 + rtol) * norm, noise)  # since ‖u‖ >= ‖u_T‖ - error
        if _error(indicators) <= goal:
            indicators = _look_closer(solution, indicators)
        error, open2 = _error(indicators), refinable2(indicators, goal / np.sqrt(1 + LARGEST))
        flat = max(error, norm) <= noise  # u is constant, and the quotient would be noise over noise
        relative = 0.0 if flat else error / max(norm - error, norm / 2, noise, 1e-300)

        if relative <= rtol:
            reason = f"converged: the relative error is about {relative:.2g}, within rtol = {rtol:g}"
        elif error <= goal:
            reason = "the error is round-off: floating point can do no better"
        elif solution.n_dofs >= settings.max_dofs:
            reason = f"reached max_dofs = {settings.max_dofs:,}"
        else:
            reason = "" if open2.any() else too_small(space.mesh, np.argsort(-indicators.total2))
        if reason:
            reason += f"; the relative error is about {relative:.2g}, above rtol = {rtol:g}" * (
                relative > rtol
            )
            step = Step(solution, indicators, np.arange(0), relative <= rtol, reason + indicators.weighting)
            yield step, {"relative_error": relative}
            return

        vertices = observe(space.mesh, open2, k, vertices)
        goal2 = min(
            (AIM * goal) ** 2, open2.sum() * (AIM * goal / error) ** 2 * (error / indicators.total) ** 1
        )
        most = 1.05 * settings.max_dofs * space.mesh.n_elements / max(solution.n_dofs, 1)
        mesh = refine_toward(space.mesh, open2, k, vertices, goal2, most)
        marked = np.flatnonzero(mesh.areas[: space.mesh.n_elements] < space.mesh.areas)
        yield Step(solution, indicators, marked), {"relative_error": relative}


def _error(indicators: Estimate) -> float:
    total2 = indicators.total2
    return float(np.sqrt(total2.sum() + LARGEST * total2.max()))


def _round_off(solution: Solution) -> float:
    """The energy of the rounding errors in u_T."""
    data, k = solution.equations.data, solution.space.degree
    sizes = np.empty(solution.mesh.n_elements)
    for group in solution.space.groups:
        sizes[group.elements] = np.abs(solution.node_values).take(group.nodes[::k]).max(axis=0)
    stiffness = np.sqrt(2 * data.size_of_A() + data.mesh.areas * data.c[0, 0])
    return float(20 * EPS * k**2 * np.linalg.norm(stiffness * sizes))


def _look_closer(solution: Solution, indicators: Estimate) -> Estimate:
    """The indicators with denser samples of the boundary data, if those vary."""
    problem, space = solution.equations[:2]
    if all(condition.is_constant for condition in problem.conditions):
        return indicators
    denser = solution.equations._replace(boundary=Boundary(problem, space, THOROUGH))
    closer = energy_estimate(replace(solution, _equations=denser))
    return replace(indicators, oscillation2=np.maximum(indicators.oscillation2, closer.oscillation2))


def solve_to(
    problem: Problem,
    rtol: float = 1e-3,
    *,
    degree: int | None = None,
    max_dofs: int = 1_000_000,
    progress: bool = True,
) -> Run:
    """Solve until the energy error, relative to the energy norm of u, is at most `rtol`.

    `run.relative_error` is the estimate, which errs on the high side. If `rtol` is out of reach,
    `run.converged` is false and `run.stop_reason` says how far it got. The default `degree` grows with the
    digits asked for, and is lower on a large first mesh.
    """
    instance("problem", problem, Problem)
    check_triangles("solve_to", problem.mesh)
    rtol, max_dofs = number("rtol", rtol, 0, 1), integer("max_dofs", max_dofs, 1)
    if degree is None:
        room = np.sqrt(min(max_dofs, 1_000_000) / 4 / problem.mesh.n_elements)
        degree = int(np.clip(min(round(1 - np.log10(rtol)), room), 2, 8))
    settings = Settings(degree, None, max_dofs, 1.0, GAMMA, 0, "scaled", rtol=rtol).checked()
    return record(problem, accuracy_steps(problem, problem.mesh, settings), settings, progress)
