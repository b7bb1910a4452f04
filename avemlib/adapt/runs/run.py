"""What an adaptive loop returns: its steps, or the record of a whole run."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...mesh import Mesh, PolygonMesh
from ...problem import Problem
from ...support import Floats, Ints, Shown, instance, later, number
from ...vem.boundary import Boundary
from ...vem.data.fitting import project
from ...vem.estimator import Estimate
from ...vem.solution import Solution
from ...vem.space import Space
from .settings import Settings

FINGERPRINT = "A", "c", "f", "the boundary data", "alpha", "the kind of a boundary condition"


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

    @property
    def relative_error(self) -> float:
        """The estimate of `solve_to`: the energy error over the energy norm of u. NaN for other loops."""
        return float(self.history.get("relative_error", [np.nan])[-1])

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
        given = PolygonMesh.of(problem.mesh) if self.settings.hp else problem.mesh
        ours, theirs = self.mesh.first.triangulation, given.first.triangulation
        if type(ours) is not type(theirs) or not all(
            np.array_equal(getattr(ours, name), getattr(theirs, name))
            for name in ("points", "triangles", "cell")
        ):
            raise ValueError("this is not the run's problem: its first mesh differs")
        gap = np.abs(fingerprint(problem) - self.fingerprint).max(axis=1)
        if (bad := gap > 1e-9 * np.abs(self.fingerprint).max(axis=1)).any():
            raise ValueError(f"this is not the run's problem: {FINGERPRINT[bad.argmax()]} differs")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the run to one .npz file, which `load` reads."""
        later("save")(self, path)

    def to_vtu(self, path: str | os.PathLike[str]) -> None:
        """Write the polygons, the solution and the indicators for ParaView."""
        later("to_vtu")(self, path)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the history."""
        later("to_csv")(self, path)


def fingerprint(problem: Problem) -> Floats:
    """(len(FINGERPRINT), 2): a weighted sum of each datum over the first mesh, and of its size."""
    mesh = problem.mesh.first.triangulation
    data, boundary = project(problem, mesh, 1), Boundary(problem, Space(mesh, 1))
    means = (boundary.weights @ values for values in (boundary.g, boundary.alpha))
    rows = [values.ravel() for values in (data.A, data.c, data.f, *means, boundary.natural)]
    rows[2] = np.concatenate([rows[2], problem.sources[0].T.ravel() * np.tile(problem.sources[1], 2)])
    rows[2] = np.append(rows[2], problem.sources[1])
    return np.array([[np.cos(np.arange(len(row))) @ row, np.abs(row).sum()] for row in rows])
