"""Domains beyond the paper's: a first mesh from an outline, and curved edges.

curves     the map Φ from the straight mesh onto a curved domain
bending    fitting Φ to a user's curves; `Circle`
drawing    the shapes of an outline, checked and cut into edges that do not cross
outline    `Mesh.outline`: triangles between those edges

The method runs on the straight mesh. `problem.curved` carries the data there, and `vem.answers` the results
back.
"""
