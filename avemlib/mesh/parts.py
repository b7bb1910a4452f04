"""Named parts. They are masks on the first mesh, and each later edge or element knows its root there."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..support import Bools, Floats, Ints, indices, instance, selection
from .edges import split

Name = str | int
Given = Mapping[Any, Any] | None  # by name: vertex pairs, elements, or a test f(x, y)


class Parts:
    """The half of `Mesh` that knows names."""

    points: Floats
    triangles: Ints
    edges: Ints
    child: Ints
    boundary: Ints
    root: Ints
    _boundary_root: Ints
    _boundaries: dict[Name, Bools]
    _regions: dict[Name, Bools]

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

    def _set_parts(self, boundaries: Given, regions: Given) -> None:
        self._boundaries = {_name(key): self._edge_mask(key, part) for key, part in given(boundaries).items()}
        self._regions = {_name(key): self._element_mask(key, part) for key, part in given(regions).items()}

    def _inherit_parts(self, parent: "Parts") -> None:
        self._boundaries, self._regions = parent._boundaries, parent._regions
        self.boundary, copies = split(self.child, parent.boundary)
        self._boundary_root = parent._boundary_root.repeat(copies)

    def _edge_mask(self, name: Name, part: Any) -> Bools:
        label, ends = f"boundaries[{name!r}]", self.boundary_edges()
        if callable(part):
            return _passing(label, part, self.points[ends].mean(axis=1))
        listed = indices(label, part, len(self.points))
        if listed.ndim != 2 or listed.shape[1] != 2:
            raise ValueError(f"{label} must be (n, 2) vertex ids, or a function of x and y")
        wanted, present = (np.sort(pairs, axis=1) @ [len(self.points), 1] for pairs in (listed, ends))
        if (bad := ~np.isin(wanted, present)).any():
            raise ValueError(f"{label} lists {listed[bad][0].tolist()}, which is not an edge of the boundary")
        return np.isin(present, wanted)

    def _element_mask(self, name: Name, part: Any) -> Bools:
        label = f"regions[{name!r}]"
        if callable(part):
            return _passing(label, part, self.points[self.triangles].mean(axis=1))
        return np.bincount(selection(label, part, len(self.root)), minlength=len(self.root)) > 0


def given(parts: Given) -> dict[Any, Any]:
    """A user's parts as a dict."""
    instance("a set of named parts", {} if parts is None else parts, Mapping)
    return dict(parts or {})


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
