"""The hp loop: GALERKIN on polygons, where a marked cell is either cut or raised by one degree."""

from collections.abc import Iterator

import numpy as np

from ...mesh import PolygonMesh
from ...problem import Problem
from ...support import Floats, instance
from ...vem.numerics import polynomials as poly
from ...vem.polygons import MAX_POLYGON_DEGREE, PolygonSpace
from ...vem.solution import Solution
from ...vem.space import Space
from ..galerkin_loop import polygon_steps
from ..refining import cut_through
from ..runs.recording import Row, record
from ..runs.run import Run, Step
from ..runs.settings import Settings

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


def raise_or_cut(step: Step) -> Space:
    """Raise the marked cells on which u_T is smooth, and cut the others. Children keep the degree."""
    degrees, marked = step.solution.degrees.copy(), step.marked
    smooth = (decay(step.solution) >= SMOOTH) & (degrees < MAX_POLYGON_DEGREE)
    degrees[marked[smooth[marked]]] += 1
    rough = marked[~smooth[marked]]
    mesh, ancestor = cut_through(PolygonMesh.of(step.mesh), rough, np.ones_like(rough))
    return PolygonSpace(mesh, degrees[ancestor])


def hp_steps(problem: Problem, space: Space, settings: Settings) -> Iterator[tuple[Step, Row]]:
    """The steps from `space` on, each with its largest degree."""
    for step in polygon_steps(problem, space, settings, raise_or_cut):
        yield step, {"max_degree": step.solution.space.degree}


def hp(
    problem: Problem,
    *,
    tol: float | None,
    max_dofs: int = 100_000,
    theta: float = 0.5,
    gamma: float = 1.0,
    progress: bool = True,
) -> Run:
    """Solve by adapting the mesh and the degrees, until η² + Ψ² + S + oscillation² <= tol².

    It starts from k = 2 on either kind of mesh, and works on a `PolygonMesh`. `run.solution.degrees` has
    each cell's degree, at most 12. The other arguments are those of `galerkin`.
    """
    instance("problem", problem, Problem)
    settings = Settings(2, tol, max_dofs, theta, gamma, None, "scaled", polygons=True, hp=True).checked()
    space = PolygonSpace(PolygonMesh.of(problem.mesh), settings.degree)
    return record(problem, hp_steps(problem, space, settings), settings, progress)
