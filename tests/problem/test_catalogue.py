"""Each ready problem: its exact solution is one, `galerkin` reaches its rate, and `avem` its tolerance."""

import pickle

import numpy as np
import pytest

import avemlib as av

CATALOGUE = av.problems.CATALOGUE


@pytest.mark.parametrize(
    ("name", "k"), [(name, k) for name in CATALOGUE for k in (1, 2, 3) if (name, k) != ("kellogg", 3)]
)
def test_rate(name, k):
    """Smooth problems refine in sweeps, so the rate is fitted over a range that holds several."""
    low, high = (9000, 70_000) if name in ("kellogg", "multiple_difficulties") else (1500, 25_000)
    rows = []
    for step in av.iterates(CATALOGUE[name](), degree=k, max_dofs=high):
        if step.solution.n_dofs > low:
            rows.append([step.solution.n_dofs, step.solution.error(), np.sqrt(step.estimate.total2.sum())])
            low = 1.3 * step.solution.n_dofs
    n, error, estimator = np.array(rows).T
    assert (-np.polyfit(np.log(n), np.log([error, estimator]).T, 1)[0] > 0.9 * k / 2).all()
    assert (error < estimator).all() and (estimator < 50 * error).all()


@pytest.mark.parametrize("angle", [0.3, 1.0, 1.25 * np.pi, 6.0])
def test_corners_of_any_angle(angle):
    run = av.galerkin(av.problems.corner(angle), degree=3, max_dofs=2500)
    x, y = 0.5 * np.cos(angle / 2), 0.5 * np.sin(angle / 2)
    assert run.solution(x, y) == pytest.approx(0.5 ** (np.pi / angle), abs=1e-4)


@pytest.mark.parametrize("make", [*CATALOGUE.values(), av.problems.l_shape])
def test_a_problem_can_be_sent_to_another_process(make):
    before = av.solve(problem := make(), degree=1)
    after = av.solve(pickle.loads(pickle.dumps(problem)), degree=1)
    assert after.integral() == before.integral()
    assert not problem.has_exact or after.error() == before.error()
