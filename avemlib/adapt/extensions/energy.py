"""ESTIMATE in the units of the energy norm: Verfürth's weights, with the degree as in Melenk and Wohlmuth."""

import numpy as np

from ...support import Floats, chunks
from ...vem.data.fitting import least_eigenvalue
from ...vem.estimator import Estimate, dropped2, residuals2, weighted
from ...vem.numerics import polynomials as poly
from ...vem.numerics.batched import apply
from ...vem.solution import Solution
from ...vem.special.singular import distance_weights, strengths2


def energy_estimate(solution: Solution) -> Estimate:
    """The indicators of `estimate`, weighted by the data. With ρ = min(h_E / (k √a), 1 / √c):

    ρ² ‖r‖²  +  (ρ / √a) ‖jump‖²  +  Ψ_A² / a

    Ψ_c and each part of the oscillation are weighted like the term that they belong to.
    """
    problem, space, data, boundary = solution.equations[:4]
    a, k, dropped = _conductivity(solution), space.degree, data.dropped or {}
    damping = 1 / np.sqrt(np.maximum(1, data.c[0, 0] * space.mesh.areas / (k * k * a)))  # ρ k √a / h_E
    inside, on_edges = damping**2 / (k * k * a), damping / (k * a)
    residual2, jump2, psi2_A, psi2_c = residuals2(solution)

    oscillation2 = dropped2(solution, {name: dropped[name] for name in dropped if name == "A"}) / a
    oscillation2 += dropped2(solution, {name: dropped[name] for name in dropped if name != "A"}) * inside
    near = boundary.elements
    # A misfit of the Dirichlet data costs more in a boundary layer, and one of the flux costs less.
    weights = on_edges[near] / np.where(boundary.natural, 1, damping[near] ** 2)
    np.add.at(oscillation2, near, weights * boundary.oscillation2(solution.node_values, data.size_of_A(near)))
    oscillation2 += strengths2(problem, data) / a
    return weighted(solution, inside * residual2, on_edges * jump2, psi2_A / a, inside * psi2_c, oscillation2)


def _conductivity(solution: Solution) -> Floats:
    """a on each element: mean(tr A) / 2, or less if the error's gradient points where A is weak.

    For a gradient g, the squared flux is |Ag|² / (Ag·g) times the energy. The part of Π0∇u_T of the
    highest degree stands for the error's g.
    """
    data, k = solution.equations.data, solution.space.degree
    A, size = data.A[:, 0], data.size_of_A()
    if not A[1].any() and np.array_equal(A[0], A[2]):
        return size
    g = solution.gradient_coefficients[:, poly.dim(k - 2) :]
    g = g / np.maximum(np.abs(g).max(axis=(0, 1)), 1e-300)
    flux = apply(A[:, None] / size, g)
    ratio = (flux**2).sum(axis=(0, 1)) / np.maximum((flux * g).sum(axis=(0, 1)), 1e-300)
    return np.clip(2 * ratio * size, least_eigenvalue(A), size)


def energy_norm(solution: Solution) -> float:
    """The root of ‖A^½ Π0∇u_T‖² + ‖c^½ Π0_k u_T‖², weighted near points of infinite energy."""
    problem, space, data = solution.equations[:3]
    mesh, (values, _), weights = space.mesh, poly.tables(space.degree), poly.quadrature(space.degree + 1)[1]

    def at(coefficients: Floats, part: slice) -> Floats:
        return values[:, : coefficients.shape[-2]] @ coefficients[..., part]

    local2 = np.empty(mesh.n_elements)
    for part in chunks(mesh.n_elements, 4 * len(weights)):
        slope = np.sqrt(mesh.areas[part]) * at(solution.gradient_coefficients, part)
        local2[part] = weights @ (slope * apply(at(data.A, part), slope)).sum(axis=0)
        if not problem.c.is_zero:
            local2[part] += mesh.areas[part] * (
                weights @ (at(data.c[0], part) * at(solution.coefficients, part) ** 2)
            )
    if len(points := problem.singular_points):
        local2 *= distance_weights(mesh, points)
    return float(np.sqrt(max(local2.sum(), 0)))
