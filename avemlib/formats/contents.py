"""What a mesh file lists, whatever its format: points, lines, polygons, and groups of them."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..mesh import Name
from ..support import Floats, Ints
from .source import Refusal, damaged, whole

MAX_CELLS = 10_000_000
MAX_PARTS = 10_000
VOLUME = "it holds a volume mesh, and avemlib solves in the plane: save a two-dimensional mesh"
CURVED = "curved (higher-order) cells were straightened: only their corners are kept"
PERIODIC = (
    "it declares periodic sides, which are not made periodic: each takes a boundary condition of its own"
)
SEVERAL = "it holds several meshes, one after the other: save one of them"


class Contents:
    """Points, lines and polygons (dimension 0, 1, 2) are each numbered in the order of adding."""

    def __init__(self, points: Any = ()) -> None:
        self.points: Floats = np.asarray(points, dtype=float)  # (n, 2) or (n, 3)
        self.first = 0  # the number by which cells refer to the first point
        self.blocks: dict[int, list[tuple[Ints, Ints]]] = defaultdict(list)  # width: (numbers, cells)
        self.counts = {1: 0, 2: 0}
        self.groups: dict[int, dict[Name, list[Ints]]] = {d: defaultdict(list) for d in range(3)}
        self.places: list[Ints] = []  # of the polygons: their order in the file
        self.point_sets: dict[Name, Ints] = {}  # which stand for the edges or cells between their points
        self.markers: Ints | None = None  # labels of the points, for want of labelled lines
        self.blank = False  # whether the format leaves inner points unmarked, unless they lie on a line
        self.unmarked: set[Name] = {0}  # what a file calls the inner edges that lie on no line
        self.counted = True  # whether the format itself would show that cells are missing
        self.missing = "cells seem to be missing, since labelled lines lie outside the mesh"
        self.higher: list[
            tuple[int, Ints]
        ] = []  # polygons of order 2 or more: their corners, all their nodes
        self.nodal = True  # whether those nodes lie on the edges, unlike Bézier's control points
        self.notices: list[str] = []

    def add(self, cells: Any, *labels: Any, corners: int | None = None, places: Ints | None = None) -> Ints:
        """Add (m, k) cells, of whose nodes the first `corners` are vertices. Return their numbers."""
        if not len(cells):
            return np.empty(0, dtype=int)
        width = corners or cells.shape[1]
        dimension = min(width - 1, 2)
        if cells.shape[1] > width > 2:
            self.notices.append(CURVED)
            self.higher.append((width, whole(cells)))
        numbers = self.counts[dimension] + np.arange(len(cells))
        self.counts[dimension] += len(cells)
        if self.counts[dimension] > MAX_CELLS:
            raise Refusal(f"it has more than the limit of {MAX_CELLS:,} cells: save a coarser mesh")
        self.blocks[width].append((numbers, whole(cells[:, :width])))
        if dimension == 2:
            self.places.append(numbers if places is None else places)
        for label in labels:
            self.label(dimension, numbers, label)
        return numbers

    def label(self, dimension: int, numbers: Ints, labels: Any, prefix: str = "") -> None:
        """Put cells into the group of one name, or each into the group of its own label (NaN is none)."""
        if isinstance(labels, Name):
            if len(numbers):
                self.groups[dimension][labels].append(numbers)
            return
        values, which = np.unique(labels, return_inverse=True)
        if len(values) > MAX_PARTS:
            self.notices.append(f"labels with more than {MAX_PARTS:,} different values were left out")
            return
        for i, members in alike(which):
            if np.isfinite(value := values[i]):
                name = int(value) if value % 1 == 0 and abs(value) < 2**63 else str(value)
                self.groups[dimension][f"{prefix}{name}" if prefix else name].append(numbers[members])

    def alias(self, dimension: int, number: Name, name: str) -> None:
        """Give a group, if there is one, a further name."""
        if number in (groups := self.groups[dimension]):
            groups[name] += groups[number]

    def count_from(self, usual: int) -> None:
        """Take points to be numbered from `usual` (0 or 1), unless only the other fits the cells."""
        cells = [cells for blocks in self.blocks.values() for _, cells in blocks]
        zero, last = any(c.min() == 0 for c in cells), any(c.max() == len(self.points) for c in cells)
        self.first = usual if zero == last else int(last)


def alike(keys: Ints) -> Iterator[tuple[int, Ints]]:
    """Yield each value of `keys` with the places where it occurs."""
    order = np.argsort(keys, kind="stable")
    for members in np.split(order, 1 + np.flatnonzero(np.diff(keys[order]))) if len(keys) else ():
        yield int(keys[members[0]]), members


def windows(values: Any, starts: Ints, width: int) -> Any:
    """The (n, width) pieces of a flat array that begin at `starts`."""
    if width < 0 or starts.min() < 0 or int(starts.max()) + width > len(values):
        raise damaged("a cell lists more points than follow")
    return values[starts[:, None] + np.arange(width)]


class Tags:
    """Finds points by the numbers that a file gives them, which may have gaps and come in any order."""

    def __init__(self, tags: Any) -> None:
        self.tags, self.rows = np.unique(whole(tags), return_index=True)
        if len(self.tags) < len(tags):
            raise damaged("two points have the same number")

    def __call__(self, wanted: Any) -> Ints:
        wanted = whole(wanted)
        if (missing := ~np.isin(wanted, self.tags)).any():
            raise damaged(f"a cell refers to point {wanted[missing][0]}, which the file does not list")
        return self.rows[np.searchsorted(self.tags, wanted)]
