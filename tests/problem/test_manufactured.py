"""`Problem.manufactured` is right or refuses."""

import numpy as np
import pytest
import sympy as sp

import avemlib as av

x, y = sp.symbols("x y")
SQUARE, SLIT, L_SHAPE = av.problems.square(2), av.problems.sector(2 * np.pi), av.problems.sector()
BOX = av.problems.square(2, -1, 1)
R, ANGLE = sp.sqrt(x**2 + y**2), sp.Mod(sp.atan2(y, x), 2 * sp.pi)
RHO2 = (x - 0.3) ** 2 + (y - 0.4) ** 2
LAYERS = sp.Piecewise((1, x < 0.5), (10, True))
SMOOTH = sp.sin(sp.pi * x) * sp.sin(sp.pi * y) + x
THIRD = sp.Rational(1, 3)


def assert_converges(problem, error):
    *_, last = av.iterates(problem, degree=2, gamma=10, max_dofs=2500)
    assert last.solution.error() < error


@pytest.mark.parametrize(
    ("mesh", "u", "options", "error"),
    [
        (L_SHAPE, R ** (2 * THIRD) * sp.sin(2 * THIRD * ANGLE), {}, 5e-3),
        (SLIT, sp.sqrt(R) * sp.sin(ANGLE / 2), {}, 2e-2),
        (SQUARE, sp.Abs(x - 0.5) ** 3, {}, 1e-3),
        (SQUARE, sp.Abs(x - 0.5) ** 2.5, {}, 2e-3),
        (SQUARE, sp.Abs(sp.Abs(x - 0.5) ** 3 - sp.Mod(y + 2, 5)), {}, 1e-3),
        (SQUARE, sp.Max(x + y - 0.7, 0) ** 3, {"neumann": "top"}, 3e-3),
        (SQUARE, sp.Heaviside(x - 0.5) * (x - 0.5) ** 2, {}, 1e-10),
        (SQUARE, sp.Piecewise((x, x < 0.5), (0.45 + x / 10, True)), {"A": LAYERS}, 1e-10),
        (SQUARE, y**2, {"A": LAYERS, "neumann": "top"}, 1e-10),
        (SQUARE, (x - 0.5) ** 2, {"A": 2 + sp.sign(x - 0.5)}, 1e-10),
        (SQUARE, SMOOTH, {"A": 1 + sp.Abs(x - 0.5)}, 1e-2),
        (SQUARE, RHO2**1.25, {}, 2e-3),
        (SQUARE, sp.log((x + 0.5) ** 2 + y**2), {}, 2e-3),
        (SQUARE, sp.LambertW(x + y), {}, 1e-3),
        # On the boundary these formulas give the value of the far side, or none.
        (SQUARE, sp.Abs(x) + sp.Abs(y - 1), {"neumann": "left", "robin": {"top": 2}}, 1e-10),
        (SQUARE, x, {"A": sp.Piecewise((1, x < 1), (5, True)), "neumann": "right"}, 1e-10),
        (SQUARE, sp.Mod(x, 1) + sp.floor(y), {}, 1e-10),
        (SQUARE, sp.atan2(y - 1, x - 2), {}, 1e-3),
        (SQUARE, R**2 * sp.log(R), {}, 2e-3),
    ],
    ids=str,
)
def test_a_formula_that_switches_is_solved(mesh, u, options, error):
    assert_converges(av.Problem.manufactured(mesh, u, **options), error)


@pytest.mark.parametrize("neumann", [(), "corner"])
@pytest.mark.parametrize("phase", [0, 1])
def test_each_lip_of_a_slit_gets_its_own_data(neumann, phase):
    u = sp.sqrt(R) ** 3 * sp.cos(3 * ANGLE / 2 + phase)
    assert_converges(av.Problem.manufactured(SLIT, u, neumann=neumann), 5e-3)


def test_a_formula_that_switches_as_the_exact_solution():
    u = R ** (2 * THIRD) * sp.sin(2 * THIRD * ANGLE)
    ours = av.solve(av.Problem(L_SHAPE, dirichlet=u, exact=u))
    assert ours.error() == pytest.approx(av.solve(av.problems.corner()).error(), rel=1e-6)
    u = sp.Abs(x - 0.5) ** 3
    assert (
        av.solve(av.Problem(SQUARE, f=-6 * sp.Abs(x - 0.5), dirichlet=u, exact=u), degree=3).error() < 1e-10
    )


def test_kelloggs_solution_is_accepted_for_its_own_contrast_only():
    s, rho, sigma = 0.1, np.pi / 4, np.pi / 4 - np.pi / 0.2
    sizes = np.cos(s * np.array([np.pi / 2 - sigma, rho, sigma, np.pi / 2 - rho]))
    shifts = np.pi / 2 - rho, np.pi - sigma, np.pi + rho, 1.5 * np.pi + sigma
    quadrants = [*(i * sp.pi / 2 > ANGLE for i in (1, 2, 3)), True]
    u = R**s * sp.Piecewise(*[(a * sp.cos(s * (ANGLE - b)), q) for a, b, q in zip(sizes, shifts, quadrants)])
    problem = av.Problem.manufactured(BOX, u, sp.Piecewise((161.4476387975881, x * y > 0), (1, True)))
    assert problem.exact(-0.3, 0.6) == pytest.approx(av.problems.kellogg().exact(-0.3, 0.6))
    with pytest.raises(ValueError, match="normal flux"):
        av.Problem.manufactured(BOX, u, sp.Piecewise((161, x * y > 0), (1, True)))


@pytest.mark.parametrize(
    ("mesh", "u", "options", "cause"),
    [
        (SQUARE, SMOOTH, {"A": LAYERS}, r"normal flux.* jumps by 9 .*\(0\.5, .*line source"),
        (SQUARE, x, {"A": 1 + 1e-4 * sp.Heaviside(x - 0.37)}, r"flux.* jumps by 0.0001 .*\(0\.37, "),
        (SQUARE, x, {"A": [[2, sp.sign(y - 0.5)], [sp.sign(y - 0.5), 2]]}, "flux.* jumps by 2 "),
        (SQUARE, x, {"A": sp.Piecewise((2, RHO2 < 1e-6), (1, True))}, r"flux.* jumps.*\(0\.[23]"),
        (SQUARE, x, {"A": sp.Piecewise((2, abs(x - 0.3) < 1e-5), (1, True))}, "flux.* jumps by 1 "),
        (SQUARE, y, {"A": 1 + sp.floor(3 * y)}, "flux.* jumps by 1 "),
        (SQUARE, sp.Abs(x - 0.5), {}, r"flux.* jumps by 2 .*\(0\.5, "),
        (SQUARE, sp.Max(x, y), {}, "flux.* jumps by 1.41 "),
        (SQUARE, sp.Min(x + y, 1.98), {}, "flux.* jumps"),
        (SQUARE, sp.Abs(sp.log(x + 0.5)), {}, "flux.* jumps by 2 "),
        (SQUARE, sp.sqrt(1 - sp.cos(x - 0.5)), {}, "flux.* jumps by 1.41 "),
        (SQUARE, sp.asin(sp.sin(3 * x)), {}, "flux.* jumps by 6 "),
        (BOX, R**2 * sp.acos(x / R), {}, "flux.* jumps"),
        (SQUARE, sp.Heaviside(y - 0.25), {}, r"u jumps by 1 .*, 0\.25\)"),
        (SQUARE, sp.Mod(x, 0.4), {}, "u jumps by 0.4 "),
        (
            L_SHAPE,
            R ** (2 * THIRD) * sp.sin(2 * THIRD * sp.atan2(y, x)),
            {},
            r"u jumps.*\(-.*, 0\).*branch cut",
        ),
        (L_SHAPE, R * sp.atan(y / x), {}, r"u jumps.*\(0, "),
        (BOX, sp.sqrt(R) * sp.sin(ANGLE / 2), {}, "flux.* jumps"),
        (SLIT, sp.sqrt(R) * sp.sin(sp.atan2(y, x) / 2), {}, "u jumps"),
        (BOX, sp.im(sp.log(x + sp.I * y)), {}, "u jumps by 6.28 "),
        (SQUARE, sp.sqrt(sp.Abs(x - 0.5)), {}, "unbounded"),
        (SQUARE, -sp.log(RHO2) / (4 * sp.pi), {}, r"point source of strength 1 at \(0\.3, 0\.4\)"),
        (SQUARE, SMOOTH + 1e-4 * sp.log(sp.expand(RHO2)), {}, "point source"),
        (SQUARE, sp.besselk(0, sp.sqrt(RHO2)), {"c": 1}, "point source of strength 6.28"),
        (SQUARE, (x - 0.3) / RHO2, {}, r"infinite energy near \(0\.3, 0\.4\)"),
        (SQUARE, sp.log((x - 0.3) ** 2 + y**2), {"neumann": "bottom"}, r"point source.*\(0\.3, 0\)"),
    ],
    ids=str,
)
def test_a_hidden_source_is_refused_with_cause_and_place(mesh, u, options, cause):
    with pytest.raises(ValueError, match=cause):
        av.Problem.manufactured(mesh, u, **options)


@pytest.mark.parametrize(("low", "size"), [(0, 1e-6), (0, 1e5), (1000, 1)])
def test_the_verdict_does_not_depend_on_units_or_origin(low, size):
    mesh, s = av.problems.square(2, low, low + size), (x - low) / size - 0.3
    assert av.Problem.manufactured(mesh, abs(s) ** 3).f(low, low) == pytest.approx(-1.8 / size**2)
    with pytest.raises(ValueError, match="normal flux"):
        av.Problem.manufactured(mesh, 1e-9 * abs(s))
