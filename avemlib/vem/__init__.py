"""§2 to §6: the method on one mesh. Read in this order.

    space         §4: nodes, the global index, admissibility
    element       §2, §3: projectors, interpolant, stabilization and local matrices
    projection    §3: A, c and f as piecewise polynomials
    equations     §3: the discrete problem, element by element
    solver        SOLVE
    solution      u_T and its projections
    estimator     §6: ESTIMATE

Beside that path:

    polynomials   bases and quadrature on the reference triangle
    stacks        2×2 algebra and small systems, on many elements at once
    sampling      where a user's data are evaluated
    resampling    unbiased means where they are rough
    survey        narrow features of the data
    boundary      conditions on the boundary and on lines
    singular      point sources and jumps of the Dirichlet data
    floating      pieces of the domain with only Neumann conditions
    fluxes        fluxes that balance
    oscillation   what the projection of the data drops
    energy        the estimator in the units of the energy norm
    rounding      the energy of the rounding errors
    error         the error against an exact solution
    guards        problems that are refused, and settings that get a notice
    sparse        the sparse matrix and its factorisation
    polygons      beyond the paper: the element on general polygons, with a degree for each
"""
