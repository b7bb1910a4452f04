"""DATA and AVEM."""

import numpy as np
import pytest
import sympy
from avemlib.polynomials import basis, lattice

import avemlib as av
from avemlib.vem.data.fitting import least_eigenvalue, project

TOLERANCES = {"kellogg": 1.0, "multiple_difficulties": 3.0}


def inclusion(x, y):
    return np.hypot(x - 0.5, y - 0.5) < 0.3


@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("name", av.problems.CATALOGUE)
def test_the_error_is_within_the_tolerance(name, k):
    tol = TOLERANCES.get(name, [0.15, 0.02, 0.005][k - 1])
    run = av.avem(av.problems.CATALOGUE[name](), degree=k, tol=tol)
    assert run.converged and tol / 100 < run.history["error"][-1] < tol


def test_the_history_tells_the_modules_apart():
    run = av.avem(av.problems.peak(), tol=0.05, omega=0.5, epsilon0=0.4)
    history, data = run.history, run.history["module"] == "DATA"
    assert sorted(set(history["epsilon"])) == [0.05, 0.1, 0.2, 0.4]
    assert set(history["module"][~data]) == {"GALERKIN"} and (np.diff(history["n_elements"]) >= 0).all()
    assert np.isnan(history["eta"][data]).all() and np.isfinite(history["eta"][~data]).all()
    handed_over = np.flatnonzero(data[:-1] & ~data[1:])
    assert len(handed_over) == 4
    assert (history["data_error"] <= 0.5 * history["epsilon"] / 3)[handed_over].all()
    assert history["max_index"].max() <= 3
    # The data are frozen, so only a round's last step reports their oscillation.
    assert np.count_nonzero(history["oscillation"] > 1e-9) == 4


def test_polynomial_data_need_no_data_steps():
    run = av.avem(av.theory.case("varying data").problem, tol=0.01)
    assert run.converged and not run.history["n_marked"][run.history["module"] == "DATA"].any()


def test_a_discontinuous_source():
    """On the strip 0 < x < 1 with insulated walls, -u'' = 1 for x < a gives u(a) = a² (1 - a) / 2."""
    a, walls = 1 / np.pi, {"top": 0, "bottom": 0}
    run = av.avem(av.Problem(av.problems.square(), f=lambda x, y: x < a, neumann=walls), tol=2e-3)
    assert run.converged and run.solution(a, 0.4) == pytest.approx(a**2 * (1 - a) / 2, rel=1e-3)


def test_a_jump_of_A_inside_elements_stops_with_advice_that_works():
    """Layers in series: with A = 1 left of a and 2 right of it, u(a) = 2a / (1 + a)."""
    a = 1 / np.pi
    problem = av.Problem(
        av.problems.square(),
        lambda x, y: 1 + (x > a),
        dirichlet={"right": 1},
        neumann={"top": 0, "bottom": 0},
    )
    stuck = av.avem(problem, tol=0.1)
    assert not stuck.converged and "data_norm=2" in stuck.stop_reason and stuck.solution.n_dofs < 200_000
    run = av.avem(problem, tol=0.1, data_norm=2)
    assert run.converged and run.solution(a, 0.4) == pytest.approx(2 * a / (1 + a), rel=0.01)


@pytest.mark.parametrize("k", [2, 3, 5])
def test_projections_of_rough_data_stay_positive(k):
    problem = av.Problem(
        av.problems.square(4), A=lambda x, y: 1 + 999 * inclusion(x, y), c=lambda x, y: 50 * inclusion(x, y)
    )
    data, at = project(problem, problem.mesh, k), basis(k - 1, lattice(40)[0]).T
    assert least_eigenvalue(at @ data.A).min() > 0 and (at @ data.c).min() > -1e-12
    assert data.c[0, 0] @ problem.mesh.areas == pytest.approx(50 * np.pi * 0.09, rel=0.01)


def test_a_large_solution_makes_data_work_harder():
    x, y = sympy.symbols("x y")
    problem = av.Problem.manufactured(av.problems.square(2), 300 * x, 2 + sympy.sin(3 * y))
    run = av.avem(problem, tol=0.1)
    assert run.converged and run.history["error"][-1] < 0.1


def test_running_out_of_unknowns_is_reported():
    run = av.avem(av.problems.peak(), degree=1, tol=1e-4, max_dofs=2000)
    assert not run.converged and "max_dofs" in run.stop_reason and run.solution.n_dofs < 6000


@pytest.mark.parametrize("argument", [{"tol": 0}, {"omega": -1}, {"epsilon0": 0}, {"data_norm": 1}], ids=str)
def test_bad_parameters_are_refused_by_name(argument):
    with pytest.raises(ValueError, match=next(iter(argument))):
        av.avem(av.problems.l_shape(), **({"tol": 0.1} | argument))
