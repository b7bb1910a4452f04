"""§2: triangles under newest-vertex bisection, which keep their hanging vertices. Read the first two.

triangles    `Mesh` and its bisection
edges        the forest of halved edges, and the polygon that it makes of each triangle
parts        named boundary parts, lines and regions
conformity   the checks of a first mesh
search       finding the element of a point
geometry     lengths and areas

Beyond the paper, general polygons:

polygons     `PolygonMesh`
subdivision  how a polygon is refined
rings        polygons as flat arrays, and their triangles
tiling       the checks of a first mesh
voronoi      centroidal Voronoi cells
"""

from .parts import Name
from .polygons import AnyMesh, PolygonMesh
from .triangles import Mesh, ResolutionError

__all__ = ["AnyMesh", "Mesh", "Name", "PolygonMesh", "ResolutionError"]
