"""REFINE (§9)."""

from typing import Any

import numpy as np

from ..support import instance, selection
from ..vem.estimator import Estimate
from ..vem.space import Space, admissible


def refine(indicators: Estimate, marked: Any, degree: int, max_index: int | None) -> Space:
    """REFINE: bisect a marked element once if η >= Ψ there, else twice; then restore admissibility.

    Returns the space on the new mesh, which is its `.mesh`.
    """
    instance("indicators", indicators, Estimate)
    mesh = indicators.mesh
    marked = selection("marked", marked, mesh.n_elements)
    twice = np.flatnonzero(indicators.eta2[marked] < indicators.psi2[marked])
    children = np.append(marked[twice], mesh.n_elements + twice)
    return admissible(mesh.bisect(marked).bisect(children), degree, max_index)
