"""Problems that SOLVE refuses, and settings that get a notice."""

from typing import Any

import numpy as np

from ..mesh import Mesh
from ..mesh.conformity import pieces
from ..problem import Problem
from ..support import notice, number, place
from .equations import STABILIZATIONS, Equations
from .projection import Data


def check_form(gamma: float, stabilization: str) -> None:
    number("gamma", gamma)
    if stabilization not in STABILIZATIONS:
        raise ValueError(f"stabilization must be one of {STABILIZATIONS}, not {stabilization!r}")


def check_domain(problem: Problem, mesh: Mesh) -> None:
    """Refuse a mesh of another domain."""
    if mesh.first is not problem.mesh.first:
        ours, theirs = (m.first.points[m.first.triangles] for m in (problem.mesh, mesh))
        area, origin, facts = problem.mesh.areas.sum(), ours[0, 0], []
        for corners, areas in (ours, problem.mesh.first.areas), (theirs, mesh.first.areas):
            facts.append(
                [areas.sum() / area, *(areas / area) @ (corners - origin).mean(axis=1) / np.sqrt(area)]
            )
        if not np.allclose(facts[0], facts[1], rtol=1e-6, atol=1e-6):
            raise ValueError(
                "mesh covers another domain than problem.mesh: pass a refinement of problem.mesh"
            )


def check_gamma(data: Data, gamma: float, stabilization: str) -> None:
    """Warn if γ is out of all proportion to A."""
    size = data.size_of_A()
    if stabilization != "scaled" and not 1e-3 * size.max() <= gamma * (1 + 1e-9) <= 2e5 * size.min():
        notice(
            f"gamma = {gamma:g} is out of all proportion to A, whose size is {size.min():.3g} to "
            f'{size.max():.3g}. Use stabilization="scaled", which follows the data'
        )


def check_load(load: Any) -> float:
    """Return F(u_T), unless it has overflowed."""
    if not np.isfinite(load):
        raise ValueError("the solution overflows floating point: rescale the data or the domain")
    return float(load)


def check_unique(equations: Equations) -> None:
    """Refuse a problem that leaves a constant free on some piece of the domain."""
    boundary, data, mesh = equations.boundary, equations.data, equations.space.mesh
    if boundary.natural.any():
        piece = pieces(mesh.first.sides)[mesh.root]
        held = np.append(
            boundary.elements[~boundary.natural | boundary.alpha.any(axis=0)], data.c[0, 0].nonzero()
        )
        if (loose := ~np.isin(piece, piece[held])).any():
            where = place(mesh.centroids(loose.argmax()))
            raise ValueError(
                f"the problem has no unique solution: the domain around {where} has only Neumann conditions "
                f"and c = 0. Make one part Dirichlet or Robin; the boundary parts are {mesh.boundary_names}"
            )
