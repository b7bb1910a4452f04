"""From a file's groups of lines, polygons and points to the parts of the mended mesh."""

from dataclasses import dataclass

import numpy as np

from ..mesh import Name
from ..mesh.geometry import length
from ..support import Bools, Floats, Ints
from .contents import MAX_PARTS, Contents, alike
from .source import damaged

MAX_MASKS = 10**9  # a part takes a byte for each triangle or edge of the mesh


@dataclass
class Mended:
    """A conforming triangulation, and where the file's items went."""

    points: Floats
    triangles: Ints
    cell: Ints  # of each triangle, the number of its polygon in the file
    edges: Ints  # (n, 2), sorted
    diagonal: Bools  # which edges were made by cutting a polygon
    boundary: Ints  # (n, 2), with the domain on the left
    pieces: Ints  # (n, 2, 2): the ends of a piece of a side that was split, and of that side
    vertex: Ints  # of each point of the file, or -1
    lines: Ints  # (n, 2): the file's, as vertices or -1

    def keys(self, ends: Ints) -> Ints:
        return np.sort(ends, axis=-1) @ np.array([len(self.points), 1])

    def chosen(self, rows: Ints) -> Bools:
        """Some of the file's points as a mask of the vertices."""
        return np.bincount(self.vertex[rows] + 1, minlength=len(self.points) + 1)[1:] > 0


def parts(contents: Contents, mesh: Mended) -> tuple[dict[Name, Ints], dict[Name, Ints], dict[Name, Ints]]:
    """The boundary parts and the inner lines as vertex pairs, and the regions as the file's polygons."""
    if loose := _single_points(contents, mesh):
        _left_out(contents, loose)
    if contents.markers is not None:
        _from_markers(contents, mesh, contents.markers)
    for name, rows in contents.point_sets.items():
        _from_points(contents, mesh, name, mesh.chosen(rows))
    return *_edge_parts(contents, mesh), _groups(contents, 2, len(mesh.triangles))


def _edge_parts(contents: Contents, mesh: Mended) -> tuple[dict[Name, Ints], dict[Name, Ints]]:
    """The boundary edges and the inner edges in each group of lines, or cut from one of them."""
    keys, known, outer, cuts = map(mesh.keys, (mesh.lines, mesh.edges, mesh.boundary, mesh.pieces))

    def exist(keys: Ints) -> Bools:
        return known.take(np.searchsorted(known, keys), mode="clip") == keys

    stray = ~exist(keys) & ~np.isin(keys, cuts[:, 1])
    boundaries, lines, lost = {}, {}, []
    for name, members in _groups(contents, 1, len(outer)).items():
        listed = np.append(keys[members], cuts[np.isin(cuts[:, 1], keys[members]), 0])
        if (mask := np.isin(outer, listed)).any():
            boundaries[name] = mesh.boundary[mask]
        if name not in contents.unmarked and len(inner := np.setdiff1d(listed[exist(listed)], outer)):
            lines[name] = np.column_stack(np.divmod(inner, len(mesh.points)))
        lost += [name] * bool(stray[members].any())
    if lost and not contents.counted:
        raise damaged(f"the lines of {lost} are not all edges of the mesh, so elements may be missing")
    if lost:
        contents.notices.append(f"some lines of {lost} are no edges of the mesh, and were left out")
    if lost and (mesh.lines < 0).any():
        contents.notices.append(contents.missing)
    if len(lines) > MAX_MASKS // len(known):
        contents.notices.append(f"{len(lines):,} inner lines are too many for this mesh, and were left out")
        return boundaries, {}
    return boundaries, lines


def _groups(contents: Contents, dimension: int, size: int) -> dict[Name, Ints]:
    """The groups of one dimension, names before numbers."""
    groups = contents.groups[dimension]
    if len(groups) > min(2 * MAX_PARTS, MAX_MASKS // size):
        contents.notices.append(f"{len(groups):,} parts are too many for this mesh, and were left out")
        return {}
    names = [n for n in groups if isinstance(n, str)] + sorted(n for n in groups if isinstance(n, int))
    return {name: np.concatenate(groups[name]) for name in names}


def _single_points(contents: Contents, mesh: Mended) -> list[Name]:
    """The groups of points that may be meant to carry a source or a value."""
    if not (groups := _groups(contents, 0, 1)):
        return []
    corner, found = np.append(_bends(mesh) > 0.3, False), []
    for name, rows in groups.items():
        vertices = mesh.vertex[rows]
        if isinstance(name, int):  # programs number the centres of arcs too
            matters = name > 0 and not corner[vertices[vertices >= 0]].all()
        else:  # programs name the corners of the domain too
            matters = name in contents.groups[1] or not corner[vertices].all()
        found += [name] * bool(matters)
    return found


def _bends(mesh: Mended) -> Floats:
    """How much the boundary turns at each vertex: twice the sine of half the angle."""
    along = mesh.points[mesh.boundary[:, 1]] - mesh.points[mesh.boundary[:, 0]]
    along /= length(along)[:, None]
    bend = np.zeros_like(mesh.points)
    np.add.at(bend, mesh.boundary, np.stack([along, -along], axis=1))
    return length(bend)


def _left_out(contents: Contents, names: list[Name]) -> None:
    contents.notices.append(
        f"single points labelled {names[:10]} were left out, as a part is made of edges or cells: "
        "give a source at a point in `point_sources`"
    )


def _add_lines(contents: Contents, mesh: Mended, ends: Ints, labels: Ints | Name) -> None:
    contents.label(1, len(mesh.lines) + np.arange(len(ends)), labels)
    mesh.lines = np.vstack([mesh.lines, ends])


def _from_markers(contents: Contents, mesh: Mended, markers: Ints) -> None:
    """Markers stand in for labelled lines. On a boundary edge, the end at the sharper corner yields."""
    boundary, listed = mesh.boundary, bool(contents.groups[1])
    marker = np.zeros(len(mesh.points) + 1, dtype=int)
    marker[mesh.vertex[::-1]] = markers[::-1]  # of welded points the first counts; unused ones go to the end
    marker, inner = marker[:-1], _inner(mesh)
    if not listed:
        labels = marker[boundary[np.arange(len(boundary)), _bends(mesh)[boundary].round(3).argmin(axis=1)]]
        _add_lines(contents, mesh, boundary[labels != 0], labels[labels != 0])
    if not contents.blank and marker[inner].all():  # they tell the surfaces, as Gmsh's do
        return
    inner[mesh.lines[mesh.lines >= 0]] = False
    values = [value for value, _ in alike(marker[inner]) if value]
    if len(values) > 100:
        return _left_out(contents, [*values])
    values = [value for value in values if not _fills(mesh, marker == value)]
    if listed and values:
        return _left_out(contents, [*values])
    for value in values:
        _join(contents, mesh, value, marker == value, inner & (marker == value))


def _from_points(contents: Contents, mesh: Mended, name: Name, chosen: Bools) -> None:
    """A set of points is a region if it fills an area, and else the edges between its points."""
    if _fills(mesh, chosen):
        if name not in contents.groups[2]:
            partly = mesh.cell[~chosen[mesh.triangles].all(axis=1)]
            contents.label(2, np.setdiff1d(mesh.cell, partly), name)
        return
    ends, rest = mesh.boundary[chosen[mesh.boundary].all(axis=1)], chosen.copy()
    rest[ends] = False
    _add_lines(contents, mesh, ends, name)
    _join(contents, mesh, name, chosen, rest)


def _inner(mesh: Mended) -> Bools:
    inner = np.bincount(mesh.triangles.ravel(), minlength=len(mesh.points)) > 0
    inner[mesh.boundary] = False
    return inner


def _fills(mesh: Mended, chosen: Bools) -> bool:
    """Whether an inner vertex is chosen with all its neighbours."""
    surrounded = _inner(mesh)
    surrounded[mesh.edges[~chosen[mesh.edges].all(axis=1)]] = False
    return bool(surrounded.any())


def _join(contents: Contents, mesh: Mended, name: Name, chosen: Bools, rest: Bools) -> None:
    """Make a line of the edges that join the vertices `rest` to chosen ones."""
    ends = mesh.edges[chosen[mesh.edges].all(axis=1) & rest[mesh.edges].any(axis=1) & ~mesh.diagonal]
    if len(ends):
        _add_lines(contents, mesh, ends, name)
        contents.notices.append(
            f"the line {name!r} is given by its points only, and was taken to be all edges between them"
        )
    if not np.isin(np.flatnonzero(rest), ends).all():
        _left_out(contents, [name])
