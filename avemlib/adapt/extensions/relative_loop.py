"""The loop with a relative tolerance, on which `solve_to` and `hp` with `rtol` are built."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...support import Floats
from ...vem.equations import discretize
from ...vem.estimator import Estimate
from ...vem.numerics.polynomials import added
from ...vem.protocol import AnySpace
from ...vem.solution import Solution
from ...vem.solver import solve_equations
from ..accuracy.advice import about_the_data
from ..accuracy.energy import energy_estimate, energy_norm, levels
from ..accuracy.floating_point import check_range
from ..accuracy.round_off import round_off
from ..accuracy.second_look import look_closer
from ..loop import Galerkin, Step
from ..stopping import obstacle

LARGEST = 10  # the largest squared indicator counts so many times more: at a singularity it is too low


class Relative(Galerkin):
    """ESTIMATE in the energy norm, until the error is within `rtol` of the norm of u."""

    offset, shifted = 0.0, None  # a zero point of u, and the problem whose source is f - offset c

    def solve(self, space: AnySpace, **sampling: Any) -> Solution:
        """Where c varies and u is far from 0, the errors of fitting c u and f are large, but cancel.

        So f - m c is fitted in place of f, with a constant m near u, and the estimator sees what is left.
        """
        problem, gamma, form = self.problem, self.settings.gamma, self.settings.stabilization
        sampling["follow_rough"] = True
        for _ in range(10):  # more than twice only if u is constant
            if self.shifted is None:
                solution = super().solve(space, **sampling)
            else:
                equations = discretize(self.shifted, space, gamma, form, self.data, **sampling)
                self.data = data = replace(equations.data, offset=self.offset)
                f = added(equations.f, self.offset * data.c[0])
                solution = solve_equations(replace(equations, problem=problem, data=data, f=f))
            if problem.c.is_constant or solution.equations.floating:
                break
            m = float(levels(solution).mean())
            if abs(m - self.offset) <= 2 * np.ptp(solution.node_values) + 1e-13 * abs(m):
                break
            self.offset, self.data = m, None
            self.shifted = problem.replace(f=lambda x, y, m=m: problem.f(x, y) - m * problem.c(x, y))
        return solution

    def estimate(self, solution: Solution) -> Estimate:
        rtol, indicators, norm = self.settings.rtol or 0.0, energy_estimate(solution), energy_norm(solution)
        check_range(solution, indicators)
        allowed = rtol / (1 + rtol) * norm  # since ‖u‖ >= ‖u_T‖ - error
        noise = round_off(solution, harmless=max(allowed, _error(indicators)) / 30)
        self.allowed = max(allowed - noise, noise)
        self.goal = self.allowed / np.sqrt(1 + LARGEST)  # for the sum of the indicators alone
        if _error(indicators) <= self.allowed:
            indicators = self.look_closer(solution, indicators)
        self.error = error = _error(indicators)
        # A constant u would have noise over noise, and counts as exact.
        least = max(norm - error - noise, norm / 2, 1e-300)
        self.relative_error = 0.0 if max(error, norm) <= noise else (error + noise) / least
        return indicators

    def look_closer(self, solution: Solution, indicators: Estimate) -> Estimate:
        return look_closer(solution, indicators, energy_estimate, self.shifted)

    def ending(self, solution: Solution, indicators: Estimate) -> tuple[bool, str]:
        rtol, found = self.settings.rtol or 0.0, f"the relative error is about {self.relative_error:.2g}"
        if self.relative_error <= rtol:
            return True, f"converged: {found}, within rtol = {rtol:g}{indicators.weighting}"
        short = f"; {found}, above rtol = {rtol:g}{indicators.weighting}"
        if self.error <= self.allowed:
            return False, f"the error is round-off: floating point can do no better{short}"
        reason = obstacle(solution, indicators, self.goal, self.settings)
        return False, reason and reason + short + about_the_data(solution, indicators)

    def columns(self, step: Step) -> dict[str, Any]:
        return super().columns(step) | {"relative_error": self.relative_error}


def total2(indicators2: Floats) -> float:
    """The squared error that the indicators stand for."""
    return float(indicators2.sum() + LARGEST * indicators2.max())


def _error(indicators: Estimate) -> float:
    return total2(indicators.total2) ** 0.5
