"""The arrays of MATLAB codes: coordinates.dat with its companions, and .mat files."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..mesh.geometry import cross, length
from ..mesh.polygons.tiling import MOST_VERTICES
from ..support import Floats
from .arrays import hinted, label_cells
from .contents import PERIODIC, Contents, alike
from .matfile import Scopes, variables
from .source import Refusal, Rows, companion, damaged, load, uncommented, unzipped, whole

PARTS = "dirichlet", "neumann", "robin"  # and iFEM's flags 1, 2, 3
TABLE = re.compile(rf"(.*?)(coordinates|elements[34]?|{'|'.join(PARTS)})(\.dat|\.txt|\.csv)", re.IGNORECASE)
PAIRS = [  # the names of the points and the cells, which may both have the same prefix or suffix
    *(("node", cells) for cells in ("elem", "element")),
    ("nodes", "elements"),
    *(("coordinates", cells) for cells in ("elements", "elements3", "elements4")),
    ("p", "t"),
    *(("vertices", cells) for cells in ("elements", "faces")),
]
WANTED = (
    rf"node|elem|coordinates|vertices|faces|mesh|^[pet]([\d_].*)?$|^bd(flag|edge)|periodic|{'|'.join(PARTS)}"
)


def tables(path: Path) -> Contents:
    stems = "coordinates", "elements", "elements3", "elements4", *PARTS
    files = {stem: companion(path, TABLE.sub(rf"\g<1>{stem}\3", unzipped(path).name)) for stem in stems}
    found = {stem: _table(file) for stem, file in files.items() if file.exists()}
    for kind in "coordinates", "elements":
        if not any(stem.startswith(kind) for stem in found):
            raise FileNotFoundError(f"{path} needs its companion {files[kind].name}: put that beside it")
        if not any(stem.startswith(kind) and len(table) for stem, table in found.items()):
            raise Refusal(f"the file of {kind} is empty: save the mesh again")

    # Some codes start each line with its number.
    points = found.pop("coordinates")
    numbered = points.shape[1] > 2 and _counts(points[:, 0])
    contents = Contents(points[:, int(numbered) :])
    contents.counted = False
    for stem, table in found.items():
        width = 2 if stem in PARTS else int(stem[-1]) if stem != "elements" else None
        if len(table) and table.shape[1] == (width or 3) + 1 and (numbered or width and _counts(table[:, 0])):
            table = table[:, 1:]
        if len(table) and (table.shape[1] != width if width else table.shape[1] < 3):
            raise damaged(f"{files[stem].name} has {table.shape[1]} columns where {width or 3} are expected")
        if stem == "elements" and len(table):
            _add_matrix(contents, table)
        else:
            contents.add(table, *[stem] * (stem in PARTS))
    contents.count_from(1)
    return contents


def _counts(column: Floats) -> bool:
    return bool(column[0] in (0, 1) and (np.diff(column) == 1).all())


def _table(path: Path) -> Floats:
    text = uncommented(load(path))
    if b"," in text and re.search(rb"\d(?:[ \t]+|;[ \t]*)[-+\d]", text):
        raise Refusal(f"{path.name} seems to have decimal commas: save it with decimal points")
    rows = Rows(text.translate(bytes.maketrans(b",;", b"  ")), path.name)
    return rows.take(len(rows.sizes), rows.sizes.max(initial=0))


def workspace(data: bytes) -> Contents:
    scopes = variables(data, _wanted)
    if not (found := list(_meshes(scopes))):
        paths = (f"{scope}.{name}".lstrip(".") for scope, own in scopes.items() for name in own)
        names = [path for path in paths if path not in scopes][:20]
        raise Refusal(f"it has no arrays node and elem, only {names}: save the mesh under those names")
    (scope, *pair), own = found[0], scopes[found[0][0]]
    contents = _mesh(own, *pair)

    others = [m for m in found if not all(_equal(scopes[m[0]][a], own[b]) for a, b in zip(m[1:], pair))]
    if others := [m for m in others if m != (scope, pair[0], "elements4")]:
        first, *rest = (f"{where}.{a}/{b}".lstrip(".") for where, a, b in [found[0], *others[:10]])
        contents.notices.append(f"it holds several meshes: {first} was read, and not {', '.join(rest)}")
    places = np.concatenate([np.arange(0), *contents.places])
    vectors = {name: a for name, a in own.items() if isinstance(a, np.ndarray) and 1 in a.shape}
    labels = {name: a.ravel() for name, a in vectors.items() if hinted(name) and a.size == len(places)}
    label_cells(contents, labels, [(2, np.arange(len(places)), places)])
    _conditions(contents, own, True)
    for where in sorted(scopes.keys() - {m[0] for m in found}):
        beside = not others and "" in (where, scope)  # never those of another struct
        _conditions(contents, {name: a for name, a in scopes[where].items() if name not in own}, beside)
    return contents


def _mesh(own: dict[str, Any], node: str, elem: str) -> Contents:
    """The mesh of the variables `node` and `elem` of one scope."""
    points, cells = own[node], own[elem]
    if isinstance(points, list) or points.ndim != 2:
        raise Refusal(f"{node} is not a matrix: save it with a row (x, y) for each point")
    by_column = len(points) == 2 or len(points) == 3 < points.shape[1]
    contents, toolbox = Contents(points.T if by_column else points), by_column and elem[0] == "t"
    if isinstance(cells, list) and not all(isinstance(cell, np.ndarray) for cell in cells):
        raise Refusal(f"the cells of {elem} are not all numeric: save a row of vertices in each")
    sizes = np.array([c.size for c in cells] if isinstance(cells, list) else [cells.shape[1 - by_column]])
    if sizes.min() < 3:
        raise Refusal(f"{elem} has cells with fewer than three vertices: remove them")

    if isinstance(cells, list):
        for _, members in alike(sizes):
            contents.add(np.array([cells[i].ravel() for i in members]), places=members)
    elif toolbox and len(cells) in (4, 7):  # the PDE Toolbox ends t in the subdomain
        contents.add(cells[:-1].T, cells[-1], corners=3)
    else:
        _add_matrix(contents, cells.T if by_column else cells)
    if elem == "elements3" and isinstance(quads := own.get("elements4"), np.ndarray):
        contents.add(quads.T if by_column else quads)
    if toolbox and isinstance(e := own.get("e" + elem[1:]), np.ndarray) and len(e) >= 5:
        contents.add(e[:2].T, e[4])  # the ends, two parameters, the segment
    contents.count_from(1)
    return contents


def _wanted(path: str, shape: tuple[int, ...]) -> bool:
    name = path.rpartition(".")[2].partition("{")[0]
    return len(shape) == 2 and min(shape) <= MOST_VERTICES and bool(re.search(WANTED, name) or hinted(name))


def _equal(one: Any, other: Any) -> bool:
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(np.array_equal, one, other))
    return not isinstance(one, list) and not isinstance(other, list) and np.array_equal(one, other)


def _meshes(scopes: Scopes) -> Iterator[tuple[str, str, str]]:
    """The scope and the names of each pair of points and cells, those with the plain names first."""
    for plain in True, False:
        for usual, partner in PAIRS:
            for scope, own in scopes.items():
                for name, points in own.items():
                    cells = own.get(other := name.replace(usual, partner, 1))
                    if other == name or (name == usual) != plain or points is None or cells is None:
                        continue
                    if len(cells) and (name in ("node", "nodes") or _fit(points, cells)):
                        yield scope, name, other


def _fit(points: Any, cells: Any) -> bool:
    """Whether two variables can be a mesh, and are not, say, a pressure p and a time t."""
    if isinstance(points, list) or min(points.shape) not in (2, 3):
        return False
    return isinstance(cells, list) or max(cells.shape) >= 3 and bool((cells[:3, :3] % 1 == 0).all())


def _add_matrix(contents: Contents, cells: Any) -> None:
    """Add cells from rows that may be padded, hold the nodes of curved sides, or end in a label."""
    cells, labels = cells.astype(float), []
    if cells.shape[1] > 3 and _ends_in_labels(contents.points, cells):
        cells, labels = cells[:, :-1], [cells[:, -1]]
    padding = np.isnan(cells) | (cells == 0) & (cells == len(contents.points)).any()
    padding[:, :3] = False  # shorter rows are padded with NaN or, if points count from 1, with zeros
    cells = whole(np.where(padding, cells[:, :1], cells))
    contents.add(cells, *labels, corners=_corners(contents.points, cells))


def _ends_in_labels(points: Floats, cells: Floats) -> bool:
    """Without its last vertex a polygon ends in a diagonal. Without its label it ends in a true side."""
    rest, last = cells[:, :-1], cells[:, -1]
    if np.isnan(last).any():
        return False
    if _corners(points, rest) and not _corners(points, cells):
        return True
    telling = (last != rest[:, 0]) & (last != rest[:, -1]) & (last != 0)  # the others may be padding
    if not telling.any():
        return len(np.unique(last)) <= max(2, len(last) ** 0.5) and bool(last.all()) and len(last) > 1
    if ((last < 0) | (last > len(points)) | (last % 1 != 0))[telling].all() and telling.mean() >= 0.25:
        return True
    sides = np.sort(np.stack([rest, np.roll(rest, -1, axis=1)], axis=2), axis=2) @ [len(points) + 1, 1]
    _, which, uses = np.unique(sides.ravel(), return_inverse=True, return_counts=True)
    if (uses[which].reshape(sides.shape)[telling, -1] > 1).mean() > 0.25:
        return True
    # A few cells may all end at the boundary. If they fill their box, no further vertex has room.
    corners = _places(points, rest)
    if corners is None or len(np.unique(rest)) < len(points) or len(rest) > 8:
        return False
    area = np.abs(cross(corners, np.roll(corners, -1, axis=1)).sum(axis=1)).sum() / 2
    tip = points[(last - rest.min()).astype(int).clip(0, len(points) - 1), :2]
    off_the_side = cross(tip - corners[:, 0], tip - corners[:, -1])[telling].all()
    return bool(off_the_side and np.isclose(area, np.ptp(points[:, :2], axis=0).prod(), atol=0))


def _places(points: Floats, cells: Any) -> Floats | None:
    """The (m, k, 2) places of the cells' nodes, if those are indices from 0 or 1."""
    cells = cells - (cells.min() > 0)
    valid = points.shape[1] > 1 and ((cells >= 0) & (cells < len(points))).all()
    return points[cells.astype(int), :2] if valid else None


def _corners(points: Floats, cells: Any) -> int | None:
    """3 or 4, if the cells list that many corners and then a node near the middle of each side."""
    count = {6: 3, 8: 4, 9: 4}.get(cells.shape[1])
    if (
        not count
        or np.isin(cells[:, count:], cells[:, :count]).any()
        or (nodes := _places(points, cells)) is None
    ):
        return None
    start, end = nodes[:, :count], np.roll(nodes[:, :count], -1, axis=1)
    distance = length(nodes[:, None, count:] - (start + end)[:, :, None] / 2).min(axis=2)
    return count if (distance <= 0.4 * length(end - start)).all() else None


def _conditions(contents: Contents, arrays: dict[str, Any], beside: bool) -> None:
    """Parts from lists of edges or of points, and from iFEM's flags of the side opposite each vertex."""
    triangles = contents.blocks[3][0][1] if contents.blocks.get(3) else np.empty((0, 3), dtype=int)
    for name, array in arrays.items():
        shape: tuple[int, ...] = array.shape if beside and isinstance(array, np.ndarray) else ()
        if "periodic" in name and (isinstance(array, list) or np.any(array)):
            contents.notices.append(PERIODIC)
        elif name not in (*PARTS, "bdflag", "bdedge") or 0 in shape:
            continue
        elif name in PARTS and 2 in shape and shape[1] > 1:
            contents.add(whole(array if shape[1] == 2 else array.T), name)
        elif name in PARTS and 1 in shape and shape != (1, 1) and array.min() >= contents.first:
            contents.point_sets[name] = whole(array.ravel()) - contents.first
        elif name not in PARTS and triangles.shape in (shape, shape[::-1]):
            flags = whole(array if shape == triangles.shape else array.T)
            sides = triangles[:, [[1, 2], [2, 0], [0, 1]]]
            for flag in np.unique(flags[flags != 0]).tolist():
                contents.add(sides[flags == flag], dict(enumerate(PARTS, 1)).get(flag, flag))
        elif name != "bdedge":
            why = "it is no list of edges or points of this mesh" if beside else "it is not beside the mesh"
            contents.notices.append(f"the variable {name} was left out: {why}")
