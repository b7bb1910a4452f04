"""A number, a function or a SymPy expression as checked values at points."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..support import Bools, Floats, place, reals
from .symbolic import is_symbolic, lambdified

SHAPES = {"scalar": (), "nonnegative": (), "vector": (2,), "matrix": (2, 2)}


def _compiled(label: str, given: Any) -> Any:
    """`given` as numbers, functions of (x, y), and lists of them."""
    if hasattr(given, "tolist"):
        given = given.tolist()
    if isinstance(given, list | tuple):
        return [_compiled(label, entry) for entry in given]
    if is_symbolic(given):
        return lambdified(label, given)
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
