"""A user's datum (number, function, SymPy expression, or a dict of them) as checked values at points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .checks import Bools, Floats, Ints, place, reals
from .mesh import Mesh

SHAPES = {"scalar": (), "nonnegative": (), "vector": (2,), "matrix": (2, 2)}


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


def _compiled(label: str, given: Any) -> Any:
    """`given` as numbers, functions of (x, y), and lists of them."""
    if hasattr(given, "tolist"):
        given = given.tolist()
    if isinstance(given, list | tuple):
        return [_compiled(label, entry) for entry in given]
    if is_symbolic(given):
        import sympy

        symbols = sympy.symbols("x y", real=True)
        function = sympy.lambdify(symbols, in_xy(label, given).doit(), ["scipy", "numpy"], cse=True)
        return function if given.free_symbols else function(0.0, 0.0)
    if given is None or isinstance(given, str | bytes | Mapping):
        raise TypeError(
            f"{label} must be a number, a function of (x, y) or a SymPy expression, not {given!r}"
        )
    return given


def _is_constant(given: Any) -> bool:
    return all(map(_is_constant, given)) if isinstance(given, list) else not callable(given)


def _evaluated(given: Any, x: Floats, y: Floats) -> Any:
    if isinstance(given, list):
        return [_evaluated(entry, x, y) for entry in given]
    return given(x.copy(), y.copy()) if callable(given) else given


def least_eigenvalue(values: Floats) -> Floats:
    """Of symmetric matrices (11, 12, 22) or scalars along the first axis."""
    if len(values) == 1:
        return values[0]
    a, b, d = values
    return np.minimum(a, d) - b * (b / np.maximum(np.abs(a - d) / 2 + np.hypot((a - d) / 2, b), 1e-300))


class Function:
    """One checked function of (x, y), of a `kind` in SHAPES. `constant` is its value, if it has just one."""

    def __init__(self, label: str, given: Any, kind: str = "scalar") -> None:
        self.label, self.kind = label, kind
        self._given = _compiled(label, given)
        self.constant: Floats | None = None
        if _is_constant(self._given):
            self.constant = self._checked(self._given, None)[:, 0]

    def __call__(self, points: Floats, finite: bool = True) -> Floats:
        """The values (components, ...) at (2, ...) points. A matrix has the components 11, 12, 22."""
        flat = points.reshape(2, -1)
        if self.constant is not None:
            values = np.broadcast_to(self.constant[:, None], (len(self.constant), flat.shape[1]))
        else:
            try:
                with np.errstate(all="ignore"):  # what is not finite is reported below, with its place
                    result = _evaluated(self._given, *flat)
            except (TypeError, ValueError) as error:
                raise (TypeError if isinstance(error, TypeError) else ValueError)(
                    f"{self.label} failed on arrays x and y: {error}. It must take (x, y) and work on "
                    "whole arrays: use NumPy's functions, and np.where in place of if"
                ) from error
            values = self._checked(result, flat, finite)
        return values.reshape(len(values), *points.shape[1:])

    def _entries(self, result: Any, shape: tuple[int, ...], count: int) -> list[Floats]:
        if shape and isinstance(result, list | tuple) and len(result) == 2:
            return [entry for row in result for entry in self._entries(row, shape[1:], count)]
        array = reals(self.label, result)
        if shape and array.shape in (shape, (*shape, count)):
            return self._entries(list(array), shape, count)
        if shape and array.shape == (count, *shape):
            return self._entries(np.moveaxis(array, 0, -1), shape, count)
        if shape or array.shape not in ((), (count,)):
            wanted = {"vector": "a pair", "matrix": "a scalar or a 2×2 matrix"}.get(self.kind, "one value")
            raise ValueError(f"{self.label} must give {wanted} at each point, not the shape {array.shape}")
        return [np.broadcast_to(array, count)]

    def _checked(self, result: Any, points: Floats | None, finite: bool = True) -> Floats:
        count = 1 if points is None else points.shape[1]
        if self.kind == "matrix" and not isinstance(result, list | tuple) and np.ndim(result) < 2:
            result = [[result, 0], [0, result]]
        values = np.array(self._entries(result, SHAPES[self.kind], count))

        def refuse(bad: Bools, fault: str) -> None:
            if bad.any():
                where = "" if points is None else f" at {place(points[:, bad.argmax()])}"
                value = values[:, bad.argmax()].reshape(SHAPES[self.kind]).tolist()
                raise ValueError(f"{self.label} {fault}, but is {value}{where}")

        if not finite:
            return values[[0, 1, 3]] if self.kind == "matrix" else values
        refuse(~np.isfinite(values).all(axis=0), "must be finite (no NaN)")
        if self.kind == "nonnegative":
            refuse(values[0] < 0, "must not be negative")
        if self.kind == "matrix":
            a, b, c, d = values
            refuse(np.abs(b - c) > 1e-12 * np.abs(a + d), "must be symmetric")
            with np.errstate(all="ignore"):
                refuse(~((a > 0) & (d > b * (b / a))), "must be positive definite")
            return values[[0, 1, 3]]
        return values


@dataclass(frozen=True)
class NormalFlux:
    """Neumann or Robin data of the form vector · n + plus, with n the outward unit normal."""

    vector: Any
    plus: Any = 0


def owners(parts: Sequence[tuple[str, Any, Bools]], count: int) -> Ints:
    """For each of `count` items, which (label, value, mask) holds there, or -1.

    A part that lies inside another wins. Other overlaps are refused, unless the values agree.
    """
    owner = np.full(count, -1)
    for i in sorted(range(len(parts)), key=lambda i: -np.count_nonzero(parts[i][2])):
        label, value, mask = parts[i]
        for j in np.flatnonzero(np.bincount(owner[mask] + 1)[1:]).tolist():
            other, other_value, other_mask = parts[j]
            inside = other_mask[mask].all() and not mask[other_mask].all()
            if not inside and repr(value) != repr(other_value):
                raise ValueError(f"{other} and {label} overlap and differ: give each place one value")
        owner[mask] = i
    return owner


class Datum:
    """A datum on the domain: one `Function`, or one for each named region and `default` elsewhere."""

    def __init__(self, label: str, given: Any, kind: str, mesh: Mesh, default: float | None = None) -> None:
        self.label, self.kind, self.mesh = label, kind, mesh
        self._regions = dict(given) if isinstance(given, Mapping) else {}
        self.functions = [
            Function(f"{label}[{name!r}]", value, kind) for name, value in self._regions.items()
        ]
        rest = default if isinstance(given, Mapping) else given
        self._complete = rest is not None or not isinstance(given, Mapping)
        if self._complete:
            self.functions.append(Function(label, rest, kind))
        self.is_constant = all(function.constant is not None for function in self.functions)  # by region
        self.is_zero = all(f.constant is not None and not f.constant.any() for f in self.functions)
        self.owner(mesh)

    def owner(self, mesh: Mesh) -> Ints:
        """For each element, its entry of `functions`."""
        first = np.arange(mesh.first.n_elements)
        parts = [
            (function.label, value, np.isin(first, mesh.first.region(name)))
            for function, (name, value) in zip(self.functions, self._regions.items())
        ]
        owner = owners(parts, len(first))
        if not self._complete and (owner < 0).any():
            where = place(mesh.points[mesh.first.triangles[owner.argmin()]].mean(axis=0))
            raise ValueError(f"{self.label} has no value at {where}; the regions are {mesh.region_names}")
        return (owner % len(self.functions))[mesh.root] if parts else np.broadcast_to(0, mesh.n_elements)

    def sample(self, owner: Ints, points: Floats, finite: bool = True) -> Floats:
        """The values (components, ..., m) at (2, ..., m) points of elements with these owners."""
        if owner.min() == owner.max():
            return self.functions[owner[0]](points, finite)
        values = np.empty(({"matrix": 3, "vector": 2}.get(self.kind, 1), *points.shape[1:]))
        for i in np.unique(owner):
            values[..., owner == i] = self.functions[i](points[..., owner == i], finite)
        return values

    def __call__(self, x: Any, y: Any) -> Floats:
        """The values at any points; those of a vector or a matrix have its axes first."""
        points = np.array(np.broadcast_arrays(reals("x", x), reals("y", y)))
        flat = points.reshape(2, -1)
        element = self.mesh.locate(flat.T) if self._regions else np.zeros(flat.shape[1], dtype=np.int64)
        values = np.where(
            element < 0, np.nan, self.sample(self.owner(self.mesh)[element], flat, finite=False)
        )
        values = values[[0, 1, 1, 2]] if self.kind == "matrix" else values
        return values.reshape(SHAPES[self.kind] + points.shape[1:])[()]
