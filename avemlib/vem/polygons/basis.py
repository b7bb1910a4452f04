"""Polynomials that are orthonormal for the mean over a cell, sorted by degree. The cell is the first axis.

They are what Gram and Schmidt make of 1, x, y, x², xy, y², ..., but monomials lose all digits from about
degree 6. So each is x or y times an earlier one, orthogonalised, in axes that make the cell round.
"""

from functools import cache

import numpy as np
from scipy.special import roots_jacobi

from ...mesh.geometry import signed_areas
from ...support import Floats, Ints
from ..numerics import polynomials as poly


def orthonormal(corners: Floats, triangles: Ints, degree: int) -> tuple[Floats, Floats, Floats]:
    """The basis of polygons with (m, n, 2) `corners`, whose t `triangles` (m, t, 3) index those.

    Returns the triangles' shares (m, t) of the area, the basis in the triangles' own bases
    (m, t, dim, dim), and the basis in the Legendre bases of the edges (m, n, degree + 1, dim).
    """
    (m, n, _), size = corners.shape, poly.dim(degree)
    pieces = corners.reshape(-1, 2).take(triangles + n * np.arange(m)[:, None, None], axis=0)
    shares = signed_areas(pieces.reshape(-1, 3, 2)).reshape(m, -1)
    shares /= shares.sum(axis=1, keepdims=True)
    basis = _recurrence(_rounded(pieces, shares), shares, degree)

    # Each edge is a side of one triangle.
    is_edge = (np.roll(triangles, -1, axis=2) - triangles) % n == 1
    side = np.empty(m * n, dtype=np.int64)
    side[(triangles + n * np.arange(m)[:, None, None])[is_edge]] = np.flatnonzero(is_edge)
    on_sides = (basis.reshape(-1, size) @ _reference(degree)[1]).reshape(m, size, -1, degree + 1)
    on_edges = on_sides.transpose(0, 2, 3, 1).reshape(-1, degree + 1, size).take(side.reshape(m, n), axis=0)
    return shares, basis.transpose(0, 2, 3, 1), on_edges


@cache
def _reference(degree: int) -> tuple[Floats, Floats]:
    """On the reference triangle: the matrices (3, dim, dim) of multiplication by the basis of P_1, and
    (dim, 3 (degree + 1)) from a polynomial to its Legendre coefficients on the sides."""
    t, weights = poly.gauss(degree + 1)
    on_sides = (poly.basis(degree, poly.on_sides(np.arange(3)[:, None], t)) * weights) @ poly.legendre(
        degree, t
    )
    return poly.triple(1, degree).T.copy(), on_sides.reshape(len(on_sides), -1)


def _rounded(pieces: Floats, shares: Floats) -> Floats:
    """(2, m, t, 3): x and y in the triangles' bases, after the affine map that makes 1, x, y orthonormal."""
    x, y = np.tensordot(np.moveaxis(pieces, -1, 0), np.linalg.inv(poly.basis(1, poly.CORNERS.T)), 1)
    for z in x, y:
        z[..., 0] -= np.einsum("mt,mt->m", shares, z[..., 0])[:, None]

    def mean(u: Floats, v: Floats) -> Floats:
        return np.einsum("mt,mti,mti->m", shares, u, v)[:, None, None]

    x /= np.sqrt(mean(x, x))
    y -= mean(x, y) * x
    return np.array([x, y / np.sqrt(mean(y, y))])


def _recurrence(axes: Floats, shares: Floats, degree: int) -> Floats:
    """(m, dim, t, dim): each polynomial of the basis in the bases of the triangles."""
    (m, t), size, products = shares.shape, poly.dim(degree), _reference(degree)[0]
    basis = np.zeros((m, size, t, size))
    basis[:, 0, :, 0], basis[:, 1:3, :, :3] = 1, axes.swapaxes(0, 1)
    for d in range(2, degree + 1):
        low, high = poly.dim(d - 1), poly.dim(d)
        earlier, factor = basis[:, [*range(low - d, low), low - 1], :, :low], axes[[0] * d + [1]]
        outer = np.einsum("jmtv,mjtl->mjtvl", factor, earlier, order="C").reshape(-1, 3 * low)
        new = (outer @ products[:, :low, :high].reshape(-1, high)).reshape(m, d + 1, -1)
        lower, weights = basis[:, :low, :, :high].reshape(m, low, -1), shares.repeat(high, axis=1)[:, None]
        for _ in range(2):
            overlap = (weights * new) @ lower.mT
            new -= overlap @ lower
            change = np.linalg.inv(np.linalg.cholesky((weights * new) @ new.mT))
            new = change @ new
            if np.abs(change).max() * (1 + np.abs(overlap).max()) < 30:  # little has cancelled
                break
        basis[:, low:high, :, :high] = new.reshape(m, d + 1, t, high)
    return basis


@cache
def lobatto(largest: int) -> tuple[Floats, Floats]:
    """For each degree k up to `largest`: the Gauss-Lobatto points of [0, 1], and the Legendre
    coefficients (coefficient, node) of their Lagrange basis.

    All have `largest` + 1 nodes. The spare ones come before the last; they repeat the first, and do nothing.
    """
    points, shapes = np.zeros((largest + 1, largest + 1)), np.zeros((largest + 1,) * 3)
    for k in range(1, largest + 1):
        used = np.append(np.arange(k), largest)
        points[k, used[1:]] = np.append((roots_jacobi(k - 1, 1, 1)[0] + 1) / 2 if k > 1 else [], 1)
        shapes[k][: k + 1, used] = np.linalg.inv(poly.legendre(k, points[k, used]))
    return points, shapes
