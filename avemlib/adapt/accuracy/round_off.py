"""The energy of the rounding errors in u_T, below which no refinement can go."""

from copy import copy
from dataclasses import replace

import numpy as np

from ...support import EPS
from ...vem.solution import Solution
from ...vem.solver import solve_equations
from ...vem.special.pure_neumann import held_nodes


def round_off(solution: Solution, harmless: float) -> float:
    """An estimate of that energy. It is a rough one where a crude bound is below `harmless`.

    Each element adds random noise. There is a systematic error too: a local matrix should take a constant to
    0, but leaves a rounding error, and elements of one shape all leave the same. Together these act like a
    source, whose effect is measured by solving a problem whose exact solution is 1.
    """
    data, k = solution.equations.data, solution.space.degree
    sizes = np.empty(solution.mesh.n_elements)
    for group in solution.space.groups:
        sizes[group.elements] = np.abs(solution.node_values).take(group.nodes[::k]).max(axis=0)
    a = data.size_of_A()
    noise = 20 * EPS * k**2 * np.linalg.norm(np.sqrt(2 * a + data.mesh.areas * data.c[0, 0]) * sizes)
    if EPS * solution.equations.gamma * k**2 * sizes.max() * a.sum() / np.sqrt(a.min()) > harmless:
        noise += 2 * sizes.max() * _error_of_one(solution)
    return float(noise)


def _error_of_one(solution: Solution) -> float:
    """‖A^½ ∇u_T‖ for the same matrix, with the data whose solution is 1."""
    equations, boundary = solution.equations, copy(solution.equations.boundary)
    boundary.values, boundary.g = held_nodes(boundary, equations.floating).astype(float), boundary.alpha
    one = solve_equations(replace(equations, boundary=boundary, f=equations.data.c[0]))
    slopes2 = (one.gradient_coefficients**2).sum(axis=(0, 1))
    return float(np.sqrt(slopes2 @ (solution.mesh.areas * equations.data.size_of_A())))
