"""The reconstruction of virtual functions."""

import numpy as np
import pytest
import sympy
from cases import random_mesh

import avemlib as av
from avemlib import polynomials as poly
from avemlib.theory import Reconstruction, VirtualBasis

METRIC, PATTERN = (0.8, -0.3, 0.425), (1, 2, 2, 0, 1, 1)
x, y = sympy.symbols("x y")


@pytest.mark.parametrize("k", [1, 2, 3, 5, 8])
def test_basis_is_dual_to_the_degrees_of_freedom_and_holds_the_polynomials(k):
    basis = VirtualBasis(k, PATTERN, METRIC)
    points, weights = poly.composite(k + 3, 8)
    values = basis(points)[0]
    dofs = np.vstack(
        [basis(basis.element.points)[0], (poly.basis(k, points) * weights)[: poly.dim(k - 2)] @ values]
    )
    np.testing.assert_allclose(dofs, np.eye(len(dofs)), atol=1e-10)
    np.testing.assert_allclose(values @ basis.element.of_basis, poly.basis(k, points).T, atol=1e-9)
    projected = (poly.basis(k - 1, points) * weights) @ basis(points)[1:]
    np.testing.assert_allclose(projected, basis.element.gradient, atol=1e-8)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_basis_converges(k):
    energies = [np.trace(VirtualBasis(k, PATTERN, METRIC, level).stiffness) for level in (2, 3, 4, 5)]
    drops = -np.diff(energies)
    assert (drops > 0).all() and (drops[1:] < drops[:-1] / 3).all() and drops[0] < 0.03 * energies[0]


@pytest.mark.parametrize("k", [1, 2, 3])
def test_true_error_against_brute_force(k):
    problem = av.Problem.manufactured(av.problems.square(), sympy.exp(x) * sympy.cos(2 * y), 1 + x, c=2)
    solution = av.solve(problem, random_mesh(problem.mesh, 3, rounds=4), degree=k)
    virtual = Reconstruction(solution)
    points, weights = poly.composite(k + 3, 16)
    X, Y = poly.mapped(solution.mesh.points[solution.mesh.triangles], points)
    density = (1 + X) * ((problem.exact_gradient(X, Y) - virtual.gradient(X, Y)) ** 2).sum(axis=0)
    density += 2 * (problem.exact(X, Y) - virtual(X, Y)) ** 2
    assert virtual.error() == pytest.approx(np.sqrt(solution.mesh.areas @ density @ weights), rel=1e-6)
    np.testing.assert_allclose(virtual(*solution.space.nodes.T), solution.node_values, atol=1e-11)
    fine = Reconstruction(av.solve(problem, solution.mesh, degree=k + 3))
    assert fine.distance(virtual) == pytest.approx(virtual.error(), rel=0.01)
