"""What every layer needs, and no mathematics.

arrays      array types, and cutting work into pieces that fit the cache
arguments   checks of a user's arguments
messages    notices, and places in messages
later       the one door from the core to the layers that draw, read and write
"""

from .arguments import indices, instance, integer, number, reals, selection
from .arrays import EPS, Bools, Floats, Ints, chunks, frozen
from .later import Shown, later
from .messages import AvemWarning, notice, place

__all__ = [
    "AvemWarning",
    "Bools",
    "EPS",
    "Floats",
    "Ints",
    "Shown",
    "chunks",
    "frozen",
    "indices",
    "instance",
    "integer",
    "later",
    "notice",
    "number",
    "place",
    "reals",
    "selection",
]
