"""Small matrices of many elements at once. The element is the last axis."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from ...support import Floats, Ints
from . import polynomials as poly


def shape_of(jacobian: Floats) -> Floats:
    """h J⁻¹ for (2, 2, m) Jacobians."""
    (a, b), (c, d) = jacobian
    return np.array([[d, -b], [-c, a]]) / np.sqrt(a * d - b * c)


def side_lengths(shape: Floats) -> Floats:
    """(3, m): the lengths of the sides, in units of √(det J)."""
    normals = np.tensordot(poly.NORMALS, shape, 1)
    return np.sqrt(normals[:, 0] ** 2 + normals[:, 1] ** 2)


def pull_back(shape: Floats, A: Floats) -> Floats:
    """|E| J⁻¹ A J⁻ᵀ. A symmetric matrix is its entries (11, 12, 22) along the first axis."""
    (a, b), (c, d) = shape
    u, v = a * A[0] + b * A[1], a * A[1] + b * A[2]
    return np.array([u * a + v * b, u * c + v * d, c * c * A[0] + 2 * c * d * A[1] + d * d * A[2]]) / 2


def apply(A: Floats, vector: Floats) -> Floats:
    """A symmetric matrix times a vector, both along the first axis."""
    return np.array([A[0] * vector[0] + A[1] * vector[1], A[1] * vector[0] + A[2] * vector[1]])


def classes(keys: Floats) -> tuple[Ints, Ints]:
    """One of each set of columns of (r, m) `keys` that agree to about 13 places, and each column's set."""
    rounded = np.rint(keys * 2.0**44)
    order = np.lexsort(rounded)
    new = np.append(True, np.diff(rounded.take(order, axis=1)).any(axis=0))
    member = np.empty(len(order), dtype=np.int64)
    member[order] = np.cumsum(new) - 1
    return order[new], member


def metric_of(shape: Floats) -> Floats:
    """(3, m): the identity, pulled back. Similar triangles have the same."""
    return pull_back(shape, np.array([1.0, 0.0, 1.0]))


def once_per_shape(method: Callable[[Any, Floats], Floats]) -> Callable[[Any, Floats], Floats]:
    """Bisection makes few shapes, so a costly method of an element's `shape` is called for one of each."""

    @wraps(method)
    def shared(element: Any, shape: Floats) -> Floats:
        if element.degree < 3 or shape.shape[-1] < 16:
            return method(element, shape)
        first, member = classes(metric_of(shape))
        return method(element, shape[..., first]).take(member, axis=-1)

    return shared


def eliminate(matrix: Floats, loads: Floats, n: int) -> tuple[Floats, Floats]:
    """Eliminate all but the first n unknowns of m systems (N, N, m) that have r loads (N, r, m) each.

    Gives the Schur complements (n, n + r, m), and the solved rows of the others, (N - n, n + r, m). The last
    r columns of both belong to the loads.
    """
    block = np.concatenate([matrix[:, :n], loads], axis=1)
    inner = solve_each(matrix[n:, n:], block[n:])
    if len(inner):
        block = block[:n] - np.einsum("lim,ljm->ijm", matrix[n:, :n], inner)
    return block, inner


def solve_each(matrix: Floats, right: Floats) -> Floats:
    """Solve m positive definite systems (n, n, m) for (n, r, m), eliminating in all at once."""
    if (n := len(matrix)) >= 18:  # then LAPACK, which takes one after the other, is the faster
        return np.linalg.solve(matrix.transpose(2, 0, 1), right.transpose(2, 0, 1)).transpose(1, 2, 0).copy()
    rows = np.concatenate([matrix, right], axis=1)
    for i in range(n):
        rows[i, i + 1 :] /= rows[i, i]
        rows[i + 1 :, i + 1 :] -= rows[i + 1 :, i, None] * rows[i, i + 1 :]
    for i in range(n - 1, 0, -1):
        rows[:i, n:] -= rows[:i, i, None] * rows[i, n:]
    return rows[:, n:].copy()
