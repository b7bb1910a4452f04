"""Solve and estimate -Δu = 1 with k = 2 on Voronoi cells, beside avemlib's triangles and PolyDiM.

    python tests/benchmarks/polygons.py [--cells N] [--rounds R]

The clock runs from a finished mesh to the indicators. PolyDiM has no estimator, so its clock stops at the
solution. It assembles in C++ and gets the same sparse solver as avemlib. FEALPy 3.4 is slower than PolyDiM.
Each run has its own process and one thread. The solvers take turns, and the least CPU time counts.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array, tril

import avemlib as av
from avemlib.mesh.polygons.rings import Rings
from avemlib.vem.sparse.cholesky import solve_definite, solver_name

LOAD = 0.035144253738788  # ∫u, by its sine series
NAMES = {
    "polygons": "avemlib, Voronoi cells",
    "polydim": "PolyDiM, the same cells, no estimator",
    "lattice": "avemlib, triangles of a lattice",
    "bisected": "avemlib, bisected triangles",
}


def avemlib_on(mesh):
    def run():
        solution = av.solve(av.Problem(mesh, f=1), degree=2)
        av.estimate(solution)
        return mesh.n_elements, solution.n_dofs, solution.load

    return run


def polygons(cells):
    return avemlib_on(cells)


def lattice(cells):
    """Triangles with about as many unknowns: a cell has six, and a triangle three."""
    return avemlib_on(av.problems.square(round(cells.n_elements**0.5)))


def bisected(cells):
    """The same, made by bisection as in a loop. That gives them a better order of elimination."""
    mesh = av.problems.square()
    while mesh.n_elements < 2**0.5 * cells.n_elements:
        mesh = mesh.bisect(np.arange(mesh.n_elements))
    return avemlib_on(mesh)


def polydim(cells):
    from pypolydim import gedim
    from pypolydim import polydim as library

    mesh = gedim.MeshMatricesDAO(store := gedim.MeshMatrices())
    loops = np.array([cells.rings.vertices, cells.loops // 2], dtype=np.int32)
    points = np.pad(cells.points.T, ((0, 1), (0, 0)))
    gedim.MeshUtilities().fill_mesh2_d(
        points, cells.edges.T.astype(np.int32), np.split(loops, cells.rings.starts[1:], axis=1), mesh
    )
    for edge in (cells.boundary // 2).tolist():
        mesh.cell1_d_set_marker(edge, 1)
        for vertex in cells.edges[edge].tolist():
            mesh.cell0_d_set_marker(vertex, 1)

    def run(alive=store):  # `mesh` only refers to its store
        tools, config = library.pde_tools, gedim.GeometryUtilitiesConfig()
        config.tolerance1_d, config.tolerance2_d = 1e-12, 1e-14
        geometry, wanted = gedim.GeometryUtilities(config), gedim.MeshUtilities.MeshGeometricData2DConfig()
        shapes = tools.mesh.pde_mesh_utilities.compute_mesh_2_d_geometry_data(geometry, mesh, wanted)
        local, info = tools.local_space_pcc_2_d, tools.do_fs.DOFsManager.MeshDOFsInfo.BoundaryInfo
        element = local.create_reference_element(local.MethodTypes.vem_pcc, 2)
        kinds = {0: info(info.BoundaryTypes.none), 1: info(info.BoundaryTypes.strong)}
        kinds[0].marker, kinds[1].marker = 0, 1
        dofs = tools.do_fs.DOFsManager().create_do_fs_2_d(
            local.set_mesh_do_fs_info(element, mesh, kinds),
            tools.mesh.MeshMatricesDAO_mesh_connectivity_data(mesh),
        )
        forms, on, one = tools.assembler_utilities.pcc_2_d, (geometry, mesh, shapes), lambda x, y, z: 1.0
        matrix = forms.assemble_diffusion_operator(*on, dofs, dofs, element, element, one).operator_dofs
        load = forms.assemble_source_term(*on, dofs, element, element, one)
        matrix = tril(coo_array((matrix.values, (matrix.rows, matrix.cols))), format="csc")
        return cells.n_elements, len(load), float(solve_definite(matrix, load) @ load)

    return run


def measure(solver, path):
    """One run in this process, printed as JSON."""
    prepare = {make.__name__: make for make in (polygons, polydim, lattice, bisected)}[solver]
    prepare(av.problems.voronoi(100))()  # imports and caches are off the clock
    with np.load(path) as file:
        rings = Rings(file["vertices"], file["sizes"])
        run = prepare(av.PolygonMesh.trusted(file["points"], rings, np.full(len(rings.sizes), -1)))
    start = time.process_time()
    elements, dofs, load = run()
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(
        json.dumps({"seconds": seconds, "elements": elements, "dofs": dofs, "load": load, "GB": peak / 1e9})
    )


def in_own_process(solver, path):
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, __file__, "--measure", solver, str(path)]
    return json.loads(subprocess.check_output(command, env=os.environ | threads))


def main(cells=50_000, rounds=2):
    """Print the times on `cells` cells and on a tenth of them, as Markdown."""
    few, solvers = cells // 10, [name for name in NAMES if name != "polydim" or find_spec("pypolydim")]
    runs = {(solver, n): [] for n in (few, cells) for solver in solvers}
    with tempfile.TemporaryDirectory() as folder:
        paths = {n: Path(folder) / f"{n}.npz" for n in (few, cells)}
        for n, path in paths.items():
            mesh = av.problems.voronoi(n)
            np.savez(path, points=mesh.points, vertices=mesh.rings.vertices, sizes=mesh.rings.sizes)
        for _ in range(rounds):
            for solver, n in runs:
                runs[solver, n].append(in_own_process(solver, paths[n]))
    best = {key: min(results, key=lambda result: result["seconds"]) for key, results in runs.items()}
    cost = {key: 1e6 * result["seconds"] / result["dofs"] for key, result in best.items()}

    print(f"k = 2, sparse solver {solver_name()}, least CPU time of {rounds} rounds.\n")
    print("| solver and mesh | elements | unknowns | seconds | µs per unknown | peak GB | error of ∫u |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for key, result in best.items():
        print(
            f"| {NAMES[key[0]]} | {result['elements']:,} | {result['dofs']:,} | {result['seconds']:.2f} "
            f"| {cost[key]:.1f} | {result['GB']:.2f} | {abs(result['load'] - LOAD):.0e} |"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cells", type=int, default=50_000)
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        measure(*arguments.measure)
    else:
        main(arguments.cells, arguments.rounds)
