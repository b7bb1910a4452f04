"""avemlib, NGSolve and scikit-fem side by side; prints Markdown tables.

Each run has a process and one thread to itself. The repeats take turns, so that a slow minute of the
machine hits all solvers alike, and the fastest counts.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np
from common import PHASES

import avemlib as av
from avemlib import plots

DEGREES = 1, 2, 3
SOLVERS = {  # name: script, AVEMLIB_SOLVER, options
    "avemlib": ("avemlib", "cholmod", {}),
    "avemlib, γ = 30": ("avemlib", "cholmod", {"gamma": 30}),
    "avemlib, SciPy alone": ("avemlib", "scipy", {}),
    "NGSolve": ("ngsolve", "", {}),
    "scikit-fem": ("skfem", "cholmod", {}),
    "scikit-fem, SciPy alone": ("skfem", "scipy", {}),
}


def once(name, **options):
    script, solver, more = SOLVERS[name]
    environment = os.environ | {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
    environment["AVEMLIB_SOLVER"] = solver
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"  # for ngscxx
    command = [sys.executable, Path(__file__).with_name(f"loop_{script}.py"), json.dumps(options | more)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{name} failed for {options}:\n{done.stderr}")
    result = json.loads(done.stdout.splitlines()[-1])
    last = result["steps"][-1]
    return result | last | {"micro": 1e6 * last["seconds"] / last["dofs"]}


def best(repeats, jobs):
    """The fastest run of each job, {key: (solver, options)}."""
    rounds = [{key: once(name, **options) for key, (name, options) in jobs.items()} for _ in range(repeats)]
    return {key: min((each[key] for each in rounds), key=lambda run: run["seconds"]) for key in jobs}


def table(title, header, rows):
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows)]
    print(f"\n### {title}\n", *lines, sep="\n", flush=True)


def shares(run):
    return [f"{run['phases'][phase] / run['seconds']:.0%}" for phase in PHASES]


def target(name, bound, values):
    return [name, f"≤ {bound:g}", *(f"{v:.2f}" if v <= bound else f"**{v:.2f}, missed**" for v in values)]


def l_shape(repeats, size):
    names = "avemlib", "avemlib, SciPy alone", "NGSolve", "scikit-fem", "scikit-fem, SciPy alone"
    runs = best(
        repeats, {(k, n): (n, {"case": "a", "k": k, "max_dofs": size}) for k in DEGREES for n in names}
    )
    table(
        f"(a) The L-shape to {size:,} unknowns",
        ["k", "solver", "unknowns", "steps", "seconds", "µs per unknown", *PHASES, "peak MiB", "load error"],
        [
            [k, name, f"{run['dofs']:,}", len(run["steps"]), f"{run['seconds']:.1f}", f"{run['micro']:.1f}"]
            + [*shares(run), f"{run['peak_mb']:.0f}", f"{run['load'] - av.problems.L_SHAPE_LOAD:.0e}"]
            for (k, name), run in runs.items()
        ],
    )
    return [
        target(title, bound, [runs[k, ours][key] / runs[k, theirs][key] for k in DEGREES])
        for title, bound, key, ours, theirs in [
            ("(a) time per unknown / NGSolve's", 0.4, "micro", "avemlib", "NGSolve"),
            ("(a) time per unknown / scikit-fem's", 0.25, "micro", "avemlib", "scikit-fem, SciPy alone"),
            ("(a) the same, with CHOLMOD lent to scikit-fem", 0.25, "micro", "avemlib", "scikit-fem"),
            ("(a) with SciPy alone / NGSolve's", 1, "micro", "avemlib, SciPy alone", "NGSolve"),
            ("(a) peak memory / NGSolve's", 1, "peak_mb", "avemlib", "NGSolve"),
        ]
    ]


def at_error(steps, key, goal, column):
    """A column where the error `key` first falls to `goal`, between two steps on logarithmic axes."""
    i = next(i for i, step in enumerate(steps) if step[key] <= goal)
    errors, values = np.log([[step[key], step[column]] for step in (steps[i], steps[i - 1])]).T
    return float(np.exp(np.interp(np.log(goal), errors, values)))


def equal_error(repeats, size, picture):
    names, curves, goals = ("avemlib", "avemlib, γ = 30", "NGSolve", "scikit-fem"), {}, {}
    for k in DEGREES:
        curves[k, "NGSolve"] = once("NGSolve", case="b", k=k, max_dofs=size, target=0)["steps"]
        goals[k] = curves[k, "NGSolve"][-1]["error"]
        for name in set(names) - {"NGSolve"}:
            curves[k, name] = once(name, case="b", k=k, max_dofs=20 * size, target=goals[k])["steps"]
    keys = [(k, name) for k in DEGREES for name in names]
    runs = best(
        repeats, {(k, n): (n, {"case": "b", "k": k, "max_dofs": curves[k, n][-1]["dofs"]}) for k, n in keys}
    )
    for key, steps in curves.items():  # the same meshes, timed without the errors
        seconds = {step["dofs"]: step["seconds"] for step in runs[key]["steps"]}
        curves[key] = [
            {"projected": step["error"]} | step | {"seconds": seconds[step["dofs"]]} for step in steps
        ]

    def reached(k, name, column="seconds", key="error"):
        return at_error(curves[k, name], key, goals[k], column)

    table(
        "(b) Variable data, to equal true energy error",
        ["k", "error", "solver", "unknowns", "seconds", *PHASES, "peak MiB"],
        [
            [k, f"{goals[k]:.2e}", name, f"{reached(k, name, 'dofs'):,.0f}", f"{reached(k, name):.1f}"]
            + [*shares(runs[k, name]), f"{runs[k, name]['peak_mb']:.0f}"]
            for k, name in keys
        ],
    )
    fig, axes = plots.figure(3)
    for (k, name), marker in zip(keys, plots.MARKERS[:4] * 3):
        seconds, errors = np.array([[step["seconds"], step["error"]] for step in curves[k, name]]).T
        axes[k - 1].loglog(seconds, errors, marker=marker, ms=3, lw=1.2, label=name)
        axes[k - 1].set(title=f"$k = {k}$", xlabel="seconds", ylabel="true energy error")
    for k in DEGREES:
        axes[k - 1].axhline(goals[k], color="0.6", lw=0.8, ls="--")
    axes[0].legend(frameon=False)
    fig.savefig(picture, dpi=100)
    return [
        target(title, 0.7, [reached(k, name, key=key) / reached(k, "NGSolve") for k in DEGREES])
        for title, name, key in [
            ("(b) time to equal true error / NGSolve's, γ = 30", "avemlib, γ = 30", "error"),
            ("(b) the same with the default γ = 1", "avemlib", "error"),
            ("(b) the same with γ = 1, by `Solution.error()`", "avemlib", "projected"),
        ]
    ]


def growth(repeats, small, large):
    jobs = {
        (k, n): ("avemlib", {"case": "a", "k": k, "max_dofs": n}) for k in DEGREES for n in (small, large)
    }
    runs = best(repeats, jobs)
    table(
        "Growth, on the L-shape",
        ["k", "unknowns", "seconds", "µs per unknown", *PHASES, "peak MiB"],
        [
            [k, f"{run['dofs']:,}", f"{run['seconds']:.1f}", f"{run['micro']:.1f}", *shares(run)]
            + [f"{run['peak_mb']:.0f}"]
            for (k, _), run in runs.items()
        ],
    )
    ratios = [runs[k, large]["micro"] / runs[k, small]["micro"] for k in DEGREES]
    return [
        target(f"time per unknown at {large:,} / at {small:,}", 2, ratios),
        target(f"peak GiB at {large:,} and more", 4, [runs[k, large]["peak_mb"] / 1024 for k in DEGREES]),
    ]


def looking(repeats, n_points, n_elements):
    def seconds(work, step):  # on a solution that has cached nothing
        times = []
        for _ in range(repeats):
            fresh = av.solve(step.solution.problem, step.mesh.named(), degree=step.solution.space.degree)
            start = time.perf_counter()
            work(fresh)
            times.append(time.perf_counter() - start)
        return min(times)

    def draw(thing):
        fig, ax = plots.figure(size=(6, 5))
        thing.plot(ax)
        fig._repr_png_()

    points, problem = np.random.default_rng(0).uniform(-1, 1, (2, n_points)), av.problems.l_shape()
    points[:, ::2] **= 5  # half of them toward the corner
    steps = [
        next(s for s in av.iterates(problem, degree=k, max_dofs=10**7) if s.mesh.n_elements >= n_elements)
        for k in DEGREES
    ]
    return [
        target(f"seconds to {title}", 2, [seconds(work, step) for step in steps])
        for title, work in [
            (f"evaluate at {n_points:,} points", lambda u: u(*points)),
            (f"draw a mesh of {n_elements:,} elements and more", lambda u: draw(u.mesh)),
            ("draw the solution on it", draw),
        ]
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--scale", type=float, default=1, help="of all sizes; 0.05 gives a quick look")
    parser.add_argument("--picture", type=Path, default=Path("figures/error_against_time.png"))
    args = parser.parse_args()
    args.picture.parent.mkdir(parents=True, exist_ok=True)
    packages = "numpy", "scipy", "cvxopt", "ngsolve", "scikit-fem"
    print(platform.machine(), f"Python {platform.python_version()}", *(f"{p} {version(p)}" for p in packages))

    def n(size):
        return round(size * args.scale)

    rows = l_shape(args.repeats, n(500_000)) + equal_error(args.repeats, n(100_000), args.picture)
    rows += growth(args.repeats, n(200_000), n(2_000_000)) + looking(args.repeats, n(10**6), n(100_000))
    table("Targets", ["", "target", *(f"k = {k}" for k in DEGREES)], rows)


if __name__ == "__main__":
    main()
