"""REFINE (§9)."""

from typing import Any

import numpy as np

from ..support import instance, integer, selection
from ..vem.estimator import Estimate

MOST_LEVELS = 10


def refine(indicators: Estimate, marked: Any, degree: int, max_index: int | None, levels: int = 2) -> Any:
    """Bisect a marked element once if η >= Ψ there, else through m levels; then restore admissibility.

    Parameters
    ----------
    indicators : Estimate
    marked : indices, or a boolean mask
    degree : int
        k, on which the global index depends.
    max_index : int or None
        Λ. 0 keeps the mesh conforming, and None sets no bound.
    levels : int
        The paper's m.

    Returns
    -------
    Space
        The space on the new mesh, which is its `.mesh`.

    Examples
    --------
    >>> indicators = av.estimate(av.solve(av.problems.l_shape(), degree=1))
    >>> [av.refine(indicators, [0], degree=1, max_index=bound).mesh.n_elements for bound in (1, 0)]
    [7, 8]
    """
    instance("indicators", indicators, Estimate)
    marked = selection("marked", marked, indicators.mesh.n_elements)
    m = integer("levels", levels, 1, MOST_LEVELS)
    depths = np.where(indicators.eta2[marked] >= indicators.psi2[marked], 1, m)
    return indicators.mesh.subdivide(marked, depths).space(degree, max_index)
