"""SymPy expressions in x and y, and their derivatives. SymPy is imported only when one turns up."""

from collections.abc import Mapping
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from ...support import reals


def is_symbolic(given: Any) -> bool:
    return hasattr(type(given), "free_symbols")


def symbols() -> Any:
    """Our own x and y, which are real."""
    import sympy

    return sympy.symbols("x y", real=True)


def in_xy(label: str, given: Any) -> Any:
    """A SymPy expression in our own real symbols x and y. Text is never parsed."""
    import sympy

    if not is_symbolic(given):
        return sympy.Float(float(reals(label, given)))
    return _in_xy(label, given.as_immutable() if given.is_Matrix else given)


@lru_cache(maxsize=256)
def _in_xy(label: str, given: Any) -> Any:
    import sympy

    if isinstance(given, sympy.Lambda):
        given = given(*symbols())
    if isinstance(given, sympy.Poly):
        given = given.as_expr()
    if others := sorted({str(symbol) for symbol in given.free_symbols} - {"x", "y"}):
        raise ValueError(f"{label} may depend on x and y only; substitute a number for {', '.join(others)}")
    if given.atoms(sympy.core.function.AppliedUndef):
        raise ValueError(f"{label} holds an undefined function, so it has no values")
    given = given.subs({symbol: sympy.Symbol(str(symbol), real=True) for symbol in given.free_symbols})
    branched = given.has(sympy.Piecewise)
    given = worked_out(given) if given.has(sympy.Derivative) or _endless(given) else given
    for piecewise in () if branched else given.atoms(sympy.Piecewise):
        if _endless(piecewise.args[-1].expr):  # a closed form keeps the series for where it diverges
            given = given.xreplace({piecewise: sympy.Piecewise(*piecewise.args[:-1])})
    if _endless(given):
        raise ValueError(f"{label} holds an infinite series with no closed form: truncate it")
    if not all(_is_idle(delta, given) for delta in given.atoms(sympy.DiracDelta)):
        raise ValueError(f"{label} holds a Dirac delta: state it in point_sources, or in neumann on a line")
    return given.replace(sympy.DiracDelta, lambda *_: 0) if given.has(sympy.DiracDelta) else given


def _endless(expression: Any) -> bool:
    """Whether it holds an infinite sum or product that varies with x or y."""
    import sympy

    series = (part for part in expression.atoms(sympy.Sum, sympy.Product) if part.has(*symbols()))
    return any(end.is_infinite for part in series for limits in part.limits for end in limits)


def _is_idle(delta: Any, expression: Any) -> bool:
    """Whether δ(g), with g linear, has a factor that vanishes with g, as in the second derivative of |g|³."""
    import sympy

    g, held = delta.args[0], sympy.Dummy()
    factor = expression.xreplace({delta: held}).diff(held)
    return len(delta.args) == 1 and any(
        g.diff(z).is_nonzero and g.diff(z).is_number and factor.subs(z, z - g / g.diff(z)).expand() == 0
        for z in symbols()
    )


@lru_cache(maxsize=256)
def worked_out(expression: Any) -> Any:
    """With its derivatives and sums carried out, and the integrals that SymPy finds without a long search."""
    import sympy

    if expression.has(sympy.Integral):
        return expression.doit(heurisch=False, manual=False)
    return expression.doit()


@lru_cache(maxsize=256)
def derivative(expression: Any, symbol: Any) -> Any:
    """The derivative away from the curves on which a formula switches, so with no Dirac delta."""
    import sympy

    steps: dict[Any, Any] = {}

    def held(step: Any) -> Any:
        return steps.setdefault(step, sympy.Dummy(real=True))

    class Size(sympy.Function):
        """Abs, with a held sign as its slope."""

        def fdiff(self, _: int = 1) -> Any:
            return held(sympy.sign(self.args[0]))

    def smooth(part: Any) -> Any:
        """`part` with a constant in the place of each step function."""
        if not part.args or isinstance(part, sympy.Integral | sympy.Sum | sympy.logic.boolalg.Boolean):
            return part
        first = part.args[0]
        if isinstance(part, sympy.floor | sympy.ceiling | sympy.Heaviside):
            return held(part)
        if isinstance(part, sympy.sign | sympy.Abs) and not first.has(sympy.I):
            return Size(smooth(first)) if isinstance(part, sympy.Abs) else held(part)
        if isinstance(part, sympy.Mod | sympy.frac):
            period = (*part.args, 1)[1]
            return smooth(first - period * sympy.floor(first / period))
        if isinstance(part, sympy.SingularityFunction):
            return smooth(part.rewrite(sympy.Heaviside))
        arguments = tuple(map(smooth, part.args))
        return part if arguments == part.args else part.func(*arguments)

    if expression.has(sympy.Integral, sympy.Sum, sympy.Derivative):
        expression = worked_out(expression)
    result = smooth(expression).diff(symbol)
    for step, constant in reversed(steps.items()):  # a later step may hold earlier ones
        result = result.xreplace({constant: step})
    return result.replace(Size, sympy.Abs)


def gradient_of(exact: Any) -> Any:
    """The gradient of a number or a SymPy expression, or of a dict of them; else None."""
    if isinstance(exact, Mapping):
        parts = {name: gradient_of(value) for name, value in exact.items()}
        return None if None in parts.values() else parts
    if is_symbolic(exact):
        return [derivative(in_xy("exact", exact), symbol) for symbol in symbols()]
    return [0, 0] if isinstance(exact, Real | np.number) else None
