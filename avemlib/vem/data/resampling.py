"""Unbiased means of f and c on the elements where they are rough.

Along a jump, one quadrature rule misses the mean by the same sign in element after element. That acts like
a line source, which is of lower order than the oscillation. Random errors of the same size cancel.
"""

from functools import cache

import numpy as np

from ...mesh import Mesh
from ...problem import Datum
from ...support import Floats, Ints
from ..numerics import polynomials as poly
from .sampling import Sample

FIBONACCI = np.outer([1, 144], np.arange(233)) / 233  # modulo 1, a lattice that is even in all directions
MOVES = 128


def unbiased(at: Sample, datum: Datum, mesh: Mesh, degree: int) -> Sample:
    """The sample, shifted by a constant where one more degree would leave much of the projection's misfit."""
    basis = at.basis[:, : poly.dim(degree)]
    fit = (basis.T * at.weights) @ at.values[0]
    beyond2, squares = at.misfit_weights @ (at.values[0] - basis @ fit) ** 2, fit**2
    rough = beyond2 > 0.1 * squares[poly.dim(degree - 1) :].sum(axis=0) + 1e-18 * squares.sum(axis=0)
    if not rough.any():
        return at
    shift = np.zeros(len(rough))
    shift[rough] = _mean_misfit(datum, mesh, at.elements[rough], fit[:, rough], at.values[0][:, rough])
    return at._replace(values=at.values + (np.maximum(shift, -0.9 * fit[0]) if datum.label == "c" else shift))


@cache
def _lattices(degree: int) -> tuple[Floats, Floats]:
    """MOVES lattices (2, q, MOVES) on the triangle, each moved at random, and the basis's means over each."""
    points = (FIBONACCI[..., None] + np.random.default_rng(0).random((2, 1, MOVES))) % 1
    points = np.where(points.sum(axis=0) > 1, 1 - points, points)
    return points, poly.basis(degree, points).mean(axis=1)


def _mean_misfit(datum: Datum, mesh: Mesh, elements: Ints, fit: Floats, seen: Floats) -> Floats:
    """The mean of datum - fit over a lattice that is drawn, with a fixed seed, for each element."""
    drawn = np.random.default_rng([mesh.n_elements, elements[0]]).integers(MOVES, size=len(elements))
    (x, y), means = (table.take(drawn, axis=-1) for table in _lattices(poly.degree_of(fit)))
    origin, jacobian = mesh.frames(elements)
    places = origin[:, None] + jacobian[:, :1] * x + jacobian[:, 1:] * y
    # Beside a pole one value can be huge, and the estimator knows only those that have been `seen`.
    values, low, high = datum.sample(datum.owner(mesh)[elements], places)[0], seen.min(0), seen.max(0)
    return values.clip(2 * low - high, 2 * high - low).mean(axis=0) - (means * fit).sum(axis=0)
