"""The linear algebra of SOLVE: `assembly` and its shortcut for `similar` elements, `ordering`, `cholesky`."""
