"""The problem -div(A ∇u) + c u = f as a user states it. Nothing here knows the method.

statement      `Problem`
conditions     a boundary condition
coefficients   a datum on the domain, region by region
curved         the data on the straight mesh of a curved domain
jumps          where Dirichlet data jump
inputs         a number, a Python function or a SymPy formula as checked values at points
manufactured   the data of the problem that a formula solves
catalogue      ready problems, also known as `avemlib.problems`
"""

from .coefficients import Datum
from .conditions import NormalFlux
from .statement import Problem

__all__ = ["Datum", "NormalFlux", "Problem"]
