"""The data of the problem that a given formula solves."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from ..mesh import Mesh, Name
from .conditions import NormalFlux
from .functions import Function
from .symbolic import gradient_of, in_xy, is_symbolic


def _symbolic(label: str, given: Any) -> Any:
    if not (is_symbolic(given) or isinstance(given, Real)):
        raise TypeError(f"{label} must be a number or a SymPy expression in x and y, not {given!r}")
    return in_xy(label, given)


def data_of(
    mesh: Mesh, u: Any, A: Any, c: Any, neumann: Iterable[Name] | Name, robin: Mapping[Any, Any] | None
) -> dict[str, Any]:
    """The keyword arguments of the `Problem` that `u` solves."""
    import sympy

    x, y = sympy.symbols("x y", real=True)
    u, c = _symbolic("u", u), _symbolic("c", c)
    Function("A", A, "matrix")  # refuses a wrong shape
    rows = A.tolist() if hasattr(A, "tolist") else A
    rows = rows if isinstance(rows, list | tuple) else [[rows, 0], [0, rows]]
    A = sympy.Matrix([[_symbolic("A", entry) for entry in row] for row in rows])
    flux = A * sympy.Matrix(gradient_of(u))
    natural = [neumann] if isinstance(neumann, str | int) else neumann
    robin = {name: _symbolic("alpha", alpha) for name, alpha in (robin or {}).items()}
    return {
        "A": A,
        "c": c,
        "f": c * u - flux[0].diff(x) - flux[1].diff(y),
        "dirichlet": u,
        "neumann": {name: NormalFlux(list(flux)) for name in natural},
        "robin": {name: (alpha, NormalFlux(list(flux), alpha * u)) for name, alpha in robin.items()},
        "exact": u,
    }
