"""`assemble`, against `solve`, exact integrals and known eigenvalues."""

import numpy as np
import pytest
from scipy.sparse.linalg import eigsh, spsolve

import avemlib as av
from avemlib import theory

SPACES = {
    "linear": (theory.half_refined(2), 1),
    "cubic": (theory.half_refined(2), 3),
    "polygons": (av.problems.voronoi(7), 2),
    "mixed degrees": (av.problems.voronoi(7), [1, 4, 2, 3, 1, 2, 3]),
}


def least_eigenvalue(system):
    B, M = (matrix[system.free][:, system.free] for matrix in (system.matrix, system.mass))
    return eigsh(B, 1, M, sigma=0)[0][0]


@pytest.mark.parametrize("stabilization", ["scaled", lambda E: 2 * E.minus_elliptic])
@pytest.mark.parametrize("name", SPACES)
def test_solving_the_system_gives_what_solve_gives(name, stabilization):
    mesh, degree = SPACES[name]
    conditions = {"dirichlet": lambda x, y: x, "robin": {"top": (2, 1)}, "point_sources": {(0.3, 0.4): 1}}
    problem = av.Problem(mesh, lambda x, y: 1 + y, 3, lambda x, y: np.sin(x), **conditions)
    options = {"degree": degree, "gamma": 3, "stabilization": stabilization}
    system, solved = av.assemble(problem, **options), av.solve(problem, **options)
    u, free = system.boundary_values.copy(), system.free
    u[free] = spsolve(system.matrix[free][:, free], (system.load - system.matrix @ u)[free])
    found = system.solution(u)
    np.testing.assert_allclose(found.coefficients, solved.coefficients, atol=1e-11)
    assert (found.n_dofs, found.load, found.flux()) == pytest.approx(
        (solved.n_dofs, solved.load, solved.flux())
    )
    assert u @ system.stabilization @ u == pytest.approx(solved.stabilization, rel=1e-7)


@pytest.mark.parametrize("name", SPACES)
def test_the_forms_are_exact_for_polynomials(name):
    mesh, degree = SPACES[name]
    system = av.assemble(av.Problem(mesh, A=2, c=5), degree=degree)
    u, v = system.interpolate(lambda x, y: x + y), system.interpolate(lambda x, y: 3 * x)
    assert u @ system.mass @ v == pytest.approx(7 / 4, rel=1e-12)
    assert u @ system.matrix @ v == pytest.approx(2 * 3 + 5 * 7 / 4, rel=1e-12)
    assert np.abs(system.stabilization @ u).max() < 1e-11


def test_the_first_eigenvalue_of_the_l_shape():
    problem = av.problems.l_shape()
    mesh = av.galerkin(problem, degree=5, gamma=30, tol=1e-5).mesh
    found = least_eigenvalue(av.assemble(problem, mesh, degree=5, gamma=30))
    assert found == pytest.approx(9.639723844021941, rel=1e-9)


def test_the_first_eigenvalue_on_voronoi_cells():
    found = least_eigenvalue(av.assemble(av.Problem(av.problems.voronoi(64)), degree=5))
    assert found == pytest.approx(2 * np.pi**2, rel=1e-9)


def test_neumann_data_need_not_balance_for_assembling():
    walls = dict.fromkeys(["left", "right", "top", "bottom"], 0)
    system = av.assemble(av.Problem(av.problems.square(2), f=1, neumann=walls))
    assert len(system.free) == len(system.load) and system.load @ system.interpolate(1) == pytest.approx(1)
    with pytest.raises(ValueError, match="boundary_values"):
        system.solution(np.zeros(3))


@pytest.mark.parametrize("name", SPACES)
def test_the_l2_error_of_zero_is_the_norm_of_u(name):
    mesh, degree = SPACES[name]
    system = av.assemble(av.Problem(mesh, c=7, exact=lambda x, y: np.exp(x)), degree=degree)
    assert system.solution(0 * system.load).error("L2") == pytest.approx(np.sqrt((np.e**2 - 1) / 2), rel=1e-7)
    with pytest.raises(ValueError, match="norm must be"):
        system.solution(0 * system.load).error("H1")
