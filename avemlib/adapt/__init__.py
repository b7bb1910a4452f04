"""§1 and §9: the adaptive loops. Read in this order.

    marking         MARK
    refining        REFINE
    galerkin_loop   GALERKIN: SOLVE, ESTIMATE, MARK, REFINE
    data_loop       DATA
    avem_loop       AVEM: rounds of DATA and GALERKIN

Beside that path:

    accuracy_loop   `solve_to`, which is not the paper's: the quick way to a relative error
    planning        its MARK and REFINE
    hp_loop         `hp`, which is not the paper's either: it also raises degrees
    stopping        when a loop ends, and why
    settings        the arguments of a loop
    run             `Step` and `Run`, what a loop returns
    recording       the history, the progress bar and interrupts
    resuming        going on with a run
    sweeps          one problem over a grid of settings
"""

from .avem_loop import avem
from .extensions.accuracy_loop import solve_to
from .extensions.hp_loop import hp
from .extensions.resuming import resume
from .extensions.sweeps import sweep
from .galerkin_loop import galerkin, iterates
from .marking import mark
from .refining import refine
from .runs.run import Run, Step
from .runs.settings import Settings

__all__ = [
    "Run",
    "Settings",
    "Step",
    "avem",
    "galerkin",
    "hp",
    "iterates",
    "mark",
    "refine",
    "resume",
    "solve_to",
    "sweep",
]
