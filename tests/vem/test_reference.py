"""The eight cases of an independent implementation, and the indices of Figure 2."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import KDTree

import avemlib as av

CASES = [f"{family}_k{k}" for family in ("poisson", "variable") for k in (1, 2, 3, 4)]


def polynomial(text):
    """The function that a sum of terms like `-0.2*x**1*y**0` spells."""
    terms = [
        re.fullmatch(r"([-+]?[\d.]+)(?:\*x\*\*(\d)\*y\*\*(\d))?", term).groups("0") for term in text.split()
    ]
    if len(terms) == 1:
        return float(terms[0][0])
    return lambda x, y: sum(float(a) * x ** int(i) * y ** int(j) for a, i, j in terms)


def matched(ours, rows):
    distance, order = KDTree(ours).query(rows[:, :2])
    assert distance.max() < 1e-9 and len(set(order)) == len(ours)
    return order


@pytest.mark.parametrize("solver", ["scipy", "cholmod"])
@pytest.mark.parametrize("name", CASES)
def test_reference_case(name, solver, monkeypatch):
    if solver == "cholmod":
        pytest.importorskip("cvxopt")
    monkeypatch.setenv("AVEMLIB_SOLVER", solver)
    case = json.loads((Path(__file__).parents[1] / "reference" / f"{name}.json").read_text())
    first = mesh = av.Mesh(case["points"], case["triangles"], newest="first")
    for point in case["bisect_at"]:
        mesh = mesh.bisect(mesh.locate([point]))
    data = {key: polynomial(text) for key, text in case["data"].items()}
    A = [[data["A11"], data["A12"]], [data["A12"], data["A22"]]]
    problem = av.Problem(first, A, data["c"], data["f"], data["dirichlet"])
    solution = av.solve(problem, mesh, degree=case["degree"], gamma=case["gamma"])
    estimate, expected = av.estimate(solution), case["expected"]

    assert (mesh.n_elements, solution.n_dofs) == (expected["n_elements"], expected["n_dofs"])
    assert solution.load == pytest.approx(expected["load"], rel=1e-8)
    assert solution.stabilization == pytest.approx(expected["stabilization"], rel=1e-8)
    nodes, elements = np.array(expected["nodes"]), np.array(expected["elements"])
    order = matched(solution.space.nodes, nodes)
    np.testing.assert_array_equal(solution.space.global_index[order], nodes[:, 2])
    np.testing.assert_allclose(solution.node_values[order], nodes[:, 3], rtol=1e-8, atol=1e-25)
    order = matched(mesh.points[mesh.triangles].mean(axis=1), elements)
    for column, values in enumerate([estimate.eta2, estimate.psi2_A, estimate.psi2_c], start=2):
        # The smallest indicators are differences of node values that cancel seven digits and more. The
        # reference's own round-off (4e-12 in its node values for k = 4) leaves them fewer than eight.
        noise = 1e-9 * elements[:, column].max() + 1e-25
        np.testing.assert_allclose(values[order], elements[:, column], rtol=1e-8, atol=noise)
        assert values.sum() == pytest.approx(expected[["eta2", "psi2_A", "psi2_c"][column - 2]], 1e-8, 1e-25)


@pytest.mark.parametrize(
    ("degree", "expected"),
    [
        (2, {0: 0, 3: 1, 6: 0, 7.5: 2, 9: 1, 10.5: 2, 12: 0}),
        (3, {0: 0, 2: 1, 4: 0, 6: 1, 7: 2, 8: 0, 9: 2, 10: 1, 11: 2, 12: 0}),
    ],
)
def test_figure_2(degree, expected):
    mesh = av.Mesh([[0, 0], [12, 0], [4, 4], [4, -3.6]], [[2, 0, 1], [3, 1, 0]], newest="first")
    for _ in range(3):
        mesh = mesh.bisect(mesh.locate([[8.5, -0.1]]))
    space = av.Space(mesh, degree)
    on_side = space.nodes[:, 1] == 0
    assert dict(zip(space.nodes[on_side, 0].round(9), space.global_index[on_side])) == expected
    assert not space.global_index[~on_side].any()
