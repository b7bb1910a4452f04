"""How a run recognises its problem, which a saved run does not hold."""

import numpy as np

from ...mesh import AnyMesh, Mesh, PolygonMesh
from ...mesh.parts import parts_of
from ...problem import Problem
from ...support import Floats
from ...vem.boundary import Boundary
from ...vem.data.fitting import project
from ...vem.space import Space

FINGERPRINT = "A", "c", "f", "the boundary data", "alpha", "the kind of a boundary condition"


def fingerprint(problem: Problem) -> Floats:
    """(len(FINGERPRINT), 2): a weighted sum of each datum over the first mesh, and of its size."""
    mesh = problem.mesh.first.triangulation
    data, boundary = project(problem, mesh, 1), Boundary(problem, Space(mesh, 1))
    means = (boundary.weights @ values for values in (boundary.g, boundary.alpha))
    rows = [values.ravel() for values in (data.A, data.c, data.f, *means, boundary.natural)]
    rows[2] = np.concatenate([rows[2], problem.sources[0].T.ravel() * np.tile(problem.sources[1], 2)])
    rows[2] = np.append(rows[2], problem.sources[1])
    return np.array([[np.cos(np.arange(len(row))) @ row, np.abs(row).sum()] for row in rows])


def on_triangles(problem: Problem) -> Problem:
    """The problem as `solve_to` takes it: polygons are cut into triangles, with their named parts."""
    if not isinstance(problem.mesh, PolygonMesh):
        return problem
    cut = problem.mesh.triangulation
    return problem.replace(mesh=Mesh(cut.points, cut.triangles, **parts_of(cut)))


def check_same(problem: Problem, given: AnyMesh, mesh: AnyMesh, known: Floats) -> None:
    """Refuse a problem unless `mesh` descends from its mesh `given`, and its fingerprint is `known`."""
    ours, theirs = mesh.first.triangulation, given.first.triangulation
    same = (
        np.array_equal(getattr(ours, key), getattr(theirs, key)) for key in ("points", "triangles", "cell")
    )
    if type(ours) is not type(theirs) or not all(same) or bool(ours.curves) != bool(theirs.curves):
        raise ValueError("this is not the run's problem: its first mesh differs")
    gap = np.abs(fingerprint(problem) - known).max(axis=1)
    if (bad := gap > 1e-9 * np.abs(known).max(axis=1)).any():
        raise ValueError(f"this is not the run's problem: {FINGERPRINT[bad.argmax()]} differs")
