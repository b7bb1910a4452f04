"""SOLVE and ESTIMATE on polygons: an independent implementation, patch tests, and exact values."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
import sympy
from cases import random_mesh
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.polynomial import polyder, polyval2d
from polygon_cases import from_outlines, hooks, random_cells, randomly_refined, squares

import avemlib as av

TESTS = Path(__file__).resolve().parents[1]
SHARED = TESTS.parents[1] / "shared" / "meshes"
CASES = "tiles_k2", "tiles_mixed", "voronoi_k1", "voronoi_k2", "voronoi_k3", "voronoi_mixed"
SIDES = "left", "right", "bottom", "top"
WIRED = hooks(2, lines={"wire": lambda x, y: x == 0.5}, regions={"west": lambda x, y: x < 0.5})
SQUARE_LOAD = 0.035144253738788
pytestmark = pytest.mark.filterwarnings("error")


def polynomial(text):
    """The function that a sum of terms like `x/4` and `- x*y**3` spells."""

    def factor(word, x, y):
        name, power, divisor = re.fullmatch(r"(\w+)(?:\^(\d))?(?:/(\d))?", word).groups("1")
        return (int(name) if name.isdigit() else {"x": x, "y": y}[name]) ** int(power) / int(divisor)

    terms = re.findall(r"(-?)\+?([^-+]+)", text.replace(" ", "").replace("**", "^"))
    return lambda x, y: sum(
        (-1 if sign else 1) * np.prod([factor(word, x, y) + 0 * x for word in term.split("*")], axis=0)
        for sign, term in terms
    )


@pytest.mark.parametrize("name", CASES)
def test_reference_case(name):
    case = json.loads((TESTS / "reference" / f"polygons_{name}.json").read_text())
    data, expected = {key: polynomial(text) for key, text in case["data"].items()}, case["expected"]
    if "A11" in data:
        data["A"] = [[data.pop("A11"), data["A12"]], [data.pop("A12"), data.pop("A22")]]
    problem = av.Problem(av.PolygonMesh(case["points"], case["cells"]), **data)
    solution = av.solve(problem, degree=case["degrees"], gamma=case["gamma"])
    estimate, (x, y, probes) = av.estimate(solution), np.transpose(expected["probes"])

    assert solution.n_dofs == expected["n_dofs"] and solution.degrees.tolist() == case["degrees"]
    assert solution.load == pytest.approx(expected["load"], rel=1e-9)
    assert solution.stabilization == pytest.approx(expected["stabilization"], rel=1e-9)
    np.testing.assert_allclose(solution(x, y), probes, rtol=1e-9)
    for key in "eta2", "psi2_A", "psi2_c":
        np.testing.assert_allclose(getattr(estimate, key), expected[key], rtol=1e-9, atol=1e-20)
    parts = estimate.eta2, estimate.psi2, estimate.oscillation2
    S = max(1, case["gamma"]) ** 2 * expected["stabilization"]
    assert estimate.total**2 == pytest.approx(np.sum(parts) + S)


def patch_problem(mesh, k, rng):
    """A random u of degree k, with a full A, and a condition of each kind."""
    u = rng.normal(size=(k + 1, k + 1)) * (np.add.outer(range(k + 1), range(k + 1)) <= k)
    A = np.array([[2, 0.6], [0.6, 1]])

    def d(*axes):
        derived = u
        for axis in axes:
            derived = polyder(derived, axis=axis)
        return lambda x, y: polyval2d(x, y, derived)

    def flux(i):
        return lambda x, y: A[i, 0] * d(0)(x, y) + A[i, 1] * d(1)(x, y)

    return av.Problem(
        mesh,
        A,
        f=(lambda x, y: -sum(A[i, j] * d(i, j)(x, y) for i in (0, 1) for j in (0, 1))) if k > 1 else 0,
        dirichlet=d(),
        neumann={"top": flux(1)},
        robin={"right": (3, lambda x, y: flux(0)(x, y) + 3 * d()(x, y))},
        exact=d(),
        exact_gradient=lambda x, y: [d(0)(x, y), d(1)(x, y)],
    )


def assert_exact(solution, tolerance):
    exact, points = solution.problem.exact, np.random.default_rng(0).random((2, 50))
    assert solution.error() < tolerance and av.estimate(solution).total < 10 * tolerance
    np.testing.assert_allclose(solution.node_values, exact(*solution.space.nodes.T), atol=tolerance)
    np.testing.assert_allclose(solution(*points), exact(*points), atol=tolerance)


@given(seed=st.integers(0, 10**6), n=st.integers(3, 12), k=st.integers(1, 6), rounds=st.integers(0, 2))
def test_the_patch_test_on_random_polygons_with_mixed_degrees(seed, n, k, rounds):
    rng, mesh = np.random.default_rng(seed), randomly_refined(random_cells(seed, n), seed, rounds)
    degrees = k + rng.integers(4, size=mesh.n_elements)
    assert_exact(av.solve(patch_problem(mesh, k, rng), degree=degrees, gamma=rng.uniform(0.5, 20)), 1e-8)


@pytest.mark.parametrize("mesh", [hooks(1), av.problems.voronoi(5), random_cells(1)], ids=repr)
def test_the_patch_test_at_degree_12(mesh):
    assert_exact(av.solve(patch_problem(mesh, 12, np.random.default_rng(1)), degree=12), 1e-8)


@pytest.mark.parametrize("small", [1e-4, 1e-9])
def test_the_patch_test_with_a_small_edge(small):
    low, high = (0.5, 0.5), (0.5 + small, 0.5 + small)
    cells = [(0, 0), (1, 0), low], [(1, 0), (1, 1), high, low], [(1, 1), (0, 1), high]
    parts = {"top": lambda x, y: y == 1, "right": lambda x, y: x == 1}
    mesh = from_outlines([*cells, [(0, 1), (0, 0), low, high]], boundaries=parts)
    assert_exact(av.solve(patch_problem(mesh, 5, np.random.default_rng(1)), degree=5), 1e-10)


@pytest.mark.parametrize(("scale", "shift", "size"), [(1e-9, 0, 1e12), (1e6, 0, 1e-12), (1, 1e6, 1)])
def test_units_and_place_do_not_matter(scale, shift, size):
    unit = av.problems.voronoi(20)
    mesh = av.PolygonMesh(scale * unit.points + shift, unit.cells)
    ours = av.solve(av.Problem(mesh, size, 5 * size / scale**2, size / scale**2), degree=4)
    assert ours.integral() / scale**2 == pytest.approx(av.solve(av.Problem(unit, c=5, f=1), degree=4).load)


@pytest.mark.parametrize("k", [1, 2, 4])
@pytest.mark.parametrize("meshes", [(hooks(4), hooks(8)), [av.problems.voronoi(n) for n in (36, 144)]])
def test_a_smooth_solution_converges_like_h_to_the_k(meshes, k):
    x, y = sympy.symbols("x y")
    u, A = sympy.sin(3 * x) * sympy.exp(y), [[2 + sympy.sin(y), x / 2], [x / 2, 1 + x * y]]
    problem = av.Problem.manufactured(meshes[0], u, A, 1 + x, neumann=["left"], robin={"top": 1 + x})
    coarse, fine = (av.solve(problem, mesh, degree=k) for mesh in meshes)
    assert np.log2(coarse.error() / fine.error()) == pytest.approx(k, abs=0.25)
    assert 1 < av.estimate(fine).total / fine.error() < 10


def test_degree_1_on_triangles_is_the_finite_element_method():
    problem = av.problems.anisotropic().replace(c=0)
    mesh = problem.mesh.bisect(range(8)).bisect(range(16))
    triangles, polygons = (av.solve(problem, m, degree=1) for m in (mesh, av.PolygonMesh.of(mesh)))
    np.testing.assert_allclose(polygons.node_values, triangles.node_values, atol=1e-12)
    np.testing.assert_allclose(av.estimate(polygons).total2, av.estimate(triangles).total2, rtol=1e-9)


def test_hanging_vertices_are_vertices():
    mesh = av.PolygonMesh.of(random_mesh(av.problems.square(2), 3))
    assert_exact(av.solve(patch_problem(mesh, 3, np.random.default_rng(1)), degree=3), 1e-11)


def test_data_are_sampled_inside_the_cells_only():
    """The centroid of the U lies in its slot, where f does not exist."""
    mesh = av.PolygonMesh(hooks(1).points, hooks(1).cells[:1])

    def f(x, y):
        return np.where((abs(x - 0.5) < 0.25) & (y > 0.25), np.nan, 1.0)

    u = av.solve(av.Problem(mesh, f=f), degree=4)
    assert u.load == pytest.approx(av.solve(av.Problem(mesh, f=1), degree=4).load) and np.isnan(u(0.5, 0.5))


@pytest.mark.parametrize(("file", "count"), [("mvem_meshdata100.mat", 100), ("sorgente_Jenga1.off", 20)])
def test_files_of_other_projects_give_the_integral(file, count):
    if not SHARED.exists():
        pytest.skip("the shared meshes are absent")
    mesh = av.PolygonMesh.read(SHARED / file)
    assert mesh.n_elements == count
    assert av.solve(av.Problem(mesh, f=1), degree=6).integral() == pytest.approx(SQUARE_LOAD, rel=1e-4)


@pytest.mark.parametrize("degree", [1, 3, [1, 4, 2, 2, 5, 1, 3, 2]])
@pytest.mark.parametrize(
    ("condition", "peak"),
    [
        ({"dirichlet": {"wire": 1}}, 1),
        ({"neumann": {"top": 0, "bottom": 0, "wire": 8}}, 2),
        ({"robin": {"wire": (4, 8)}}, 1),
    ],
)
def test_a_line_holds_a_value_or_feeds_both_sides(degree, condition, peak):
    u = av.solve(av.Problem(WIRED, **{"neumann": {"top": 0, "bottom": 0}} | condition), degree=degree)
    np.testing.assert_allclose(u([0.25, 0.5, 0.9], 0.3), peak * np.array([0.5, 1, 0.2]), atol=1e-11)
    assert av.estimate(u).total < 1e-10 and u.integral("west") == pytest.approx(peak / 4)
    assert [u.flux("wire"), u.flux("left"), u.flux("top")] == pytest.approx([4 * peak, -2 * peak, 0])


def test_two_materials_in_series():
    mesh = WIRED.named(regions={"east": lambda x, y: x > 0.5}).refine([0, 5])
    problem = av.Problem(
        mesh, {"west": 1, "east": 1e6}, dirichlet={"right": 1}, neumann={"top": 0, "bottom": 0}
    )
    u = av.solve(problem, degree=3)
    assert u.flux("left") == pytest.approx(-2 / (1 + 1e-6), rel=1e-9)
    assert u.gradient(0.7, 0.2) == pytest.approx([2e-6 / (1 + 1e-6), 0], abs=1e-12)


@given(
    seed=st.integers(0, 10**6),
    kinds=st.lists(st.sampled_from(["dirichlet", "neumann", "robin"]), min_size=5, max_size=5),
)
def test_fluxes_balance_the_sources(seed, kinds):
    rng, mesh = np.random.default_rng(seed), randomly_refined(WIRED, seed, 1)
    a, b, c, s = rng.uniform(0.1, 3, 4)
    conditions = {"dirichlet": {}, "neumann": {}, "robin": {}}
    for name, kind, w in zip([*SIDES, "wire"], kinds, rng.normal(size=5)):

        def g(x, y, w=w):
            return np.sin(w * x + y) + w

        conditions[kind][name] = (lambda x, y: 1 + x * y, g) if kind == "robin" else g
    A, source = [[lambda x, y: a + np.exp(x * y), 0.3], [0.3, b]], {tuple(rng.random(2)): s}
    problem = av.Problem(mesh, A, c, lambda x, y: a * x * y - b, point_sources=source, **conditions)
    u = av.solve(problem, degree=rng.integers(1, 6, mesh.n_elements))
    with warnings.catch_warnings(action="ignore"):  # of infinite fluxes at jumps
        outflow = -sum(u.flux(name) for name in [*SIDES, "wire"])
    assert outflow + c * u.integral() == pytest.approx(a / 4 - b + s, abs=1e-10)


def test_an_insulated_domain():
    problem = av.Problem(WIRED, f=lambda x, y: np.cos(np.pi * x), neumann=dict.fromkeys(SIDES, 0))
    u = av.solve(problem, degree=8)
    assert u(0.2, 0.3) == pytest.approx(np.cos(0.2 * np.pi) / np.pi**2, rel=1e-7)
    assert abs(av.solve(problem, degree=[1, 2, 3, 4] * 2).integral()) < 1e-15
    with pytest.raises(ValueError, match=r"the imbalance is 0\.25\."):
        av.solve(problem.replace(f=lambda x, y: x * y))


def test_each_floating_piece_has_its_own_mean():
    one = hooks(1)
    points = np.vstack([one.points + [shift, 0] for shift in (0, 2, 4)])
    cells = [np.add(cell, len(one.points) * i) for i in range(3) for cell in one.cells]
    mesh = av.PolygonMesh(points, cells, boundaries={"loose": lambda x, y: x > 1.5}).refine([1, 2, 5])
    problem = av.Problem(
        mesh, f=lambda x, y: np.cos(np.pi * x) * (x > 1.5), dirichlet=7, neumann={"loose": 0}
    )
    u = av.solve(problem, degree=8)
    assert u([2.2, 4.2, 0.5], 0.5) == pytest.approx([np.cos(0.2 * np.pi) / np.pi**2] * 2 + [7], rel=1e-4)
    with pytest.raises(ValueError, match="imbalance"):
        av.solve(problem.replace(f=lambda x, y: np.sign(3.5 - x)))


@pytest.mark.parametrize(
    ("options", "kind", "cause"),
    [
        ({"degree": 13}, ValueError, "from 1 to 12"),
        ({"degree": [2, 2, 0, 2]}, ValueError, r"degree\[2\]"),
        ({"degree": [2, 2, 2.5, 2]}, ValueError, r"degree\[2\]"),
        ({"degree": [2, 2]}, ValueError, "each of the 4 cells"),
        ({"degree": "2"}, TypeError, "degree"),
        ({"gamma": 0}, ValueError, "gamma"),
        ({"stabilization": "boundary"}, ValueError, "stabilization.*no meaning on polygons"),
        ({"mesh": av.PolygonMesh.of(av.problems.sector())}, ValueError, "another domain"),
    ],
)
def test_bad_arguments_are_refused(options, kind, cause):
    with pytest.raises(kind, match=cause):
        av.solve(av.Problem(squares(2), f=1), **options)
