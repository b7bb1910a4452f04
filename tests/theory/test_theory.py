"""The instruments of `avemlib.theory`, against known values, identities and brute force."""

from fractions import Fraction

import numpy as np
import pytest
import sympy
from cases import random_mesh
from hypothesis import given
from hypothesis import strategies as st

import avemlib as av
from avemlib import polynomials as poly
from avemlib import theory
from avemlib.figures.refinement import PRINTS

seeds, degrees = st.integers(0, 10**6), st.integers(1, 5)
MU2 = {
    2: [1, 0.3153121520, 0.0625, 0.0197070095],
    3: [1, 0.6648095312, 0.2450453639, 0.0585164286],
    4: [1, 0.8429565590, 0.4630072422, 0.0922288966],
}


def cubic(x, y):
    return x**3 - 2 * x * y**2 + y + 1


@pytest.mark.parametrize("k", MU2)
def test_table_1_has_the_values_of_an_independent_implementation(k):
    np.testing.assert_allclose([theory.mu_squared(k, m) for m in (1, 2, 3, 4)], MU2[k], rtol=0, atol=1e-10)


def test_table_1_is_printed_as_in_the_paper_and_the_larger_table_apart():
    assert PRINTS["table_1.tex"]().splitlines()[3:-1] == [
        r"$k=2$ & 1.0000 & 0.3153 \\",
        r"$k=3$ & 1.0000 & 0.6648 \\",
    ]
    small, large = (
        np.loadtxt(PRINTS[f"{name}.csv"]().splitlines(), delimiter=",", skiprows=1)
        for name in ("table_1", "table_1_extended")
    )
    np.testing.assert_allclose(small, [[k, *MU2[k][:2]] for k in (2, 3)], rtol=0, atol=1e-10)
    np.testing.assert_allclose(large[:3, :5], [[k, *row] for k, row in MU2.items()], rtol=0, atol=1e-10)


@pytest.mark.parametrize(("k", "m"), [(2, 2), (5, 3), (8, 6)])
def test_the_worst_polynomial_attains_mu_squared(k, m):
    _, misfit = theory.projection_misfit(theory.worst_polynomial(k, m), k, m)
    assert (misfit**2).sum(axis=0).mean() == pytest.approx(theory.mu_squared(k, m), rel=1e-9)


@pytest.mark.parametrize("arguments", [(0, 1), (9, 1), (2, -1), (2, 1.5)])
def test_mu_squared_refuses(arguments):
    with pytest.raises(ValueError, match="degree|levels"):
        theory.mu_squared(*arguments)


@pytest.mark.parametrize("k", [1, 2, 5, 12])
def test_alpha_predicts_polynomials_exactly(k):
    for i, row in enumerate(theory.alpha(k)):
        for power in range(k + 1):
            assert sum(a * n**power for n, a in enumerate(row)) == (i + Fraction(1, 2)) ** power


@given(seeds, degrees)
def test_I0_is_a_projection_onto_continuous_polynomials_and_delta_is_W_d(seed, k):
    space = av.Space(random_mesh(av.problems.square(), seed, 6), k)
    v = np.random.default_rng(seed).normal(size=theory.space_size(space))
    interpolant, tree = theory.conforming_interpolant(space), theory.hierarchy(space)
    conforming = interpolant @ v
    np.testing.assert_allclose(interpolant @ conforming, conforming, atol=1e-10)
    proper = np.flatnonzero(space.global_index == 0)
    np.testing.assert_array_equal(conforming[proper], v[proper])
    for group in space.groups:
        local = conforming[theory.virtual.local_numbers(space, group)]
        np.testing.assert_allclose(av.element.element(k, group.pattern).remainder @ local, 0, atol=1e-9)
    np.testing.assert_allclose(
        tree.W @ tree.details(v[: space.n_nodes]), (v - conforming)[tree.nodes], atol=1e-10
    )
    assert not np.triu(tree.W, 1).round(12).any()
    if not len(theory.out_of_order(space)):
        np.testing.assert_allclose(theory.factorised_W(space), tree.W, atol=1e-10)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_key_constants_by_brute_force(k):
    """From each basis function's gradients at quadrature points, without the matrices of `key_constants`."""
    space = av.Space(theory.figure_2_mesh(2), k)
    problem, rest, gap, details = av.Problem(space.mesh), [], [], []
    data, tree = av.data.project(problem, space.mesh, k), theory.hierarchy(space)
    for unit in np.eye(theory.space_size(space)):
        values, moments = np.split(unit, [space.n_nodes])
        v = theory.refinement.with_dofs(problem, space, data, values, moments.reshape(-1, 4))
        virtual, conforming = theory.Reconstruction(v), theory.Reconstruction(theory.conforming_part(v))
        slopes = poly.derivative(k) @ theory.refinement._interpolants(v)
        for rows, other in (
            (rest, [virtual._chain(at.elements, *at.of(slopes)) for at in virtual.clouds()]),
            (gap, [at.gradient for at in conforming.clouds()]),
        ):
            parts = [np.sqrt(at.weights) * (at.gradient - g) for at, g in zip(virtual.clouds(), other)]
            rows.append(np.concatenate(parts, axis=None))
        details.append(tree.details(values))
    best, inverse = theory.key_constants(space), np.linalg.pinv(rest, 1e-9)
    left = np.linalg.qr(inverse, mode="r")
    assert np.linalg.norm(left @ gap, 2) == pytest.approx(best.C_I, rel=1e-8)
    assert np.linalg.norm(left @ details, 2) ** 2 == pytest.approx(best.C_D, rel=1e-8)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_clement_keeps_constants_away_from_the_boundary(k):
    space = av.Space(random_mesh(av.problems.square(8), 1, 2), k)
    one = np.zeros((poly.dim(k), space.mesh.n_elements))
    one[0] = 1
    result = (theory.clement(space) @ one.ravel()).reshape(one.shape)
    inner = (np.abs(space.mesh.points[space.mesh.triangles] - 0.5) <= 0.25).all(axis=(1, 2))
    np.testing.assert_allclose(result[:, inner], one[:, inner], atol=1e-12)
    assert np.abs(result - one).max() > 0.1  # it is 0 on the boundary


@given(seeds, st.integers(3, 5))
def test_the_corrected_prolongation_keeps_polynomials_and_the_printed_one_does_not(seed, k):
    coarse = random_mesh(av.problems.square(), seed, 3)
    fine, v = random_mesh(coarse, seed + 1, 3), theory.discrete_function(av.Problem(coarse), cubic, k)
    points = np.random.default_rng(seed).random((2, 200))
    np.testing.assert_allclose(theory.prolong(v, fine)(*points), cubic(*points), atol=1e-11)
    assert (
        theory.prolong(v, fine).stabilization
        < 1e-22
        < 1e-6
        < theory.prolong(v, fine, "printed").stabilization
    )


def test_the_error_from_the_energy_is_the_error_from_the_solution():
    x, y = sympy.symbols("x y")
    u = x * (1 - x) * y * (1 - y)
    problem = av.Problem.manufactured(av.problems.square(2), u, 1 + x, 2)
    energy = sympy.integrate((1 + x) * (u.diff(x) ** 2 + u.diff(y) ** 2) + 2 * u**2, (x, 0, 1), (y, 0, 1))
    virtual = theory.Reconstruction(av.solve(problem, random_mesh(problem.mesh, 0, 2)))
    assert theory.error2_from_energy(virtual, float(energy)) == pytest.approx(virtual.error() ** 2, rel=1e-7)


def test_the_stored_energy_of_the_varying_case():
    problem, energy = theory.case("varying data")
    assert av.galerkin(problem, degree=6, max_dofs=25_000).solution.load == pytest.approx(energy, abs=1e-12)


def test_pythagoras_holds_for_nested_linear_elements():
    run = theory.measure("L-shape", 1, max_index=0, max_dofs=200)
    assert np.abs(run.defect).max() < 1e-13 and run.distance2.max() > 1e-3
    loads = [step.solution.load for step in run.steps]
    np.testing.assert_allclose(run.error2, av.problems.L_SHAPE_LOAD - np.array(loads), atol=1e-13)


def test_the_condition_number_of_the_five_point_stencil():
    solution = av.solve(av.Problem(av.problems.square(8)), degree=1)
    assert theory.condition_number(solution) == pytest.approx(np.tan(np.pi / 16) ** -2)


def test_rounds_account_for_every_element():
    run = av.avem(av.problems.peak(), tol=0.1, omega=0.3, epsilon0=0.8, max_index=None)
    ends = theory.rounds(run)
    assert ends["epsilon"].tolist() == [0.8, 0.4, 0.2, 0.1]
    assert (8 + np.cumsum(ends["by_data"] + ends["by_galerkin"]) == ends["n_elements"]).all()
    assert (theory.added_per_marked(run)[1] == 1).all()
