"""Narrow features of a datum, which the samples of a coarse element would miss.

One dense survey of the first mesh finds them. It leaves *witnesses*: points with the datum's value and
the area that they stand for. They count in the oscillation of the elements that hold them, so a loop
refines there until the elements' own samples have taken over.
"""

from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...problem import Datum
from ...support import Floats, Ints, chunks
from ..numerics import polynomials as poly
from .sampling import SAMPLES, THOROUGH

SURVEY = 2**16  # points of a first survey; a datum that is mostly flat gets THOROUGH ones
CELL = (poly.lattice(6)[0] * 6 + 1 / 3) / 7  # 28 points, evenly spread over a triangle
PLANE = np.linalg.qr(poly.basis(1, CELL).T)[0]
RING = np.array([np.cos(np.arange(24) * np.pi / 12 + 0.1), np.sin(np.arange(24) * np.pi / 12 + 0.1)])
GRID = np.mgrid[-3:4, -3:4].reshape(2, -1)[:, np.argsort(np.hypot(*np.mgrid[-3:4, -3:4]).ravel())]
MOST_PEAKS = 2048


class Witnesses(NamedTuple):
    points: Floats  # (2, n)
    areas: Floats  # (n,)


class Survey(NamedTuple):
    peaks: Witnesses  # on features that are narrow in all directions
    rough: Witnesses  # on those, and on edges, ridges and fronts
    silent: list[str]  # the labels of the functions that were zero at every point


_SURVEYS: WeakKeyDictionary[Datum, dict[int, Survey]] = WeakKeyDictionary()


def survey(datum: Datum, samples: int = SURVEY) -> Survey:
    """The survey of a datum with about so many points. It is made once."""
    known, samples = _SURVEYS.setdefault(datum, {}), datum.affordable(max(samples, SURVEY))
    if samples not in known:
        known[samples] = _survey(datum, samples)
    return known[samples]


def witnesses_of(datum: Datum, samples: int, follow_rough: bool) -> Witnesses:
    """What the oscillation heeds: narrow peaks of f; if `follow_rough`, all that is rough in any datum."""
    if follow_rough:
        return survey(datum, samples).rough
    return survey(datum, samples).peaks if datum.label == "f" else Witnesses(np.empty((2, 0)), np.empty(0))


def _cells(datum: Datum, samples: int) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Batches of small triangles that cover the domain: owners (m,), areas (m,) and points (2, 28, m)."""
    mesh = datum.mesh.first
    owner = datum.owner(mesh)
    cuts = np.ceil(np.sqrt(samples / CELL.shape[1] * mesh.areas / mesh.areas.sum())).astype(np.int64)
    for n in np.unique(cuts).tolist():
        (nodes, cells), alike = poly.lattice(n), np.flatnonzero(cuts == n)
        corners = poly.mapped(mesh.points[mesh.triangles[alike]], nodes)[..., cells].reshape(2, -1, 3)
        for part in chunks(corners.shape[1], 8 * CELL.shape[1]):
            element = alike[np.arange(part.start, part.stop) // n**2]
            points = np.column_stack([1 - CELL.sum(axis=0), *CELL]) @ corners[:, part].swapaxes(1, 2)
            yield owner[element], mesh.areas[element] / n**2, points


def _survey(datum: Datum, samples: int) -> Survey:
    """In each small cell where the datum is far from a plane, keep the point that is farthest from it."""
    found, flat, heard = [], [], np.zeros(len(datum.functions), dtype=bool)
    for owner, areas, points in _cells(datum, samples):
        values = _size(datum, owner, points)
        misfit, low, high = np.abs(values - PLANE @ (PLANE.T @ values)), values.min(0), values.max(0)
        size, worst = np.maximum(high, -low), misfit.max(axis=0)
        cell = np.flatnonzero(worst > 0.2 * (high - low) + 1e-12 * size)
        at = points[:, misfit[:, cell].argmax(axis=0), cell]
        found.append(np.vstack([at, areas[cell] / len(misfit), worst[cell]]))
        heard[datum.function_of(owner[size > 0])] = True
        flat.append(low == high)
    x, y, areas, worst = np.hstack(found)
    largest = np.argsort(-worst)[:MOST_PEAKS]
    peaks = _peaks(datum, np.array([x, y])[:, largest], np.sqrt(areas[largest]))
    rough = Witnesses(np.hstack([[x, y], peaks.points]), np.append(areas, peaks.areas))

    heard[np.setdiff1d(np.arange(len(heard)), datum.function_of(datum.owner(datum.mesh.first)))] = True
    silent = [f.label for f, loud in zip(datum.functions, heard) if f.constant is None and not loud]
    denser = datum.affordable(4 * THOROUGH if silent else THOROUGH)
    if denser > samples and (silent or np.concatenate(flat).mean() > 0.9):
        return _survey(datum, denser)
    return Survey(peaks, rough, silent)


def _size(datum: Datum, owner: Ints, points: Floats) -> Floats:
    """A scalar datum, or the trace of a matrix. What is not finite is left for the quadrature to refuse."""
    return np.where(np.isfinite(size := datum.probe(owner, points)[::2].sum(axis=0)), size, 0)


def around(datum: Datum, points: Floats) -> Floats:
    """The values at (2, q, m) points; NaN outside the region of the first of the q."""
    mesh = datum.mesh.first
    element = mesh.find(points.reshape(2, -1).T).reshape(points.shape[1:])
    owner = datum.owner(mesh)[element]
    function = np.where(element < 0, -1, datum.function_of(owner))
    inside, values = (function == function[0]) & (function >= 0), np.full(element.shape, np.nan)
    if inside.any():
        values[inside] = _size(datum, owner[inside], points[:, inside])
    return values


def _peaks(datum: Datum, centres: Floats, steps: Floats) -> Witnesses:
    """From the points that stand out of their surroundings, climb and zoom until a grid resolves the peak.

    A singularity is never resolved, and leaves no witness: its flanks show it to any quadrature.
    """
    if not len(steps):
        return Witnesses(centres, steps)
    spacing = np.sqrt(datum.mesh.first.areas.sum() / SAMPLES)  # of the ordinary samples
    reach, rings = np.maximum(2 * spacing, 3 * steps), np.column_stack([[0, 0], RING, RING / 2])[..., None]
    # A quick look at four points of the ring sorts out most of those that do not stand alone.
    middle, *four = around(datum, centres[:, None] + rings[:, [0, 1, 7, 13, 19]] * reach)
    low, high = np.fmin.reduce(four), np.fmax.reduce(four)
    may = ~(np.abs(middle - (low + high) / 2) < 3.5 * (high - low))
    centres, steps = centres[:, may], steps[may]
    values = around(datum, centres[:, None] + rings * reach[may])
    outer, inner = np.split(values[1:], 2)
    low, high = np.fmin.reduce(outer, axis=0), np.fmax.reduce(outer, axis=0)
    ground = (low + high) / 2
    alone = np.abs(values[0] - ground) > 4 * (high - low) + 1e-12 * np.abs(ground)
    # Halfway out, the top of a wide hill has made only a quarter of its descent.
    alone &= np.fmax.reduce(np.abs(values[0] - inner), axis=0) > 0.4 * np.abs(values[0] - ground)
    centres, steps, ground, found = centres[:, alone], steps[alone], ground[alone], [np.empty((3, 0))]
    for _ in range(32):
        if not len(steps):
            break
        points = centres[:, None] + GRID[..., None] * steps
        height = np.abs(around(datum, points) - ground)
        inside, height = np.isfinite(height), np.nan_to_num(height)
        top, high = height.argmax(axis=0), height > 0.8 * height.max(axis=0)
        resolved = high.sum(axis=0) > np.maximum(inside.sum(axis=0) / 3, 8)
        narrow = resolved & (high.sum(axis=0) * steps**2 < 4 * spacing**2)
        found.append(np.vstack([points, [np.broadcast_to(steps**2, high.shape)]])[:, inside & narrow])
        centres = points[:, top, np.arange(len(top))][:, ~resolved]
        steps = np.where(np.abs(GRID[:, top]).max(axis=0) < 3, steps / 2, steps)[~resolved]
        ground = ground[~resolved]
    witnesses = np.hstack(found)
    return Witnesses(witnesses[:2], witnesses[2])
