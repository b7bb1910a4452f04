"""§2: triangles under newest-vertex bisection, which keep their hanging vertices. Read the first two.

triangles    `Mesh` and its bisection
edges        the forest of halved edges, and the polygon that it makes of each triangle
parts        named boundary parts, lines and regions
selecting    choosing them by a test of (x, y)
conformity   the checks of a first mesh
search       finding the element of a point
geometry     lengths and areas
protocol     what the method asks of any kind of mesh

Beyond the paper:

polygons/    `PolygonMesh`
shapes/      outlines and curved edges
"""

from .parts import Name
from .polygons import PolygonMesh
from .protocol import AnyMesh
from .shapes.bending import Circle
from .triangles import Mesh, ResolutionError

__all__ = ["AnyMesh", "Circle", "Mesh", "Name", "PolygonMesh", "ResolutionError"]
