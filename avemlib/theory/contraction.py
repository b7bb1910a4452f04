"""The quantities of the theorems (§7, §8.2, §10) along a run, with the true error of the virtual u_T."""

from collections.abc import Iterable
from functools import cache, cached_property, lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ..adapt import Step, iterates
from ..problem import Problem
from ..problem import catalogue as problems
from ..support import Floats, instance, integer, reals
from ..vem.estimator import estimate
from ..vem.numerics.batched import apply
from ..vem.space import MAX_DEGREE
from .refinement import prolong
from .virtual import Reconstruction

VARYING_LOAD = 0.19889524209575  # ∫u of the "varying data" case, the limit of adaptive runs of degree 6 and 7
CASES = ("L-shape", "varying data", "Kellogg", "polynomial")


class Case(NamedTuple):
    """A problem whose true error can be had: from its exact solution, or from its `energy` ⫼u⫼²."""

    problem: Problem
    energy: float | None = None


@cache
def case(name: str, degree: int = 2) -> Case:
    """A problem with piecewise polynomial data: "L-shape", "varying data", "Kellogg" or "polynomial".

    The first two have u = 0 on the boundary, as the theorems ask. "varying data" is the L-shape with a linear
    A and c, and "polynomial" has A = 1 + 4x and u = x^(k-1) (x + y); these two need k >= 2.
    """
    k = integer("degree", degree, 1, MAX_DEGREE)
    if name == "L-shape":
        return Case(problems.l_shape(), problems.L_SHAPE_LOAD)
    if name == "varying data":
        varying = problems.l_shape().replace(A=lambda x, y: 1 + 0.8 * x, c=lambda x, y: 5 * (1 - y))
        return Case(varying, VARYING_LOAD)
    if name == "Kellogg":
        return Case(problems.kellogg())
    if name == "polynomial":
        import sympy

        x, y = sympy.symbols("x y", real=True)
        return Case(Problem.manufactured(problems.square(2), x ** (k - 1) * (x + y), 1 + 4 * x))
    raise ValueError(f"name must be one of {CASES}, not {name!r}")


def error2_from_energy(virtual: Reconstruction, energy: float) -> float:
    """⫼u - u_T⫼² = ⫼u⫼² - 2 ∫ f u_T + ⫼u_T⫼², where u = 0 on the boundary and ⫼u⫼² = `energy`."""
    instance("virtual", virtual, Reconstruction)
    solution, total = virtual.solution, energy
    problem, boundary = solution.equations.problem, solution.equations.boundary
    if boundary.natural.any() or np.abs(boundary.values).max() > 1e-14:
        raise ValueError("the energy gives the error only for a problem with u = 0 on the whole boundary")
    for at in virtual.clouds():
        A, c, f = (
            datum.sample(datum.owner(solution.mesh)[at.elements], at.points)
            for datum in (problem.A, problem.c, problem.f)
        )
        density = (at.gradient * apply(A, at.gradient)).sum(axis=0) + (c * at.values - 2 * f) * at.values
        total += float((at.weights * density).sum())
    if total < 1e-11 * energy:
        raise ValueError(f"the squared error {total:.1e} is lost in round-off, or energy is too small")
    return total


class Measurements:
    """Arrays with an entry for each of some steps, or for each pair of neighbours; computed on first use.

    `energy` is ⫼u⫼², for a problem without an exact solution. `level` is that of the `Reconstruction`.
    """

    def __init__(self, steps: Iterable[Step], energy: float | None = None, level: int = 2) -> None:
        self.steps, self.energy, self.level = list(steps), energy, level
        self.n_dofs = np.array([step.solution.n_dofs for step in self.steps])
        self.eta2 = np.array([step.estimate.eta2.sum() for step in self.steps])
        self.psi2 = np.array([step.estimate.psi2.sum() for step in self.steps])
        self.stabilization = np.array([step.solution.stabilization for step in self.steps])

    @cached_property
    def _virtual(self) -> list[Reconstruction]:
        return [Reconstruction(step.solution, self.level) for step in self.steps]

    @cached_property
    def error2(self) -> Floats:
        """⫼u - u_T⫼²."""
        if self.energy is None:
            return np.array([virtual.error() ** 2 for virtual in self._virtual])
        return np.array([error2_from_energy(virtual, self.energy) for virtual in self._virtual])

    @property
    def upper(self) -> Floats:
        """⫼u - u_T⫼² / (η² + S), which C_apost bounds from above."""
        return self.error2 / (self.eta2 + self.stabilization)

    @property
    def lower(self) -> Floats:
        """(⫼u - u_T⫼² + S) / η², which c_apost bounds from below."""
        return (self.error2 + self.stabilization) / self.eta2

    @property
    def stabilization_free(self) -> Floats:
        """⫼u - u_T⫼² / (η² + Ψ²)."""
        return self.error2 / (self.eta2 + self.psi2)

    def stabilization_ratio(self, gamma: Any) -> Floats:
        """γ² S / (η² + Ψ²), which C_B bounds, for the γ that the solutions were computed with."""
        return reals("gamma", gamma) ** 2 * self.stabilization / (self.eta2 + self.psi2)

    @cached_property
    def distance2(self) -> Floats:
        """⫼u_T* - u_T⫼²."""
        return np.array(
            [fine.distance(coarse) ** 2 for coarse, fine in zip(self._virtual, self._virtual[1:])]
        )

    @property
    def defect(self) -> Floats:
        """⫼u - u_T*⫼² + ⫼u_T* - u_T⫼² - ⫼u - u_T⫼², which is 0 for nested conforming spaces."""
        return np.diff(self.error2) + self.distance2

    @cached_property
    def prolonged2(self) -> Floats:
        """η² + Ψ² of the prolongation of u_T to the next mesh."""
        after = (estimate(prolong(old.solution, new.mesh)) for old, new in zip(self.steps, self.steps[1:]))
        return np.array([(indicators.eta2 + indicators.psi2).sum() for indicators in after])

    def quasi_error2(self, beta: Any, zeta: Any) -> Floats:
        """⫼u - u_T⫼² + β η² + ζ Ψ². β and ζ may be arrays; the step is the last axis."""
        weights = {"beta": reals("beta", beta), "zeta": reals("zeta", zeta)}
        for name, weight in weights.items():
            if not ((weight >= 0) & (weight < np.inf)).all():
                raise ValueError(f"{name} must be finite and not negative")
        return self.error2 + weights["beta"][..., None] * self.eta2 + weights["zeta"][..., None] * self.psi2

    def alpha(self, beta: Any, zeta: Any) -> Floats:
        """The factor by which each step multiplies `quasi_error2`."""
        values = self.quasi_error2(beta, zeta)
        return values[..., 1:] / values[..., :-1]


def measure(
    name: str,
    degree: int = 2,
    *,
    gamma: float = 10.0,
    theta: float = 0.5,
    max_index: int | None = 3,
    max_dofs: int = 1000,
    max_steps: int = 25,
) -> Measurements:
    """Run GALERKIN on a `case` and keep its `Measurements`; recent runs are remembered."""
    return _measure(name, degree, gamma, theta, max_index, max_dofs, integer("max_steps", max_steps, 1))


@lru_cache(maxsize=128)
def _measure(
    name: str, degree: int, gamma: float, theta: float, max_index: int | None, max_dofs: int, max_steps: int
) -> Measurements:
    problem, energy = case(name, degree)
    steps = iterates(problem, degree=degree, gamma=gamma, theta=theta, max_index=max_index, max_dofs=max_dofs)
    return Measurements(islice(steps, max_steps + 1), energy)
