"""Triangle meshes under newest-vertex bisection without completion (§2).

Bisection only appends, and topology never looks at coordinates: a slit has two vertices at one place.
"""

import os
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from ..support import Floats, Ints, Shown, later, point_text, read_only, reals, selection
from .conformity import connect, oriented
from .edges import Outline, halve, halves, outlines
from .geometry import signed_areas
from .parts import Given, Parts, given
from .search import BisectionTree, TriangleFinder

SMALLEST_AREA = 1e-240


class ResolutionError(ValueError):
    """Floating point can refine no further."""


class Bisection(NamedTuple):
    """One round of bisections. First children take their parents' places; second ones are appended."""

    marked: Ints
    cuts: Ints  # (n, 2): the ends of each new edge


class Mesh(Parts, Shown):
    """A conforming triangulation, or what bisection has made of one.

    Parameters
    ----------
    points : (n, 2) coordinates. Unused points are allowed.
    triangles : (m, 3) vertex ids from 0, in either orientation.
    newest : the newest vertex is opposite the "longest" side, or is the one listed "first".
    boundaries : {name: (n, 2) vertex ids, or a test f(x, y) of the boundary edges' midpoints}.
    regions : {name: element indices, a mask, or a test f(x, y) of the centroids}.
    lines : {name: (n, 2) vertex ids, or a test f(x, y) that holds along an edge}, inside the domain too.
    """

    def __init__(
        self,
        points: Any,
        triangles: Any,
        newest: str = "longest",
        *,
        boundaries: Given = None,
        regions: Given = None,
        lines: Given = None,
    ) -> None:
        points, triangles = oriented(points, triangles, newest)
        edges, sides, boundary = connect(points, triangles)
        self.points: Floats = read_only(points)
        self.triangles: Ints = read_only(triangles)  # (n, a, b): counter-clockwise, from the newest vertex
        self.areas: Floats = read_only(signed_areas(points[triangles]))
        self.edges: Ints = edges.astype(np.int32)  # (n_edges, 2) vertex ids, cut edges included
        self.child: Ints = np.full(len(edges), -1, dtype=np.int32)  # see the module `edges`
        self.sides: Ints = sides.astype(np.int32)  # (m, 3) directed edges: n→a, a→b, b→n
        self.boundary: Ints = boundary  # directed edges, the domain on their left
        self.bisections: tuple[Bisection, ...] = ()
        self.root: Ints = np.arange(len(triangles), dtype=np.int32)  # the ancestors in the first mesh
        self._first: Mesh | None = None
        self._set_parts(boundaries, regions, lines)

    @staticmethod
    def read(path: str | os.PathLike[str]) -> "Mesh":
        """Read a mesh file with its named parts; the format is found from the suffix and the content."""
        return later("read")(path)

    def __repr__(self) -> str:
        return f"<Mesh: {self.n_elements:,} elements, area {self.areas.sum():.6g}>"

    @property
    def n_elements(self) -> int:
        return len(self.triangles)

    @cached_property
    def outlines(self) -> list[Outline]:
        """The elements as polygons, grouped by the pattern of cuts on their sides."""
        return list(outlines(self.child, self.sides))

    def bisect(self, marked: Any) -> "Mesh":
        """Bisect each marked element (indices or a boolean mask) once, and nothing else.

        (n, a, b) becomes (m, n, a) and (m, b, n), where m is the middle of ab.
        """
        marked = selection("marked", marked, self.n_elements)
        if not len(marked):
            return self
        (n, a, b), (na, ab, bn) = self.triangles[marked].T, self.sides[marked].T
        mesh = object.__new__(Mesh)

        mesh.points, edges, child = halve(self.points, self.edges, self.child, ab // 2)
        am, mb = halves(child, ab)
        m, mn = edges.take(mb), 2 * (len(edges) + np.arange(len(marked)))
        cuts = np.column_stack([m, n]).astype(np.int32)
        mesh.edges, mesh.child = np.vstack([edges, cuts]), np.pad(child, (0, len(cuts)), constant_values=-1)

        def with_children(old: Any, one: Any, two: Any) -> Any:
            new = np.concatenate([old, two], dtype=old.dtype)
            new[marked] = one
            return read_only(new)

        one, two = np.column_stack([m, n, a]), np.column_stack([m, b, n])
        mesh.triangles = with_children(self.triangles, one, two)
        mesh.sides = with_children(
            self.sides, np.column_stack([mn, na, am]), np.column_stack([mb, bn, mn + 1])
        )
        mesh.areas = with_children(self.areas, *self._areas_of_children(marked, mesh.points, one, two))
        mesh.root = with_children(self.root, self.root[marked], self.root[marked])
        mesh.bisections = (*self.bisections, Bisection(marked.astype(np.int32), cuts))
        mesh._first = self.first
        mesh._inherit_parts(self)
        return mesh

    def _areas_of_children(self, marked: Ints, points: Floats, *children: Ints) -> Floats:
        areas = np.array([signed_areas(points.take(triangles, axis=0)) for triangles in children])
        if (bad := (areas < np.maximum(0.45 * self.areas[marked], SMALLEST_AREA)).any(axis=0)).any():
            where = f"element {marked[bad][0]} at {point_text(points[self.triangles[marked[bad][0], 0]])}"
            raise ResolutionError(f"floating point can refine no further: {where} is too small to bisect")
        return areas

    def refine(self, marked: Any, degree: int, max_index: int | None) -> "Mesh":
        """Bisect the marked elements, then whatever keeps the global index at most `max_index` (§4)."""
        return later("admissible")(self.bisect(marked), degree, max_index).mesh

    # Ancestors

    @property
    def first(self) -> "Mesh":
        """The conforming mesh that this one descends from."""
        return self._first or self

    def earlier(self, n_elements: int) -> "Mesh":
        """The last ancestor of this mesh with at most `n_elements` elements, such as a step of a history."""
        mesh = self.first
        for marked, _ in self.bisections:
            if mesh.n_elements + len(marked) > n_elements:
                break
            mesh = mesh.bisect(marked)
        return mesh

    def lineage(self, earlier: "Mesh") -> tuple[Ints, Ints]:
        """For each element its ancestor in `earlier`, and the mesh's size just before it was made.

        That number is 0 for the elements that `earlier` has already.
        """
        ancestor, born = np.arange(self.n_elements), np.zeros(self.n_elements, dtype=np.int64)
        count = earlier.n_elements
        for marked, _ in self.bisections[len(earlier.bisections) :]:
            second = slice(count, count + len(marked))
            ancestor[second], born[second], born[marked] = ancestor[marked], count, count
            count += len(marked)
        return ancestor, born

    def named(self, *, boundaries: Given = None, regions: Given = None, lines: Given = None) -> "Mesh":
        """Return this mesh with more parts, given as for `Mesh` and in terms of the first mesh."""
        first, boundaries, lines = self.first, given(boundaries), given(lines)
        # A line that is given anew loses its old edges on the boundary too.
        kept = [name for name in self._boundaries if not (name in lines and name in self._lines)]
        mesh = Mesh(
            first.points,
            first.triangles,
            "first",
            boundaries={name: first.boundary_edges(name) for name in kept} | boundaries,
            regions=self._regions | given(regions),
            lines={name: first.line_edges(name) for name in self._lines} | lines,
        )
        return reduce(Mesh.bisect, (bisection.marked for bisection in self.bisections), mesh)

    # Geometry

    @property
    def triangulation(self) -> "Mesh":
        """The triangles on which data are sampled. Only a `PolygonMesh` has others than its elements."""
        return self

    @cached_property
    def cell(self) -> Ints:
        """For each triangle, its element in the mesh whose `triangulation` this is."""
        return np.arange(self.n_elements)

    def frames(self, elements: Any = slice(None)) -> tuple[Floats, Floats]:
        """The maps x = origin + J ξ from the reference triangle: origins (2, m) and J (2, 2, m)."""
        corners = self.points.take(self.triangles[elements], axis=0).T.copy()
        return corners[:, 0], corners[:, 1:] - corners[:, :1]

    def to_reference(self, elements: Ints, points: Floats) -> Floats:
        """The reference coordinates ξ of (2, ..., m) points of m elements."""
        (x0, y0), ((a, b), (c, d)) = self.frames(elements)
        x, y = points[0] - x0, points[1] - y0
        return np.array([d * x - b * y, a * y - c * x]) / (a * d - b * c)

    def centroids(self, elements: Any = slice(None)) -> Floats:
        """(m, 2) coordinates."""
        return self.points[self.triangles[elements]].mean(axis=-2)

    def locate(self, points: Any) -> Ints:
        """The element of each of (n, 2) points, -1 outside. Edges and vertices are inside."""
        points = reals("points", points)
        if points.size and (points.ndim > 2 or points.shape[-1:] != (2,)):
            raise ValueError(f"points must have the shape (n, 2), not {points.shape}")
        return self._tree(points.reshape(-1, 2))

    @cached_property
    def _tree(self) -> BisectionTree:
        first = self.first
        return BisectionTree(
            TriangleFinder(first.points[first.triangles], first.sides), self.points, self.bisections
        )
