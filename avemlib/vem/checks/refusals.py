"""Problems that SOLVE refuses, and settings that get a notice."""

from typing import Any

import numpy as np

from ...mesh import AnyMesh, PolygonMesh
from ...problem import Problem
from ...support import notice, number, point_text
from ..boundary import Boundary
from ..data.fitting import Data
from ..data.sampling import SAMPLES, THOROUGH
from ..data.survey import survey
from ..equations import STABILIZATIONS
from ..space import Space


def check_form(gamma: float, stabilization: str) -> None:
    number("gamma", gamma)
    if stabilization not in STABILIZATIONS:
        raise ValueError(f"stabilization must be one of {STABILIZATIONS}, not {stabilization!r}")


def check_polygon_form(stabilization: str) -> None:
    if stabilization == "boundary":
        raise ValueError(
            'stabilization="boundary" has no meaning on polygons, which have one form, scaled by the data: '
            "leave it out"
        )


def check_triangles(user: str, mesh: AnyMesh) -> None:
    """Refuse polygons for what is made for bisected triangles."""
    if isinstance(mesh, PolygonMesh):
        raise ValueError(
            f"{user} needs a Mesh of triangles, not a PolygonMesh: on polygons use solve, galerkin or hp"
        )


def check_domain(problem: Problem, mesh: AnyMesh) -> None:
    """Refuse a mesh of another domain."""
    if mesh.first is not problem.mesh.first:
        ours, theirs = problem.mesh.first.triangulation, mesh.first.triangulation
        area, origin, facts = ours.areas.sum(), ours.centroids(0), []
        for cut in ours, theirs:
            shares = cut.areas / area
            facts.append([shares.sum(), *shares @ (cut.centroids() - origin) / np.sqrt(area)])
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


def check_locking(gamma: float, mesh: AnyMesh) -> None:
    """Warn if γ is so large that it ties u_T to the few continuous piecewise polynomials of polygons."""
    if gamma > 100 and isinstance(mesh, PolygonMesh):
        notice(
            f"gamma = {gamma:g} can lock the solution on polygons, and the estimator does not show that. "
            "Keep it near 1: the stabilization already follows the size of A and c"
        )


def check_load(load: Any) -> float:
    """Return F(u_T), unless it has overflowed."""
    if not np.isfinite(load):
        raise ValueError("the solution overflows floating point: rescale the data or the domain")
    return float(load)


def warn_of_unseen_sources(problem: Problem) -> None:
    """Warn of a source that is a function and zero at every sample."""
    if problem.exact is not None:  # its data were derived, and may well be zero
        return
    silent = [] if problem.f.is_constant else survey(problem.f).silent
    quiet = problem.f.is_zero and all(c.g.constant is None or not c.g.constant for c in problem.conditions)
    varying = [i for i, c in enumerate(problem.conditions) if c.g.constant is None and (c.natural or quiet)]
    for samples in SAMPLES, THOROUGH:
        if varying:
            boundary = Boundary(problem, Space(problem.mesh.triangulation, 3), samples)
            owner, heard = (
                problem.condition_of(problem.mesh)[boundary.rim],
                np.count_nonzero(boundary.g, axis=0),
            )
            matters = boundary.natural | (not heard.any())
            varying = [i for i in varying if matters[owner == i].any() and not heard[owner == i].any()]
    for label in silent + [problem.conditions[i].label for i in varying]:
        notice(
            f"{label} is zero at every sample. If it has a narrow feature, let the first mesh resolve it, "
            "or state it in point_sources; if it is meant to be zero, pass the number 0"
        )


def check_resolved(problem: Problem, mesh: AnyMesh) -> None:
    """Warn if f has a peak that is far narrower than the spacing of its samples on a fixed mesh."""
    if not problem.f.is_constant and len((peaks := survey(problem.f).peaks).areas):
        areas = np.minimum(mesh.areas[mesh.locate(peaks.points.T)] / 9, mesh.areas.sum() / SAMPLES)
        if (missed := areas > 16 * peaks.areas).any():
            notice(
                f"f has a narrow peak near {point_text(peaks.points[:, missed.argmax()])}, which this "
                "mesh does not resolve: use solve_to or galerkin, which follow it"
            )
