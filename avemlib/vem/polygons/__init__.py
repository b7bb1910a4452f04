"""The method on general polygons, with a degree for each cell. The paper's theorems do not cover it.

Only what differs from the triangles is here, under the same names. notebooks/reference/polygons.md has
the definitions.

    basis        polynomials that are orthonormal on a cell
    element      projectors and stabilization of a batch of cells
    space        the nodes, and the batches
    fitting      A, c and f as polynomials on the cells
    boundary     edges of different degrees
    equations    the local systems
    estimator    the indicators
"""

from . import equations, estimator  # each registers its version of a function of the method
from .space import MAX_POLYGON_DEGREE, PolygonSpace

__all__ = ["MAX_POLYGON_DEGREE", "PolygonSpace", "equations", "estimator"]
