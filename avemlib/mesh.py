"""Triangle meshes under newest-vertex bisection without completion (§2).

Edges form a forest: a cut edge points to its two halves. The *directed edge* 2e runs along edge e
and 2e + 1 runs against it. Bisection only appends, and topology never looks at coordinates.
"""

import copy
import os
from collections.abc import Mapping
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from . import triangulation
from .checks import Bools, Floats, Ints, Name, chunks, frozen, indices, instance, place, reals, selection
from .geometry import TriangleFinder, signed_areas
from .shown import Shown

SMALLEST_AREA = 1e-240


class ResolutionError(ValueError):
    """Floating point can refine no further."""


class Bisection(NamedTuple):
    """One round of bisections. First children take their parents' places; second ones are appended."""

    marked: Ints
    cuts: Ints  # (n, 2): the ends of each new edge


class Outline(NamedTuple):
    """The elements whose sides are cut alike."""

    pattern: tuple[int, ...]  # each edge is 2^-depth of its side: the depths, from the newest vertex round
    elements: Ints  # (m,)
    edges: Ints  # (len(pattern), m) directed edges


class Mesh(Shown):
    """A conforming triangulation, or what bisection has made of one.

    Parameters
    ----------
    points : (n, 2) coordinates. Unused points are allowed.
    triangles : (m, 3) vertex ids from 0, in either orientation.
    newest : the newest vertex is opposite the "longest" side, or is the one listed "first".
    boundaries : {name: (n, 2) vertex ids, or a test f(x, y) of the boundary edges' midpoints}.
    regions : {name: element indices, a mask, or a test f(x, y) of the centroids}.
    """

    def __init__(
        self,
        points: Any,
        triangles: Any,
        newest: str = "longest",
        *,
        boundaries: Mapping[Any, Any] | None = None,
        regions: Mapping[Any, Any] | None = None,
    ) -> None:
        points, triangles = triangulation.oriented(points, triangles, newest)
        edges, sides, boundary = triangulation.connect(points, triangles)
        self.points: Floats = frozen(points)
        self.triangles: Ints = frozen(triangles)  # (n, a, b)
        self.areas: Floats = frozen(signed_areas(points[triangles]))
        self.edges: Ints = edges.astype(np.int32)  # (n_edges, 2) vertex ids, cut edges included
        self.child: Ints = np.full(len(edges), -1, dtype=np.int32)  # an edge's first half; the second follows
        self.sides: Ints = sides.astype(np.int32)  # (m, 3) directed edges: n→a, a→b, b→n
        self.boundary: Ints = boundary  # directed edges, the domain on their left
        self.bisections: tuple[Bisection, ...] = ()
        self.root: Ints = np.arange(len(triangles), dtype=np.int32)  # the ancestors in the first mesh
        self._boundary_root: Ints = np.arange(len(boundary))
        self._first: Mesh | None = None
        self._boundaries = {_name(key): self._edge_mask(key, part) for key, part in _items(boundaries)}
        self._regions = {_name(key): self._element_mask(key, part) for key, part in _items(regions)}

    @staticmethod
    def read(path: str | os.PathLike[str]) -> "Mesh":
        """Read a mesh file with its named parts; the format is found from the suffix and the content."""
        from .formats import read

        return read(path)

    @property
    def n_elements(self) -> int:
        return len(self.triangles)

    @property
    def first(self) -> "Mesh":
        """The conforming mesh that this one descends from."""
        return self._first or self

    def __repr__(self) -> str:
        return f"<Mesh: {self.n_elements:,} elements, area {self.areas.sum():.6g}>"

    # Named parts

    @property
    def boundary_names(self) -> list[Name]:
        return list(self._boundaries)

    @property
    def region_names(self) -> list[Name]:
        return list(self._regions)

    def on_boundary(self, name: Name) -> Bools:
        """Which of `boundary_edges()` belong to the part `name`."""
        return _look_up(self._boundaries, name, "boundary part")[self._boundary_root]

    def boundary_edges(self, name: Name | None = None) -> Ints:
        """(n, 2) vertex ids of the boundary, or of one part, with the domain on the left."""
        directed = self.boundary if name is None else self.boundary[self.on_boundary(name)]
        return self.edges.ravel()[np.column_stack([directed, directed ^ 1])].astype(np.int64)

    def region(self, name: Name) -> Ints:
        """The elements of the region `name`."""
        return np.flatnonzero(_look_up(self._regions, name, "region")[self.root])

    def named(
        self, *, boundaries: Mapping[Any, Any] | None = None, regions: Mapping[Any, Any] | None = None
    ) -> "Mesh":
        """Return this mesh with more parts, given as for `Mesh` and in terms of the first mesh."""
        first = self.first
        boundaries = {name: first.boundary_edges(name) for name in self._boundaries} | dict(
            _items(boundaries)
        )
        regions = self._regions | dict(_items(regions))
        mesh = Mesh(first.points, first.triangles, "first", boundaries=boundaries, regions=regions)
        return reduce(Mesh.bisect, (bisection.marked for bisection in self.bisections), mesh)

    def _edge_mask(self, name: Name, part: Any) -> Bools:
        label, ends = f"boundaries[{name!r}]", self.boundary_edges()
        if callable(part):
            return _passing(label, part, self.points[ends].mean(axis=1))
        given = indices(label, part, len(self.points))
        if given.ndim != 2 or given.shape[1] != 2:
            raise ValueError(f"{label} must be (n, 2) vertex ids, or a function of x and y")
        wanted, present = (np.sort(pairs, axis=1) @ [len(self.points), 1] for pairs in (given, ends))
        if (bad := ~np.isin(wanted, present)).any():
            raise ValueError(f"{label} lists {given[bad][0].tolist()}, which is not an edge of the boundary")
        return np.isin(present, wanted)

    def _element_mask(self, name: Name, part: Any) -> Bools:
        label = f"regions[{name!r}]"
        if callable(part):
            return _passing(label, part, self.points[self.triangles].mean(axis=1))
        return np.bincount(selection(label, part, self.n_elements), minlength=self.n_elements) > 0

    # Refinement

    def bisect(self, marked: Any) -> "Mesh":
        """Bisect each marked element (indices or a boolean mask) once, and nothing else."""
        marked = selection("marked", marked, self.n_elements)
        if not len(marked):
            return self
        mesh = copy.copy(self)
        vars(mesh).pop("outlines", None)
        vars(mesh).pop("_tree", None)
        mesh._first = self.first
        n, a, b = self.triangles[marked].T
        left, base, right = self.sides[marked].T

        # Halve the sides ab that no neighbour has halved yet.
        fresh = np.sort(base[self.child[base // 2] < 0] // 2)
        fresh = fresh[np.diff(fresh, prepend=-1) > 0]
        start, end = self.edges[fresh].T
        middle = len(self.points) + np.arange(len(fresh))
        mesh.points = frozen(np.vstack([self.points, (self.points[start] + self.points[end]) / 2]))
        mesh.child = np.append(self.child, np.full(2 * len(fresh) + len(marked), -1, dtype=np.int32))
        mesh.child[fresh] = len(self.edges) + 2 * np.arange(len(fresh))
        halves = np.column_stack([start, middle, middle, end]).reshape(-1, 2)
        mesh.edges = np.vstack([self.edges, halves, np.column_stack([n, n])], dtype=np.int32)
        cut = np.arange(len(mesh.edges) - len(marked), len(mesh.edges))
        m = mesh.edges[cut, 0] = mesh.edges[mesh.child[base // 2], 1]

        def with_children(old: Any, one: Any, two: Any) -> Any:
            new = np.concatenate([old, two], dtype=old.dtype)
            new[marked] = one
            return frozen(new)

        one, two = np.column_stack([m, n, a]), np.column_stack([m, b, n])
        areas = np.array([signed_areas(mesh.points.take(children, axis=0)) for children in (one, two)])
        if (bad := (areas < np.maximum(0.45 * self.areas[marked], SMALLEST_AREA)).any(axis=0)).any():
            where = f"element {marked[bad][0]} at {place(self.points[n[bad][0]])}"
            raise ResolutionError(f"floating point can refine no further: {where} is too small to bisect")
        near, far = mesh._halves(base)
        mesh.triangles = with_children(self.triangles, one, two)
        mesh.areas = with_children(self.areas, *areas)
        mesh.sides = with_children(
            self.sides, np.column_stack([2 * cut, left, near]), np.column_stack([far, right, 2 * cut + 1])
        )
        mesh.root = with_children(self.root, self.root[marked], self.root[marked])
        mesh.boundary, copies = mesh._split(self.boundary)
        mesh._boundary_root = self._boundary_root.repeat(copies)
        mesh.bisections = (*self.bisections, Bisection(marked.astype(np.int32), mesh.edges[cut]))
        return mesh

    def refine(self, marked: Any, degree: int, max_index: int | None) -> "Mesh":
        """Bisect the marked elements, then whatever keeps the global index at most `max_index` (§4)."""
        from .space import admissible

        return admissible(self.bisect(marked), degree, max_index).mesh

    def earlier(self, n_elements: int) -> "Mesh":
        """The last ancestor of this mesh with at most `n_elements` elements, such as a step of a history."""
        mesh = self.first
        for marked, _ in self.bisections:
            if mesh.n_elements + len(marked) > n_elements:
                break
            mesh = mesh.bisect(marked)
        return mesh

    def _halves(self, directed: Ints) -> tuple[Ints, Ints]:
        """The halves of cut directed edges, in the order in which they are met."""
        child, against = 2 * self.child[directed // 2], directed & 1
        return child + 3 * against, child + 2 - against

    def _split(self, directed: Ints) -> tuple[Ints, Ints]:
        """Replace each cut edge of a chain by its halves; also return how many stand for each."""
        cut = self.child[directed // 2] >= 0
        copies = 1 + cut
        chain, second = directed.repeat(copies), np.cumsum(copies)[cut] - 1
        chain[second - 1], chain[second] = self._halves(directed[cut])
        return chain, copies

    @cached_property
    def outlines(self) -> list[Outline]:
        """The elements as polygons, grouped by the pattern of cuts on their sides."""
        cut = (self.child >= 0).repeat(2).take(self.sides)
        cut = cut[:, 0] | cut[:, 1] | cut[:, 2]
        plain, hosts = np.flatnonzero(~cut), np.flatnonzero(cut)
        outlines = [Outline((0, 0, 0), plain, self.sides.take(plain, axis=0).T.copy())] if len(plain) else []

        chain, owner = self.sides.take(hosts, axis=0).ravel(), np.arange(len(hosts)).repeat(3)
        depth = np.zeros(len(chain), dtype=np.int16)
        while len(hosts):  # one pass for each level of cuts
            chain, copies = self._split(chain)
            depth, owner = (depth + (copies > 1)).repeat(copies), owner.repeat(copies)
            unfinished = np.zeros(len(hosts), dtype=bool)
            unfinished[owner[self.child[chain // 2] >= 0]] = True
            counts = np.bincount(owner)
            starts = np.cumsum(counts) - counts
            for count in np.flatnonzero(np.bincount(counts[~unfinished])):
                members = np.flatnonzero((counts == count) & ~unfinished)
                order = np.lexsort(depth[starts[members] + np.arange(count)[:, None]])
                members = members[order]
                slots = starts[members] + np.arange(count)[:, None]
                for alike in np.split(np.arange(len(members)), _changes(depth[slots])):
                    pattern = tuple(depth[slots[:, alike[0]]].tolist())
                    outlines.append(Outline(pattern, hosts[members[alike]], chain[slots[:, alike]]))
            keep = unfinished[owner]
            hosts, chain, depth = hosts[unfinished], chain[keep], depth[keep]
            owner = (np.cumsum(unfinished) - 1)[owner[keep]]
        return outlines

    # Geometry

    def frames(self, elements: Any = slice(None)) -> tuple[Floats, Floats]:
        """The maps x = origin + J ξ from the reference triangle: origins (2, m) and J (2, 2, m)."""
        corners = self.points.take(self.triangles[elements], axis=0).T.copy()
        return corners[:, 0], corners[:, 1:] - corners[:, :1]

    def to_reference(self, elements: Ints, points: Floats) -> Floats:
        """The reference coordinates ξ of (2, ..., m) points of m elements."""
        (x0, y0), ((a, b), (c, d)) = self.frames(elements)
        x, y = points[0] - x0, points[1] - y0
        return np.array([d * x - b * y, a * y - c * x]) / (a * d - b * c)

    def locate(self, points: Any) -> Ints:
        """The element of each of (n, 2) points, -1 outside. Edges and vertices are inside."""
        points = reals("points", points)
        if points.size and (points.ndim > 2 or points.shape[-1:] != (2,)):
            raise ValueError(f"points must have the shape (n, 2), not {points.shape}")
        points = points.reshape(-1, 2)
        finder, child, cuts, element = self._tree
        found = finder(points)
        for part in chunks(len(points), 8):
            active = part.start + np.flatnonzero(found[part] >= 0)
            cell, (x, y) = found[active], points[active].T
            while len(active):  # down the tree, by the side of each cut that the point is on
                below = child.take(cell)
                if (done := below < 0).any():
                    found[active[done]] = element[cell[done]]
                    active, cell, below, x, y = (array[~done] for array in (active, cell, below, x, y))
                mx, my, nx, ny = cuts.take(cell, axis=0).T
                cell = below + ((mx - x) * (ny - y) < (my - y) * (nx - x))
        return found

    @cached_property
    def _tree(self) -> tuple[TriangleFinder, Ints, Floats, Ints]:
        """All triangles that ever were: each one's first child, the ends of its cut, and its element."""
        count = cells = self.first.n_elements
        child = np.full(2 * self.n_elements - count, -1)
        cuts, element, cell = np.zeros((len(child), 4)), child.copy(), np.arange(self.n_elements)
        for marked, ends in self.bisections:
            first = cells + 2 * np.arange(len(marked))
            child[cell[marked]], cuts[cell[marked]] = first, self.points[ends].reshape(-1, 4)
            cell[marked], cell[count : count + len(marked)] = first, first + 1
            count, cells = count + len(marked), cells + 2 * len(marked)
        element[cell] = np.arange(self.n_elements)
        first_mesh = self.first
        return TriangleFinder(first_mesh.points[first_mesh.triangles], first_mesh.sides), child, cuts, element


def _changes(columns: Ints) -> Ints:
    return 1 + np.flatnonzero((columns[:, 1:] != columns[:, :-1]).any(axis=0))


def _items(parts: Mapping[Any, Any] | None) -> list[tuple[Any, Any]]:
    instance("a set of named parts", {} if parts is None else parts, Mapping)
    return list((parts or {}).items())


def _name(key: Any) -> Name:
    if isinstance(key, bool) or not isinstance(key, str | int | np.integer):
        raise TypeError(f"a part is named by text or a whole number, not by {key!r}")
    return str(key) if isinstance(key, str) else int(key)


def _passing(label: str, test: Any, points: Floats) -> Bools:
    mask = np.broadcast_to(test(*points.T), len(points)).astype(bool)
    if not mask.any():
        raise ValueError(f"{label} selects nothing: its test is false at every midpoint or centroid")
    return mask


def _look_up(parts: dict[Name, Bools], name: Name, kind: str) -> Bools:
    for key in sorted(parts, key=lambda key: key != name):  # 7 and "7" are one name, unless both exist
        if str(key) == str(_name(name)):
            return parts[key]
    known = ", ".join(map(repr, parts)) or "none (add some with Mesh.named)"
    raise ValueError(f"there is no {kind} {name!r}; the names that exist are: {known}")
