"""Going on with a run."""

from dataclasses import replace

import numpy as np

from ...problem import Problem
from ...support import instance
from ..avem_loop import avem_steps
from ..galerkin_loop import galerkin_steps, polygon_steps
from ..runs.recording import record
from ..runs.run import Run
from .accuracy_loop import accuracy_steps
from .hp_loop import hp_steps


def resume(
    run: Run,
    problem: Problem,
    *,
    tol: float | None = None,
    rtol: float | None = None,
    max_dofs: int | None = None,
    progress: bool = True,
) -> Run:
    """Continue a run, perhaps a loaded one, with a new `tol` or `max_dofs`; for `solve_to`, tol is `rtol`.

    The last step, or the last round of `avem`, is done again, and the result is that of an unbroken run.
    `solve_to` plans from all its steps and so repeats them, which costs less than the next one.
    """
    instance("run", run, Run)
    if run.settings.rtol is not None:
        tol, rtol = None, tol if rtol is None else rtol
    elif rtol is not None:
        raise ValueError("rtol is for a run of solve_to; this one has an absolute tol")
    given = {"tol": tol, "rtol": rtol, "max_dofs": max_dofs}
    limits = {name: value for name, value in given.items() if value is not None}
    settings, history = replace(run.settings, **limits).checked(), run.history  # type: ignore[arg-type]
    rows = [dict(zip(history, values)) for values in zip(*history.values())]
    run.check_problem(problem)
    if settings.rtol is not None:
        mesh = run.mesh.earlier(rows[0]["n_elements"])
        return record(problem, accuracy_steps(problem, mesh, settings), settings, progress)
    if settings.hp:
        return record(
            problem, hp_steps(problem, run.solution.space, settings), settings, progress, tuple(rows[:-1])
        )
    if settings.omega is None:
        steps = galerkin_steps(problem, run.mesh, settings)
        if settings.polygons:
            steps = polygon_steps(problem, run.solution.space, settings)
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
