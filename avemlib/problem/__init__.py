"""The problem -div(A ∇u) + c u = f as a user states it. Nothing here knows the method.

statement      `Problem`
conditions     a boundary condition
coefficients   a datum on the domain, region by region
functions      a number, a function or a formula as checked values at points
symbolic       SymPy expressions and their derivatives
manufactured   the data of the problem that a formula solves
catalogue      ready problems, also known as `avemlib.problems`
"""

from .coefficients import Datum
from .conditions import NormalFlux
from .statement import Problem

__all__ = ["Datum", "NormalFlux", "Problem"]
