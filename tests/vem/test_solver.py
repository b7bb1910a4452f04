"""SOLVE against exact polynomials, scikit-fem, known values, and itself in other units."""

import numpy as np
import pytest
import scipy.sparse
import skfem
import sympy
from cases import random_mesh, unstructured
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.linalg import spsolve
from skfem.helpers import dot, grad, mul

import avemlib as av
from avemlib.vem.sparse.cholesky import solve_definite

x, y = sympy.symbols("x y")
MATRIX = [[2, 0.5], [0.5, 1]]


def ridge(k, A=MATRIX, a=0.8, b=-0.6):
    """The data of u = (0.3 + a x + b y)^k."""
    curvature = np.array([a, b]) @ A @ [a, b]
    return {
        "A": A,
        "f": lambda x, y: -curvature * k * (k - 1) * (0.3 + a * x + b * y) ** max(k - 2, 0),
        "dirichlet": lambda x, y: (0.3 + a * x + b * y) ** k,
    }


@pytest.mark.parametrize("k", range(1, 9))
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6), form=st.sampled_from(["full", "scaled"]))
def test_patch(k, seed, form):
    mesh, data = random_mesh(unstructured(seed, 2), seed), ridge(k)
    solution = av.solve(av.Problem(mesh, **data), degree=k, stabilization=form)
    assert len(solution.space.hanging)
    u, (X, Y) = data["dirichlet"], np.random.default_rng(seed).random((2, 50))
    np.testing.assert_allclose(solution.node_values, u(*solution.space.nodes.T), atol=1e-10)
    np.testing.assert_allclose(solution(X, Y), u(X, Y), atol=1e-10)
    slope = k * (0.3 + 0.8 * X - 0.6 * Y) ** (k - 1)
    np.testing.assert_allclose(solution.gradient(X, Y), np.outer([0.8, -0.6], slope), atol=1e-8)
    assert av.estimate(solution).total2.sum() < 1e-16 and solution.stabilization < 1e-20


@pytest.mark.parametrize("k", range(1, 9))
def test_patch_with_reaction_and_natural_conditions(k):
    u, mesh = (0.3 + x - y / 2) ** (k - 1) + 1, random_mesh(av.problems.square(2), k)
    problem = av.Problem.manufactured(mesh, u, MATRIX, 3, neumann=["left", "top"], robin={"right": 1 + y})
    solution = av.solve(problem, degree=k)
    assert solution.error() < 1e-9 and av.estimate(solution).total2.sum() < 1e-16


@pytest.mark.parametrize("k", [1, 2, 3])
def test_patch_with_a_side_cut_fifty_deep(k):
    mesh = av.problems.square()
    for _ in range(100):
        below = mesh.points[mesh.triangles].mean(axis=1) @ [1, -1] > 0
        mesh = mesh.bisect(below & (mesh.triangles == 0).any(axis=1))
    data = ridge(k)
    solution = av.solve(av.Problem(mesh, **data), degree=k)
    assert solution.space.max_index >= 50
    np.testing.assert_allclose(solution.node_values, data["dirichlet"](*solution.space.nodes.T), atol=1e-11)
    assert av.estimate(solution).total2.sum() < 1e-10


@pytest.mark.parametrize("k", [2, 5, 8])
def test_patch_on_thin_triangles(k):
    first, data = av.problems.square(2), ridge(k, np.eye(2))
    mesh = random_mesh(av.Mesh(first.points * [1, 1e-4] @ [[0.8, 0.6], [-0.6, 0.8]], first.triangles), 2, 4)
    solution = av.solve(av.Problem(mesh, **data), degree=k)
    centres = mesh.points[mesh.triangles].mean(axis=1).T
    np.testing.assert_allclose(solution.node_values, data["dirichlet"](*solution.space.nodes.T), atol=1e-8)
    np.testing.assert_allclose(solution(*centres), data["dirichlet"](*centres), atol=1e-8)


def lagrange_elements(mesh, k, A, c, f, alpha=None):
    """scikit-fem's P_k at the vertices; with `alpha`, A∇u·n + alpha u = 1 on the side x = 1."""
    grid, element = skfem.MeshTri(mesh.points.T.copy(), mesh.triangles.T.copy()), f"ElementTriP{k}"
    basis = skfem.Basis(grid, getattr(skfem, element)(), intorder=3 * k)
    form = skfem.BilinearForm(lambda u, v, w: dot(mul(np.array(A(*w.x)), grad(u)), grad(v)) + c(*w.x) * u * v)
    matrix, load = form.assemble(basis), skfem.LinearForm(lambda v, w: f(*w.x) * v).assemble(basis)
    fixed = grid.boundary_facets()
    if alpha:
        right = grid.facets_satisfying(lambda p: p[0] == 1)
        side, fixed = skfem.FacetBasis(grid, basis.elem, facets=right), np.setdiff1d(fixed, right)
        matrix += skfem.BilinearForm(lambda u, v, _: alpha * u * v).assemble(side)
        load += skfem.LinearForm(lambda v, _: v).assemble(side)
    u = skfem.solve(*skfem.condense(matrix, load, D=basis.get_dofs(fixed)))
    return u[basis.nodal_dofs[0]], load @ u


def data_of_degree(p):
    return (
        lambda x, y: [[2 + x**p, 0.3 * y**p], [0.3 * y**p, 1 + 0 * x]],
        lambda x, y: 1 + y**p,
        lambda x, y: 10 * (1 + x - y) ** p,
    )


@pytest.mark.parametrize("alpha", [None, 2.5])
def test_degree_one_is_p1(alpha):
    mesh, data = unstructured(1, 6).named(boundaries={"right": lambda x, y: x == 1}), data_of_degree(0)
    solution = av.solve(av.Problem(mesh, *data, robin=alpha and {"right": (alpha, 1)}), degree=1)
    values, load = lagrange_elements(mesh, 1, *data, alpha)
    np.testing.assert_allclose(solution.node_values, values, atol=1e-13)
    assert solution.load == pytest.approx(load, rel=1e-13)


@pytest.mark.parametrize("alpha", [None, 2.5])
@pytest.mark.parametrize("k", [2, 3, 4])
def test_large_gamma_gives_pk(k, alpha):
    mesh, data = unstructured(k).named(boundaries={"right": lambda x, y: x == 1}), data_of_degree(k - 1)
    problem = av.Problem(mesh, *data, robin=alpha and {"right": (alpha, 1)})
    values, _ = lagrange_elements(mesh, k, *data, alpha)
    solutions = (av.solve(problem, degree=k, gamma=gamma) for gamma in (1, 1e4, 1e5))
    gaps = [np.abs(solution.node_values[: len(values)] - values).max() for solution in solutions]
    assert gaps[2] < gaps[0] / 100 and gaps[1] / gaps[2] == pytest.approx(10, rel=0.1)


@pytest.mark.parametrize(("scale", "shift"), [(1e-30, 0), (1e-9, 0), (1e12, 0), (64, 2**22)])
def test_size_and_position_do_not_matter(scale, shift):
    def run(scale, shift):
        first = av.problems.sector()
        mesh = av.Mesh(first.points * scale + shift, first.triangles)
        problem = av.Problem(mesh, lambda x, y: 2 + (x - shift) / scale, 3 / scale**2, 1 / scale**2)
        return av.galerkin(problem, degree=3, max_dofs=1500)

    unit, other = run(1, 0), run(scale, shift)
    np.testing.assert_array_equal(unit.history["n_dofs"], other.history["n_dofs"])
    np.testing.assert_allclose(unit.history["eta"], other.history["eta"], rtol=1e-7)
    assert other.solution(shift - scale / 2, shift) == pytest.approx(unit.solution(-0.5, 0), rel=1e-6)


def test_the_scaled_form_follows_the_units_and_the_warning_points_to_it():
    mesh = random_mesh(av.problems.square(2), 0)
    unit, steel = (av.Problem(mesh, A=size, c=5 * size, f=size) for size in (1, 2e11))
    one, two = (av.solve(problem, stabilization="scaled") for problem in (unit, steel))
    np.testing.assert_allclose(one.node_values, two.node_values, atol=1e-14)
    for problem in steel, av.Problem(mesh, A=1e-9):
        with pytest.warns(av.AvemWarning, match='stabilization="scaled"'):
            av.solve(problem)


def test_both_direct_solvers_agree_on_a_large_graded_mesh(monkeypatch):
    pytest.importorskip("cvxopt")
    problem = av.problems.l_shape()
    mesh, values = av.galerkin(problem, degree=3, max_dofs=20_000).mesh, []
    for name in "cholmod", "scipy":
        monkeypatch.setenv("AVEMLIB_SOLVER", name)
        values.append(av.solve(problem, mesh, degree=3).node_values)
    monkeypatch.setattr("avemlib.vem.sparse.assembly.elimination_order", lambda space: None)
    np.testing.assert_allclose(values, [av.solve(problem, mesh, degree=3).node_values] * 2, atol=1e-11)


def test_the_load_of_the_unit_square():
    run = av.galerkin(av.Problem(av.problems.square(), f=1), degree=6, max_dofs=6000)
    assert run.solution.load == pytest.approx(0.035144253738788, abs=1e-13)


def test_the_printed_stabilization_has_the_errors_of_an_independent_implementation():
    problem = av.problems.sine()
    mesh = av.theory.bisected(av.problems.square(), 8)
    for form, expected in ("boundary", 2.1e-3), ("full", 3.4e-4):
        solution = av.solve(problem, mesh, stabilization=form)
        error = np.abs(solution.node_values - problem.exact(*solution.space.nodes.T)).max()
        assert solution.n_dofs == 1473 and error == pytest.approx(expected, rel=0.025)


def test_evaluation_broadcasts_and_is_nan_outside():
    solution = av.solve(av.Problem(av.problems.sector(), dirichlet=x + 2 * y))
    values = solution(np.array([-0.5, 0.5]), np.array([[-1.0], [0.25]]))
    np.testing.assert_allclose(values, [[-2.5, np.nan], [0, 1]], atol=1e-14)
    assert isinstance(solution(0, 1), float) and solution([], []).shape == (0,)
    np.testing.assert_allclose(solution.gradient(0.2, 0.1), [1, 2])


def test_the_error_is_integrated_well_at_a_singular_corner():
    """With u_T = 0 it is the energy of u, which is known for Kellogg's problem."""
    error = av.solve(av.problems.kellogg().replace(dirichlet=0), degree=1).error()
    assert error**2 == pytest.approx(0.31923804457854, rel=1e-6)
    error = av.solve(av.problems.slit().replace(dirichlet=0), degree=2).error()
    assert error**2 == pytest.approx(2 * np.arcsinh(1), rel=1e-6)  # ∫ 1 / 4r over the square


def test_a_negative_pivot_falls_back_to_lu():
    lower = scipy.sparse.csc_array(np.tril(np.ones((300, 300))) - 2 * np.eye(300))
    np.testing.assert_allclose(solve_definite(lower, np.full(300, 298.0)), 1)


@pytest.mark.parametrize("degree", [3, 6])
@pytest.mark.parametrize("form", ["full", "scaled"])
def test_similar_elements_share_their_matrix_without_changing_the_answer(degree, form):
    first = av.Mesh(
        [(0, 0), (1, 0.1), (1.3, 1), (0.1, 0.7)], [(0, 1, 2), (0, 2, 3)], regions={"a": [0], "b": [1]}
    )
    mesh = av.theory.bisected(first, 9 if degree == 3 else 6)
    mesh = mesh.bisect(np.arange(0, mesh.n_elements, 9))
    A = {"a": [[3, 1], [1, 2]], "b": 0.5}
    problem = av.Problem(first, A, f=lambda x, y: np.exp(x - y), dirichlet=lambda x, y: x * y)
    shared = av.solve(problem, mesh, degree=degree, stabilization=form)
    system = av.assemble(problem, mesh, degree=degree, stabilization=form)  # element by element
    vector = system.boundary_values.copy()
    right = (system.load - system.matrix @ vector)[system.free]
    vector[system.free] = spsolve(system.matrix[system.free][:, system.free], right)
    assert shared.node_values == pytest.approx(system.solution(vector).node_values, abs=1e-10)
    assert shared.moments == pytest.approx(system.solution(vector).moments, abs=1e-10)
    assert shared.load == pytest.approx(system.load @ vector, rel=1e-10)
