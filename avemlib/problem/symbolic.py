"""SymPy expressions in x and y. SymPy is imported only when one turns up."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from ..support import reals


def is_symbolic(given: Any) -> bool:
    return hasattr(given, "free_symbols")


def in_xy(label: str, given: Any) -> Any:
    """A SymPy expression in our own real symbols x and y. Text is never parsed."""
    import sympy

    if not is_symbolic(given):
        return sympy.Float(float(reals(label, given)))
    if others := sorted({str(symbol) for symbol in given.free_symbols} - {"x", "y"}):
        raise ValueError(f"{label} may depend on x and y only; substitute a number for {', '.join(others)}")
    if given.has(sympy.DiracDelta) or given.atoms(sympy.core.function.AppliedUndef):
        raise ValueError(f"{label} holds a Dirac delta or an undefined function, so it has no values")
    return given.subs({symbol: sympy.Symbol(str(symbol), real=True) for symbol in given.free_symbols})


def lambdified(label: str, given: Any) -> Any:
    """An expression as a function of arrays (x, y), or as a number if it is constant."""
    import sympy

    symbols = sympy.symbols("x y", real=True)
    function = sympy.lambdify(symbols, in_xy(label, given).doit(), ["scipy", "numpy"], cse=True)
    return function if given.free_symbols else function(0.0, 0.0)


def gradient_of(exact: Any) -> Any:
    """The gradient of a number or a SymPy expression, or of a dict of them; else None."""
    if isinstance(exact, Mapping):
        parts = {name: gradient_of(value) for name, value in exact.items()}
        return None if None in parts.values() else parts
    if is_symbolic(exact):
        import sympy

        return [in_xy("exact", exact).diff(symbol) for symbol in sympy.symbols("x y", real=True)]
    return [0, 0] if isinstance(exact, Real | np.number) else None
