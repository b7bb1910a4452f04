"""`galerkin` on polygons and `hp`, with what serves a run: saving, resuming, exports, sweeps and pictures."""

import inspect
import math

import meshio
import numpy as np
import pytest
from polygon_cases import hooks, squares

import avemlib as av
from avemlib import plots, theory

VORONOI = av.problems.voronoi(12)
LOOPS = {
    "galerkin": av.galerkin,
    "hp": lambda problem, tol=None, **options: av.hp(problem, tol=tol, **options),
}
GREEN = 0.0426447903  # of the unit square, from (0.3, 0.4) to (0.7, 0.7), by its sine series
# An older matplotlib makes calls that a newer pyparsing deprecates.
pytestmark = pytest.mark.filterwarnings("error", "ignore::DeprecationWarning:(matplotlib|pyparsing)")


def cracked(mesh):
    """u = √r sin(φ / 2) about the corner (0, 0), which is on no edge's line."""

    def u(x, y):
        return np.sqrt(x + 1j * y).imag

    def gradient(x, y):
        slope = 0.5 / np.sqrt(x + 1j * y)
        return slope.imag, slope.real

    return av.Problem(mesh, dirichlet=u, exact=u, exact_gradient=gradient)


@pytest.mark.parametrize("mesh", [VORONOI, hooks(2)], ids=repr)
def test_the_rate_is_optimal_on_a_singular_solution(mesh):
    run = av.galerkin(cracked(mesh), degree=2, max_dofs=12_000)
    assert run.rate("error", 4) == pytest.approx(1, abs=0.1) and run.rate("eta", 4) == pytest.approx(
        1, abs=0.1
    )
    assert 1 < run.estimate.total / run.solution.error() < 6


def test_hp_converges_exponentially_at_a_corner():
    corner = av.problems.corner()
    run = av.hp(corner.replace(exact=None, exact_gradient=None), tol=1e-6)  # errors would double the time
    last = av.solve(corner, run.mesh, degree=run.solution.degrees)
    assert run.converged and last.error() < 1e-6 and run.solution.n_dofs < 12_000
    at_corner = run.mesh.locate([(-1e-30, 1e-30), (-0.9, 0.8)])
    assert run.mesh.areas[at_corner[0]] < 1e-14 and np.diff(run.solution.degrees[at_corner]) >= 4
    assert run.history["max_degree"][[0, -1]].tolist() == [2, run.solution.degrees.max()]


def test_hp_only_raises_where_all_is_smooth():
    def u(x, y):
        return np.exp(x) * np.sin(y)

    run = av.hp(av.Problem(VORONOI, dirichlet=u), tol=1e-9)
    assert run.converged and run.mesh.n_elements == 12
    assert run.solution(0.3, 0.6) == pytest.approx(u(0.3, 0.6), abs=1e-10)


def test_hp_takes_no_critical_point_for_a_singularity():
    def f(x, y):
        return 2 * np.pi**2 * np.sin(np.pi * x) * np.sin(np.pi * y)

    run = av.hp(av.Problem(av.problems.square(2), f=f), tol=1e-4)
    assert run.converged and run.mesh.n_elements <= 32 and run.solution.degrees.min() > 3
    assert run.solution.load == pytest.approx(np.pi**2 / 2, abs=1e-8)


@pytest.mark.parametrize("loop", LOOPS)
@pytest.mark.parametrize(
    ("data", "at", "value", "rel"),
    [
        ({"point_sources": {(0.3, 0.4): 1}}, (0.7, 0.7), GREEN, 1e-3),
        ({"dirichlet": {"top": 100}}, (0.5, 0.75), 54.0529218, 1e-3),
        (
            {"f": lambda x, y: np.exp(-((x - 0.3) ** 2 + (y - 0.4) ** 2) / 2e-8) / (2e-8 * np.pi)},
            (0.7, 0.7),
            GREEN,
            1e-2,
        ),
        (
            {"f": lambda x, y: 2 * math.pi**2 * np.sin(math.pi * x) * np.sin(math.pi * y)},
            (0.5, 0.5),
            1,
            1e-3,
        ),
    ],
    ids=["point source", "hot lid", "narrow source", "pointwise"],
)
def test_a_users_problem(loop, data, at, value, rel):
    problem = av.Problem(VORONOI, **data)
    run = LOOPS[loop](problem, max_dofs=3000, tol=1e-3)
    assert run.solution(*at) == pytest.approx(value, rel=rel)
    assert ("weighted" in run.stop_reason) == ("f" not in data)


@pytest.mark.parametrize("loop", LOOPS)
def test_a_polynomial_ends_the_loop_at_once(loop):
    run = LOOPS[loop](av.Problem(hooks(2), f=-2, dirichlet=lambda x, y: x * x + x * y))
    assert len(run.history["eta"]) == 1 and "round-off" in run.stop_reason


@pytest.mark.parametrize("loop", LOOPS)
def test_the_end_of_floating_point_is_a_reason(loop):
    first = av.problems.sector()
    run = LOOPS[loop](av.Problem(av.PolygonMesh(first.points + 1e11, first.triangles), f=1), theta=0.8)
    assert "can refine no further" in run.stop_reason and not run.converged


@pytest.mark.parametrize(("levels", "children"), [(1, 4), (2, 4), (4, 16)])
def test_refine_goes_through_levels_where_psi_is_larger(levels, children):
    zero, psi2 = np.zeros(4), np.array([1.0, 0, 0, 0])
    estimate = av.Estimate(squares(2), zero, zero, psi2, zero, zero)
    assert np.bincount(av.refine(estimate, [0, 1], 2, None, levels).mesh.root).tolist() == [children, 4, 1, 1]


def full_problem():
    mesh = hooks(2, lines={"wire": lambda x, y: x == 0.5}, regions={"west": lambda x, y: x < 0.5}).refine([1])
    data = {"f": {"west": lambda x, y: np.exp(y)}, "robin": {"top": (1, 2)}, "neumann": {"wire": 1}}
    return av.Problem(mesh, lambda x, y: 1 + x, point_sources={(0.7, 0.2): 1}, **data)


@pytest.mark.parametrize(
    ("loop", "problem"),
    [
        ("galerkin", full_problem()),
        ("hp", full_problem()),
        ("hp", av.Problem(av.problems.sector().bisect([1]), f=1)),
    ],
)
def test_a_saved_run_is_whole_and_continues_as_if_unbroken(loop, problem, tmp_path):
    (run := LOOPS[loop](problem, max_dofs=400)).save(tmp_path / "run.npz")
    loaded, whole = av.load(tmp_path / "run.npz"), LOOPS[loop](problem, max_dofs=700)
    assert loaded.mesh.cells == run.mesh.cells and loaded.solution(0.3, 0.4) == run.solution(0.3, 0.4)
    np.testing.assert_array_equal(loaded.estimate.total2, run.estimate.total2)
    np.testing.assert_array_equal(
        av.estimate(av.load(tmp_path / "run.npz", problem).solution).total2, run.estimate.total2
    )
    resumed = av.resume(loaded, problem, max_dofs=700)
    np.testing.assert_array_equal(resumed.solution.node_values, whole.solution.node_values)
    np.testing.assert_array_equal(resumed.history["eta"], whole.history["eta"])
    for other in problem.replace(c=1), av.Problem(av.problems.square(), f=1), av.Problem(VORONOI, f=1):
        with pytest.raises(ValueError, match="not the run's problem"):
            av.resume(loaded, other)


@pytest.mark.parametrize("entry", ["cells", "cell_sizes", "newest", "degrees", "stabilization", "marked"])
def test_a_saved_run_that_does_not_fit_is_refused(entry, tmp_path):
    av.hp(av.Problem(VORONOI.refine([0, 5]), f=1), tol=1e-2).save(path := tmp_path / "run.npz")
    with np.load(path) as file:
        arrays = dict(file)
    np.savez(path, **arrays | {entry: arrays[entry][:-1]})
    with pytest.raises(ValueError, match="cannot be read as a saved run"):
        av.load(path)


def test_vtu_holds_each_cell_with_its_nodes_and_its_degree(tmp_path):
    run = av.hp(cracked(hooks(1)), tol=1e-2)
    run.to_vtu(tmp_path / "run.vtu")
    grid = meshio.read(tmp_path / "run.vtu")
    element, degree = (np.concatenate(grid.cell_data[name]) for name in ("element", "degree"))
    rings = [ring for block in grid.cells for ring in block.data]
    areas = [x @ np.roll(y, -1) - y @ np.roll(x, -1) for x, y, _ in (grid.points[ring].T for ring in rings)]
    np.testing.assert_allclose(areas, 2 * run.mesh.areas[element], rtol=1e-9)
    assert sorted(element) == list(range(run.mesh.n_elements)) and len(set(degree)) > 1
    assert (degree == run.solution.degrees[element]).all() and all(len(set(r)) == len(r) for r in rings)
    assert set(np.concatenate(rings)) == set(range(len(grid.points)))
    np.testing.assert_allclose(
        grid.point_data["u"], run.solution.problem.exact(*grid.points.T[:2]), atol=0.01
    )


def test_sweeps_and_iterates():
    problem = av.Problem(VORONOI, f=1)
    table = av.sweep(problem, degree=[1, 9], max_dofs=300, n_jobs=2)
    assert table["load"][1] == pytest.approx(0.035144253738788, rel=1e-6) and not table["failed"].any()
    assert table["eta"][0] ** 2 == pytest.approx(
        [*av.iterates(problem, degree=1, max_dofs=300)][-1].estimate.eta2.sum()
    )
    table = av.sweep(problem, loop=av.hp, tol=[1e-1, 1e-3], n_jobs=1)
    assert table["converged"].all() and table["max_degree"].is_monotonic_increasing


def test_all_show_themselves():
    run = av.hp(full_problem(), tol=None, max_dofs=300)
    for thing in run.mesh, run.solution.space, run.solution, run.estimate, run:
        assert "data:image/png" in thing._repr_html_() and "nan" not in repr(thing)
    ax = plots.mesh(hooks(1), plots.figure()[1], marked=[0])
    assert len(ax.collections[0].get_paths()[0].vertices) == 8 + 1
    np.testing.assert_array_equal(
        plots.overview(run).axes[0].collections[-1].get_array(), run.solution.degrees
    )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda p: av.avem(p, tol=0.1), "avem needs a Mesh of triangles"),
        (lambda p: av.galerkin(p, max_index=0), "max_index = 0 has no meaning"),
        (lambda p: av.iterates(p, stabilization="boundary"), "stabilization=.* has no meaning"),
        (lambda p: av.galerkin(p, degree=13), "from 1 to 12"),
        (lambda p: av.hp(p, tol=-1), "tol"),
        (lambda p: av.solve(p).space.global_index, "no meaning on a PolygonMesh"),
        (lambda p: theory.Reconstruction(av.solve(p)), "theory.Reconstruction needs a Mesh of triangles"),
    ],
)
def test_what_is_made_for_triangles_is_refused_by_name(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(av.Problem(VORONOI, f=1))


@pytest.mark.parametrize(
    "call", [av.solve, lambda *p, **options: av.galerkin(*p, max_dofs=1, **options).solution]
)
def test_a_gamma_that_locks_gets_a_notice(call):
    problem = av.Problem(VORONOI, f=1)
    with pytest.warns(av.AvemWarning, match="can lock"):
        assert call(problem, degree=1, gamma=1e4).load < call(problem, degree=1).load / 10


def test_the_instruments_refuse_polygons():
    run = av.galerkin(av.Problem(VORONOI, f=1), max_dofs=1)
    for name in filter(lambda name: inspect.isfunction(getattr(theory, name)), theory.__all__):
        for thing in VORONOI, [VORONOI], run.solution.problem, run.solution.space, run.solution, run:
            with pytest.raises(ValueError, match=f"theory.{name} needs a Mesh of triangles"):
                getattr(theory, name)(thing)
