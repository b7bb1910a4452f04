"""The runs whose whole histories are kept in `histories.json`, as the release of format 2 computed them.

`python tests/histories.py` writes that file anew. Do so only for a change that is meant to move them.
"""

import json
from pathlib import Path

import numpy as np

import avemlib as av
from avemlib import problems, theory

FILE = Path(__file__).with_suffix(".json")


def mixed(mesh):
    """All kinds of conditions, and data that vary."""
    return av.Problem(
        mesh,
        A=lambda x, y: [[2 + x, y / 3], [y / 3, 1 + y * y]],
        c=lambda x, y: 1 + np.sin(3 * x) ** 2,
        f=lambda x, y: np.exp(x - 2 * y),
        dirichlet={"left": lambda x, y: np.cos(2 * y)},
        neumann={"top": lambda x, y: x * x},
        robin={"right": (2.0, 1.0)},
    )


def insulated(mesh):
    return av.Problem(mesh, f=lambda x, y: np.cos(np.pi * x), neumann=dict.fromkeys(mesh.boundary_names, 0))


def lid(mesh):
    return av.Problem(mesh, dirichlet={"top": 100}, point_sources={(0.3, 0.4): 20})


def resumed(loop, problem, **options):
    return av.resume(loop(problem, max_dofs=200, **options), problem, max_dofs=700)


square, cells, l_shape = problems.square, problems.voronoi, problems.l_shape
RUNS = {
    "L-shape, k = 1": lambda: av.galerkin(l_shape(), degree=1, max_dofs=3000),
    "L-shape, k = 2": lambda: av.galerkin(l_shape(), max_dofs=12000),
    "L-shape, k = 3": lambda: av.galerkin(l_shape(), degree=3, tol=1e-3, max_index=1),
    "L-shape, k = 5": lambda: av.galerkin(l_shape(), degree=5, max_dofs=1500, max_index=0, theta=0.7),
    "printed form": lambda: av.galerkin(problems.corner(), max_dofs=600, stabilization="boundary"),
    "Kellogg": lambda: av.galerkin(problems.kellogg(), max_dofs=600, stabilization="scaled", gamma=10),
    "second branch": lambda: av.galerkin(
        theory.case("polynomial").problem, gamma=1e3, levels=3, max_dofs=900
    ),
    "peak": lambda: av.galerkin(problems.peak(), degree=3, tol=0.5, max_index=None),
    "mixed": lambda: av.galerkin(mixed(square(2)), tol=0.03),
    "insulated": lambda: av.galerkin(insulated(square(2)), max_dofs=500),
    "lid": lambda: av.galerkin(lid(square(2)), max_dofs=500),
    "resumed": lambda: resumed(av.galerkin, mixed(square(2))),
    "polygons, k = 1": lambda: av.galerkin(av.Problem(cells(12), f=1), degree=1, max_dofs=400),
    "polygons, mixed": lambda: av.galerkin(mixed(cells(9)), degree=3, tol=0.003),
    "polygons, insulated": lambda: av.galerkin(insulated(cells(9)), gamma=0.5, max_dofs=400),
    "polygons, lid": lambda: av.galerkin(lid(cells(9)), max_dofs=400),
    "polygons, resumed": lambda: resumed(av.galerkin, av.Problem(cells(9), f=1)),
    "avem": lambda: av.avem(problems.anisotropic(), tol=0.2),
    "avem, k = 3": lambda: av.avem(problems.corner_and_peak(), degree=3, tol=0.05, omega=2),
    "avem, mixed": lambda: av.avem(mixed(square(1)), degree=1, tol=0.5, data_norm=2),
    "avem, resumed": lambda: resumed(av.avem, problems.sine(), tol=0.05),
    "hp": lambda: av.hp(problems.corner(), tol=3e-3),
    "hp, polygons": lambda: av.hp(mixed(cells(4)), tol=None, max_dofs=500),
    "hp, resumed": lambda: resumed(av.hp, l_shape(), tol=1e-5),
}


def record(run):
    """All that a run reports, but the time."""
    history = {key: values.tolist() for key, values in run.history.items() if key != "seconds"}
    return {"history": history, "converged": bool(run.converged), "stop_reason": run.stop_reason}


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(record(run()))}" for name, run in RUNS.items()]
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
