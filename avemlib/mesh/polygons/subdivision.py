"""How a marked polygon is cut. A *side* is a straight run of edges between two corners.

- A cell with three corners is bisected from its newest vertex.
- A convex cell gets spokes from a centre to the middles of its sides. A slight bend is no corner for this,
  and a short side gets no spoke: so small edges are not cut further, and long cells are cut across.
- Any other cell is cut into triangles between its corners.

Each child has three *stops*. From one stop to the next it follows its parent's outline, or a new edge.
"""

from typing import NamedTuple

import numpy as np

from ...support import EPS, Bools, Floats, Ints
from ..geometry import cross, length
from .rings import Rings, counting

STRAIGHT = 1e-6  # a smaller turn, in radians, is no corner
BENT = 0.3  # and a smaller one is no corner for the spokes
SHORT = 0.3  # a side below this share of the cell's longest gets no spoke
NEAR = 0.1  # a vertex within this share of a side from its middle serves as the middle


class Plan(NamedTuple):
    """Where some cells are to be cut. Vertices are given by their slots."""

    corners: Ints
    spoked: Bools  # of each cell
    sides: Ints  # (s, 2): the corners of the sides whose middles are needed, in order round each cell


def plan(points: Floats, rings: Rings, newest: Ints) -> Plan:
    """Choose the cut of each cell. `newest` is its newest vertex, or -1 if it has none yet."""
    at, cell = points[rings.vertices], rings.cell
    after = at[rings.following] - at
    before = after[rings.ahead(np.arange(len(at)), -1)]
    turn = np.arctan2(cross(before, after), (before * after).sum(axis=1))
    noise = 16 * EPS * np.abs(at).max(axis=1) / np.minimum(length(before), length(after))
    corner = np.abs(turn) > STRAIGHT + noise
    corner |= (rings.sum(corner) < 3)[cell]  # a needle
    triangle = rings.sum(corner) == 3

    sharp = corner & (triangle[cell] | (np.abs(turn) > BENT + noise))
    sharp |= (rings.sum(sharp) == 0)[cell] & corner
    sides = _consecutive(np.flatnonzero(sharp), cell)
    owner, chord = cell[sides[:, 0]], at[sides[:, 1]] - at[sides[:, 0]]
    first = np.flatnonzero(np.diff(owner, prepend=-1))
    share = length(chord) / np.maximum(np.maximum.reduceat(length(chord), first)[owner], 1e-300)

    # Spokes need a convex cell, and a centre that sees all of it.
    long = share > SHORT
    count = np.bincount(owner, long)
    centre = np.add.reduceat(at[sides].mean(axis=1) * long[:, None], first) / np.maximum(count, 1)[:, None]
    clearance = cross(after, centre[cell] - at) / length(after)
    hidden = clearance < 0.2 * (rings.signed_areas(points) / rings.sum(length(after)))[cell]
    spoked = ~triangle & (count > 1) & (rings.sum(hidden | (turn < -BENT - noise)) == 0)

    # A triangle's base faces its newest vertex, or else is its longest side. As in `oriented`, the
    # direction tells equal sides apart.
    faces = (rings.vertices[sides] != newest[owner, None]).all(axis=1)
    rank = np.where(share > 1 - 1e-9, 3 + chord @ [np.cos(1), np.sin(1)] / (length(chord) + 1e-300), share)
    rank = np.where(faces, rank, -1)
    base = triangle[owner] & (rank == np.maximum.reduceat(rank, first)[owner])
    return Plan(np.flatnonzero(corner), spoked, sides[base | long & spoked[owner]])


def _consecutive(slots: Ints, cell: Ints) -> Ints:
    """(n, 2): each of the sorted slots, and the next of them round its cell."""
    _, sizes = np.unique(cell[slots], return_counts=True)
    return Rings(slots, sizes).ends


def middles(points: Floats, rings: Rings, sides: Ints) -> tuple[Ints, Floats]:
    """The middle of each side, by length: a slot, and the share of the way to the next. 0 is a vertex."""
    steps = (sides[:, 1] - sides[:, 0]) % rings.sizes[rings.cell[sides[:, 0]]]
    run = Rings(rings.ahead(sides[:, 0].repeat(steps), counting(steps)), steps)
    start, end = points[rings.ends[run.vertices].T]
    share = length(end - start) / run.sum(length(end - start))[run.cell]
    behind = np.cumsum(share) - share
    behind -= behind[run.starts][run.cell]
    edge = run.starts + run.sum(behind <= 0.5) - 1
    past, short_of = 0.5 - behind[edge], behind[edge] + share[edge] - 0.5
    near = np.minimum(past, short_of) < NEAR
    slots = rings.ahead(run.vertices[edge], 1 * (near & (short_of < past - 1e-9)))
    return slots, np.where(near, 0, past / share[edge])


def children(points: Floats, rings: Rings, cut: Plan, middle: Ints) -> tuple[Floats, Rings, Ints, Ints]:
    """The new centres, and the children with their parents and their newest vertices."""
    cell, spoke = rings.cell, cut.spoked[rings.cell[middle]]
    (a, b), m = cut.sides[~spoke].T, middle[~spoke]
    next_corner = np.full(len(cell), -1)
    next_corner[cut.corners] = _consecutive(cut.corners, cell)[:, 1]
    n = next_corner[b]
    halves = np.column_stack([m, n, a, m, b, n]).reshape(-1, 3)

    ends = _consecutive(np.sort(middle[spoke]), cell)
    _, first, hub, count = np.unique(cell[ends[:, 0]], True, True, True)
    centres = np.add.reduceat(points[rings.vertices[ends[:, 0]]], first) / count[:, None]
    sectors = np.column_stack([ends, len(cell) + hub])  # the centres get slots after the last

    rest = cut.corners[~np.isin(cell[cut.corners], cell[middle])]
    corners = Rings(rings.vertices[rest], np.unique(cell[rest], return_counts=True)[1])
    triangles = rest[corners.triangles(points)]

    stops = np.vstack([halves, sectors, triangles])
    parent, onward = cell[stops[:, 0]], np.roll(stops, -1, axis=1)
    on_outline = np.vstack(
        [
            np.tile([[False, True, True], [True, True, False]], (len(m), 1)),
            np.tile([True, False, False], (len(sectors), 1)),
            next_corner[triangles] == np.roll(triangles, -1, axis=1),
        ]
    )
    steps = np.where(on_outline, (onward - stops) % rings.sizes[parent, None], 1)
    slots = stops.ravel().repeat(steps.ravel())
    slots[slots < len(cell)] = rings.ahead(
        slots[slots < len(cell)], counting(steps.ravel())[slots < len(cell)]
    )
    vertices = np.append(rings.vertices, len(points) + np.arange(len(centres)))[slots]
    newest = np.append(rings.vertices[m].repeat(2), np.full(len(stops) - len(halves), -1))
    return centres, Rings(vertices, steps.sum(axis=1)), parent, newest
