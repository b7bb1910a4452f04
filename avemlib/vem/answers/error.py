"""The error against an exact solution, by quadrature that adapts to singular corners and fronts."""

from functools import cache
from typing import Any

import numpy as np

from ...mesh import Mesh
from ...mesh.geometry import signed_areas
from ...problem import Problem
from ...support import EPS, Floats, Ints, chunks
from ..numerics import polynomials as poly
from ..numerics.batched import apply

ACCURACY = 1e-7  # of each cell's integral, as a share of the total
MOST_CELLS = 256  # that are cut in one round, the worst first
# The quarters of a triangle, from its corners and midpoints. Each corner comes first in its quarter.
QUARTERS = np.array([[0, 3, 5], [1, 4, 3], [2, 5, 4], [3, 4, 5]])


@cache
def _graded(n: int) -> tuple[Floats, Floats]:
    """A rule for integrands like r^(2s-2), s >= 0.1, at the first corner: Gauss in the tenth root of r."""
    (t, across), (s, outward) = poly.gauss(n), poly.gauss(n + 16)
    points = np.array([np.outer(s**10, 1 - t).ravel(), np.outer(s**10, t).ravel()])
    return points, np.outer(20 * s**19 * outward, across).ravel()


def error_of(solution: Any, norm: str) -> float:
    """`Solution.error`."""
    if norm not in ("energy", "L2"):
        raise ValueError(f'norm must be "energy" or "L2", not {norm!r}')
    problem, in_L2 = solution.problem, norm == "L2"
    if problem is None or not (problem.exact if in_L2 else problem.has_exact):
        raise ValueError(
            "the error needs the exact solution: give Problem both exact and exact_gradient "
            "(or a SymPy exact), and for a saved run use load(path, problem)"
        )
    values = solution.values_on_triangles if in_L2 or not problem.c.is_zero else None
    return error2(problem, solution.mesh.triangulation, solution.gradient_on_triangles, values, in_L2) ** 0.5


def error2(
    problem: Problem, mesh: Mesh, gradient: Floats, values: Floats | None, in_L2: bool = False
) -> float:
    """‖A^½ (∇u - gradient)‖² + ‖c^½ (u - values)‖² for piecewise polynomials; or `in_L2`, ‖u - values‖².

    `values` may be None if c = 0.
    """
    degree = poly.degree_of(gradient) + 1
    data = problem.A, problem.exact_gradient, problem.unit if in_L2 else problem.c, problem.exact
    owners = {datum: datum.owner(mesh) for datum in data if datum is not None}

    def integrals(elements: Ints, corners: Floats, rule: tuple[Floats, Floats], whole: bool) -> Floats:
        """Over the (m, 3, 2) cells `corners`, which lie in `elements` or are the `whole` of them."""
        points = poly.mapped(corners, rule[0]).swapaxes(1, 2)
        basis = poly.basis(degree, rule[0][..., None] if whole else mesh.to_reference(elements, points))
        # A point that is rounded onto a singular corner has no value, and next to no weight.
        lost = (np.abs(points - corners[:, 0].T[:, None]) <= 4 * EPS * np.abs(points)).all(axis=0)
        points = np.where(lost, corners.mean(axis=1).T[:, None], points)

        def exact(i: int) -> Floats:
            datum = data[i]
            assert datum is not None
            return datum.sample(owners[datum][elements], points)

        def discrete(coefficients: Floats) -> Floats:
            local, own = basis[: coefficients.shape[-2]], coefficients[..., elements]
            return local[..., 0].T @ own if whole else np.einsum("iqm,...im->...qm", local, own)

        h = np.sqrt(np.abs(signed_areas(corners)))
        density: Any = 0 if values is None else exact(2)[0] * (h * (exact(3)[0] - discrete(values))) ** 2
        if not in_L2:
            slope = h * (exact(1) - discrete(gradient))
            density += (slope * apply(exact(0), slope)).sum(axis=0)
        return rule[1] @ density

    elements, corners, total = np.arange(mesh.n_elements), mesh.points[mesh.triangles], 0.0
    scale = ((gradient[:, 0] * np.sqrt(mesh.areas)) ** 2).sum() * np.abs(
        problem.A(*corners[0].mean(axis=0))
    ).max()
    if in_L2 and values is not None:
        scale = mesh.areas @ values[0] ** 2
    for depth in range(10):
        rule = poly.quadrature if depth < 2 else _graded
        coarse, fine = (
            np.concatenate(
                [
                    integrals(elements[part], corners[part], rule(n), whole=depth == 0)
                    for part in chunks(len(elements), 4 * len(rule(n)[1]))
                ]
            )
            for n in (max(degree, 2) + 2, max(degree, 2) + 3)
        )
        gap = np.abs(fine - coarse)
        worst = np.flatnonzero(gap > ACCURACY * (total + fine.sum()) + 1e-26 * scale)
        worst = worst[np.argsort(-gap[worst])[:MOST_CELLS]]
        if not len(worst) or depth == 9:
            break
        total += np.delete(fine, worst).sum()
        six = np.hstack([corners[worst], (corners[worst] + np.roll(corners[worst], -1, axis=1)) / 2])
        elements, corners = elements[worst].repeat(4), six[:, QUARTERS].reshape(-1, 3, 2)
    return float(total + fine.sum())
