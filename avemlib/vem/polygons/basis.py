"""Polynomials that are orthonormal for the mean over a cell, sorted by degree. The cell is the first axis.

They are what Gram and Schmidt make of 1, x, y, x², xy, y², ..., but monomials lose all digits from about
degree 6. So each is x or y times an earlier one, orthogonalised twice, in axes that make the cell round.
"""

from functools import cache

import numpy as np
from scipy.special import roots_jacobi

from ...mesh.geometry import cross
from ...support import Floats, Ints
from .. import polynomials as poly


def orthonormal(corners: Floats, triangles: Ints, degree: int) -> tuple[Floats, Floats, Floats]:
    """The basis of polygons with (m, n, 2) `corners`, whose t `triangles` (m, t, 3) index those.

    Returns the triangles' shares (m, t) of the area, the basis in the triangles' own bases
    (m, t, dim, dim), and the basis in the Legendre bases of the edges (m, n, degree + 1, dim).
    """
    (m, n, _), cell = corners.shape, np.arange(len(corners))[:, None, None]
    corners = _rounded(corners, triangles)
    pieces, shares = corners[cell, triangles], _shares(corners[cell, triangles])
    (points, weights), (t, along) = poly.quadrature(degree + 1), poly.gauss(degree + 1)
    inside = poly.mapped(pieces.reshape(-1, 3, 2), points).reshape(2, m, -1)
    start = corners.transpose(2, 0, 1)[..., None]
    on_edges = (start + t * (np.roll(start, -1, axis=2) - start)).reshape(2, m, -1)

    x, y = np.concatenate([inside, on_edges], axis=2)[:, :, None]
    values = _recurrence(x, y, (shares[..., None] * weights).reshape(m, 1, -1), degree).swapaxes(1, 2)
    q, size = inside.shape[2], poly.dim(degree)
    return (
        shares,
        poly.tables(degree)[1] @ values[:, :q].reshape(m, n - 2, -1, size),
        (poly.legendre(degree, t).T * along) @ values[:, q:].reshape(m, n, -1, size),
    )


def _shares(pieces: Floats) -> Floats:
    areas = cross(pieces[:, :, 1] - pieces[:, :, 0], pieces[:, :, 2] - pieces[:, :, 0])
    return areas / areas.sum(axis=1, keepdims=True)


def _rounded(corners: Floats, triangles: Ints) -> Floats:
    """The corners after the affine map that makes 1, x and y orthonormal."""
    cell = np.arange(len(corners))[:, None, None]
    shares = _shares(corners[cell, triangles])

    def mean(u: Floats, v: Floats) -> Floats:  # of the product of two linear functions
        u, v = u[cell, triangles], v[cell, triangles]
        return np.einsum("mt,mti,ij,mtj->m", shares / 12, u, 1 + np.eye(3), v, optimize=False)[:, None]

    x, y = (z - mean(z, np.ones_like(z)) for z in corners.transpose(2, 0, 1))
    x /= np.sqrt(mean(x, x))
    y -= mean(x, y) * x
    return np.stack([x, y / np.sqrt(mean(y, y))], axis=2)


def _recurrence(x: Floats, y: Floats, weights: Floats, degree: int) -> Floats:
    """(m, dim, points): the basis at (m, 1, points) points, of which the first have the `weights`."""
    q, values = weights.shape[2], np.empty((len(x), poly.dim(degree), x.shape[2]))
    values[:, :1], values[:, 1:2], values[:, 2:3] = 1, x, y
    for d in range(2, degree + 1):
        lower = values[:, : poly.dim(d - 1)]
        new = np.concatenate([x * lower[:, -d:], y * lower[:, -1:]], axis=1)
        for _ in range(2):
            new -= (weights * new[..., :q]) @ lower[..., :q].mT @ lower
            gram = (weights * new[..., :q]) @ new[..., :q].mT
            new = np.linalg.inv(np.linalg.cholesky(gram)) @ new
        values[:, poly.dim(d - 1) : poly.dim(d)] = new
    return values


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
