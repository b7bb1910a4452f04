"""Instruments that measure the statements of the paper, section by section."""

from .bounds import WorstCase, clement, clement_constant, local_efficiency, over_gamma
from .contraction import Case, Measurements, case, error2_from_energy, measure
from .details import (
    Hierarchy,
    W_bound,
    alpha,
    conforming_extension,
    detail_functions,
    factorised_W,
    hierarchy,
    out_of_order,
)
from .indicators import flux_at, parts_against_h
from .refinement import (
    Reduction,
    bisected,
    conforming_part,
    discrete_function,
    mu_squared,
    projection_misfit,
    prolong,
    reduction,
    worst_polynomial,
)
from .virtual import Reconstruction, VirtualBasis, virtual_bases

__all__ = [
    "Case",
    "Hierarchy",
    "Measurements",
    "Reconstruction",
    "Reduction",
    "VirtualBasis",
    "W_bound",
    "WorstCase",
    "alpha",
    "bisected",
    "case",
    "clement",
    "clement_constant",
    "conforming_extension",
    "conforming_part",
    "detail_functions",
    "discrete_function",
    "error2_from_energy",
    "factorised_W",
    "flux_at",
    "hierarchy",
    "local_efficiency",
    "measure",
    "mu_squared",
    "out_of_order",
    "over_gamma",
    "parts_against_h",
    "projection_misfit",
    "prolong",
    "reduction",
    "virtual_bases",
    "worst_polynomial",
]
