"""The problem -div(A ∇u) + c u = f as a user states it. Nothing here knows the method.

statement      `Problem`
conditions     a boundary condition
coefficients   a datum on the domain, region by region
jumps          where Dirichlet data jump
functions      a number, a function or a formula as checked values at points
shapes         the ways to spell a scalar, a pair or a matrix
pointwise      a Python function, on arrays or point by point
formulas       the values of a SymPy expression
symbolic       SymPy expressions and their derivatives
manufactured   the data of the problem that a formula solves
smoothness     the sources on curves and at points that such a formula would need
limits         its boundary values, as limits from inside
catalogue      ready problems, also known as `avemlib.problems`
"""

from .coefficients import Datum
from .conditions import NormalFlux
from .statement import Problem

__all__ = ["Datum", "NormalFlux", "Problem"]
