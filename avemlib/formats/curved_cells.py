"""The curved edges of a file's cells of order 2 or more. An edge of order p is a q of degree p - 2."""

from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ..mesh import Mesh
from ..mesh.conformity import rounding
from ..mesh.geometry import cross, length
from ..mesh.shapes.bending import with_curves
from ..mesh.shapes.curves import Curves
from ..support import Floats, Ints, point_text
from .contents import CURVED, Contents
from .source import Refusal, damaged

ORDERS = {  # by the numbers of corners and of nodes
    3: {6: 2, 7: 2, 9: 3, 10: 3, 12: 4, 15: 4, 21: 5, 28: 6},
    4: {8: 2, 9: 2, 12: 3, 16: 3, 25: 4, 36: 5, 49: 6},
}


def with_file_curves(mesh: Mesh, contents: Contents, vertex: Ints, keep: bool) -> Mesh:
    """The mesh with the curves if they are to be kept; else with a notice of what straightening changes."""
    if keep:
        contents.notices = [text for text in contents.notices if text != CURVED]
        return with_curves(mesh, *_curves(mesh, contents, vertex))
    try:
        ends, series = _curves(mesh, contents, vertex)
    except Refusal:  # nobody has asked for them
        return mesh
    if len(ends):
        bent = mesh.named()
        bent._curves = Curves(bent, ends, series)
        change = mesh.measure() / bent.measure() - 1
        more = (
            f", which changes the area by {100 * change:+.2g}%. Mesh.read(path, curved=True) keeps the curves"
        )
        contents.notices = [text + more * (text == CURVED) for text in contents.notices]
    return mesh


def _curves(mesh: Mesh, contents: Contents, vertex: Ints) -> tuple[Ints, Floats]:
    """The curved edges' ends and series. `vertex` has the mesh's number of each point of the file."""
    points, used = contents.points, np.flatnonzero(vertex >= 0)
    flat = np.linalg.lstsq(
        points[used] - points[used[0]], mesh.points[vertex[used]] - mesh.points[vertex[used[0]]]
    )[0]
    found: dict[Any, Any] = {}
    noise = 2 * rounding(points[used])
    for corners, cells in contents.higher:
        if (order := ORDERS.get(corners, {}).get(cells.shape[1])) is None or not contents.nodal:
            raise Refusal(
                f"its curved cells with {cells.shape[1]} nodes are not read: save cells of order 2 or 3"
            )
        if (cells := cells - contents.first).min() < 0 or cells.max() >= len(points):
            raise damaged("a curved cell lists a point that does not exist")
        a, b = cells[:, :corners], np.roll(cells[:, :corners], -1, axis=1)
        inner = points[cells[:, corners : corners * order].reshape(len(cells), corners, -1)]
        # Formats differ in the side that they list first, and in the direction along a side.
        middles, turns = (points[a] + points[b]) / 2, [np.roll(inner, i, axis=1) for i in range(corners)]
        inner = min(turns, key=lambda nodes: np.abs(nodes.mean(axis=2) - middles).sum())
        half = ((points[b] - points[a]) @ flat / 2).reshape(-1, 1, 2)
        seen = ((inner - middles[:, :, None]) @ flat).reshape(len(half), -1, 2)
        seen = np.take_along_axis(seen, np.argsort((seen * half).sum(axis=2))[..., None], axis=1)
        s = np.linspace(-1, 1, order + 1)[1:-1, None]
        steps, sizes = seen - s * half, length(half)
        bent = ~(np.abs(cross(half, steps)) <= (noise + 1e-11 * sizes) * sizes).all(axis=1)
        odd = bent & ~(np.abs((steps * half).sum(axis=2)) < 0.4 / order * sizes**2).all(axis=1)
        if odd.any():
            where = point_text(mesh.points[vertex[a.ravel()[odd][0]]])
            raise Refusal(f"the nodes of a curved edge at {where} are not evenly spaced along it")
        series = np.zeros((np.count_nonzero(bent), 5, 2))
        series[:, : order - 1] = np.linalg.solve(chebvander(s[:, 0], order - 2), 4 * steps[bent] / (1 - s**2))
        ends = np.column_stack([vertex[a].ravel(), vertex[b].ravel()])[bent].tolist()
        found |= {frozenset(pair): (pair, q) for pair, q in zip(ends, series)}
    if lost := found.keys() - set(map(frozenset, mesh.edges.tolist() if found else ())):
        raise Refusal(f"a vertex hangs in the curved edge at {point_text(mesh.points[min(lost.pop())])}")
    pairs = np.array([pair for pair, _ in found.values()], dtype=np.int64).reshape(-1, 2)
    series = np.reshape([q for _, q in found.values()], (-1, 5, 2))
    return pairs, series[:, : 1 + max(np.flatnonzero(series.any(axis=(0, 2))), default=0)]
