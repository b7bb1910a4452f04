"""A, c and f as polynomials of degree k - 1 on each element (§3), and what that drops."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from . import polynomials as poly
from .checks import Floats, Ints, chunks
from .datum import Datum, least_eigenvalue
from .mesh import Mesh
from .problem import Problem

SAMPLES = 2**14  # the data are sampled at about this many points at least, however coarse the mesh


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


@dataclass(frozen=True, eq=False)
class Data:
    """The coefficients (components, dim, n_elements) of A, c and f; dim = 1 for constants.

    `dropped` has the moments of (A - A_E)², (|E| (c - c_E))² and (|E| (f - f_E))² for those that vary, by
    name, up to the degrees 2k - 2, 2k and 0. It is None if the data are frozen, and so exact by definition.
    """

    mesh: Mesh
    degree: int
    A: Floats
    c: Floats
    f: Floats
    dropped: dict[str, Floats] | None
    samples: int = SAMPLES

    @property
    def is_frozen(self) -> bool:
        return self.dropped is None

    def inherit(self, mesh: Mesh) -> "Data":
        """The same piecewise polynomials, frozen, on a refinement of their mesh."""

        def handed_down(coefficients: Floats) -> Floats:
            one, two = poly.restriction(poly.degree_of(coefficients))
            for marked, _ in mesh.bisections[len(self.mesh.bisections) :]:
                parents = coefficients[..., marked]
                coefficients = np.concatenate([coefficients, two @ parents], axis=-1)
                coefficients[..., marked] = one @ parents
            return coefficients

        return Data(mesh, self.degree, handed_down(self.A), handed_down(self.c), handed_down(self.f), None)


def project(
    problem: Problem, mesh: Mesh, degree: int, known: Data | None = None, samples: int = SAMPLES
) -> Data:
    """The L² projections of the data. `known`, on an ancestor of `mesh`, spares the uncut elements."""
    fresh, dropped = np.ones(mesh.n_elements, dtype=bool), {}
    if known is not None:
        fresh[: known.mesh.n_elements] = False
        for marked, _ in mesh.bisections[len(known.mesh.bisections) :]:
            fresh[marked] = True

    def projected(datum: Datum) -> Floats:
        if datum.is_constant:
            table = np.array([function.constant for function in datum.functions]).T[:, None]
            if len(datum.functions) > 1:
                return table[..., datum.owner(mesh)]
            return np.broadcast_to(table, (len(table), 1, mesh.n_elements))
        rest = dropped[datum.label] = _room(datum, mesh, degree)
        result = np.empty((len(rest), poly.dim(degree - 1), mesh.n_elements))
        if known is not None and known.dropped is not None:
            result[..., : known.mesh.n_elements] = getattr(known, datum.label)
            rest[..., : known.mesh.n_elements] = known.dropped[datum.label]
        for at in sample(datum, mesh, degree, np.flatnonzero(fresh), samples):
            basis = at.basis[:, : result.shape[1]]
            coefficients = (basis.T * at.weights) @ at.values
            if degree > 1 and datum is not problem.f:
                _keep_positive(coefficients, np.abs(at.values - basis @ coefficients).max(axis=(0, 1)))
            result[..., at.elements] = coefficients
            _store_squares(rest, at, at.values - basis @ coefficients, mesh)
        return result

    A, c, f = map(projected, (problem.A, problem.c, problem.f))
    return Data(mesh, degree, A, c, f, dropped, samples)


def dropped_by(problem: Problem, data: Data) -> dict[str, Floats]:
    """What `data.dropped` would be, for frozen data."""
    dropped = {}
    for datum in problem.A, problem.c, problem.f:
        if not datum.is_constant:
            rest = dropped[datum.label] = _room(datum, data.mesh, data.degree)
            for at in sample(datum, data.mesh, data.degree):
                _store_squares(rest, at, at.values - at.of(getattr(data, datum.label)), data.mesh)
    return dropped


def _room(datum: Datum, mesh: Mesh, k: int) -> Floats:
    components, degree = {"A": (3, 2 * k - 2), "c": (1, 2 * k), "f": (1, 0)}[datum.label]
    return np.empty((components, poly.dim(degree), mesh.n_elements))


def _store_squares(moments: Floats, at: Sample, misfit: Floats, mesh: Mesh) -> None:
    if len(misfit) == 3:
        a, b, d = misfit
        squares = np.array([a * a + b * b, b * (a + d), b * b + d * d])
    else:
        squares = (mesh.areas[at.elements] * misfit) ** 2
    moments[..., at.elements] = (at.basis[:, : moments.shape[1]].T * at.weights) @ squares


@lru_cache
def _on_lattice(degree: int) -> Floats:
    return poly.basis(degree, poly.lattice(3 * degree - 2)[0]).T.copy()


def _keep_positive(coefficients: Floats, misfit: Floats) -> None:
    """Pull projections of A or c toward their means until they are safely positive.

    The margin is at most the misfit, so data that are polynomials already stay as they are.
    """
    mean = least_eigenvalue(coefficients[:, 0])
    least = least_eigenvalue(_on_lattice(poly.degree_of(coefficients)) @ coefficients).min(axis=0)
    least -= misfit / 10 * (poly.degree_of(coefficients) > 1)  # it may dip between the lattice's points
    margin = np.minimum(mean / 10, misfit)
    if (unsafe := least < margin).any():  # the least eigenvalue is concave, so this factor is enough
        coefficients[:, 1:, unsafe] *= (mean - margin)[unsafe] / (mean - least)[unsafe]
