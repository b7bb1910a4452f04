"""What the solvers share: the cases, the marking, the clock, and the way they are asked for a run."""

import json
import os
import resource
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

THETA = 0.5
RIM = [(0, 0), (1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1)]


def first_mesh(case):
    """Counter-clockwise triangles of the L-shape: a fan of six for (a), a shaken lattice for (b)."""
    if case == "a":
        return np.array(RIM, dtype=float), np.array([(0, i, i + 1) for i in range(1, 7)])
    from scipy.spatial import Delaunay

    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-1, 1, 7)] * 2))
    points = np.column_stack([x, y])[(x < 0.1) | (y > -0.1)].round(14)
    inside = (np.abs(points).max(axis=1) < 0.9) & ((points[:, 0] < -0.1) | (points[:, 1] > 0.1))
    points[inside] += np.random.default_rng(1).uniform(-0.09, 0.09, (inside.sum(), 2))
    triangles = Delaunay(points).simplices
    centres = points[triangles].mean(axis=1)
    return points, triangles[(centres[:, 0] < 0) | (centres[:, 1] > 0)]


def formulas():
    """Case (b) in SymPy: u is singular at the corner and zero on the boundary, and A = I there."""
    import sympy as sp

    x, y = sp.symbols("x y", real=True)
    angle = sp.atan2(-x - y, y - x) + 0.75 * np.pi
    u = (x**2 + y**2) ** (1 / 3) * sp.sin(angle * (2 / 3)) * (1 - x**2) * (1 - y**2)
    A = sp.Matrix([[sp.exp(x / 2), sp.sin(x + y) / 4], [sp.sin(x + y) / 4, 1 + y**2 + x / 3]])
    c, gradient = 2 + sp.cos(x * y), sp.Matrix([u.diff(x), u.diff(y)])
    flux = A * gradient
    f = c * u - flux[0].diff(x) - flux[1].diff(y)
    div_A = [A[0, j].diff(x) + A[1, j].diff(y) for j in range(2)]
    return (x, y), {"A": A.tolist(), "div_A": div_A, "c": c, "f": f, "u": u, "gradient": list(gradient)}


def doerfler(eta2):
    order = np.argsort(-eta2)
    held = np.cumsum(eta2[order])
    return order[: np.searchsorted(held, THETA * held[-1]) + 1]


class Clock:
    """CPU seconds inside `with clock():`, and a row for each step."""

    def __init__(self):
        self.seconds, self.steps = 0.0, []

    @contextmanager
    def __call__(self):
        start = time.process_time()
        yield
        self.seconds += time.process_time() - start

    def step(self, dofs, load, error=np.nan):
        self.steps.append({"dofs": int(dofs), "seconds": self.seconds, "load": load, "error": error})


def serve(loop):
    """For each line of JSON on the input, run loop(clock, **options) and print a line of JSON.

    Only a warm-up runs in this process. The others run in a fork of it, and leave it as it was.
    """

    def run(options):
        loop(clock := Clock(), **options)
        print(json.dumps({"steps": clock.steps, "peak_mb": peak_mb()}), flush=True)

    for line in sys.stdin:
        if (options := json.loads(line)).pop("warm_up", False):
            run(options)
        elif not os.fork():
            run(options)
            os._exit(0)
        elif os.wait()[1]:
            sys.exit(1)


def table(title, header, rows):
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows)]
    print(f"\n### {title}\n", *lines, sep="\n", flush=True)


def against(value, target):
    return f"{value:.2f}" if value <= target else f"**{value:.2f}, missed**"


def peak_mb():
    """The peak memory of this process. On Linux `getrusage` would count the parent's too."""
    if sys.platform == "linux":
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
