"""`solve_to`: a loop that is made to reach a relative error soon."""

from typing import Any

import numpy as np

from ...problem import Problem
from ...support import Ints, instance, integer, number
from ...vem.estimator import Estimate
from ...vem.protocol import AnySpace
from ...vem.solution import Solution
from ...vem.space import MAX_DEGREE
from ..accuracy.energy import with_denser_boundary
from ..accuracy.floating_point import refinable2
from ..loop import Step
from ..runs.fingerprint import on_triangles
from ..runs.recording import record
from ..runs.run import Run
from ..settings import Settings
from .planning import SAMPLES, Forecast, observe, refine_toward
from .relative_loop import Relative

AIM = 0.85  # of the goal, so that the last step seldom falls short


class Planned(Relative):
    """MARK plans many bisections at once, and REFINE takes the planned mesh."""

    vertices, aim = None, AIM

    def solve(self, space: AnySpace, **sampling: Any) -> Solution:
        solution = super().solve(space, samples=SAMPLES)
        self.most = 1.05 * self.settings.max_dofs / max(solution.n_dofs, 1) * space.mesh.n_elements
        return solution

    def look_closer(self, solution: Solution, indicators: Estimate) -> Estimate:
        return with_denser_boundary(solution, indicators)  # the surveys stand behind A, c and f

    def mark(self, indicators: Estimate) -> Ints:
        mesh, open2, k = indicators.mesh, refinable2(indicators, self.goal), self.settings.degree
        self.vertices = observe(mesh, open2, k, self.vertices)
        assert self.data is not None
        forecast = Forecast(self.data, (self.shifted or self.problem).f, open2, self.vertices)
        self.planned = refine_toward(forecast, self.aim * self.allowed / self.error, self.most)
        if self.planned.n_elements < 1.5 * mesh.n_elements:
            self.aim *= AIM  # if this small step falls short, the next goes further
        return np.flatnonzero(self.planned.areas[: mesh.n_elements] < mesh.areas)

    def refine(self, step: Step) -> AnySpace:
        return self.planned.space(self.settings.degree, self.settings.max_index)


def solve_to(
    problem: Problem,
    rtol: float = 1e-3,
    *,
    degree: int | None = None,
    max_dofs: int = 1_000_000,
    progress: bool = True,
) -> Run:
    """Solve to a relative error in the energy norm, quickly. This is not the paper's loop.

    Parameters
    ----------
    problem : Problem
        The cells of a `PolygonMesh` are cut into triangles, and its named parts are kept.
    rtol : float
        The energy error over the least energy norm of u - m, for constants m. It depends neither on the units
        nor on the zero point of u.
    degree : int, optional
        The default grows with the digits asked for, and is lower on a large first mesh.
    max_dofs : int
    progress : bool

    Returns
    -------
    Run
        `run.relative_error` is the estimate, which errs on the high side. If `rtol` is out of reach,
        `run.converged` is false and `run.stop_reason` says how far it got.

    Examples
    --------
    >>> run = av.solve_to(av.problems.l_shape(), rtol=1e-5)
    >>> run.converged, round(run.solution.integral(), 9)
    (True, 0.214075803)
    """
    instance("problem", problem, Problem)
    rtol, max_dofs = number("rtol", rtol, 0, 1), integer("max_dofs", max_dofs, 1)
    problem = on_triangles(problem)
    if degree is None:
        count = problem.mesh.n_elements
        room = np.sqrt(min(max_dofs, 1_000_000) / 4 / count)
        degree = int(np.clip(min(round(4.3 - 0.75 * np.log10(rtol * count)), room), 2, 8))
    gamma = 8.0 * integer("degree", degree, 1, MAX_DEGREE) ** 2  # holds the non-polynomial part firmly
    settings = Settings(degree, None, max_dofs, 1.0, gamma, 0, "scaled", rtol=rtol).checked()
    steps = Planned(problem, settings).with_columns(settings.space_on(problem.mesh))
    return record(problem, steps, settings, progress)
