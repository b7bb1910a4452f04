"""Array types and two helpers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]


EPS = float(np.finfo(float).eps)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Make `array` read-only and return it."""
    array.flags.writeable = False
    return array


def chunks(count: int, width: int = 1) -> Iterator[slice]:
    """Cut range(count) into slices such that `width` floats for each item stay in the cache."""
    step = max(2**17 // width, 16)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))
