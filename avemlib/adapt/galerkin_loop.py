"""GALERKIN (§9)."""

from collections.abc import Iterator

from ..mesh import Mesh
from ..problem import Problem
from ..support import instance
from ..vem.equations import discretize
from ..vem.estimator import estimate
from ..vem.guards import check_gamma, check_heard
from ..vem.projection import Data, project
from ..vem.solver import solve_equations
from ..vem.space import admissible
from .marking import mark
from .recording import record
from .refining import refine
from .run import Run, Step
from .settings import Settings
from .stopping import ending, goal_of, look_closer, refinable2


def galerkin_steps(
    problem: Problem, mesh: Mesh, settings: Settings, frozen: Data | None = None
) -> Iterator[Step]:
    """SOLVE, ESTIMATE, MARK, REFINE from `mesh` on, with the problem's data or with `frozen` ones."""
    space = admissible(mesh, settings.degree, settings.max_index)
    data = frozen.inherit(space.mesh) if frozen else project(problem, space.mesh, space.degree)
    if not frozen:
        check_gamma(data, settings.gamma, settings.stabilization)
        check_heard(problem)
    while True:
        solution = solve_equations(discretize(problem, space, data, settings.gamma, settings.stabilization))
        indicators = estimate(solution)
        if indicators.total <= (goal := goal_of(solution, indicators, settings.tol)):
            indicators = look_closer(solution, indicators)
        step = Step(solution, indicators, mark(refinable2(indicators, goal), settings.theta))
        if last := ending(step, goal, settings):
            yield last
            return
        yield step
        space = refine(indicators, step.marked, settings.degree, settings.max_index, settings.levels)
        data = data.inherit(space.mesh) if frozen else project(problem, space.mesh, space.degree, known=data)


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
    settings = Settings(
        degree, tol, max_dofs, theta, gamma, max_index, stabilization, levels=levels
    ).checked()
    return galerkin_steps(problem, problem.mesh, settings)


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

    An interrupt ends the run and returns the steps that were finished.
    """
    instance("problem", problem, Problem)
    settings = Settings(
        degree, tol, max_dofs, theta, gamma, max_index, stabilization, levels=levels
    ).checked()
    return record(
        problem, ((step, {}) for step in galerkin_steps(problem, problem.mesh, settings)), settings, progress
    )
