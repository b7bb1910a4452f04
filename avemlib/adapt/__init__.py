"""§1 and §9: the adaptive loops. Read in this order.

    loop            SOLVE, ESTIMATE, MARK, REFINE: the one loop
    marking         MARK
    refining        REFINE
    stopping        when the loop ends
    settings        its arguments
    galerkin_loop   GALERKIN, as a user calls it
    data_loop       DATA
    avem_loop       AVEM: rounds of DATA and GALERKIN

The folders are not the paper's:

    runs            the record of a run, and a user's own modules
    accuracy        round-off, rough data, and the estimator in the energy norm
    extensions      `solve_to`, `hp`, `resume` and `sweep`
"""

from .avem_loop import avem
from .extensions.accuracy_loop import solve_to
from .extensions.hp_loop import hp
from .extensions.resuming import resume
from .extensions.sweeps import sweep
from .galerkin_loop import galerkin, iterates
from .loop import Step
from .marking import mark
from .refining import refine
from .runs.run import Run
from .settings import Settings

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
