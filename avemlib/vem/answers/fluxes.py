"""∫ A∇u·n over the edges that carry a condition, taken from the discrete equations so that it balances."""

import numpy as np

from ...mesh.geometry import length
from ...support import Floats, notice, point_text
from ..equations import Equations
from ..numerics import polynomials as poly
from ..numerics.batched import apply


def edge_fluxes(equations: Equations, node_values: Floats, moments: Floats, computed: Floats) -> Floats:
    """The flux through each edge of `equations.boundary`.

    On a Neumann or Robin edge it is ∫ g - alpha u. On Dirichlet edges it is what their nodes' equations
    leave over. Edges that share a node each get their own `computed` ∫ σ·n v, and share the rest by length.
    """
    boundary = equations.boundary
    matrix, load = boundary.system()
    natural = load - np.einsum("ijm,jm->im", matrix, node_values[boundary.nodes])
    own = np.where(boundary.natural, natural, computed)  # (k + 1, m)
    share = np.broadcast_to(boundary.lengths * ~boundary.natural, own.shape)

    def at_nodes(values: Floats) -> Floats:
        return np.bincount(boundary.nodes.ravel(), values.ravel(), len(node_values)).astype(float)[
            boundary.nodes
        ]

    rest = _reactions(equations, node_values, moments)[boundary.nodes] - at_nodes(own)
    return (own + rest * np.divide(share, at_nodes(share), out=0 * own, where=share > 0)).sum(axis=0)


def _reactions(equations: Equations, node_values: Floats, moments: Floats) -> Floats:
    """a_T(u_T, v) + m_T(u_T, v) + γ S_T(u_T, v) - ∫ f Π0_k v for the basis function v of each held node."""
    result = np.zeros(len(node_values))
    for batch in equations.space.batches(power=2):
        if (near := equations.boundary.fixed[batch.nodes].any(axis=0)).any():
            group = batch.take(near)
            matrix, load = equations.local_system(group)
            residual = np.einsum("ijm,jm->im", matrix, group.dofs(node_values, moments)) - load
            np.add.at(result, group.nodes, residual[: len(group.nodes)])
    return result


def computed_fluxes(equations: Equations, gradient: Floats) -> Floats:
    """(k + 1, m): ∫ A_E Π0∇u_T · n v along each edge, for the basis functions v of its nodes."""
    boundary, mesh, k = equations.boundary, equations.space.mesh, equations.space.degree
    start, end = mesh.points[mesh.ends(boundary.edges).T].transpose(0, 2, 1)[:, :, None]
    t, weights = poly.gauss(2 * k)
    basis = poly.basis(k - 1, mesh.to_reference(boundary.elements, start + t[:, None] * (end - start)))
    A, slope = (
        np.einsum("iqm,cim->cqm", basis[: field.shape[1]], field[..., boundary.elements])
        for field in (equations.data.A, gradient)
    )
    (x, y), (dx, dy) = apply(A, slope), end - start
    return (poly.lagrange(k, t).T * weights) @ (x * dy - y * dx)


def check_finite(equations: Equations, chosen: np.ndarray, name: object) -> None:
    """A notice if the Dirichlet edges among the `chosen` end at a jump, where the flux grows like log h."""
    boundary, mesh = equations.boundary, equations.space.mesh
    held = ~boundary.natural
    start, end = mesh.points[mesh.ends(boundary.edges).T]
    for point in equations.problem.jumps[0]:
        near = length(start - point) + length(end - point) <= (1 + 1e-9) * boundary.lengths
        if (near & held & chosen).any() and (near & held & ~chosen).any():
            return notice(
                f"the flux through {name!r} is infinite, as the Dirichlet data jump at {point_text(point)}: "
                "this value grows with each refinement there"
            )
