"""Meshes and polynomials that several tests share."""

import numpy as np
from scipy.spatial import Delaunay

import avemlib as av


def random_mesh(mesh, seed, rounds=5):
    """`mesh` after some rounds of bisection at random, with no completion."""
    rng = np.random.default_rng(seed)
    for _ in range(rounds):
        mesh = mesh.bisect(rng.integers(mesh.n_elements, size=mesh.n_elements // 3 + 1))
    return mesh


def unstructured(seed, n=3):
    """The unit square from a shaken lattice, numbered and oriented at random."""
    rng = np.random.default_rng(seed)
    points = av.problems.square(n).points.copy()
    points += rng.uniform(-0.3, 0.3, points.shape) / n * ((points > 0) & (points < 1))
    points = rng.permutation(points)
    return av.Mesh(points, rng.permuted(Delaunay(points).simplices, axis=1))


def boundary_length(mesh, name=None):
    start, end = mesh.points[mesh.boundary_edges(name).T]
    return np.hypot(*(end - start).T).sum()
