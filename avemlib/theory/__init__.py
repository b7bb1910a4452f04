"""Instruments that measure the statements of the paper, section by section."""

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
from .virtual import Reconstruction, VirtualBasis, virtual_bases

__all__ = [
    "Hierarchy",
    "Reconstruction",
    "VirtualBasis",
    "W_bound",
    "alpha",
    "conforming_extension",
    "detail_functions",
    "factorised_W",
    "hierarchy",
    "out_of_order",
    "virtual_bases",
]
