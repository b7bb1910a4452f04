"""When a loop ends, and why."""

from dataclasses import replace

import numpy as np

from ..mesh import AnyMesh, PolygonMesh
from ..mesh.triangles import SMALLEST_AREA
from ..support import EPS, Floats, Ints, point_text
from ..vem.data.fitting import project
from ..vem.data.sampling import THOROUGH
from ..vem.estimator import Estimate, estimate
from ..vem.numerics.batched import shape_of, side_lengths
from ..vem.polygons import PolygonSpace, project_on_cells
from ..vem.solution import Solution
from .runs.run import Step
from .runs.settings import Settings


def goal_of(solution: Solution, indicators: Estimate, tol: float | None) -> float:
    """The estimator at which to stop: `tol`, or the level of round-off if that is higher."""
    total, data, largest = indicators.total, solution.equations.data, check_range(solution, indicators)
    noise = 20 * EPS * solution.space.degree**2 * (2 * data.size_of_A() + data.mesh.areas * data.c[0, 0])
    if total > 8 * largest * np.linalg.norm(noise):  # far from round-off, so Π0_k u_T is not needed
        return tol or 0.0
    return max(tol or 0.0, float(np.linalg.norm(noise * np.linalg.norm(solution.coefficients, axis=0))))


def check_range(solution: Solution, indicators: Estimate) -> float:
    """The size of u_T, unless its squares overflow or underflow."""
    largest = max(np.abs(solution.node_values).max(), np.abs(solution.moments).max(initial=0))
    if not np.isfinite(indicators.total) or (largest > 0 and max(largest, indicators.total) < 1e-130):
        raise ValueError("the estimator leaves the range of floating point: rescale the data or the domain")
    return float(largest)


def look_closer(solution: Solution, indicators: Estimate) -> Estimate:
    """The indicators, with the oscillation raised wherever denser samples of the data find more."""
    problem, space, data, boundary = solution.equations[:4]
    if isinstance(space, PolygonSpace):
        data = project_on_cells(problem, space, THOROUGH)
    elif data.dropped is not None:
        data = project(problem, space.mesh, space.degree, samples=THOROUGH)
    denser = solution.equations._replace(data=data, boundary=type(boundary)(problem, space, THOROUGH))
    closer = estimate(replace(solution, _equations=denser))
    return replace(indicators, oscillation2=np.maximum(indicators.oscillation2, closer.oscillation2))


def ending(step: Step, goal: float, settings: Settings) -> Step | None:
    """`step` as the last one, with its reason; or None if the loop goes on."""
    tol, total = settings.tol, step.estimate.total
    short = "" if tol is None or total <= tol else f"; the estimator {total:.3g} is still above tol = {tol:g}"
    if tol is not None and total <= tol:
        reason = f"converged: the estimator {total:.3g} is within tol = {tol:g}"
    elif total <= goal:
        reason = f"the estimator {total:.3g} is round-off: floating point can do no better"
    elif step.solution.n_dofs >= settings.max_dofs:
        reason = f"reached max_dofs = {settings.max_dofs:,}"
    elif len(step.marked):
        return None
    else:
        reason = too_small(step.mesh, np.argsort(-step.estimate.total2))
    reason += short + step.estimate.weighting
    return step._replace(marked=step.marked[:0], converged=total <= goal and not short, stop_reason=reason)


def refinable2(indicators: Estimate, goal: float) -> Floats:
    """The squared indicators, with 0 on the elements that floating point cannot cut.

    All are 0 once refining the others is of no more help: when the goal is out of reach, and they hold
    less than it or a tenth of what is stuck.
    """
    total2, small = indicators.total2, stuck(indicators.mesh, np.arange(indicators.mesh.n_elements))
    if not len(small):
        return total2
    lost2 = total2[small].sum()
    total2[small] = 0
    return total2 * (lost2 < goal**2 or total2.sum() > max(lost2 / 100, goal**2))


def too_small(mesh: AnyMesh, marked: Ints) -> str:
    """Why some marked element cannot be refined, or ""."""
    if not len(small := stuck(mesh, marked)):
        return ""
    where, size = point_text(mesh.centroids(small[0])), np.sqrt(mesh.areas[small[0]])
    return f"floating point can refine no further: elements at {where} have the size {size:.1e}"


def stuck(mesh: AnyMesh, elements: Ints) -> Ints:
    """Those of the elements whose children's points would not stay well apart."""
    elements = elements[
        mesh.areas[elements] < 1e-12 * np.abs(mesh.first.points).max() ** 2
    ]  # the rest are safe
    if isinstance(mesh, PolygonMesh):
        return mesh.stuck(elements)
    (origin, jacobian), areas = mesh.frames(elements), mesh.areas[elements]
    height = np.sqrt(2 * areas) / side_lengths(shape_of(jacobian)).max(axis=0)
    return elements[(height < 256 * EPS * np.abs(origin).max(axis=0)) | (areas < 16 * SMALLEST_AREA)]
