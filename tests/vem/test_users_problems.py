"""Lines, jumps, point sources, narrow sources and floating domains, against exact values and series."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import avemlib as av

SQUARE = av.problems.square(2)
SIDES = "left", "right", "bottom", "top"
INSULATED, WALLS = dict.fromkeys(SIDES, 0), {"top": 0, "bottom": 0}
WIRED = SQUARE.named(lines={"wire": lambda x, y: x == 0.5})
FIRM = {"degree": 3, "stabilization": "scaled", "gamma": 30}
N = np.arange(1, 2000)
pytestmark = pytest.mark.filterwarnings("error::avemlib.AvemWarning")


def run_within(problem, most, **options):
    """The loop stops at its first step beyond max_dofs, so that is set lower."""
    run = av.galerkin(problem, max_dofs=int(0.7 * most), **FIRM, **options)
    assert run.solution.n_dofs <= most
    return run


def green(x, y, x0, y0):
    """Of the unit square, as a sine series in x."""
    low, high, w = min(y, y0), max(y, y0), N * np.pi
    along = np.exp(w * (low - high)) * np.expm1(-2 * w * low) * np.expm1(-2 * w * (1 - high))
    return np.sum(np.sin(w * x) * np.sin(w * x0) * along / w / -np.expm1(-2 * w))


def lid(x, y, a=0.0, b=1.0):
    """u = 1 on the top side between a and b, and 0 on the rest of the boundary."""
    w = N * np.pi
    height = np.exp(w * (y - 1)) * np.expm1(-2 * w * y) / np.expm1(-2 * w)
    return np.sum(2 * (np.cos(w * a) - np.cos(w * b)) / w * np.sin(w * x) * height)


def gaussian(x0, y0, sigma):
    return lambda x, y: np.exp(-((x - x0) ** 2 + (y - y0) ** 2) / (2 * sigma**2)) / (2 * np.pi * sigma**2)


# Lines


@pytest.mark.parametrize("k", [1, 2, 3, 5])
@pytest.mark.parametrize(
    ("condition", "peak"),
    [
        ({"dirichlet": {"wire": 1}}, 1),
        ({"neumann": WALLS | {"wire": 8}}, 2),
        ({"robin": {"wire": (4, 8)}}, 1),
    ],
)
def test_a_line_holds_a_value_or_feeds_both_sides(k, condition, peak):
    """u is a roof of the height `peak`. One side is refined, so nodes hang on the line."""
    mesh = WIRED
    for _ in range(4):
        mesh = mesh.bisect(mesh.centroids()[:, 0] < 0.5)
    u = av.solve(av.Problem(mesh, **{"neumann": WALLS} | condition), degree=k)
    np.testing.assert_allclose(u([0.25, 0.5, 0.9], 0.3), peak * np.array([0.5, 1, 0.2]), atol=1e-11)
    assert av.estimate(u).total < 1e-10 and len(u.space.hanging)
    assert [u.flux("wire"), u.flux("left"), u.flux("top")] == pytest.approx([4 * peak, -2 * peak, 0])


@pytest.mark.parametrize(
    ("file", "dirichlet", "right"),
    [("electrode.msh", {"ground": 0, "hot": 1}, 1), ("wire.msh", {"cold": 0, "wire": 1}, 0.5)],
)
def test_a_line_of_a_file_holds_its_value(file, dirichlet, right):
    mesh = av.Mesh.read(Path(__file__).parents[1] / "field" / file)
    run = run_within(av.Problem(mesh, dirichlet=dirichlet, neumann={"walls": 0}), 15_000)
    assert run.converged and run.solution([0.25, 0.75], 0.5) == pytest.approx([0.5, right], abs=1e-12)


def test_line_sources_may_cross():
    mesh = WIRED.named(lines={"across": lambda x, y: np.linalg.norm([0 * x, y - 0.5]) == 0})  # for one point
    roofs = av.Problem(
        mesh, dirichlet=lambda x, y: -abs(x - 0.5) - 2 * abs(y - 0.5), neumann={"wire": 2, "across": 4}
    )
    u = av.solve(roofs)
    assert [u(0.7, 0.7), u.flux("across"), u.flux()] == pytest.approx([-0.6, 4, -6], abs=1e-12)


def test_a_line_that_is_not_mentioned_does_nothing():
    plain, wired = (av.galerkin(av.Problem(mesh, f=1), max_dofs=300) for mesh in (SQUARE, WIRED))
    np.testing.assert_array_equal(plain.estimate.total2, wired.estimate.total2)
    with pytest.warns(av.AvemWarning, match="out_of"):
        assert wired.solution.flux("wire") == 0


def test_a_varying_line_source_converges_at_the_optimal_rate():
    """u = sin πy sinh πx left of the line, and its mirror image right of it."""
    strength = 2 * np.pi * np.cosh(np.pi / 2)
    problem = av.Problem(WIRED, neumann={"wire": lambda x, y: strength * np.sin(np.pi * y)})
    run = run_within(problem, 5000)
    assert run.solution(0.7, 0.5) == pytest.approx(np.sinh(0.3 * np.pi), rel=1e-6)
    assert run.rate() == pytest.approx(1.5, abs=0.15)


def test_lines_and_weights_are_saved_and_resumed(tmp_path):
    problem = av.Problem(WIRED, dirichlet={"wire": 1}, point_sources={(0.2, 0.3): 1})
    av.galerkin(problem, max_dofs=200).save(tmp_path / "run.npz")
    loaded, whole = av.load(tmp_path / "run.npz"), av.galerkin(problem, max_dofs=600)
    assert loaded.mesh.line_names == ["wire"] and len(loaded.estimate.weighted_near) == 3
    resumed = av.resume(loaded, problem, max_dofs=600)
    np.testing.assert_array_equal(resumed.solution.node_values, whole.solution.node_values)
    for other in {(0.2, 0.3): 2}, {(0.3, 0.2): 1}, None:
        with pytest.raises(ValueError, match="not the run's problem"):
            av.resume(loaded, problem.replace(point_sources=other))


# Infinite energy


def test_the_hot_lid():
    run = run_within(av.Problem(SQUARE, dirichlet={"top": 100}), 15_000)
    assert run.solution(0.5, [0.5, 0.75]) == pytest.approx([25, 54.0529218], abs=1e-4)
    assert "weighted near (0, 1), (1, 1)" in run.stop_reason
    assert run.solution.flux("bottom") == pytest.approx(-100 * np.log(2) / np.pi, rel=1e-5)
    with pytest.warns(av.AvemWarning, match="infinite"):
        run.solution.flux("top")


def test_jumps_inside_edges():
    a, b = 1 / np.pi, 0.77
    problem = av.Problem(SQUARE, dirichlet={"top": lambda x, y: np.where((x > a) & (x < b), 1, 0)})
    np.testing.assert_allclose(np.sort(problem.jumps[0][:, 0]), [a, b], rtol=1e-12)
    run = run_within(problem, 15_000)
    assert run.solution(0.5, 0.75) == pytest.approx(lid(0.5, 0.75, a, b), rel=1e-4)


@pytest.mark.parametrize(
    ("g", "count"),
    [
        (lambda x, y: np.sin(40 * x) + y, 0),
        (lambda x, y: np.abs(x - 0.3) ** 0.1 + np.hypot(x, y) ** 0.1, 0),
        (lambda x, y: np.tanh(1e6 * (x - 0.3)), 0),
        (lambda x, y: 1e9 + x, 0),
        (lambda x, y: np.sign(x - 0.25), 2),
        (lambda x, y: x + 1e-4 * (x > 0.3), 2),
        (lambda x, y: 100.0 * (y == 1), 2),
        (lambda x, y: np.arctan2(y, x), 1),
        (lambda x, y: np.floor(10.5 * x), 20),
    ],
)
def test_jumps_are_told_from_steep_data(g, count):
    assert len(av.Problem(SQUARE, dirichlet=g).jumps[0]) == count


def test_the_catalogue_has_no_jump_and_no_narrow_peak():
    for make in av.problems.CATALOGUE.values():
        problem = make()
        assert not len(problem.singular_points)
        assert problem.f.is_constant or not len(av.vem.survey.survey(problem.f).peaks.areas)


@pytest.mark.parametrize("at", [(0.3, 0.4), (0.5, 0.5), (0.25, 0.25)])
def test_a_point_source(at):
    run = run_within(av.Problem(SQUARE, point_sources={at: 1}), 15_000)
    assert run.solution(0.7, 0.7) == pytest.approx(green(0.7, 0.7, *at), rel=1e-4)
    assert run.solution.flux() == pytest.approx(-1, abs=1e-10) and "weighted near" in run.stop_reason


@pytest.mark.parametrize("at", [(0.3, 0), (1, 1), (0.5, 0.3)])
def test_a_point_source_where_u_is_given_is_left_out(at):
    with pytest.warns(av.AvemWarning, match="no effect"):
        problem = av.Problem(WIRED, dirichlet={"wire": 0}, point_sources={at: 1, (0.2, 1e-9): 2})
    assert problem.singular_points.tolist() == [[0.2, 1e-9]]


def test_a_point_source_on_an_insulated_side_counts_in_full():
    """The upper half of a square with a source twice as strong."""
    half = av.Mesh(
        SQUARE.points * [1, 0.5] + [0, 0.5], SQUARE.triangles, boundaries={0: lambda x, y: y == 0.5}
    )
    run = run_within(av.Problem(half, neumann={0: 0}, point_sources={(0.3, 0.5): 1}), 5000)
    assert run.solution(0.7, 0.7) == pytest.approx(2 * green(0.7, 0.7, 0.3, 0.5), rel=1e-4)


def test_avem_takes_a_point_source():
    run = av.avem(av.Problem(SQUARE, f=lambda x, y: 0 * x + 1, point_sources={(0.3, 0.4): 1}), tol=5e-3)
    assert run.converged and "weighted" in run.stop_reason
    assert run.solution(0.5, 0.5) == pytest.approx(green(0.5, 0.5, 0.3, 0.4) + 0.0736713533, rel=1e-3)


@pytest.mark.parametrize(
    ("sources", "kind", "cause"),
    [
        ({(2, 0.5): 1}, ValueError, "outside"),
        ({(0.5, np.nan): 1}, ValueError, "outside"),
        ({(0.5, 0.5): np.inf}, ValueError, "finite"),
        ({(0.5, 0.5): "1"}, TypeError, "real"),
        ({0.5: 1}, TypeError, "dict"),
        ([(0.5, 0.5)], TypeError, "dict"),
    ],
)
def test_bad_point_sources_are_refused(sources, kind, cause):
    with pytest.raises(kind, match=cause):
        av.Problem(SQUARE, point_sources=sources)


def test_a_stuck_corner_does_not_stop_the_rest():
    """Far from the origin the corner's elements soon run out of digits."""
    first = av.problems.sector()
    run = av.galerkin(av.Problem(av.Mesh(first.points + 1e10, first.triangles), f=1), degree=3)
    total2 = np.sort(run.estimate.total2)
    assert "can refine no further" in run.stop_reason and total2[:-40].sum() < total2.sum() / 50


# Narrow sources


@pytest.mark.parametrize(
    ("f", "at", "smooth"),
    [
        (gaussian(0.3, 0.4, 1e-4), (0.3, 0.4), 0),
        (gaussian(0.5, 0.25, 3e-5), (0.5, 0.25), 0),
        (lambda x, y: 1 + gaussian(0.123, 0.456, 2e-4)(x, y), (0.123, 0.456), 0.05484),
        (lambda x, y: (np.hypot(x - 0.31, y - 0.43) < 1e-3) / (np.pi * 1e-6), (0.31, 0.43), 0),
    ],
)
def test_a_narrow_source_is_followed(f, at, smooth):
    run = run_within(av.Problem(SQUARE, f=f), 20_000, tol=1e-3)
    assert run.solution(0.7, 0.7) == pytest.approx(green(0.7, 0.7, *at) + smooth, rel=1e-2)


def test_a_tiny_element_on_a_wide_hill_makes_no_narrow_peak():
    e = 1e-5
    points = [(-1, -1), (1, -1), (0, 1), (-e, -e), (e, -e), (0, e)]
    mesh = av.Mesh(points, [(3, 4, 5), (0, 1, 3), (1, 4, 3), (1, 2, 4), (2, 5, 4), (2, 0, 5), (0, 3, 5)])
    problem = av.Problem(mesh, f=lambda x, y: np.cos(x) * np.cos(y))
    assert not len(av.vem.survey.survey(problem.f).peaks.areas)


def test_a_fixed_mesh_that_misses_a_peak_gets_a_notice():
    with pytest.warns(av.AvemWarning, match=r"narrow peak near \(0\.(3|29)"):
        av.solve(av.Problem(SQUARE, f=gaussian(0.3, 0.4, 1e-4)))


@pytest.mark.parametrize(
    "data", [{"f": gaussian(0.3, 0.4, 1e-9)}, {"f": 1, "neumann": {"left": gaussian(0, 0.4, 1e-9)}}]
)
def test_a_function_that_is_zero_at_every_sample_gets_a_notice(data):
    with pytest.warns(av.AvemWarning, match="zero at every sample"):
        av.galerkin(av.Problem(SQUARE, **data), max_dofs=50)


# Only Neumann conditions


@pytest.mark.parametrize("k", [1, 3])
def test_an_insulated_domain_has_the_solution_of_mean_zero(k):
    problem = av.Problem(SQUARE, f=lambda x, y: np.cos(np.pi * x), neumann=INSULATED)
    u = av.galerkin(problem, **FIRM | {"degree": k}, max_dofs=5000).solution
    assert u(0.2, 0.3) == pytest.approx(np.cos(0.2 * np.pi) / np.pi**2, rel=1e-3 if k == 1 else 1e-6)
    assert abs(u.integral()) < 1e-14


@pytest.mark.parametrize(
    ("data", "size"),
    [
        ({"f": 1}, "1"),
        ({"f": lambda x, y: np.cos(np.pi * x) + 1e-4}, "0.0001"),
        ({"point_sources": {(0.3, 0.3): 2, (0.6, 0.6): -1.5}}, "0.5"),
        ({"f": gaussian(0.3, 0.4, 1e-4)}, "1"),
        ({"f": 1, "neumann": INSULATED | {"left": -0.75}}, "0.25"),
    ],
)
def test_data_out_of_balance_are_refused_with_the_size(data, size):
    with pytest.raises(ValueError, match=f"the imbalance is {size}\\."):
        av.solve(av.Problem(SQUARE, **{"neumann": INSULATED} | data), degree=1)


@pytest.mark.parametrize(
    "data",
    [
        {"f": lambda x, y: (x < 0.499) - 0.499},
        {"f": lambda x, y: (np.hypot(x - 0.4, y - 0.5) < 0.3) - 0.09 * np.pi},
        {"f": lambda x, y: gaussian(0.3, 0.4, 1e-4)(x, y) - 1},
        {"f": lambda x, y: 1 / np.sqrt(x) - 2},
        {"f": -1 / np.pi, "neumann": INSULATED | {"top": lambda x, y: x < 1 / np.pi}},
        {"point_sources": {(0, 0): 1, (1, 1): -1}},
    ],
)
def test_what_quadrature_alone_leaves_over_is_no_imbalance(data):
    run = av.galerkin(av.Problem(SQUARE, **{"neumann": INSULATED} | data), max_dofs=100)
    assert abs(run.solution.integral()) < 1e-13 < np.ptp(run.solution.node_values)


def test_each_floating_piece_has_its_own_mean():
    points = np.vstack([SQUARE.points + [shift, 0] for shift in (0, 2, 4)])
    triangles = np.vstack([SQUARE.triangles + 9 * i for i in range(3)])
    mesh = av.Mesh(points, triangles, boundaries={"loose": lambda x, y: x < 3.5})
    problem = av.Problem(mesh, f=lambda x, y: np.cos(np.pi * x), dirichlet=7, neumann={"loose": 0})
    u = av.solve(problem, degree=6)
    assert u([0.2, 2.2, 4.5], 0.5) == pytest.approx([np.cos(0.2 * np.pi) / np.pi**2] * 2 + [7], rel=1e-4)
    with pytest.raises(ValueError, match="imbalance"):  # the total is 0, but not that of each piece
        av.solve(problem.replace(f=lambda x, y: np.sign(1.5 - x) * (x < 3.5)))


def test_a_floating_piece_must_not_hang_on_a_point():
    points, triangles = [(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)], [(0, 1, 2), (0, 3, 4)]
    mesh = av.Mesh(points, triangles, boundaries={"loose": lambda x, y: x + y < 0})
    with pytest.raises(ValueError, match=r"single point \(0, 0\)"):
        av.solve(av.Problem(mesh, neumann={"loose": 0}))


# Fluxes and integrals


def test_the_heat_through_one_side():
    u = run_within(av.Problem(SQUARE, f=1), 15_000).solution
    assert u.flux("left") == pytest.approx(-0.25, rel=1e-6) and u.flux() == pytest.approx(-1, abs=1e-11)
    assert u.integral() == pytest.approx(0.035144253738788, rel=1e-8)


def test_fluxes_of_parts_that_share_a_corner_are_exact_for_polynomials():
    """u = x² + xy + 3y."""
    mesh = SQUARE.named(regions={"west": lambda x, y: x < 0.5}).bisect([0, 3])
    u = av.solve(av.Problem(mesh, f=-2, dirichlet=lambda x, y: x * x + x * y + 3 * y))
    assert [u.flux(side) for side in SIDES] == pytest.approx([-0.5, 2.5, -3.5, 3.5], abs=1e-12)
    assert u.integral("west") == pytest.approx(1 / 24 + 1 / 16 + 3 / 4, abs=1e-13)
    for ask in u.flux, u.integral:
        with pytest.raises(ValueError, match="there is no .* 'north'"):
            ask("north")


@given(
    seed=st.integers(0, 10**6),
    k=st.integers(1, 6),
    kinds=st.lists(st.sampled_from(["dirichlet", "neumann", "robin"]), min_size=5, max_size=5),
    form=st.sampled_from(["full", "scaled"]),
    polygons=st.booleans(),
)
def test_fluxes_balance_the_sources(seed, k, kinds, form, polygons):
    rng = np.random.default_rng(seed)
    a, b, c, s = rng.uniform(0.1, 3, 4)
    grid = av.problems.square(4)
    points = grid.points + rng.uniform(-0.05, 0.05, grid.points.shape) * (grid.points % 0.5 > 0)
    sides = {name: grid.boundary_edges(name) for name in SIDES}
    mesh = av.Mesh(points, grid.triangles, boundaries=sides, lines={"wire": lambda x, y: x == 0.5})
    for _ in range(rng.integers(5)):
        mesh = mesh.bisect(rng.random(mesh.n_elements) < 0.3)
    mesh = av.PolygonMesh.of(mesh) if polygons else mesh
    c *= set(kinds) == {"neumann"} or rng.integers(2)
    conditions = {"dirichlet": {}, "neumann": {}, "robin": {}}
    for name, kind, w in zip([*SIDES, "wire"], kinds, rng.normal(size=5)):

        def g(x, y, w=w):
            return np.sin(w * x + y) + w

        conditions[kind][name] = (lambda x, y: 1 + x * y, g) if kind == "robin" else g
    A = [[lambda x, y: a + np.exp(x * y), 0.3], [0.3, b]]
    problem = av.Problem(
        mesh, A, c, lambda x, y: a * x * y - b, point_sources={tuple(rng.random(2)): s}, **conditions
    )
    u = av.solve(problem, degree=k, stabilization=form, gamma=10 * s)
    with warnings.catch_warnings(action="ignore"):  # of infinite fluxes at jumps
        outflow = -sum(u.flux(name) for name in [*SIDES, "wire"])
    assert outflow + c * u.integral() == pytest.approx(a / 4 - b + s, abs=1e-10)
