"""A user's own modules in the loop: they are used, checked, and never silently replaced by the paper's."""

import json
import pickle
from pathlib import Path

import joblib
import numpy as np
import pytest

import avemlib as av
from avemlib import theory

MESHES = {"triangles": av.problems.square(2), "polygons": av.problems.voronoi(9)}
DATA = {"A": lambda x, y: 1 + x, "c": 2, "f": lambda x, y: np.exp(3 * x * y)}
both = pytest.mark.parametrize("problem", [av.Problem(mesh, **DATA) for mesh in MESHES.values()], ids=MESHES)


def dofi_dofi(E):
    return E.minus_elliptic


def jumps(solution):
    return av.estimate(solution).jump2


def largest(e2):
    return e2 >= e2.max() / 4


def cut(step):
    mesh = step.mesh
    return mesh.bisect(step.marked) if isinstance(mesh, av.Mesh) else mesh.refine(step.marked)


OWN = {"stabilization": dofi_dofi, "estimate": jumps, "mark": largest, "refine": cut}


def same(one, two, keys=("n_dofs", "eta", "psi", "load", "stabilization")):
    for key in keys:
        np.testing.assert_allclose(one.history[key], two.history[key], rtol=1e-9, atol=1e-20, err_msg=key)


@pytest.mark.parametrize("degree", [1, 2, 3, 5])
@pytest.mark.parametrize(
    ("name", "form"),
    [("full", lambda E: E.minus_interpolant), ("boundary", lambda E: E.minus_interpolant[:, : E.n_nodes])],
)
def test_a_function_restates_a_named_stabilization(name, form, degree):
    mesh = theory.half_refined(2).bisect([0, 3, 8])
    named, own = (av.solve(av.Problem(mesh, **DATA), degree=degree, stabilization=s) for s in (name, form))
    np.testing.assert_allclose(own.node_values, named.node_values, atol=1e-12)
    np.testing.assert_allclose(own.local_stabilization, named.local_stabilization, rtol=1e-6, atol=1e-22)


@both
def test_the_papers_modules_given_as_functions_change_nothing(problem):
    own = av.galerkin(
        problem,
        max_dofs=400,
        estimate=av.estimate,
        mark=lambda e2: av.mark(e2, 0.5),
        refine=lambda step: av.refine(step.estimate, step.marked, 2, None).mesh,
    )
    same(own, av.galerkin(problem, max_dofs=400))


@both
def test_a_variant_is_the_loop_that_one_would_write_by_hand(problem):
    run = av.galerkin(
        problem, tol=0.02, max_index=None, observe={"mean": lambda s: s.solution.integral()}, **OWN
    )
    mesh, rows = problem.mesh, []
    while not rows or rows[-1][1] > 0.02:
        u = av.solve(problem, mesh, stabilization=dofi_dofi)
        rows.append([u.n_dofs, np.sqrt(jumps(u).sum()), np.sqrt(av.estimate(u).eta2.sum()), u.integral()])
        mesh = cut(av.Step(u, None, largest(jumps(u))))
    found = [run.history[key] for key in ("n_dofs", "estimator", "eta", "mean")]
    np.testing.assert_allclose(np.transpose(found), rows, rtol=1e-5)
    assert run.converged


def test_admissibility_is_restored_after_a_users_refine():
    steps = av.iterates(av.problems.corner(), degree=3, max_index=0, refine=cut, max_dofs=500)
    assert {step.solution.space.max_index for step in steps} == {0}


def test_iterates_hands_the_observations_over():
    steps = list(av.iterates(av.problems.l_shape(), max_dofs=50, observe={"n": lambda s: len(s.marked)}))
    assert [step.observed["n"] for step in steps] == [len(step.marked) for step in steps]
    assert theory.Measurements(steps, av.problems.L_SHAPE_LOAD).n_dofs[-1] == steps[-1].solution.n_dofs


@both
def test_a_saved_variant_opens_but_goes_on_only_with_its_modules(problem, tmp_path):
    observe = {"a/b $": lambda step: step.mesh.n_elements}
    part, whole = (av.galerkin(problem, max_dofs=n, observe=observe, **OWN) for n in (100, 300))
    part.save(path := tmp_path / "run.npz")
    loaded = av.load(path, problem)
    assert loaded.estimate.total == part.estimate.total == loaded.history["estimator"][-1]
    for name in OWN:
        with pytest.raises(ValueError, match=f"your own {name},"):
            av.resume(loaded, problem, **{key: OWN[key] for key in OWN if key != name})
    with pytest.raises(ValueError, match="stabilization and estimate"):
        av.estimate(loaded.solution)
    with pytest.raises(ValueError, match="your own stabilization"):
        loaded.solution.flux()
    assert av.load(path, problem, **OWN).solution.flux() == pytest.approx(part.solution.flux(), rel=1e-12)
    loaded.save(path)  # and still knows what it lacks
    assert av.load(path).settings.own_modules == list(OWN)
    for resumed in av.resume(loaded, problem, max_dofs=300, **OWN), av.resume(part, problem, max_dofs=300):
        same(resumed, whole, ["n_dofs", "estimator", "load"])
        known = len(part.history["eta"])
        np.testing.assert_array_equal(resumed.history["a/b $"][:known], part.history["n_elements"])
        assert np.isnan(resumed.history["a/b $"][known:]).all()


@pytest.mark.parametrize(
    ("name", "bad"),
    [
        ("estimate", lambda u: np.ones(3)),
        ("estimate", lambda u: -jumps(u)),
        ("estimate", lambda u: np.nan * jumps(u)),
        ("estimate", lambda u: 0 * jumps(u)),
        ("estimate", lambda u: None),
        ("mark", lambda e2: []),
        ("mark", lambda e2: [len(e2)]),
        ("mark", lambda e2: e2),
        ("mark", lambda e2: "all"),
        ("refine", lambda step: step.mesh),
        ("refine", lambda step: step.mesh.first),
        ("refine", lambda step: av.problems.square(9)),
        ("refine", lambda step: None),
        ("stabilization", lambda E: E.minus_elliptic[0]),
        ("stabilization", lambda E: np.nan * E.minus_elliptic),
    ],
)
def test_nonsense_is_named_and_the_finished_steps_are_kept(name, bad):
    problem, steps = av.Problem(MESHES["triangles"], **DATA), []
    module = {name: lambda given: (OWN[name] if len(steps) < 2 else bad)(given)}
    with pytest.raises(ValueError, match=f"^{name} ") as caught:
        av.galerkin(problem, observe={"count": lambda step: steps.append(step) or 0}, **module)
    assert len(caught.value.run.history["eta"]) == 2 and not caught.value.run.converged


def test_an_observer_that_fails_loses_no_step():
    with pytest.raises(ZeroDivisionError) as caught:
        av.galerkin(av.problems.l_shape(), observe={"x": lambda step: 1 / (step.mesh.n_elements < 12)})
    assert "observe['x']" in caught.value.__notes__[0] and caught.value.run.mesh.n_elements >= 12


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mark": "maximum"}, "mark must be a function"),
        ({"observe": {"eta": len}}, "uses itself"),
        ({"observe": {"x": 3}}, "observe must map"),
        ({"observe": {"x": lambda step: [1, 2]}}, "one real number"),
    ],
)
def test_bad_arguments(options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        av.galerkin(av.problems.l_shape(), max_dofs=20, **options)


@pytest.mark.parametrize("backend", ["sequential", "multiprocessing"])
def test_a_sweep_over_modules(backend):
    problem = av.problems.l_shape()
    with joblib.parallel_config(backend=backend):
        table = av.sweep(problem, stabilization=["full", dofi_dofi], mark=largest, max_dofs=99, n_jobs=2)
    assert table["stabilization"].tolist() == ["full", "dofi_dofi"] and not table["failed"].any()
    assert (
        table["load"][1]
        == av.galerkin(problem, stabilization=dofi_dofi, mark=largest, max_dofs=99).solution.load
    )


def test_the_table_has_the_orders_in_h_and_safe_latex():
    def everywhere(step):
        return step.mesh.subdivide(np.arange(step.mesh.n_elements), np.full(step.mesh.n_elements, 2))

    observe = {"L_2 & %": lambda step: step.solution.error("L2")}
    run = av.galerkin(av.problems.sine(), gamma=30, max_dofs=4000, refine=everywhere, observe=observe)
    table = run.table("error", "L_2 & %")
    assert table.iloc[-1, [2, 4]].tolist() == pytest.approx([2, 3], abs=0.15)
    assert table["unknowns"].tolist() == run.history["n_dofs"].tolist()
    assert r"L\_2 \& \% order" in table.to_latex() and f"{run.history['error'][-1]:.2e}" in table.to_latex()
    with pytest.raises(ValueError, match="its keys are"):
        run.table("H1")


def test_a_second_interrupt_loses_nothing():
    seen = []

    def f(x, y):
        if len(seen) >= 3:
            raise KeyboardInterrupt
        return 1 + x

    run = av.galerkin(av.problems.l_shape().replace(f=f), observe={"n": lambda step: seen.append(step) or 0})
    assert "interrupted" in run.stop_reason and len(run.history["eta"]) == 3


def test_a_released_path_is_no_second_copy():
    from avemlib.outer.run import Run

    assert Run is av.Run and pickle.loads(pickle.dumps(Run)) is av.Run


def test_dofi_dofi_agrees_with_the_code_of_notebook_13():
    notebook = json.loads((Path(__file__).parents[2] / "notebooks/13_from_scratch.ipynb").read_bytes())
    cells = ("".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] == "code")
    code = "\n".join(cells).partition("def estimate")[0]
    assert code.count(paper := "- el.D @ interpolant(el)\n") == 1
    exec(code.replace(paper, "- el.D @ elliptic_projector(el, el.gradient)\n"), scratch := {})

    f, g = (lambda x, y: 1 + x - 2 * y), (lambda x, y: np.sin(3 * x + y))
    mesh = av.problems.square(2).bisect([0, 3]).bisect([0, 8]).bisect([0, 10])
    problem = av.Problem(mesh.first, c=2, f=f, dirichlet=g)
    triangles = [tuple(map(tuple, corners)) for corners in mesh.points[mesh.triangles].tolist()]
    theirs = scratch["solve"](triangles, f, g, c=2, gamma=3)
    ours = av.solve(problem, mesh, gamma=3, stabilization=lambda E: E.minus_elliptic)
    values = [theirs.u[theirs.number[tuple(node)]] for node in ours.space.nodes]
    assert ours.space.max_index > 1 and ours.node_values == pytest.approx(values, abs=1e-12)
    assert np.abs(av.solve(problem, mesh, gamma=3).node_values - values).max() > 1e-4
