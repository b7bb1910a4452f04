"""Problems beyond the paper's.

singular            point sources and jumps of the Dirichlet data
pure_neumann        pieces of the domain on which a constant is free
own_stabilization   a user's function as the stabilization
"""
