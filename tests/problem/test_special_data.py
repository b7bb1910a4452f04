"""SciPy's interpolators, formulas whose factors leave the range of floats, and infinite series."""

import pickle
import warnings

import numpy as np
import pytest
import sympy as sp
from scipy import interpolate

import avemlib as av
from avemlib.problem.inputs.functions import Function

x, y, n = sp.symbols("x y n")
XS, YS = np.linspace(0, 1, 5), np.linspace(0, 1, 7)
GRID = np.stack(np.meshgrid(XS, YS, indexing="ij"), axis=-1)
TABLE, SCATTERED = 1 + GRID[..., 0], GRID.reshape(-1, 2)
INTERPOLATORS = {  # each is 1 + x
    "grid": interpolate.RegularGridInterpolator((XS, YS), TABLE),
    "falling grid": interpolate.RegularGridInterpolator((XS[::-1], YS), TABLE[::-1]),
    "matrices": interpolate.RegularGridInterpolator((XS, YS), TABLE[..., None, None] * np.eye(2)),
    "spline": interpolate.RectBivariateSpline(XS, YS, TABLE),
    "smoothing": interpolate.SmoothBivariateSpline(*SCATTERED.T, TABLE.ravel(), kx=1, ky=1),
    "tensor": interpolate.NdBSpline((np.array([0.0, 0, 1, 1]),) * 2, np.array([[1.0, 1], [2, 2]]), 1),
    "radial": interpolate.RBFInterpolator(SCATTERED, TABLE.ravel()),
    "scattered": interpolate.LinearNDInterpolator(SCATTERED, TABLE.ravel()),
}


@pytest.mark.parametrize("kind", INTERPOLATORS)
def test_an_interpolator_is_a_coefficient(kind):
    walls = {"top": 0, "bottom": 0}
    problem = av.Problem(av.problems.square(2), INTERPOLATORS[kind], dirichlet={"left": 1}, neumann=walls)
    with warnings.catch_warnings(action="error"):  # it is not taken point by point
        run = av.solve_to(pickle.loads(pickle.dumps(problem)), rtol=1e-5)
    assert run.solution.flux("left") == pytest.approx(1 / np.log(2), rel=1e-8)


def test_rounding_does_not_leave_an_interpolators_grid_but_a_larger_domain_does():
    function = Function("f", INTERPOLATORS["grid"])
    assert function(np.array([[1 + 1e-15, -1e-16], [0.5, 1]]))[0] == pytest.approx([2, 1])
    with pytest.raises(ValueError, match="f failed.*out of bounds"):
        function(np.array([[1.001], [0.5]]))


LAYERS = [  # a formula, and whether it can be computed on whole arrays
    (sp.sinh(715 * x) / sp.sinh(715), True),
    (sp.sinh(740.0 * x) / sp.sinh(740.0), True),
    (1 - sp.cosh(5000 * x) / sp.cosh(5000), True),
    (sp.sin(y) * sp.sinh(230 * sp.pi * x) / sp.sinh(230 * sp.pi), True),
    (x - (sp.exp(715 * x) - 1) / (sp.exp(715) - 1), True),
    (sp.exp((x - 1) / 0.001), True),
    (1 / (1 + sp.exp(2000 * x - 1990)), True),
    (1 / sp.cosh(2000 * (x - 0.99)) ** 2, True),
    (sp.sinh(715 * x) / sp.sinh(715 + y), False),
    (sp.besseli(0, 715 * x) / sp.besseli(0, 715), False),
]


@pytest.mark.parametrize("formula, fast", LAYERS, ids=str)
def test_a_factor_that_overflows_does_not_spoil_the_value(formula, fast):
    points = np.array([np.append(np.linspace(0.01, 1, 400), [0.97, 0.98, 0.99]), np.full(403, 0.5)])
    function = Function("f", formula)
    with warnings.catch_warnings(action="error" if fast else "ignore"):
        values = function(points)[0]
    for i in 0, 200, -5, -4, -3, -2, -1:
        right = formula.evalf(40, subs={x: sp.Float(points[0, i], 40), y: 0.5})
        assert values[i] == pytest.approx(float(right), rel=1e-10, abs=1e-12)


SERIES = sp.Sum(sp.sin(n * sp.pi * x) / n**2, (n, 1, sp.oo))


@pytest.mark.parametrize(
    "series",
    [
        SERIES,
        1 + y * SERIES**2,
        sp.Piecewise((0, x < 0.5), (SERIES, True)),
        sp.Sum(sp.exp(-((x - n) ** 2)), (n, -sp.oo, sp.oo)),
        sp.Product(sp.cos(x / n), (n, 1, sp.oo)),
    ],
)
def test_an_infinite_series_is_refused(series):
    with pytest.raises(ValueError, match="f holds an infinite series.*truncate"):
        av.Problem(av.problems.square(), f=series)
    with pytest.raises(ValueError, match="u holds an infinite series.*truncate"):
        av.Problem.manufactured(av.problems.square(), series)


def test_a_series_with_a_closed_form_or_an_end_has_its_values():
    point = np.array([[0.5], [0.5]])
    assert Function("f", sp.Sum((x / 2) ** n, (n, 0, sp.oo)))(point) == pytest.approx(4 / 3)
    assert Function("f", SERIES.subs(sp.oo, 3))(point) == pytest.approx(8 / 9)
