"""Tools: `polynomials` and quadrature on the reference triangle, and `batched` algebra on many elements."""
