"""The sparse Cholesky solve: CHOLMOD if cvxopt is installed (the extra `fast`), else SuperLU."""

import os
from importlib.util import find_spec

import numpy as np
from scipy.sparse import csc_array, tril
from scipy.sparse.linalg import splu

from .checks import Floats


def solver_name() -> str:
    """The solver in use: "cholmod" or "scipy". The variable AVEMLIB_SOLVER overrides the choice."""
    name = os.environ.get("AVEMLIB_SOLVER") or ("cholmod" if find_spec("cvxopt") else "scipy")
    if name not in ("cholmod", "scipy"):
        raise ValueError(f"AVEMLIB_SOLVER must be 'cholmod' or 'scipy', not {name!r}")
    return name


def solve_definite(lower: csc_array, right: Floats) -> Floats:
    """Solve a symmetric positive definite system that is given by its lower triangle."""
    if not len(right):
        return right
    if solver_name() == "cholmod":
        try:
            return _cholmod(lower, right)
        except ArithmeticError:  # round-off has made a pivot negative, which LU can bear
            pass
    try:
        return _superlu(lower, right)
    except RuntimeError as error:
        raise ValueError(f"the matrix is singular ({error}): check gamma and the stabilization") from error


def _cholmod(lower: csc_array, right: Floats) -> Floats:
    from cvxopt import cholmod, matrix, spmatrix

    entries = lower.tocoo(copy=False)
    rows, columns = (matrix(ids.astype(np.int64)) for ids in entries.coords)
    system, solution = spmatrix(matrix(entries.data), rows, columns, lower.shape), matrix(right)
    del entries, rows, columns
    cholmod.linsolve(system, solution)
    return np.array(solution).ravel()


def _superlu(lower: csc_array, right: Floats) -> Floats:
    full = csc_array(lower + tril(lower, -1, format="csc").T)
    options = {"SymmetricMode": True}
    return splu(full, "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=4, options=options).solve(
        right
    )
