"""What the solvers share: the L-shape, the marking, the clock, and the way they are asked for a run."""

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


def l_shape():
    """The points and the counter-clockwise triangles of a fan of six."""
    return np.array(RIM, dtype=float), np.array([(0, i, i + 1) for i in range(1, 7)])


def doerfler(eta2, theta=THETA):
    order = np.argsort(-eta2)
    held = np.cumsum(eta2[order])
    return order[: np.searchsorted(held, theta * held[-1]) + 1]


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


def peak_mb():
    """The peak memory of this process. On Linux `getrusage` would count the parent's too."""
    if sys.platform == "linux":
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
