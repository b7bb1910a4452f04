"""A user's data at quadrature points, densely enough that a coarse mesh does not hide them."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..mesh import Mesh
from ..problem import Datum
from ..support import Floats, Ints, chunks
from . import polynomials as poly

SAMPLES = 2**14  # the data are sampled at about this many points at least, however coarse the mesh

THOROUGH = 2**20  # and at this many before a loop believes that it is done


class Sample(NamedTuple):
    """A datum at the quadrature points of some elements."""

    elements: Ints  # (m,)
    values: Floats  # (components, q, m)
    weights: Floats  # (q,)
    basis: Floats  # (q, dim(2k))

    def of(self, coefficients: Floats) -> Floats:
        """The values (..., q, m) of piecewise polynomials that are given on the whole mesh."""
        return self.basis[:, : coefficients.shape[-2]] @ coefficients.take(self.elements, axis=-1)


@lru_cache(maxsize=32)
def _rule(degree: int, cuts: int) -> tuple[Floats, Floats, Floats]:
    points, weights = poly.composite(max(degree + 1, 3), cuts)
    return points, weights, poly.basis(2 * degree, points).T.copy()


def sample(
    datum: Datum, mesh: Mesh, degree: int, elements: Ints | None = None, samples: int = SAMPLES
) -> Iterator[Sample]:
    """Evaluate a datum in batches. Large elements are cut up, so that narrow features are met."""
    elements = np.arange(mesh.n_elements) if elements is None else elements
    owner = datum.owner(mesh)
    wanted = np.minimum(samples * mesh.areas[elements] / mesh.first.areas.sum(), 2**23 / poly.dim(2 * degree))
    levels = np.maximum(np.rint(np.log2(wanted / len(_rule(degree, 1)[1])) / 2), 0).astype(np.int8)
    for level in np.flatnonzero(np.bincount(levels)):
        points, weights, basis = _rule(degree, 2 ** int(level))
        alike = elements[levels == level]
        for part in chunks(len(alike), 8 * len(weights)):
            origin, jacobian = mesh.frames(alike[part])
            values = datum.sample(owner[alike[part]], origin[:, None] + points.T @ jacobian)
            yield Sample(alike[part], values, weights, basis)
