"""MARK (§9)."""

from typing import Any

import numpy as np

from ..support import Floats, Ints, number, reals


def mark(indicators2: Any, theta: float) -> Ints:
    """Choose the elements to refine by Dörfler's criterion (§9).

    Parameters
    ----------
    indicators2 : array of shape (n_elements,)
        The squared indicators.
    theta : float
        The share of their sum that the marked elements must hold, in (0, 1].

    Returns
    -------
    array of int
        A smallest such set, in increasing order.

    Examples
    --------
    >>> av.mark([2.0, 5.0, 1.0, 2.0], theta=0.6)
    array([0, 1])
    """
    values, theta = _scaled(indicators2), number("theta", theta, 0, 1)
    if theta == 1 or not values.any():
        return np.flatnonzero(reals("indicators2", indicators2))
    ranked = np.sort(values)[::-1]
    held = np.cumsum(ranked)
    count = int(np.searchsorted(held, theta * held[-1])) + 1
    return _largest(values, count, ranked[count - 1], theta * held[-1])


def _scaled(indicators2: Any) -> Floats:
    """Checked indicators, times a power of two so that their sum cannot overflow."""
    values = reals("indicators2", indicators2)
    if values.ndim != 1:
        raise ValueError(f"indicators2 must hold one value for each element, not the shape {values.shape}")
    if (bad := ~((values >= 0) & (values < np.inf))).any():
        raise ValueError(
            f"indicators2 must be finite and not negative; entry {bad.argmax()} is {values[bad][0]}"
        )
    return np.ldexp(values, -np.frexp(values.max(initial=0))[1])


def _largest(values: Floats, count: int, least: float, enough: float) -> Ints:
    """The `count` largest values, which go down to `least`.

    Ties go to the lowest index. So do near ties if their sum is `enough`, or round-off would pick the mesh.
    """
    for slack in 1e-8 * least, 0:
        chosen = values > least + slack
        ties = np.flatnonzero(~chosen & (values >= least - slack))
        chosen[ties[: count - np.count_nonzero(chosen)]] = True
        if values[chosen].sum() >= enough:
            break
    return np.flatnonzero(chosen)
