"""The linear algebra of SOLVE: `assembly` of the matrix, an `ordering` of its unknowns, and `cholesky`."""
