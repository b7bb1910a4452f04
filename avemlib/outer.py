"""General data (§1): the module DATA and the outer loop AVEM."""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from .adapt import THOROUGH, galerkin_steps, mark, too_small
from .boundary import Boundary
from .checks import Floats, Ints, instance, number, place
from .data import SAMPLES, Data, dropped_by, project, sample
from .estimator import data_oscillation2, estimate
from .mesh import Mesh
from .problem import Problem
from .run import Row, Run, Settings, Step, record
from .solver import solve
from .space import admissible

PATIENCE = 22  # rounds of DATA in which the max norm of A - Â must fall by a third


def data_errors(problem: Problem, data: Data, norm: float = np.inf) -> Floats:
    """(3, n_elements): ‖A - Â‖, ‖h (c - ĉ)‖_∞ and ‖h (f - f̂)‖_2 on each element.

    A is measured by its largest entry, in the max norm or in the L^norm mean over the domain.
    """
    mesh, errors = data.mesh, np.zeros((3, data.mesh.n_elements))
    for row, datum, coefficients in (0, problem.A, data.A), (1, problem.c, data.c):
        for at in () if datum.is_constant else sample(datum, mesh, data.degree, samples=data.samples):
            misfit, q = np.abs(at.values - at.of(coefficients)).max(axis=0), (norm, np.inf)[row]
            errors[row, at.elements] = (
                misfit.max(axis=0) if q == np.inf else (at.weights @ misfit**q) ** (1 / q)
            )
    errors[0] *= (mesh.areas / mesh.areas.sum()) ** (1 / norm)
    errors[1] *= np.sqrt(mesh.areas)
    if data.dropped and "f" in data.dropped:
        errors[2] = np.sqrt(data.dropped["f"][0, 0])
    return errors


def _greedy(errors: Floats, norm: float, tol: float) -> tuple[float, Ints]:
    """The global norm of local errors and, unless it is within `tol`, the worst elements."""
    if norm == np.inf or not errors.any():
        return errors.max(), np.flatnonzero(errors > max(tol, errors.max() / 2))
    shares = (errors / errors.max()) ** norm
    total = errors.max() * shares.sum() ** (1 / norm)
    # Half of the sum in each round, and in the last no more than it takes.
    return total, mark(shares, min(0.5, 1.05 - (tol / total) ** norm)) if total > tol else np.arange(0)


def data_steps(
    problem: Problem, mesh: Mesh, settings: Settings, tol: float, epsilon: float
) -> Generator[tuple[None, Row], None, tuple[Data, str]]:
    """DATA: bisect until each datum is within tol / 3. Returns the data, and why that failed, if it did."""
    k, samples, known, worst = settings.degree, SAMPLES, None, []
    space = admissible(mesh, k, settings.max_index)
    while True:
        data = known = project(problem, space.mesh, k, known, samples)
        errors = data_errors(problem, data, settings.data_norm)
        totals, parts = zip(*map(_greedy, errors, (settings.data_norm, np.inf, 2), [tol / 3] * 3))
        marked = np.unique(np.concatenate(parts))
        # In the last round: is there something that the samples have missed?
        if not len(marked) and samples < THOROUGH and epsilon <= (settings.tol or 0):
            samples, known = THOROUGH, None
            continue
        samples = SAMPLES
        n_dofs = (
            space.n_nodes + space.n_moments * space.mesh.n_elements - Boundary(problem, space).fixed.sum()
        )
        row = {"n_dofs": n_dofs, "n_elements": space.mesh.n_elements, "max_index": space.max_index}
        yield (
            None,
            row | {"n_marked": len(marked), "module": "DATA", "epsilon": epsilon, "data_error": max(totals)},
        )
        if not len(marked):
            return data, ""

        worst += [totals[0]] * (settings.data_norm == np.inf and len(parts[0]) > 0)
        failure = too_small(space.mesh, marked)
        if n_dofs >= settings.max_dofs:
            failure = f"reached max_dofs = {settings.max_dofs:,}"
        if len(worst) > (wait := PATIENCE // (2 if failure else 1)) and worst[-1] > worst[-1 - wait] / 1.5:
            where = place(space.mesh.points[space.mesh.triangles[errors[0].argmax()]].mean(axis=0))
            failure = (
                f"A seems to jump inside the elements near {where}, so its error does not shrink "
                "in the max norm. Fit the mesh to the jump, or pass data_norm=2"
            )
        if failure:
            return data, f"DATA stopped at the error {max(totals):.3g}, above {tol / 3:.3g}: {failure}"
        space = admissible(space.mesh.bisect(marked), k, settings.max_index)


def avem_steps(
    problem: Problem, mesh: Mesh, settings: Settings, epsilon: float
) -> Iterator[tuple[Step | None, Row]]:
    """The rounds of AVEM from `epsilon` on: DATA(ω ε), GALERKIN(ε) on the frozen data, ε halved."""
    tol, omega = settings.tol, settings.omega
    assert tol is not None and omega is not None
    tighter = 1.0
    while True:
        data, failure = yield from data_steps(problem, mesh, settings, tighter * omega * epsilon, epsilon)
        inner = replace(settings, tol=epsilon, max_dofs=1 if failure else settings.max_dofs)
        columns = {"module": "GALERKIN", "epsilon": epsilon, "data_error": np.nan}
        for step in galerkin_steps(problem, data.mesh, inner, frozen=data):
            if not step.stop_reason:
                yield step, columns
        # The round's last step reports what freezing the data has dropped.
        dropped2 = data_oscillation2(step.solution, dropped_by(problem, step.solution.setting.data))
        step = step._replace(
            estimate=replace(step.estimate, oscillation2=step.estimate.oscillation2 + dropped2)
        )
        dropped, mesh = np.sqrt(dropped2.sum()), step.mesh
        if failure or not step.converged:
            reason = failure or f"GALERKIN stopped short of avem's tol = {tol:g}: {step.stop_reason}"
        elif epsilon <= tol and dropped <= max(1, omega) * tol:
            yield (
                step._replace(stop_reason=f"converged: the estimator and the data are within tol = {tol:g}"),
                columns,
            )
            return
        elif step.solution.n_dofs >= settings.max_dofs:
            reason = f"reached max_dofs = {settings.max_dofs:,} at epsilon = {epsilon:.3g}; tol = {tol:g}"
        else:
            reason = ""
        yield step._replace(converged=False, stop_reason=reason), columns
        if reason:
            return
        if epsilon > tol:
            epsilon /= 2
        else:  # DATA's norms do not know the size of u, and it is large
            tighter *= tol / dropped / 2


def avem(
    problem: Problem,
    *,
    degree: int = 2,
    tol: float,
    omega: float = 1.0,
    epsilon0: float | None = None,
    data_norm: float = np.inf,
    max_dofs: int = 1_000_000,
    theta: float = 0.5,
    gamma: float = 1.0,
    max_index: int | None = 3,
    stabilization: str = "full",
    progress: bool = True,
) -> Run:
    """Solve to `tol` by rounds of DATA and GALERKIN. `history["module"]` tells their steps apart.

    Parameters
    ----------
    omega : DATA works to ω times the tolerance ε of GALERKIN.
    epsilon0 : the first ε; by default tol times the power of two next below the first estimator.
    data_norm : the norm of A - Â. Where A jumps inside elements take a q from 2 to 16, for L^q.

    The others are those of `galerkin`.
    """
    instance("problem", problem, Problem)
    tol, omega = number("tol", tol), number("omega", omega)
    settings = Settings(
        degree, tol, max_dofs, theta, gamma, max_index, stabilization, omega, epsilon0, data_norm
    )
    first = solve(problem, degree=degree, gamma=gamma, stabilization=stabilization)
    if epsilon0 is None:
        epsilon0 = tol * 2.0 ** np.floor(np.log2(max(np.sqrt(estimate(first).total2.sum()) / tol, 1)))
    return record(problem, avem_steps(problem, problem.mesh, settings, float(epsilon0)), settings, progress)


def resume(
    run: Run,
    problem: Problem,
    *,
    tol: float | None = None,
    max_dofs: int | None = None,
    progress: bool = True,
) -> Run:
    """Continue a run of `galerkin` or `avem`, perhaps a loaded one, with a new `tol` or `max_dofs`.

    The last step, or the last round of `avem`, is done again, and the result is that of an unbroken run.
    """
    instance("run", run, Run)
    limits = {name: value for name, value in (("tol", tol), ("max_dofs", max_dofs)) if value is not None}
    settings, history = replace(run.settings, **limits), run.history  # type: ignore[arg-type]
    rows = [dict(zip(history, values)) for values in zip(*history.values())]
    run.check_problem(problem)
    if settings.omega is None:
        steps = galerkin_steps(problem, run.mesh, settings)
        return record(problem, ((step, {}) for step in steps), settings, progress, tuple(rows[:-1]))
    kept = int(np.count_nonzero(history["epsilon"] > history["epsilon"][-1]))
    mesh = run.mesh.earlier(rows[kept - 1]["n_elements"] if kept else rows[0]["n_elements"])
    return record(
        problem,
        avem_steps(problem, mesh, settings, rows[-1]["epsilon"]),
        settings,
        progress,
        tuple(rows[:kept]),
    )
