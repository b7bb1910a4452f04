"""`solve_to`: SOLVE and ESTIMATE in a loop that is made to reach a relative error soon."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...mesh import Mesh
from ...problem import Problem
from ...support import Floats, instance, integer, number
from ...vem.boundary import Boundary
from ...vem.checks.refusals import check_triangles, warn_of_unseen_sources
from ...vem.data.fitting import project
from ...vem.data.sampling import THOROUGH
from ...vem.equations import discretize
from ...vem.estimator import Estimate
from ...vem.solution import Solution
from ...vem.solver import solve_equations
from ...vem.space import MAX_DEGREE, admissible
from ..runs.recording import Row, record
from ..runs.run import Run, Step
from ..runs.settings import Settings
from ..stopping import check_range, refinable2, too_small
from .energy import energy_estimate, energy_norm
from .planning import LARGEST, observe, refine_toward
from .round_off import round_off

SAMPLES = 2**12  # fewer than `galerkin` takes, since the data's surveys stand behind them
AIM = 0.85  # of the goal, so that the last step seldom falls short


def accuracy_steps(problem: Problem, mesh: Mesh, settings: Settings) -> Iterator[tuple[Step, Row]]:
    """SOLVE, ESTIMATE in the energy norm, and a planned REFINE, until the relative error is within rtol."""
    k, rtol, data, vertices = settings.degree, settings.rtol, None, None
    assert rtol is not None
    warn_of_unseen_sources(problem)
    while True:
        space = admissible(mesh, k, settings.max_index)
        data = project(problem, space.mesh, k, data, SAMPLES, follow_rough=True)
        solution = solve_equations(discretize(problem, space, data, settings.gamma, settings.stabilization))
        indicators, norm = energy_estimate(solution), energy_norm(solution)
        check_range(solution, indicators)
        allowed = rtol / (1 + rtol) * norm  # since ‖u‖ >= ‖u_T‖ - error
        noise = round_off(solution, harmless=max(allowed, _error(indicators)) / 30)
        goal = max(allowed - noise, noise)
        if _error(indicators) <= goal:
            indicators = _look_closer(solution, indicators)
        error, open2 = _error(indicators), refinable2(indicators, goal / np.sqrt(1 + LARGEST))
        relative = _relative(error, noise, norm)

        if reason := _reason(solution, indicators, relative, error <= goal, open2, settings):
            step = Step(solution, indicators, np.arange(0), relative <= rtol, reason + indicators.weighting)
            yield step, {"relative_error": relative}
            return

        vertices = observe(space.mesh, open2, k, vertices)
        most = 1.05 * settings.max_dofs * space.mesh.n_elements / max(solution.n_dofs, 1)
        mesh = refine_toward(space.mesh, open2, k, vertices, AIM * goal / error, most)
        marked = np.flatnonzero(mesh.areas[: space.mesh.n_elements] < space.mesh.areas)
        yield Step(solution, indicators, marked), {"relative_error": relative}


def _error(indicators: Estimate) -> float:
    total2 = indicators.total2
    return float(np.sqrt(total2.sum() + LARGEST * total2.max()))


def _relative(error: float, noise: float, norm: float) -> float:
    """The error over the norm of u; 0 for a constant, where it would be noise over noise."""
    return 0.0 if max(error, norm) <= noise else (error + noise) / max(norm - error - noise, norm / 2, 1e-300)


def _reason(
    solution: Solution,
    indicators: Estimate,
    relative: float,
    at_goal: bool,
    open2: Floats,
    settings: Settings,
) -> str:
    """Why the loop ends, and how far it got; or "" if it goes on."""
    assert settings.rtol is not None
    if relative <= settings.rtol:
        return f"converged: the relative error is about {relative:.2g}, within rtol = {settings.rtol:g}"
    if at_goal:
        reason = "the error is round-off: floating point can do no better"
    elif solution.n_dofs >= settings.max_dofs:
        reason = f"reached max_dofs = {settings.max_dofs:,}"
    elif not open2.any():
        reason = too_small(solution.mesh, np.argsort(-indicators.total2))
    else:
        return ""
    return f"{reason}; the relative error is about {relative:.2g}, above rtol = {settings.rtol:g}"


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
        degree = int(np.clip(min(round(1.6 - 0.75 * np.log10(rtol)), room), 2, 8))
    gamma = 8.0 * integer("degree", degree, 1, MAX_DEGREE) ** 2  # holds the non-polynomial part firmly
    settings = Settings(degree, None, max_dofs, 1.0, gamma, 0, "scaled", rtol=rtol).checked()
    return record(problem, accuracy_steps(problem, problem.mesh, settings), settings, progress)
