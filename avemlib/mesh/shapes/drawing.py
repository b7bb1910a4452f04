"""The shapes of an outline: checked, and cut into edges and arcs that meet only at their ends."""

from collections import defaultdict
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from ...support import EPS, Floats, point_text, reals
from ..geometry import cross, length
from .bending import Circle

Owner = tuple[str, Any]  # ("outer", None), or the argument and the name, such as ("holes", "bore")
Edges = dict[tuple[int, int], set[Owner]]
SIDES = 2048  # of the polygon that stands for a circle in the checks


class Drawing:
    """Paths, each a `Circle` or (n, 2) points, with their owners. A shape's first path is its outer one."""

    def __init__(self, shapes: dict[Owner, Any]) -> None:
        self.paths = {owner: _paths(owner, shape) for owner, shape in shapes.items()}
        self.shapes = {owner: _checked_shape(owner, paths) for owner, paths in self.paths.items()}
        bounds = np.reshape(self.shapes["outer", None].bounds, (2, 2))
        self.width = float(np.ptp(bounds, axis=0).max())
        self.tiny = 1e-10 * self.width + 16 * EPS * np.abs(bounds).max()  # nearer points are one
        self.circles: dict[Circle, set[Owner]] = defaultdict(set)
        segments = [np.empty((0, 2, 2))]
        self._owners: list[Owner] = []  # of each segment
        for owner, path in ((owner, path) for owner, paths in self.paths.items() for path in paths):
            if isinstance(path, Circle):
                self.circles[path].add(owner)
            else:
                segments.append(np.stack([path[:-1], path[1:]], axis=1))
                self._owners += [owner] * (len(path) - 1)
        self._segments = np.concatenate(segments)
        self._check_places()

    def _check_places(self) -> None:
        outer, radius = self.shapes["outer", None], max((circle.radius for circle in self.circles), default=0)
        slack = self.tiny + radius * (np.pi / SIDES) ** 2
        holes, regions, lines = (
            {label(owner): shape for owner, shape in self.shapes.items() if owner[0] == kind}
            for kind in ("holes", "regions", "lines")
        )
        for name, hole in holes.items():
            if not outer.contains(hole) or outer.boundary.dwithin(hole, self.tiny):
                raise ValueError(f"{name} lies outside the domain or touches its boundary: move it inside")
        for shapes, fault in (holes, "overlap or touch"), (regions, "overlap"):
            names, shapes_ = list(shapes), np.array(list(shapes.values()), dtype=object)
            grown = shapely.buffer(shapes_, self.tiny if shapes is holes else -slack)
            for i, j in shapely.STRtree(grown).query(grown, "intersects").T:
                if i < j:
                    raise ValueError(f"{names[i]} and {names[j]} {fault}: move them apart, or make them one")
        self.domain = outer.difference(shapely.union_all(list(holes.values())))
        for name, shape in (regions | lines).items():
            room = self.domain if name in lines else shapely.Polygon(outer.exterior)
            if not (outside := shape.difference(room.buffer(slack))).is_empty:
                where = point_text(outside.representative_point().coords[0])
                raise ValueError(f"{name} leaves the domain near {where}: keep it inside")
            if name in regions and not shape.intersects(self.domain.buffer(-slack)):
                raise ValueError(f"{name} lies in a hole, outside the domain")
        for one, two in combinations(self.circles, 2):
            distance = length(np.subtract(one.centre, two.centre))
            if abs(one.radius - two.radius) - self.tiny <= distance <= one.radius + two.radius + self.tiny:
                first, second = (label(min(self.circles[circle], key=str)) for circle in (one, two))
                raise ValueError(f"the circles of {first} and {second} cross or touch: move them apart")

    def straight(self, size: float) -> tuple[Floats, Edges]:
        """The corners and crossings, and the straight edges between them, of `size` at most."""
        lines = shapely.linestrings(self._segments)
        tree = shapely.STRtree(lines)
        crossings = shapely.get_coordinates(shapely.intersection(*lines[tree.query(lines, "crosses")]))
        points = np.vstack([self._segments.reshape(-1, 2), *map(self._on_circle, self.circles), crossings])
        points = np.delete(points, KDTree(points).query_pairs(self.tiny, output_type="ndarray")[:, 1], axis=0)
        on: dict[int, list[int]] = defaultdict(list)
        for point, segment in tree.query(shapely.points(points), "dwithin", 2 * self.tiny).T.tolist():
            on[segment].append(point)
        long: Edges = defaultdict(set)
        for segment, near in on.items():
            start, end = self._segments[segment]
            for a, b in pairwise(np.array(near)[np.argsort((points[near] - start) @ (end - start))].tolist()):
                long[min(a, b), max(a, b)].add(self._owners[segment])
        edges: Edges = {}
        more = [*points]
        for (a, b), owners in long.items():
            count = int(length(points[b] - points[a]) / size * (1 - 1e-9)) + 1
            edges |= dict.fromkeys(pairwise([a, *range(len(more), len(more) + count - 1), b]), owners)
            more += [points[a] + i / count * (points[b] - points[a]) for i in range(1, count)]
        return np.reshape(more, (-1, 2)), edges

    def _on_circle(self, circle: Circle) -> Floats:
        """The points at which straight segments cross a circle."""
        start, along = self._segments[:, 0], np.diff(self._segments, axis=1)[:, 0]
        sizes = length(along)
        unit = along / sizes[:, None]
        foot, distance = (
            ((circle.centre - start) * unit).sum(axis=1),
            np.abs(cross(unit, circle.centre - start)),
        )
        tangent = (np.abs(distance - circle.radius) <= self.tiny) & (
            np.abs(2 * foot - sizes) <= sizes + self.tiny
        )
        if tangent.any():
            one, two = label(self._owners[tangent.argmax()]), label(min(self.circles[circle], key=str))
            raise ValueError(
                f"{one} touches the circle of {two}, and no triangle fits in between: move them apart"
            )
        reach = foot + np.array([[-1], [1]]) * np.sqrt(np.maximum(circle.radius**2 - distance**2, 0))
        return (start + reach[..., None] * unit)[(distance < circle.radius) & (reach > 0) & (reach < sizes)]


def label(owner: Owner) -> str:
    """How a message names a shape."""
    return "the outline" if owner[0] == "outer" else f"{owner[0]}[{owner[1]!r}]"


def _paths(owner: Owner, shape: Any) -> list[Any]:
    """A user's shape as circles and as points. A closed path repeats its first point."""
    closed = owner[0] != "lines"
    if isinstance(shape, Circle):
        return [shape]
    if isinstance(shape, shapely.Geometry):
        if not isinstance(shape, shapely.Polygon if closed else shapely.LineString):
            raise TypeError(
                f"{label(owner)} must be one {'polygon' if closed else 'line'}, not a {shape.geom_type}"
            )
        rings = [shape.exterior, *shape.interiors] if closed else [shape]
        return [path for ring in rings for path in _paths(owner, shapely.get_coordinates(ring))]
    points = reals(label(owner), shape)
    if points.ndim != 2 or points.shape[1] != 2 or not (np.abs(points) < 1e100).all():
        raise ValueError(
            f"{label(owner)} must be a list of finite points (x, y), a Shapely polygon or a Circle"
        )
    points = np.vstack([points, points[:closed]])
    # A last point that misses the first by round-off, as from np.linspace(0, 2π), closes the path too.
    apart = length(np.diff(points, axis=0)) > 1e-13 * np.abs(points).max(initial=0)
    points = np.vstack([points[:-1][apart], points[:1] if closed else points[-1:]])
    if len(points) < 2 + 2 * closed:
        raise ValueError(f"{label(owner)} needs at least {'three' if closed else 'two'} different points")
    return [points]


def _checked_shape(owner: Owner, paths: list[Any]) -> Any:
    angles = 2 * np.pi / SIDES * (np.arange(SIDES + 1) % SIDES)
    rings = [path.at(angles).T if isinstance(path, Circle) else path for path in paths]
    shape = shapely.LineString(rings[0]) if owner[0] == "lines" else shapely.Polygon(rings[0], rings[1:])
    if not shape.is_valid:
        raise ValueError(
            f"{label(owner)} crosses itself or has no area ({shapely.is_valid_reason(shape)}): list its "
            "corners in order round it"
        )
    return shape
