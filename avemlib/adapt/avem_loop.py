"""AVEM (§1): rounds of DATA and GALERKIN, for general data."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..mesh import Mesh
from ..problem import Problem
from ..support import instance, number
from ..vem.checks.refusals import check_triangles
from ..vem.data.fitting import dropped_by
from ..vem.estimator import dropped2
from ..vem.special.singular import distance_weights
from .accuracy.advice import warn_of_empty_tolerance
from .data_loop import data_steps
from .loop import Galerkin, Step
from .runs.recording import Row, record
from .runs.run import Run
from .settings import Settings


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
        for step in Galerkin(problem, inner, frozen=data.inherit(data.mesh)).steps(inner.space_on(data.mesh)):
            if not step.stop_reason:
                yield step, columns
        # The round's last step reports what freezing the data has dropped.
        lost2 = dropped2(step.solution, dropped_by(problem, step.solution.equations.data))
        lost2 *= distance_weights(step.mesh, problem.singular_points)
        step = step._replace(estimate=replace(step.estimate, oscillation2=step.estimate.oscillation2 + lost2))
        dropped, mesh = np.sqrt(lost2.sum()), step.mesh
        if failure or not step.converged:
            reason = failure or f"GALERKIN stopped short of avem's tol = {tol:g}: {step.stop_reason}"
        elif epsilon <= tol and dropped <= max(1, omega) * tol:
            reason = f"converged: the estimator and the data are within tol = {tol:g}"
            warn_of_empty_tolerance(step.solution, step.estimate, tol)
            yield step._replace(stop_reason=reason + step.estimate.weighting), columns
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
    stabilization: Any = "full",
    levels: int = 2,
    progress: bool = True,
) -> Run:
    """Solve to `tol` by rounds of DATA and GALERKIN (§1).

    Parameters
    ----------
    problem, degree, tol, max_dofs, theta, gamma, max_index, stabilization, levels, progress
        As for `galerkin`.
    omega : float
        DATA works to ω times the tolerance ε of GALERKIN.
    epsilon0 : float, optional
        The first ε. The default is tol times a power of two, next below the first estimator.
    data_norm : float
        The norm of A - Â. Where A jumps inside elements take a q from 2 to 16, for L^q.

    Returns
    -------
    Run
        `history["module"]` tells the steps of DATA from those of GALERKIN.

    Examples
    --------
    >>> run = av.avem(av.problems.sine(), tol=0.1)
    >>> run.converged, np.unique(run.history["module"]).tolist()
    (True, ['DATA', 'GALERKIN'])
    """
    instance("problem", problem, Problem)
    check_triangles("avem", problem.mesh)
    tol, omega = number("tol", tol), number("omega", omega)
    settings = Settings(
        degree, tol, max_dofs, theta, gamma, max_index, stabilization, omega, epsilon0, data_norm, levels
    ).checked()
    first = next(Galerkin(problem, replace(settings, tol=None)).steps(problem.mesh.space(degree)))
    if epsilon0 is None:
        epsilon0 = tol * 2.0 ** np.floor(np.log2(max(first.estimate.total / tol, 1)))
    return record(problem, avem_steps(problem, problem.mesh, settings, float(epsilon0)), settings, progress)
