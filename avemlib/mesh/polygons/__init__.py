"""Meshes of general polygons, which the paper leaves open.

cells        `PolygonMesh`
subdivision  how a polygon is refined
rings        polygons as flat arrays, and their triangles
tiling       the checks of a first mesh
voronoi      centroidal Voronoi cells
"""

from .cells import PolygonMesh

__all__ = ["PolygonMesh"]
