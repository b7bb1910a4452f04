"""Where floating point ends a loop: the estimator is round-off, or the elements are too small to cut."""

import numpy as np

from ...mesh import AnyMesh
from ...support import EPS, Floats, Ints, point_text
from ...vem.estimator import Estimate
from ...vem.solution import Solution


def noise_level(solution: Solution, indicators: Estimate) -> float:
    """The estimator that rounding errors alone would give; or 0 if the true one is far above it."""
    data, largest = solution.equations.data, check_range(solution, indicators)
    noise = 20 * EPS * solution.space.degree**2 * (2 * data.size_of_A() + data.mesh.areas * data.c[0, 0])
    if indicators.total > 8 * largest * np.linalg.norm(noise):  # this spares computing Π0_k u_T
        return 0.0
    return float(np.linalg.norm(noise * np.linalg.norm(solution.coefficients, axis=0)))


def check_range(solution: Solution, indicators: Estimate) -> float:
    """The size of u_T, unless its squares overflow or underflow."""
    largest = max(np.abs(solution.node_values).max(), np.abs(solution.moments).max(initial=0))
    if not np.isfinite(indicators.total) or (largest > 0 and max(largest, indicators.total) < 1e-130):
        raise ValueError("the estimator leaves the range of floating point: rescale the data or the domain")
    return float(largest)


def refinable2(indicators: Estimate, goal: float) -> Floats:
    """The squared indicators, with 0 on the elements that floating point cannot cut.

    All are 0 once refining the others is of no more help: when the goal is out of reach, and they hold
    less than it or a tenth of what is stuck.
    """
    total2, small = indicators.total2, indicators.mesh.stuck(np.arange(indicators.mesh.n_elements))
    if not len(small):
        return total2
    lost2 = total2[small].sum()
    total2[small] = 0
    return total2 * (lost2 < goal**2 or total2.sum() > max(lost2 / 100, goal**2))


def too_small(mesh: AnyMesh, marked: Ints) -> str:
    """Why some marked element cannot be refined, or ""."""
    if not len(small := mesh.stuck(marked)):
        return ""
    where, size = point_text(mesh.centroids(small[0])), np.sqrt(mesh.areas[small[0]])
    return f"floating point can refine no further: elements at {where} have the size {size:.1e}"
