"""REFINE (§9)."""

from typing import Any

import numpy as np

from ..mesh import Mesh
from ..support import Ints, instance, integer, selection
from ..vem.estimator import Estimate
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
    return admissible(bisect_through(indicators.mesh, marked, depths), degree, max_index)


def bisect_through(mesh: Mesh, marked: Ints, depths: Ints) -> Mesh:
    """Replace each of the sorted `marked` elements by its 2^depth descendants."""
    while len(marked):
        children, deeper = mesh.n_elements + np.arange(len(marked)), depths > 1
        mesh = mesh.bisect(marked)
        marked, depths = np.append(marked[deeper], children[deeper]), np.tile(depths[deeper] - 1, 2)
    return mesh
