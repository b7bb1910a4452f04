"""GALERKIN (§9)."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from ..mesh import Mesh, PolygonMesh
from ..problem import Problem
from ..support import instance
from ..vem.checks.refusals import check_gamma, check_locking, warn_of_unseen_sources
from ..vem.data.fitting import Data, project
from ..vem.equations import discretize
from ..vem.estimator import estimate
from ..vem.polygons import PolygonSpace
from ..vem.solution import Solution
from ..vem.solver import equations_on, solve_equations
from ..vem.space import Space, admissible
from .marking import mark
from .refining import refine
from .runs.recording import record
from .runs.run import Run, Step
from .runs.settings import Settings
from .stopping import ending, goal_of, look_closer, refinable2


def galerkin_steps(
    problem: Problem, mesh: Mesh, settings: Settings, frozen: Data | None = None
) -> Iterator[Step]:
    """SOLVE, ESTIMATE, MARK, REFINE from `mesh` on, with the problem's data or with `frozen` ones."""
    space = admissible(mesh, settings.degree, settings.max_index)
    data = frozen.inherit(space.mesh) if frozen else project(problem, space.mesh, space.degree)
    if not frozen:
        check_gamma(data, settings.gamma, settings.stabilization)
        warn_of_unseen_sources(problem)
    while True:
        solution = solve_equations(discretize(problem, space, data, settings.gamma, settings.stabilization))
        yield (step := estimate_and_mark(solution, settings))
        if step.stop_reason:
            return
        space = refine(step.estimate, step.marked, settings.degree, settings.max_index, settings.levels)
        data = data.inherit(space.mesh) if frozen else project(problem, space.mesh, space.degree, known=data)


def estimate_and_mark(solution: Solution, settings: Settings) -> Step:
    """ESTIMATE and MARK. If the loop is to end, the step has the reason."""
    indicators = estimate(solution)
    if indicators.total <= (goal := goal_of(solution, indicators, settings.tol)):
        indicators = look_closer(solution, indicators)
    step = Step(solution, indicators, mark(refinable2(indicators, goal), settings.theta))
    return ending(step, goal, settings) or step


def polygon_steps(
    problem: Problem, space: Space, settings: Settings, adapt: Callable[[Step], Space] | None = None
) -> Iterator[Step]:
    """The same loop on polygons, from `space` on. `adapt` may stand in for REFINE."""
    check_locking(settings.gamma, space.mesh)
    warn_of_unseen_sources(problem)
    while True:
        solution = solve_equations(equations_on(space, problem, settings.gamma, settings.stabilization))
        yield (step := estimate_and_mark(solution, settings))
        if step.stop_reason:
            return
        space = adapt(step) if adapt else refine(*step[1:3], settings.degree, None, settings.levels)


def iterates(
    problem: Problem,
    *,
    degree: int = 2,
    tol: float | None = None,
    max_dofs: int = 250_000,
    theta: float = 0.5,
    gamma: float = 1.0,
    max_index: int | None = 3,
    stabilization: str = "full",
    levels: int = 2,
) -> Iterator[Step]:
    """The steps of `galerkin`, one at a time: each has `.mesh`, `.solution`, `.estimate` and `.marked`."""
    instance("problem", problem, Problem)
    settings = Settings(degree, tol, max_dofs, theta, gamma, max_index, stabilization, levels=levels)
    return _started(problem, settings)[0]


def galerkin(
    problem: Problem,
    *,
    degree: int = 2,
    tol: float | None = None,
    max_dofs: int = 250_000,
    theta: float = 0.5,
    gamma: float = 1.0,
    max_index: int | None = 3,
    stabilization: str = "full",
    levels: int = 2,
    progress: bool = True,
) -> Run:
    """Solve adaptively, until η² + Ψ² + oscillation² <= tol² or there are `max_dofs` unknowns.

    Parameters
    ----------
    degree : k, from 1 to 8.
    theta : Dörfler's share θ, in (0, 1].
    gamma, stabilization : as for `solve`.
    max_index : Λ. 0 keeps the mesh conforming, and None sets no bound.
    levels : the m of §9: how often a marked element is bisected where Ψ exceeds η.
    progress : show a bar once the run has lasted a second.

    On a `PolygonMesh` the degree may be up to 12, S joins the sum, and `max_index` does not apply.
    An interrupt ends the run and returns the steps that were finished.
    """
    instance("problem", problem, Problem)
    settings = Settings(degree, tol, max_dofs, theta, gamma, max_index, stabilization, levels=levels)
    steps, settings = _started(problem, settings)
    return record(problem, ((step, {}) for step in steps), settings, progress)


def _started(problem: Problem, settings: Settings) -> tuple[Iterator[Step], Settings]:
    """The loop for the problem's kind of mesh, and the checked settings."""
    mesh = problem.mesh
    settings = replace(settings, polygons=isinstance(mesh, PolygonMesh)).checked()
    if isinstance(mesh, PolygonMesh):
        return polygon_steps(problem, PolygonSpace(mesh, settings.degree), settings), settings
    return galerkin_steps(problem, mesh, settings), settings
