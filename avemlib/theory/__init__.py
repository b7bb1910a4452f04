"""Instruments that measure the statements of the paper, section by section."""

from .virtual import Reconstruction, VirtualBasis, virtual_bases

__all__ = ["Reconstruction", "VirtualBasis", "virtual_bases"]
