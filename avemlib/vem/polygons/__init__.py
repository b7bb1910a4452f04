"""The method on general polygons, with a degree for each cell. The paper's theorems do not cover it.

Only what differs from the triangles is here, under the same names. notebooks/reference/polygons.md has
the definitions.

    basis        polynomials that are orthonormal on a cell
    element      projectors and stabilization of a batch of cells
    space        the nodes, and the batches
    projection   A, c and f as polynomials on the cells
    boundary     edges of different degrees
    equations    the local systems
    solution     u_T and its projections
    estimator    the indicators
"""

from .boundary import PolygonBoundary
from .equations import discretize_polygons
from .estimator import cell_dropped2, cell_residuals2
from .projection import project_on_cells
from .solution import PolygonSolution
from .space import MAX_POLYGON_DEGREE, PolygonSpace

__all__ = [
    "MAX_POLYGON_DEGREE",
    "PolygonBoundary",
    "PolygonSolution",
    "PolygonSpace",
    "cell_dropped2",
    "cell_residuals2",
    "discretize_polygons",
    "project_on_cells",
]
