"""Plane geometry on arrays."""

import numpy as np

from ..support import Floats


def cross(u: Floats, v: Floats) -> Floats:
    """The cross product of vectors along the last axis."""
    return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]


def length(u: Floats) -> Floats:
    """The length of vectors along the last axis."""
    return np.hypot(u[..., 0], u[..., 1])


def signed_areas(corners: Floats) -> Floats:
    """The areas of (n, 3, 2) triangles, negative if clockwise."""
    return cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def between(start: Floats, end: Floats, t: Floats) -> Floats:
    """The points at the shares t of segments. They are exact at both ends, and along the axes."""
    return np.where(t < 1, start + t * (end - start), end)
