"""Denser samples of the data, taken before a loop believes that it is done."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...problem import Problem
from ...vem.data.sampling import THOROUGH
from ...vem.equations import equations_on
from ...vem.estimator import Estimate
from ...vem.solution import Solution


def look_closer(
    solution: Solution,
    indicators: Estimate,
    estimate: Callable[[Solution], Estimate],
    shifted: Problem | None = None,
) -> Estimate:
    """The indicators, with the oscillation raised wherever denser samples find more.

    If the data have an offset, A, c and f are those of the problem `shifted`.
    """
    old = solution.equations
    problem, data = old.problem, old.data
    if data.dropped:
        data = equations_on(old.space, shifted or problem, old.gamma, old.form, samples=THOROUGH).data
        data = replace(data, offset=old.data.offset)
    elif all(condition.is_constant for condition in problem.conditions):
        return indicators
    denser = replace(old, data=data, boundary=type(old.boundary)(problem, old.space, THOROUGH))
    closer = estimate(replace(solution, _equations=denser))
    return replace(indicators, oscillation2=np.maximum(indicators.oscillation2, closer.oscillation2))
