"""Choosing edges or elements by a user's test of (x, y)."""

from typing import Any

import numpy as np

from ..support import Bools, Floats, notice, point_text


def passing(label: str, test: Any, *probes: Floats) -> Bools:
    """Where `test` holds at all of some (n, 2) points."""
    if not (mask := np.logical_and.reduce([_holds(test, points) for points in probes])).any():
        where = "every midpoint or centroid" if len(probes) == 1 else "some point of every edge"
        raise ValueError(f"{label} selects nothing: its test is false at {where}")
    return mask


def warn_of_cuts(label: str, test: Any, mask: Bools, probes: Floats, allowed: int = 0) -> None:
    """Warn if `test` differs from `mask` at more than `allowed` of the q points (q, n, 2) of an item."""
    if (cut := np.sum([_holds(test, points) != mask for points in probes], axis=0) > allowed).any():
        kind = "elements" if label.startswith("regions") else "edges"
        notice(
            f"the test of {label} cuts through {kind} near {point_text(probes[:, cut.argmax()].mean(0))}. "
            f"A part is made of whole {kind}, so each was taken or left as a whole. For the shape that the "
            "test describes, let the first mesh follow it, for instance with Mesh.outline"
        )


def along(start: Floats, end: Floats) -> Floats:
    """(8, n, 2) points on each of n edges."""
    return start + np.linspace(1 / 32, 31 / 32, 8)[:, None, None] * (end - start)


def within(corners: Floats) -> Floats:
    """(6, n, 2) points near the corners and the sides of (n, 3, 2) triangles."""
    return np.tensordot(np.vstack([0.03 + 0.91 * np.eye(3), 0.45 - 0.35 * np.eye(3)]), corners, (1, 1))


def _holds(test: Any, points: Floats) -> Bools:
    try:
        found = test(*points.T)
    except (TypeError, ValueError):  # it may be written for one point, with `and` or `if`
        found = None
    if np.ndim(found) == 0:  # or it gave one answer for all points, as norm([x, y]) < 1 does
        found = [test(x, y) for x, y in points.tolist()]
    return np.broadcast_to(found, len(points)).astype(bool)
