"""ESTIMATE (§6): the residual estimator η, the inconsistency estimator Ψ, and the data oscillation."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from . import polynomials as poly
from .checks import Floats, chunks, instance
from .element import apply, element, shape_of, side_lengths
from .mesh import Mesh
from .shown import Shown
from .solution import Solution


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Shown):
    """The squared indicators, one value for each element."""

    mesh: Mesh
    residual2: Floats  # h_E² ‖r‖²
    jump2: Floats  # ½ Σ h_E ‖jump‖², and h_E ‖residual‖² of Neumann and Robin edges
    psi2_A: Floats
    psi2_c: Floats
    oscillation2: Floats

    @property
    def eta2(self) -> Floats:
        return self.residual2 + self.jump2

    @property
    def psi2(self) -> Floats:
        return self.psi2_A + self.psi2_c

    @property
    def total2(self) -> Floats:
        """What the loop marks and stops by: η² + Ψ² + oscillation²."""
        return self.eta2 + self.psi2 + self.oscillation2

    def __repr__(self) -> str:
        eta, psi, oscillation = (np.sqrt(part.sum()) for part in (self.eta2, self.psi2, self.oscillation2))
        return f"<Estimate: eta {eta:.4g}, psi {psi:.4g}, oscillation {oscillation:.4g}>"


def estimate(solution: Solution) -> Estimate:
    """Compute η², Ψ_A², Ψ_c² and the oscillation on each element."""
    instance("solution", solution, Solution)
    mesh, k = solution.mesh, solution.space.degree
    problem, data, boundary = solution.setting
    residual2, psi2_A, psi2_c = np.zeros((3, mesh.n_elements))
    flux = np.empty((2, poly.dim(k - 1 + poly.degree_of(data.A)), mesh.n_elements))
    h_over_side = np.empty((3, mesh.n_elements))

    for part in chunks(mesh.n_elements, 4 * poly.dim(2 * k - 1)):
        areas, shape = mesh.areas[part], shape_of(mesh.frames(part)[1])
        # Ψ_A² = ‖(I - Π0_(k-1)) σ‖² for σ = A_E Π0∇u; here times h_E
        sigma = poly.product(
            data.A[..., part], np.sqrt(areas) * solution.gradient_coefficients[..., part], apply
        )
        if poly.degree_of(data.A):
            psi2_A[part] = (sigma[:, poly.dim(k - 1) :] ** 2).sum(axis=(0, 1))
        # The Piola transform keeps fluxes through sides, and turns div σ into its divergence over 2|E|.
        flux[..., part] = np.sqrt(2) * (shape[:, :1] * sigma[0] + shape[:, 1:] * sigma[1])
        h_over_side[:, part] = np.sqrt(0.5) / side_lengths(shape)

        # r = f_E + div σ - c_E Π0_k u; here times h_E²
        slopes = poly.derivative(poly.degree_of(flux))
        terms = [areas * data.f[0, :, part], (slopes @ flux[..., part]).sum(axis=0) / 2]
        if not problem.c.is_zero:
            terms.append(-poly.product(areas * data.c[0, :, part], solution.coefficients[:, part]))
            # Ψ_c² = h_E² ‖(I - Π0_k)(c_E Π0_k u)‖²
            psi2_c[part] = (terms[-1][poly.dim(k) :] ** 2).sum(axis=0)
        residual = np.zeros((max(map(len, terms)), len(areas)))
        for term in terms:
            residual[: len(term)] += term
        residual2[part] = (residual**2).sum(axis=0)

    jump2, outflow = _jumps(solution, flux, h_over_side)
    size = (data.A[0, 0, boundary.elements] + data.A[2, 0, boundary.elements]) / 2
    natural2, dropped2 = boundary.indicators(solution.node_values, outflow, size)
    oscillation2 = data_oscillation2(solution, data.dropped or {})
    np.add.at(jump2, boundary.elements, natural2)
    np.add.at(oscillation2, boundary.elements, dropped2)
    return Estimate(mesh, residual2, jump2, psi2_A, psi2_c, oscillation2)


@lru_cache(maxsize=1024)
def _normal_trace(degree: int, pattern: tuple[int, ...], p: int) -> Floats:
    """Takes a reference flux of degree p to the Legendre coefficients of |e| σ·n on each edge."""
    local, (t, weights) = element(degree, pattern), poly.gauss(p + 1)
    along = (poly.basis(p, local.on_edges(t)) * weights) @ poly.legendre(p, t)
    normals = poly.NORMALS[local.layout.side] * local.layout.share[:, None]
    return np.einsum("ed,iel->eldi", normals, along).reshape(len(pattern) * (p + 1), -1)


def _jumps(solution: Solution, flux: Floats, h_over_side: Floats) -> tuple[Floats, Floats]:
    """½ Σ_e h_E ‖jump‖²_e on each element, and the flux through each boundary edge."""
    mesh, k, p = solution.mesh, solution.space.degree, poly.degree_of(flux)
    outflow = np.empty((2 * len(mesh.edges), p + 1))  # by directed edge
    for pattern, elements, edges, _ in solution.space.batches():
        traces = _normal_trace(k, pattern, p) @ flux.reshape(-1, mesh.n_elements).take(elements, axis=1)
        outflow[edges] = traces.reshape(len(pattern), p + 1, -1).swapaxes(1, 2)
    backwards = (-1.0) ** np.arange(p + 1)  # the neighbour runs through the edge the other way
    outflow[mesh.boundary ^ 1] = -backwards * outflow[mesh.boundary]  # no jump on the boundary

    jump2 = np.empty(mesh.n_elements)
    for pattern, elements, edges, _ in solution.space.batches():
        jump = outflow.take(edges, axis=0) + backwards * outflow.take(edges ^ 1, axis=0)
        local = element(k, pattern).layout
        h_over_edge = h_over_side.take(elements, axis=1)[local.side] / local.share[:, None]
        jump2[elements] = 0.5 * np.einsum("em,eml,eml->m", h_over_edge, jump, jump)
    return jump2, outflow[mesh.boundary].T


def data_oscillation2(solution: Solution, dropped: dict[str, Floats]) -> Floats:
    """h_E² ‖f - f_E‖² + ‖(A - A_E) Π0∇u‖² + h_E² ‖(c - c_E) Π0 u‖² on each element, for `Data.dropped`."""
    mesh = solution.mesh
    result = dropped["f"][0, 0].copy() if "f" in dropped else np.zeros(mesh.n_elements)
    for part in chunks(mesh.n_elements, 4 * poly.dim(2 * solution.space.degree)):
        if "A" in dropped:
            gradient = np.sqrt(mesh.areas[part]) * solution.gradient_coefficients[..., part]
            outer = poly.product(
                gradient, gradient, lambda g, _: np.array([g[0] ** 2, 2 * g[0] * g[1], g[1] ** 2])
            )
            result[part] += np.einsum("sim,sim->m", dropped["A"][..., part], outer)
        if "c" in dropped:
            u = solution.coefficients[:, part]
            result[part] += np.einsum("im,im->m", dropped["c"][0, :, part], poly.product(u, u))
    return np.maximum(result, 0) if dropped else result
