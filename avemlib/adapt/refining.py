"""REFINE (§9)."""

from typing import Any

import numpy as np

from ..mesh import Mesh, PolygonMesh
from ..support import Ints, instance, integer, selection
from ..vem.estimator import Estimate
from ..vem.polygons import PolygonSpace
from ..vem.space import Space, admissible

MOST_LEVELS = 10


def refine(indicators: Estimate, marked: Any, degree: int, max_index: int | None, levels: int = 2) -> Space:
    """Bisect a marked element once if η >= Ψ there, else through m `levels`; then restore admissibility.

    Returns the space on the new mesh, which is its `.mesh`.
    """
    instance("indicators", indicators, Estimate)
    marked = selection("marked", marked, indicators.mesh.n_elements)
    m = integer("levels", levels, 1, MOST_LEVELS)
    depths = np.where(indicators.eta2[marked] >= indicators.psi2[marked], 1, m)
    if isinstance(indicators.mesh, PolygonMesh):
        check_no_index(max_index)
        return PolygonSpace(cut_through(indicators.mesh, marked, depths)[0], degree)
    return admissible(bisect_through(indicators.mesh, marked, depths), degree, max_index)


def bisect_through(mesh: Mesh, marked: Ints, depths: Ints) -> Mesh:
    """Replace each of the sorted `marked` elements by its 2^depth descendants."""
    while len(marked):
        children, deeper = mesh.n_elements + np.arange(len(marked)), depths > 1
        mesh = mesh.bisect(marked)
        marked, depths = np.append(marked[deeper], children[deeper]), np.tile(depths[deeper] - 1, 2)
    return mesh


def cut_through(mesh: PolygonMesh, marked: Ints, depths: Ints) -> tuple[PolygonMesh, Ints]:
    """Cut the marked cells, and for a depth above 1 their children too, to about 2^-depth of the area.

    Returns the new mesh, and for each of its cells the one of `mesh` that it lies in.
    """
    ancestor, largest = np.arange(mesh.n_elements), np.full(mesh.n_elements, np.inf)
    largest[marked] = np.where(depths > 1, mesh.areas[marked] / 2 ** (depths - 0.75), np.inf)
    while len(marked):
        mesh = mesh.refine(marked)
        ancestor = ancestor[mesh.parent]
        marked = np.flatnonzero(mesh.areas > largest[ancestor])
        marked = np.setdiff1d(marked, mesh.stuck(marked))
    return mesh, ancestor


def check_no_index(max_index: int | None) -> None:
    """On polygons, refuse any bound but the loops' default."""
    if max_index not in (None, 3):
        raise ValueError(
            f"max_index = {max_index!r} has no meaning on polygons, which have no global index: leave it out"
        )
