"""The problems on which `solve_to` races NGSolve, each with its rtol. All have Dirichlet data from u."""

from functools import cache, partial

import numpy as np
import sympy as sp
from scipy.spatial import Delaunay

import avemlib as av
from avemlib import problems

x, y = sp.symbols("x y", real=True)


def corner_with_data():
    """On a shaken lattice of the L-shape. u is singular at the corner, where A = I."""
    points = np.stack(np.meshgrid(*[np.linspace(-1, 1, 7).round(14)] * 2), axis=-1).reshape(-1, 2)
    points = points[(points[:, 0] < 0.1) | (points[:, 1] > -0.1)]
    inside = (np.abs(points).max(axis=1) < 0.9) & ((points[:, 0] < -0.1) | (points[:, 1] > 0.1))
    points[inside] += np.random.default_rng(1).uniform(-0.09, 0.09, (inside.sum(), 2))
    triangles = Delaunay(points).simplices
    centres = points[triangles].mean(axis=1)
    mesh = av.Mesh(points, triangles[(centres[:, 0] < 0) | (centres[:, 1] > 0)])
    u = problems.corner()._given["exact"] * (1 - x**2) * (1 - y**2)
    A = [[sp.exp(x / 2), sp.sin(x + y) / 4], [sp.sin(x + y) / 4, 1 + y**2 + x / 3]]
    return av.Problem.manufactured(mesh, u, A, 2 + sp.cos(x * y))


def short_waves():
    A, c = (problems.anisotropic()._given[name] for name in "Ac")
    return av.Problem.manufactured(problems.square(2), sp.sin(25 * x) * sp.cos(19 * y), A, c)


SUITE = {
    "corner": (problems.corner, 1e-6),
    "corner with variable data": (corner_with_data, 1e-6),
    "peak": (problems.peak, 1e-6),
    "mild front": (problems.wave_front, 1e-6),
    "steep front": (partial(problems.wave_front, 1000), 1e-4),
    "short waves with a variable A": (short_waves, 1e-6),
    "corner, front, peak and layer": (problems.multiple_difficulties, 1e-3),
}


@cache
def problem_of(case):
    return SUITE[case][0]()


def formulas(case):
    """The first mesh's points and triangles, and A, c, f and u in SymPy."""
    problem = problem_of(case)
    given = {name: problem._given[name] for name in ("A", "c", "f", "exact")}
    given["A"] = given["A"] if isinstance(given["A"], sp.MatrixBase) else sp.eye(2) * given["A"]
    given |= {name: given[name] * sp.S.One for name in "cf"}
    return problem.mesh.points, problem.mesh.triangles, given
