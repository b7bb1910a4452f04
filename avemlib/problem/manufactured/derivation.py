"""The data of the problem that a given formula solves."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ...mesh import Mesh, Name
from ...support import Bools, Ints
from ..coefficients import owners
from ..conditions import NormalFlux
from ..inputs.formulas import Formula
from ..inputs.functions import Function
from ..inputs.symbolic import derivative, gradient_of, in_xy, is_symbolic, symbols
from .from_inside import FromInside, Rim
from .smoothness import Smoothness, switches


def _symbolic(label: str, given: Any) -> Any:
    if not (is_symbolic(given) or isinstance(given, Real)):
        raise TypeError(f"{label} must be a number or a SymPy expression in x and y, not {given!r}")
    return in_xy(label, given)


def data_of(
    mesh: Mesh, u: Any, A: Any, c: Any, neumann: Iterable[Name] | Name, robin: Mapping[Any, Any] | None
) -> dict[str, Any]:
    """The keyword arguments of the `Problem` that `u` solves. The mesh may gain names for a slit's lips."""
    import sympy

    x, y = symbols()
    u, c = _symbolic("u", u), _symbolic("c", c)
    Function("A", A, "matrix")  # refuses a wrong shape
    rows = A.tolist() if hasattr(A, "tolist") else A
    rows = rows if isinstance(rows, list | tuple) else [[rows, 0], [0, rows]]
    A = sympy.Matrix([[_symbolic("A", entry) for entry in row] for row in rows])
    flux = list(A * sympy.Matrix(gradient_of(u)))
    f = c * u - derivative(flux[0], x) - derivative(flux[1], y)
    data = {"mesh": mesh, "A": A, "c": c, "f": f, "exact": u}

    # Each natural part with its alpha, which is None for Neumann.
    parts = [(name, None) for name in ([neumann] if isinstance(neumann, str | int) else neumann)]
    parts += [(name, _symbolic("alpha", alpha)) for name, alpha in (robin or {}).items()]
    plain = data | {"dirichlet": u} | _natural([(*part, lambda e: e) for part in parts], u, flux)
    found = switches(u, *A, *flux)
    if not found or not hasattr(mesh, "first"):  # `Problem` refuses what is no mesh
        return plain

    first = mesh.first
    rim, fields = Rim(first.points, first.boundary_edges()), [Formula("u", part) for part in (u, *flux)]
    masks = [(f"the part {name!r}", alpha, first.on_rim(name)[: len(rim.ends)]) for name, alpha in parts]
    owner = owners(masks, len(rim.ends))
    with np.errstate(all="ignore"):
        smoothness = Smoothness(first, rim, fields, owner >= 0)
        for switch in found:
            smoothness.check(switch)
        wrong = rim.misleading(fields[:1], at_ends=True)
        if parts:
            wrong |= (owner >= 0) & rim.misleading(fields[1:], at_ends=False)
    return plain | _from_inside(mesh, rim, wrong, owner, parts, u, flux) if wrong.any() else plain


def _natural(parts: list[tuple[Name, Any, Any]], u: Any, flux: list[Any]) -> dict[str, Any]:
    """The conditions on parts (name, alpha, datum), where datum(expression) gives the values."""
    conditions: dict[str, Any] = {"neumann": {}, "robin": {}}
    for name, alpha, datum in parts:
        vector = [datum(entry) for entry in flux]
        if alpha is None:
            conditions["neumann"][name] = NormalFlux(vector)
        else:
            conditions["robin"][name] = alpha, NormalFlux(vector, datum(alpha * u))
    return conditions


def _from_inside(
    mesh: Mesh, rim: Rim, wrong: Bools, owner: Ints, parts: list[tuple[Name, Any]], u: Any, flux: list[Any]
) -> dict[str, Any]:
    """The conditions, with limits from inside on the `wrong` edges."""

    def datum(edges: Ints) -> Any:
        edges = edges[wrong[edges]]
        near = Rim(rim.vertices, rim.ends[edges]) if len(edges) else None
        return lambda expression: expression if near is None else FromInside(expression, near)

    if not (wrong & rim.at_slit()).any():
        inside = datum(np.arange(len(wrong)))
        return {"dirichlet": inside(u)} | _natural([(*part, inside) for part in parts], u, flux)

    # A function of (x, y) cannot tell the lips of a slit apart, so each gets a part of its own.
    names, dirichlet = {}, {}
    natural: list[tuple[Name, Any, Any]] = []
    for i in np.unique(owner):
        for lip, edges in enumerate(rim.lips(np.flatnonzero(owner == i)), 1):
            names[name := f"{'dirichlet' if i < 0 else parts[i][0]}, side {lip}"] = rim.ends[edges]
            if i < 0:
                dirichlet[name] = datum(edges)(u)
            else:
                natural.append((name, parts[i][1], datum(edges)))
    return {"mesh": mesh.named(boundaries=names), "dirichlet": dirichlet} | _natural(natural, u, flux)
