"""The settings of an adaptive loop, its steps, and the record of a whole run."""

import os
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .boundary import Boundary
from .checks import MAX_DEGREE, Floats, Ints, instance, integer, number
from .data import project
from .estimator import Estimate
from .mesh import Mesh
from .problem import Problem
from .shown import Shown
from .solution import Solution
from .solver import check_form
from .space import Space

MOST_DOFS = 50_000_000  # node numbers are 32-bit
FINGERPRINT = "A", "c", "f", "the boundary data", "alpha", "the kind of a boundary condition"
Row = dict[str, Any]


@dataclass(frozen=True)
class Settings:
    """The arguments of `galerkin`; with `omega` and the two after it, of `avem`."""

    degree: int
    tol: float | None
    max_dofs: int
    theta: float
    gamma: float
    max_index: int | None
    stabilization: str
    omega: float | None = None
    epsilon0: float | None = None
    data_norm: float = np.inf

    def __post_init__(self) -> None:
        def optional(check: Any, name: str, *bounds: float) -> Any:
            return None if getattr(self, name) is None else check(name, getattr(self, name), *bounds)

        check_form(self.gamma, self.stabilization)
        vars(self).update(
            degree=integer("degree", self.degree, 1, MAX_DEGREE),
            tol=optional(number, "tol"),
            max_dofs=integer("max_dofs", self.max_dofs, 1, MOST_DOFS),
            theta=number("theta", self.theta, 0, 1),
            gamma=float(self.gamma),
            max_index=optional(integer, "max_index", 0),
            omega=optional(number, "omega"),
            epsilon0=optional(number, "epsilon0"),
            data_norm=np.inf
            if self.data_norm == np.inf
            else float(integer("data_norm", self.data_norm, 2, 16)),
        )


class Step(NamedTuple):
    """One pass of SOLVE, ESTIMATE and MARK. The last step marks nothing and says why."""

    solution: Solution
    estimate: Estimate
    marked: Ints
    converged: bool = False
    stop_reason: str = ""

    @property
    def mesh(self) -> Mesh:
        return self.solution.mesh


@dataclass(frozen=True, eq=False, repr=False)
class Run(Shown):
    """The last solution of a loop, and `history`: for each key an array with one entry for each step."""

    solution: Solution
    estimate: Estimate
    history: Mapping[str, np.ndarray]
    converged: bool
    stop_reason: str
    settings: Settings
    fingerprint: Floats  # of the problem, which a saved run does not hold

    @property
    def mesh(self) -> Mesh:
        return self.solution.mesh

    def __repr__(self) -> str:
        return (
            f"<Run: {len(self.history['eta'])} steps, {self.solution.n_dofs:,} unknowns; {self.stop_reason}>"
        )

    def rate(self, key: str = "eta", span: float = 10.0) -> float:
        """s in history[key] ~ N^(-s), fitted where N is within a factor `span` of its last value."""
        if key not in self.history:
            raise ValueError(f"the history has no {key!r}; its keys are {list(self.history)}")
        n, values = self.history["n_dofs"], self.history[key]
        used = (n >= max(n[-1] / number("span", span, 1), 1)) & (values > 0)
        if len(set(n[used])) < 2:
            return np.nan
        return float(-np.polyfit(np.log(n[used]), np.log(values[used]), 1)[0])

    def check_problem(self, problem: Problem) -> None:
        """Refuse a problem other than the one that this run solves."""
        instance("problem", problem, Problem)
        ours, theirs = self.mesh.first, problem.mesh.first
        if not (
            np.array_equal(ours.points, theirs.points) and np.array_equal(ours.triangles, theirs.triangles)
        ):
            raise ValueError("this is not the run's problem: its first mesh differs")
        gap = np.abs(fingerprint(problem) - self.fingerprint).max(axis=1)
        if (bad := gap > 1e-9 * np.abs(self.fingerprint).max(axis=1)).any():
            raise ValueError(f"this is not the run's problem: {FINGERPRINT[bad.argmax()]} differs")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the run to one .npz file, which `load` reads."""
        from .storage import save

        save(self, path)

    def to_vtu(self, path: str | os.PathLike[str]) -> None:
        """Write the polygons, the solution and the indicators for ParaView."""
        from .export import to_vtu

        to_vtu(self, path)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the history."""
        from .export import to_csv

        to_csv(self, path)


def fingerprint(problem: Problem) -> Floats:
    """(len(FINGERPRINT), 2): a weighted sum of each datum over the first mesh, and of its size."""
    mesh = problem.mesh.first
    data, boundary = project(problem, mesh, 1), Boundary(problem, Space(mesh, 1))
    means = (boundary.weights @ values for values in (boundary.g, boundary.alpha))
    rows = [values.ravel() for values in (data.A, data.c, data.f, *means, boundary.natural)]
    return np.array([[np.cos(np.arange(len(row))) @ row, np.abs(row).sum()] for row in rows])


def row_of(step: Step) -> Row:
    """A step's entry in the history."""
    solution, estimate = step.solution, step.estimate
    return {
        "n_dofs": solution.n_dofs,
        "n_elements": solution.mesh.n_elements,
        "eta": np.sqrt(estimate.eta2.sum()),
        "psi": np.sqrt(estimate.psi2.sum()),
        "oscillation": np.sqrt(estimate.oscillation2.sum()),
        "stabilization": solution.stabilization,
        "max_index": solution.space.max_index,
        "error": solution.error() if solution.problem and solution.problem.has_exact else np.nan,
        "load": solution.load,
        "n_marked": len(step.marked),
    }


def record(
    problem: Problem,
    steps: Iterator[tuple[Step | None, Row]],
    settings: Settings,
    progress: bool,
    before: tuple[Row, ...] = (),
) -> Run:
    """Run a loop to its end, or until it is interrupted. Each item is a step, if any, and more columns."""
    rows, last = list(before), None
    seconds = rows[-1]["seconds"] if rows else 0.0

    def finished(reason: str = "") -> Run:
        assert last is not None
        step, count = last
        history = {key: np.array([row.get(key, np.nan) for row in rows[:count]]) for key in rows[count - 1]}
        reason = reason or step.stop_reason
        return Run(
            step.solution, step.estimate, history, step.converged, reason, settings, fingerprint(problem)
        )

    with _progress_bar(settings, progress) as bar:
        try:
            start = time.perf_counter()
            for step, more in steps:
                seconds += time.perf_counter() - start  # measuring the error is off the clock
                rows.append((row_of(step) if step else {}) | {"seconds": seconds} | more)
                if step:
                    last = step, len(rows)
                    bar.set_postfix_str(f"η = {rows[-1]['eta']:.2e}", refresh=False)
                    bar.update(min(step.solution.n_dofs, settings.max_dofs) - bar.n)
                start = time.perf_counter()
        except (KeyboardInterrupt, MemoryError) as error:
            if last is None:
                raise
            return finished("out of memory" if isinstance(error, MemoryError) else "interrupted by the user")
        except ValueError as error:  # bad data that only a finer mesh has met
            if last is not None:
                error.run = finished(str(error))  # type: ignore[attr-defined]
                error.add_note("The finished steps are in this exception's attribute `run`.")
            raise
        finally:
            bar.total = bar.n  # or a notebook keeps the bar, in red, as unfinished
    return finished()


def _progress_bar(settings: Settings, progress: bool) -> Any:
    """A widget in a notebook, a line in a terminal, and nothing in a log or in the first second."""
    from tqdm.auto import tqdm

    layout = "{bar} {n:,} of at most {total:,} unknowns [{elapsed}{postfix}]"
    return tqdm(
        total=settings.max_dofs, bar_format=layout, delay=1, leave=False, disable=None if progress else True
    )
