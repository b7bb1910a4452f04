"""MARK, REFINE and the loop GALERKIN (§9)."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .boundary import Boundary
from .checks import EPS, Floats, Ints, instance, number, place, reals, selection
from .data import Data, project
from .element import shape_of, side_lengths
from .estimator import Estimate, estimate
from .mesh import SMALLEST_AREA, Mesh
from .problem import Problem
from .run import Run, Settings, Step, record
from .solution import Setting, Solution
from .solver import check_gamma, solve_with
from .space import Space, admissible

THOROUGH = 2**20  # the data are sampled at this many points before the loop believes that it is done


def mark(indicators2: Any, theta: float) -> Ints:
    """Return a smallest set of elements that holds the share `theta` of the total (Dörfler)."""
    values, theta = reals("indicators2", indicators2), number("theta", theta, 0, 1)
    if values.ndim != 1:
        raise ValueError(f"indicators2 must hold one value for each element, not the shape {values.shape}")
    if (bad := ~((values >= 0) & (values < np.inf))).any():
        raise ValueError(
            f"indicators2 must be finite and not negative; entry {bad.argmax()} is {values[bad][0]}"
        )
    if theta == 1 or not values.any():
        return np.flatnonzero(values)
    values = np.ldexp(values, -np.frexp(values.max())[1])  # exact, and the sum cannot overflow
    ranked = np.sort(values)[::-1]
    held = np.cumsum(ranked)
    count = np.searchsorted(held, theta * held[-1]) + 1
    # Ties go to the lowest index. So do near ties if that is enough, or round-off would pick the mesh.
    for slack in 1e-8 * ranked[count - 1], 0:
        chosen = values > ranked[count - 1] + slack
        ties = np.flatnonzero(~chosen & (values >= ranked[count - 1] - slack))
        chosen[ties[: count - np.count_nonzero(chosen)]] = True
        if values[chosen].sum() >= theta * held[-1]:
            break
    return np.flatnonzero(chosen)


def refine(indicators: Estimate, marked: Any, degree: int, max_index: int | None) -> Space:
    """REFINE: bisect a marked element once if η >= Ψ there, else twice; then restore admissibility.

    Returns the space on the new mesh, which is its `.mesh`.
    """
    instance("indicators", indicators, Estimate)
    mesh = indicators.mesh
    marked = selection("marked", marked, mesh.n_elements)
    twice = np.flatnonzero(indicators.eta2[marked] < indicators.psi2[marked])
    children = np.append(marked[twice], mesh.n_elements + twice)
    return admissible(mesh.bisect(marked).bisect(children), degree, max_index)


def galerkin_steps(
    problem: Problem, mesh: Mesh, settings: Settings, frozen: Data | None = None
) -> Iterator[Step]:
    """SOLVE, ESTIMATE, MARK, REFINE from `mesh` on, with the problem's data or with `frozen` ones."""
    space = admissible(mesh, settings.degree, settings.max_index)
    data = frozen.inherit(space.mesh) if frozen else project(problem, space.mesh, space.degree)
    if not frozen:
        check_gamma(data, settings.gamma, settings.stabilization)
    while True:
        solution = solve_with(problem, space, data, settings.gamma, settings.stabilization)
        indicators = estimate(solution)
        if _accurate(solution, indicators, settings.tol):
            indicators = look_closer(solution, indicators)
        marked = mark(indicators.total2, settings.theta)
        if ending := _ending(solution, indicators, marked, settings):
            yield Step(solution, indicators, marked[:0], *ending)
            return
        yield Step(solution, indicators, marked)
        space = refine(indicators, marked, settings.degree, settings.max_index)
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
) -> Iterator[Step]:
    """The steps of `galerkin`, one at a time: each has `.mesh`, `.solution`, `.estimate` and `.marked`."""
    instance("problem", problem, Problem)
    settings = Settings(degree, tol, max_dofs, theta, gamma, max_index, stabilization)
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
    progress: bool = True,
) -> Run:
    """Solve adaptively, until η² + Ψ² + oscillation² <= tol² or there are `max_dofs` unknowns.

    Parameters
    ----------
    degree : k, from 1 to 8.
    theta : Dörfler's share θ, in (0, 1].
    gamma, stabilization : as for `solve`.
    max_index : Λ. 0 keeps the mesh conforming, and None sets no bound.
    progress : show a bar once the run has lasted a second.

    An interrupt ends the run and returns the steps that were finished.
    """
    instance("problem", problem, Problem)
    settings = Settings(degree, tol, max_dofs, theta, gamma, max_index, stabilization)
    return record(
        problem, ((step, {}) for step in galerkin_steps(problem, problem.mesh, settings)), settings, progress
    )


# When to stop


def look_closer(solution: Solution, indicators: Estimate) -> Estimate:
    """The indicators, with the oscillation raised wherever denser samples of the data find more."""
    (problem, data, _), space = solution.setting, solution.space
    if not data.is_frozen:
        data = project(problem, space.mesh, space.degree, samples=THOROUGH)
    closer = estimate(replace(solution, _setting=Setting(problem, data, Boundary(problem, space, THOROUGH))))
    return replace(indicators, oscillation2=np.maximum(indicators.oscillation2, closer.oscillation2))


def _accurate(solution: Solution, indicators: Estimate, tol: float | None) -> str:
    """Why the estimator is small enough, or "" if it is not."""
    total, data = np.sqrt(indicators.total2.sum()), solution.setting.data
    largest = max(np.abs(solution.node_values).max(), np.abs(solution.moments).max(initial=0))
    if not np.isfinite(total) or 0 < largest < 1e-130:
        raise ValueError("the estimator leaves the range of floating point: rescale the data or the domain")
    if tol is not None and total <= tol:
        return f"converged: the estimator {total:.3g} is within tol = {tol:g}"
    noise = (
        20 * EPS * solution.space.degree**2 * (data.A[0, 0] + data.A[2, 0] + data.mesh.areas * data.c[0, 0])
    )
    if total <= 8 * largest * np.linalg.norm(noise):  # only then is Π0_k u worth computing
        sizes: Floats = np.linalg.norm(solution.coefficients, axis=0)
        if total <= np.linalg.norm(noise * sizes):
            return f"the estimator {total:.3g} is round-off: floating point can do no better"
    return ""


def _ending(
    solution: Solution, indicators: Estimate, marked: Ints, settings: Settings
) -> tuple[bool, str] | None:
    """Whether the loop has converged and why it stops, or None if it goes on."""
    tol, total = settings.tol, np.sqrt(indicators.total2.sum())
    short = "" if tol is None or total <= tol else f"; the estimator {total:.3g} is still above tol = {tol:g}"
    if reason := _accurate(solution, indicators, tol):
        return not short, reason + short
    if solution.n_dofs >= settings.max_dofs:
        return False, f"reached max_dofs = {settings.max_dofs:,}{short}"
    if reason := too_small(solution.mesh, marked):
        return False, f"{reason}{short}. A jump of the Dirichlet data there would explain it"
    return None


def too_small(mesh: Mesh, marked: Ints) -> str:
    """Why some marked element cannot be refined, or "": its points must stay well apart."""
    (origin, jacobian), areas = mesh.frames(marked), mesh.areas[marked]
    height = np.sqrt(2 * areas) / side_lengths(shape_of(jacobian)).max(axis=0)
    if (bad := (height < 256 * EPS * np.abs(origin).max(axis=0)) | (areas < 16 * SMALLEST_AREA)).any():
        where = place(origin[:, bad.argmax()])
        return f"floating point can refine no further: elements at {where} have the size {height[bad][0]:.1e}"
    return ""
