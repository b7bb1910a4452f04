"""`sweep`, in one process, in several, and on a Dask cluster on this computer."""

import os

import joblib
import numpy as np
import pytest

import avemlib as av

GRID = {"degree": [1, 2], "gamma": [1, 10], "max_index": [0, None], "max_dofs": 150}


def assert_table_of_grid(table, problem):
    assert len(table) == 8 and not table["failed"].any()
    assert table["max_index"].tolist() == [0, np.inf] * 4
    run = av.galerkin(problem, degree=2, gamma=10, max_index=0, max_dofs=150)
    (row,) = table.query("degree == 2 and gamma == 10 and max_index == 0").to_dict("records")
    assert row["n_dofs"] == run.solution.n_dofs and row["error"] == pytest.approx(run.history["error"][-1])


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("name", ["anisotropic", "kellogg"])
def test_a_grid(name, n_jobs):
    problem = av.problems.CATALOGUE[name]()
    assert_table_of_grid(av.sweep(problem, **GRID, n_jobs=n_jobs), problem)


def test_a_dask_cluster():
    distributed, problem = pytest.importorskip("distributed"), av.problems.anisotropic()
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        with joblib.parallel_config(backend="dask"):
            assert_table_of_grid(av.sweep(problem, **GRID), problem)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0


def test_a_failed_case_loses_no_other():
    with pytest.warns(av.AvemWarning, match="1 of 3 cases failed"):
        table = av.sweep(av.problems.l_shape(), degree=[1, 9, 2], max_dofs=50, n_jobs=1)
    assert table["failed"].tolist() == [False, True, False] and "degree" in table["stop_reason"][1]


def test_a_killed_worker_loses_no_other_case():
    def loop(problem, *, degree, **options):
        if degree == 2:
            os._exit(1)
        return av.galerkin(problem, degree=degree, **options)

    with pytest.warns(av.AvemWarning, match="1 of 3"):
        table = av.sweep(av.problems.l_shape(), degree=[1, 2, 3], max_dofs=50, loop=loop, n_jobs=2)
    assert table["failed"].tolist() == [False, True, False]


def test_every_step_of_avem():
    problem = av.problems.sine()
    table = av.sweep(problem, loop=av.avem, tol=0.1, omega=[1, 0.1], every_step=True, n_jobs=1)
    history = av.avem(problem, tol=0.1, omega=0.1).history
    assert table.query("omega == 0.1")["n_dofs"].tolist() == history["n_dofs"].tolist()
    assert table.query("omega == 0.1")["module"].tolist() == history["module"].tolist()


def test_bad_grids_are_refused_at_once():
    with pytest.raises(TypeError, match="gama"):
        av.sweep(av.problems.l_shape(), gama=[1, 2])
    with pytest.raises(ValueError, match="theta"):
        av.sweep(av.problems.l_shape(), theta=[])
