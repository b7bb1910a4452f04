"""Adaptive virtual elements of degree k on bisected triangles that keep their hanging nodes.

The method is that of C. Canuto and D. Fassino, "Higher-order adaptive virtual element methods with
contraction properties"; § refers to its sections. The core reads in this order:

    mesh → space → element → problem, data, boundary → solver → estimator → adapt → outer
"""

from importlib import import_module
from typing import Any

from . import problems
from .adapt import galerkin, iterates, mark, refine
from .checks import AvemWarning
from .datum import NormalFlux
from .estimator import Estimate, estimate
from .mesh import Mesh, ResolutionError
from .outer import avem, resume
from .problem import Problem
from .run import Run, Step
from .solution import Solution
from .solver import solve
from .space import Space
from .storage import load
from .studies import sweep

__version__ = "0.1.0"
__all__ = [
    "AvemWarning",
    "Estimate",
    "Mesh",
    "NormalFlux",
    "Problem",
    "ResolutionError",
    "Run",
    "Solution",
    "Space",
    "Step",
    "avem",
    "estimate",
    "galerkin",
    "iterates",
    "load",
    "mark",
    "problems",
    "refine",
    "resume",
    "solve",
    "sweep",
]


def __getattr__(name: str) -> Any:
    """`av.theory`, `av.plots` and the like load on first use: solving needs none of them."""
    if name in ("theory", "plots", "figures", "widgets"):
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
