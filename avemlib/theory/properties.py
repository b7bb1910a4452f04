"""The constants of §5 on a given mesh: each is a supremum over V_T, and so a generalized eigenvalue."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvalsh
from scipy.sparse import csr_array, eye_array

from ..mesh import Mesh
from ..support import Floats, Ints, instance
from ..vem.numerics import polynomials as poly
from ..vem.space import Space
from .details import detail_functions, hierarchy
from .forms import assemble, conforming_interpolant, moment_numbers
from .nesting import on_axis
from .virtual import local_numbers, virtual_bases


class KeyConstants(NamedTuple):
    """The best constants of §5 on one mesh."""

    C_P: float  # Σ h_E⁻² ‖v‖²_E <= C_P |v|²_1, if v vanishes at the proper nodes
    C_D: float  # Σ d² <= C_D |v - I_T v|²_1
    C_I: float  # |v - I0 v|_1 <= C_I |v - I_T v|_1
    W: float  # ‖W‖₂
    delta_low: float  # delta_low Σ δ² <= |I_T v - I0 v|²_1 <= delta_high Σ δ²
    delta_high: float


def interpolants(space: Space, dofs: Floats, points: Floats) -> Floats:
    """(3, n_elements, q): a virtual function v, I_T v and I0 v at (2, q) reference points of each element."""
    conforming = conforming_interpolant(space) @ dofs
    result, polynomials = (
        np.empty((3, space.mesh.n_elements, points.shape[1])),
        poly.basis(space.degree, points),
    )
    for group, basis in virtual_bases(space, 3):
        numbers, virtual = local_numbers(space, group), basis(points)[0]
        result[0, group.elements] = (virtual @ dofs[numbers]).T
        result[1, group.elements] = (basis.element.interpolant @ dofs[numbers]).T @ polynomials
        result[2, group.elements] = (virtual @ conforming[numbers]).T
    return result


def telescope(space: Space, node_values: Floats, x: Floats) -> Floats:
    """(levels + 1, len(x)): on a cut side along y = 0, I_E v and then the sum of d ψ of each level."""
    k, tree, line = space.degree, hierarchy(space), on_axis(space)
    start, length = space.nodes[line[0], 0], np.ptp(space.nodes[line, 0])
    proper = line[space.global_index[line] == 0]
    if len(proper) != k + 1:
        raise ValueError("the line y = 0 must be one side of an element, with proper ends, as in the kite")
    terms = {0: poly.lagrange(k, (x - start) / length) @ node_values[proper]}
    for node, parents, detail in zip(tree.nodes, tree.parents, tree.details(node_values)):
        if node in line:
            a, b = space.nodes[parents[[0, -1]], 0]
            psi = detail_functions(k, ((x - a) / (b - a)).clip(0, 1))[
                int(k * (space.nodes[node, 0] - a) / (b - a))
            ]
            level = 1 + round(np.log2(length / abs(b - a)))
            terms[level] = terms.get(level, 0) + detail * psi
    return np.array([terms[level] for level in sorted(terms)])


def seminorms(space: Space, level: int = 2, graded: bool = False) -> dict[str, csr_array]:
    """The matrices of Σ h_E⁻² ‖v‖²_E, |v|²_1, |I_T v|²_1 and |v - I_T v|²_1, from the reconstructed basis."""
    groups, blocks = [], []
    for group, basis in virtual_bases(space, level, graded):
        interpolant = basis.element.of_basis @ basis.element.interpolant
        rest = np.eye(len(interpolant)) - interpolant
        groups.append(group)
        blocks.append(
            [basis.mass, basis.stiffness, *(M.T @ basis.stiffness @ M for M in (interpolant, rest))]
        )
    names = "mass", "whole", "interpolant", "remainder"
    return {name: assemble(space, zip(groups, kind)) for name, kind in zip(names, zip(*blocks))}


def key_constants(space: Space, level: int = 2, graded: bool = False) -> KeyConstants:
    """C_P, C_D, C_I, ‖W‖₂ and the bounds of |I_T v - I0 v|² by Σ δ², on a small mesh with hanging nodes.

    `level` and `graded` are those of `VirtualBasis`; sides that are cut more than six deep need `graded`.
    """
    instance("space", space, Space)
    tree = hierarchy(space)
    if not len(tree.nodes):
        raise ValueError("this mesh has no hanging nodes: bisect some elements without completion")
    norms = seminorms(space, level, graded)

    def ratios(top: csr_array, bottom: csr_array, free: Ints) -> Floats:
        return eigvalsh(top[free][:, free].toarray(), bottom[free][:, free].toarray())

    # Adding a conforming function changes neither side of the last four, so take v = v - I0 v.
    rest = np.append(tree.nodes, moment_numbers(space, space.degree - 2))
    identity, details = eye_array(norms["mass"].shape[0], format="csr"), tree.prediction.copy()
    details.resize(identity.shape)
    details = (identity - details)[tree.nodes]
    return KeyConstants(
        ratios(norms["mass"], norms["whole"], np.append(tree.nodes, moment_numbers(space, 0)))[-1],
        ratios(details.T @ details, norms["remainder"], rest)[-1],
        np.sqrt(ratios(norms["whole"], norms["remainder"], rest)[-1]),
        float(np.linalg.norm(tree.W, 2)),
        *ratios(norms["interpolant"], identity, tree.nodes)[[0, -1]],
    )


def worst_constants(meshes: Iterable[Mesh], degree: int, graded: bool = False) -> KeyConstants:
    """The `key_constants` that serve for all of some meshes."""
    table = np.array([key_constants(Space(mesh, degree), graded=graded) for mesh in meshes])
    return KeyConstants(*table.max(axis=0))._replace(delta_low=table[:, -2].min())
