"""What the estimators look at, and how their parts scale (§6)."""

from typing import Any

import numpy as np

from ..problem import Problem
from ..support import Floats, Ints, instance, integer
from ..vem.estimator import estimate
from ..vem.numerics import polynomials as poly
from ..vem.numerics.batched import apply
from ..vem.solution import Solution
from ..vem.solver import solve
from .nesting import bisected

PARTS = ("residual2", "jump2", "psi2_A", "psi2_c")


def flux_at(solution: Solution, points: Any) -> tuple[Ints, Floats, Floats]:
    """At (n, 2) points: their elements, the flux σ = A_E Π0∇u_T and Π0_(k-1) σ, each (2, n)."""
    instance("solution", solution, Solution)
    if ((elements := solution.mesh.locate(points)) < 0).any():
        raise ValueError(f"points[{elements.argmin()}] is outside the domain")
    A = solution.equations.data.A[..., elements]
    sigma = poly.product(A, solution.gradient_coefficients[..., elements], apply)
    reference = solution.mesh.to_reference(elements, np.reshape(points, (-1, 2)).T)
    terms = sigma * poly.basis(poly.degree_of(sigma), reference)
    return elements, terms.sum(axis=1), terms[:, : poly.dim(solution.space.degree - 1)].sum(axis=1)


def parts_against_h(problem: Problem, degree: int, halvings: int = 4) -> dict[str, Floats]:
    """The largest "h", and the sums of residual2, jump2, psi2_A and psi2_c, as bisection halves h."""
    meshes = [bisected(problem.mesh, 2 * i) for i in range(integer("halvings", halvings, 0, 8) + 1)]
    estimates = [estimate(solve(problem, mesh, degree=degree)) for mesh in meshes]
    sums = {part: np.array([getattr(each, part).sum() for each in estimates]) for part in PARTS}
    return {"h": np.sqrt([mesh.areas.max() for mesh in meshes]), **sums}
