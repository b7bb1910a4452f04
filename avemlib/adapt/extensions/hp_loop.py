"""The hp loop: GALERKIN on polygons, where a marked cell is either cut or raised by one degree."""

from typing import Any

import numpy as np

from ...mesh import PolygonMesh
from ...problem import Problem
from ...support import Floats, instance
from ...vem.numerics import polynomials as poly
from ...vem.polygons import MAX_POLYGON_DEGREE, PolygonSpace
from ...vem.solution import Solution
from ..loop import Galerkin, Step
from ..runs.recording import record
from ..runs.run import Run
from ..settings import Settings
from .relative_loop import Relative

SMOOTH = 4.0  # the decay from which a cell counts as smooth


def decay(solution: Solution) -> Floats:
    """On each cell, the factor by which the orthonormal coefficients of Π0∇u_T fall from degree to degree.

    It is that of a line through their logarithms, and infinite for k <= 2. The mean is left out: it vanishes
    at a critical point of u, which would pass for a singularity on every scale.
    """
    j = np.arange(solution.space.degree)[:, None]
    squares = (np.sqrt(solution.mesh.areas) * solution.gradient_coefficients) ** 2
    sizes2 = np.add.reduceat(squares.sum(axis=0), [poly.dim(degree - 1) for degree in j[:, 0]])
    offsets = np.where((j > 0) & (j < solution.degrees), j - solution.degrees / 2, 0)
    slopes = (offsets * np.log(sizes2 + 1e-30 * sizes2.max(axis=0) + 1e-300)).sum(axis=0) / 2
    return np.where(solution.degrees > 2, np.exp(-slopes / np.maximum((offsets**2).sum(axis=0), 0.5)), np.inf)


def raise_or_cut(step: Step) -> PolygonSpace:
    """Raise the marked cells on which u_T is smooth, and cut the others. Children keep the degree."""
    degrees, marked = step.solution.degrees.copy(), step.marked
    smooth = (decay(step.solution) >= SMOOTH) & (degrees < MAX_POLYGON_DEGREE)
    degrees[marked[smooth[marked]]] += 1
    if not len(rough := marked[~smooth[marked]]):
        return PolygonSpace(step.mesh, degrees)
    mesh = step.mesh.refine(rough)
    return PolygonSpace(mesh, degrees[mesh.parent])


class Hp(Galerkin):
    """GALERKIN with `raise_or_cut` as its REFINE."""

    def refine(self, step: Step) -> PolygonSpace:
        return raise_or_cut(step)

    def columns(self, step: Step) -> dict[str, Any]:
        return super().columns(step) | {"max_degree": step.solution.space.degree}


class RelativeHp(Hp, Relative):
    """The same with a relative tolerance."""


def hp_loop(problem: Problem, settings: Settings) -> Galerkin:
    """The one of the two that the settings ask for."""
    return (Hp if settings.rtol is None else RelativeHp)(problem, settings)


def hp(
    problem: Problem,
    *,
    tol: float | None = None,
    rtol: float | None = None,
    max_dofs: int = 100_000,
    theta: float = 0.5,
    gamma: float = 1.0,
    progress: bool = True,
) -> Run:
    """Solve by adapting both the mesh and the degrees. This is not the paper's loop.

    It starts from k = 2 on either kind of mesh, and works on a `PolygonMesh`.

    Parameters
    ----------
    problem, max_dofs, theta, gamma, progress
        As for `galerkin`.
    tol : float, optional
        Stop once η² + Ψ² + max(1, γ)² S + oscillation² <= tol². This is absolute, and suits an A near 1.
    rtol : float, optional
        In place of `tol`: mark and stop by the relative error in the energy norm, as `solve_to` does.

    Returns
    -------
    Run
        `run.solution.degrees` has each cell's degree, which is at most 12.

    Examples
    --------
    >>> run = av.hp(av.problems.l_shape(), rtol=1e-3)
    >>> run.relative_error <= 1e-3, round(run.solution.integral(), 5)
    (True, 0.21408)
    """
    instance("problem", problem, Problem)
    if tol is not None and rtol is not None:
        raise ValueError("give hp either the absolute tol or the relative rtol, not both")
    settings = Settings(2, tol, max_dofs, theta, gamma, None, "scaled", rtol=rtol, hp=True).checked()
    steps = hp_loop(problem, settings).with_columns(settings.space_on(PolygonMesh.of(problem.mesh)))
    return record(problem, steps, settings, progress)
