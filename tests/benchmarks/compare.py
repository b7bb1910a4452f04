"""avemlib beside NGSolve and scikit-fem; prints Markdown tables.

Each solver has a process and one thread to itself, and is timed in CPU seconds. The solvers take turns, so
that a slow minute of the machine hits all alike, and the least of the rounds counts.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
from functools import cache
from importlib.metadata import version
from pathlib import Path

import accuracy
import numpy as np
import polygons
from common import against, table

from avemlib import plots

SOLVERS = {  # name: script, AVEMLIB_SOLVER
    "avemlib": ("avemlib", "cholmod"),
    "avemlib, SciPy alone": ("avemlib", "scipy"),
    "NGSolve": ("ngsolve", ""),
    "scikit-fem": ("skfem", "cholmod"),
}
RACES = [  # our degree and rtol, NGSolve's degrees, the target
    (2, 3e-4, [2], 0.35),
    (3, 1e-5, [3], 0.35),
    (None, 1e-6, [4, 6, 8], 0.5),
]


@cache
def worker(name):
    script, solver = SOLVERS[name]
    environment = os.environ | {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
    environment["AVEMLIB_SOLVER"] = solver
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"  # for ngscxx
    command = [sys.executable, Path(__file__).with_name(f"loop_{script}.py")]
    return subprocess.Popen(
        command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )


def ask(process, **options):
    """One run: its last step, all its "steps", and its "peak_mb"."""
    print(json.dumps(options), file=process.stdin, flush=True)
    for line in process.stdout:
        if line.startswith('{"steps"'):
            result = json.loads(line)
            return result | result["steps"][-1]
    sys.exit(f"{process.args[1].name} failed for {options}")


def best(repeats, jobs):
    """The fastest run of each job, {key: (solver, options)}, after a small one that fills the caches."""
    for name, options in jobs.values():
        ask(worker(name), **options | {"max_dofs": 2000, "warm_up": True})
    rounds = [{key: ask(worker(job[0]), **job[1]) for key, job in jobs.items()} for _ in range(repeats)]
    return {key: min((each[key] for each in rounds), key=lambda run: run["seconds"]) for key in jobs}


def per_unknown(repeats, size, solvers):
    degrees = 1, 2, 3
    jobs = {(k, name): (name, {"case": "a", "k": k, "max_dofs": size}) for k in degrees for name in solvers}
    runs = best(repeats, jobs)
    micro = {key: 1e6 * run["seconds"] / run["dofs"] for key, run in runs.items()}
    memory = {key: f"{run['peak_mb']:.0f} at {run['dofs']:,}" for key, run in runs.items()}
    rows = [[f"{name}, µs per unknown", *(f"{micro[k, name]:.1f}" for k in degrees)] for name in solvers]
    ratios = [against(micro[k, "avemlib"] / micro[k, "NGSolve"], 0.4) for k in degrees]
    rows.append(["avemlib / NGSolve, target ≤ 0.4", *ratios])
    rows += [[f"{name}, peak MiB", *(memory[k, name] for k in degrees)] for name in ("avemlib", "NGSolve")]
    table(f"(a) `galerkin` to {size:,} unknowns", ["", *(f"k = {k}" for k in degrees)], rows)


def at_error(steps, goal, column):
    """A column where the error first falls to `goal`, between two steps on logarithmic axes."""
    i = next(i for i, step in enumerate(steps) if step["error"] <= goal)
    errors, values = np.log([[step["error"], step[column]] for step in (steps[i], steps[i - 1])]).T
    return float(np.exp(np.interp(np.log(goal), errors, values)))


def race(repeats, k, rtol, degrees):
    """Our runs for several rtol, and NGSolve's curves down to the error of the last: {(k, times): run}."""
    ours = {r: ("avemlib", {"case": "b", "k": k, "rtol": r}) for r in rtol * np.array([100, 10, 1])}
    errors = {r: ask(worker(name), **options, measure=True)["error"] for r, (name, options) in ours.items()}
    theirs = {(d, times): {"case": "b", "k": d, "times": times} for d in degrees for times in (1, 2)}
    ask(worker("NGSolve"), case="b", k=1, max_dofs=1, warm_up=True)  # compiles the data
    curves = {
        key: ask(worker("NGSolve"), **options, max_dofs=10**7, target=errors[rtol])
        for key, options in theirs.items()
    }
    theirs = {key: ("NGSolve", theirs[key] | {"max_dofs": curves[key]["dofs"]}) for key in theirs}
    runs = best(repeats, ours | theirs)
    for key, curve in curves.items():  # the same meshes, timed without the errors
        for step, measured in zip(runs[key]["steps"], curve["steps"]):
            step["error"] = measured["error"]
    return [runs[r] | {"error": errors[r]} for r in ours], {key: runs[key] for key in theirs}


def equal_error(repeats, scale, picture):
    columns, (fig, axes) = [], plots.figure(3)
    for ax, (k, rtol, degrees, target) in zip(axes, RACES):
        rtol = min(rtol / scale ** ((k or 4) / 2), 3e-3)
        sweep, theirs = race(repeats, k, rtol, degrees)
        ours, title = sweep[-1], f"degree {k}" if k else "default degree"
        seconds = {key: at_error(run["steps"], ours["error"], "seconds") for key, run in theirs.items()}
        once, twice = (min(((d, times) for d in degrees), key=seconds.get) for times in (1, 2))
        columns.append(
            {
                "": f"{title}, rtol = {rtol:.0e}",
                "true energy error": f"{ours['error']:.1e}",
                "unknowns": f"{ours['dofs']:,}",
                "NGSolve's unknowns": f"{at_error(theirs[once]['steps'], ours['error'], 'dofs'):,.0f}",
                "seconds": f"{ours['seconds']:.2f}",
                "NGSolve's seconds": ", ".join(f"{seconds[d, 1]:.2f} (k = {d})" for d in degrees),
                "target for the ratio": f"≤ {target}",
                "ratio": against(ours["seconds"] / seconds[once], target),
                "ratio, NGSolve refining twice": against(ours["seconds"] / seconds[twice], target),
                "peak MiB": f"{ours['peak_mb']:.0f}",
                "over NGSolve's, target ≤ 1": against(ours["peak_mb"] / theirs[once]["peak_mb"], 1),
            }
        )
        curves = {"solve_to": sweep, f"NGSolve, $k = {once[0]}$": theirs[once]["steps"]}
        curves[f"refining twice, $k = {twice[0]}$"] = theirs[twice]["steps"]
        for (label, steps), marker in zip(curves.items(), plots.MARKERS):
            ax.loglog(*zip(*((step["seconds"], step["error"]) for step in steps)), marker=marker, label=label)
        ax.set(title=title, xlabel="CPU seconds", ylabel="true energy error")
        ax.legend(frameon=False, loc="lower left", fontsize="small")
    fig.savefig(picture, dpi=120)
    header, *rows = ([name, *(column[name] for column in columns)] for name in columns[0])
    table("(b) `solve_to`, to the same true error", header, rows)


def first_call(repeats):
    pairs = []
    for _ in range(repeats):
        with worker.__wrapped__("avemlib") as fresh:
            pairs.append([ask(fresh, case="b", k=None, rtol=1e-6, warm_up=True)["seconds"] for _ in range(2)])
    first, second = np.min(pairs, axis=0)
    print(f"\nIn a fresh process, the first call at 1e-6 takes {first:.2f} s and the next {second:.2f} s.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--scale", type=float, default=1, help="of all sizes; 0.05 gives a quick look")
    parser.add_argument("--picture", type=Path, default=Path("figures/error_against_time.png"))
    parser.add_argument("--only", choices=["a", "b", "polygons", "accuracy"])
    args = parser.parse_args()
    fewer = max(args.repeats - 1, 1)  # rounds for the long runs, which even out the noise themselves
    args.picture.parent.mkdir(parents=True, exist_ok=True)
    packages = "numpy", "scipy", "cvxopt", "ngsolve", "scikit-fem"
    print(platform.machine(), f"Python {platform.python_version()}", *(f"{p} {version(p)}" for p in packages))
    if args.only in (None, "b"):
        equal_error(args.repeats, args.scale, args.picture)
        first_call(args.repeats)
    if args.only in (None, "a"):
        per_unknown(fewer, round(500_000 * args.scale), ["avemlib", "NGSolve"])
        per_unknown(args.repeats, round(50_000 * args.scale), SOLVERS)
    if args.only in (None, "polygons"):
        print("\n### Polygons\n")
        polygons.main(round(50_000 * args.scale), fewer)
    if args.only in (None, "accuracy"):
        accuracy.main()


if __name__ == "__main__":
    main()
