"""A user's Python function: called on whole arrays if that is what it means, and else point by point."""

import re
import sys
from collections.abc import Callable
from functools import partial
from types import FrameType
from typing import Any

import numpy as np

from ...support import Floats, point_text
from .spellings import Values, entries

PROBES = 7  # so many points meet no vector or matrix of the user's by chance

REDUCTIONS = re.compile("_?(vector_norm|norm|sum|prod|mean|average|a?max|a?min|any|all)")
NEEDS_ONE_POINT = re.compile("truth value|scalar|inhomogeneous|unhashable|ndarray|broadcast")  # NumPy's words


def spread(count: int) -> Any:
    """The indices of PROBES of `count` points, from the first to the last."""
    return np.arange(PROBES) * (count - 1) // (PROBES - 1)


def of_x_and_y(function: Any) -> Any:
    """SciPy's interpolators as functions of two arrays. Any other function stays as it is."""
    kinds = {kind.__name__ for kind in type(function).__mro__}  # by name, as importing them takes time
    if kinds & {"RegularGridInterpolator", "RBFInterpolator", "NdBSpline"}:
        return partial(_at_rows, function)
    return function.ev if "BivariateSpline" in kinds else function  # its own call spans a grid


def _at_rows(interpolator: Any, x: Floats, y: Floats) -> Values:
    """The values of an interpolator that takes (n, 2) points. Rounding does not put them off its grid."""
    points = np.column_stack([x, y])
    if len(grid := getattr(interpolator, "grid", ())) == 2:
        ends = np.array([(axis[0], axis[-1]) for axis in grid], dtype=float).T
        slack = 1e-12 * np.abs(ends).max(axis=0)
        points = np.where(np.abs(points.clip(*ends) - points) <= slack, points.clip(*ends), points)
    return interpolator(points)


class UserFunction:
    """A callable of (x, y) whose value at a point has this `shape`. It is `slow` if it takes one point."""

    advice = (
        "write it for whole arrays, with NumPy's functions and np.where in place of if. Until then it gets "
        "fewer samples, which may miss a narrow feature"
    )
    most_samples = 2**18  # once it is slow

    def __init__(self, label: str, function: Callable[..., Any], shape: tuple[int, ...]) -> None:
        self.label, self.function, self.shape = label, function, shape
        self.slow, self._calls = False, 0
        self._boxed = False  # whether a single point must be passed as arrays
        if isinstance(function, np.vectorize) and all(np.dtype(t).kind == "f" for t in function.otypes or ""):
            self.function, self.slow = function.pyfunc, True  # it would give all values the first one's type

    def __call__(self, x: Floats, y: Floats, finite: bool = True) -> Values:
        """The values (entries, n). Unless they must be `finite`, an error of arithmetic gives NaN."""
        if not self.slow:
            try:
                if (values := self._if_elementwise(x, y)) is not None:
                    return values
            except MemoryError:
                raise  # single points would not help
            except Exception as error:
                # If it fails at a single point too, it is broken: show the error that is not our doing.
                if not NEEDS_ONE_POINT.search(str(error)) and not self._takes_floats(x, y):
                    raise
        values = self._one_by_one(x, y, finite)
        self.slow = True
        return values

    def _on_arrays(self, x: Floats, y: Floats) -> Values:
        try:
            result = self.function(x.copy(), y.copy())
        except Exception as error:
            self._blame(error, "on arrays x and y")
            raise
        return entries(self.label, result, self.shape, len(x))

    def _blame(self, error: Exception, where: str) -> None:
        if type(error) in (TypeError, ValueError):
            raise type(error)(f"{self.label} failed {where}: {error}") from error
        error.add_note(f"{self.label} failed {where}")

    def _takes_floats(self, x: Floats, y: Floats) -> bool:
        for i in spread(len(x)):
            try:
                self._at(float(x[i]), float(y[i]), finite=False)
            except Exception:
                continue
            return True
        return False

    def _if_elementwise(self, x: Floats, y: Floats) -> Values | None:
        """The values from one call on the arrays, or None if a point's value depends on the other points."""
        if not self._calls and self._mixes_points(x[spread(len(x))], y[spread(len(x))]):
            return None
        values = self._on_arrays(x, y)
        self._calls += 1
        if self._calls.bit_count() == 1:  # ever more rarely, so that it costs nothing
            for i in spread(len(x)):
                if self._differs(values[:, i], x[i], y[i]):
                    return None
        return values

    def _differs(self, value: Values, x: float, y: float) -> bool:
        """Whether a point alone has another value, both as an array of one point and as floats."""
        for point in np.array([[x], [y]]), (float(x), float(y)):
            try:
                alone = entries(self.label, self.function(*point), self.shape, 1)[:, 0]
            except Exception:
                if isinstance(point, tuple):
                    return False  # it is written for arrays
                continue
            if (alone == value).all() or np.allclose(alone, value, rtol=1e-7, atol=0, equal_nan=True):
                return False
        # A value that is all rounding, as a - b often is, differs as much at the next floats.
        near = self._on_arrays(*np.outer((x, y), 1 + 1e-15 * np.arange(-PROBES, PROBES + 1)))
        return not (np.abs(alone - value) <= 10 * np.abs(near - near[:, :1]).max(axis=1) + 1e-15).all()

    def _mixes_points(self, x: Floats, y: Floats) -> bool:
        """Watch one call for np.vectorize, and for a reduction such as norm([x, y]) over all points.

        Comparing values is not enough: where these matter only in a small disc, the probes miss it.
        """
        vectorized, reduced = [], [0]  # of each reduction, how many values a point put in

        def watch(frame: FrameType, event: str, result: Any) -> None:
            code, caller = frame.f_code, frame.f_back
            if event != "return" or caller is None or not _in_library(frame) or _in_library(caller):
                return
            if code is np.vectorize.__call__.__code__:
                vectorized.append(np.size(result) >= PROBES)
            elif REDUCTIONS.fullmatch(code.co_name) and np.isscalar(result):
                rows, rest = divmod(np.size(frame.f_locals.get(code.co_varnames[0], 0)), PROBES)
                reduced.append(0 if rest else rows)

        profiler: Any = sys.getprofile()
        sys.setprofile(watch)
        try:
            self._on_arrays(x, y)
        finally:
            profiler.enable() if hasattr(profiler, "enable") else sys.setprofile(profiler)
        # Code for arrays reduces too, as in `if mask.any()`; but not a stack, and not to its result.
        if not (any(vectorized) or max(reduced) > 1 or (any(reduced) and np.isscalar(self.function(x, y)))):
            return False
        self._boxed = not self._takes_floats(x, y)
        return any(vectorized) or not self._boxed

    def _one_by_one(self, x: Floats, y: Floats, finite: bool) -> Values:
        points = (x[:, None].copy(), y[:, None].copy()) if self._boxed else (x.tolist(), y.tolist())
        try:
            values = np.array(list(map(self.function, *points)))
            if values.dtype.kind == "O":  # fractions, or SymPy's and mpmath's numbers
                values = np.vectorize(float)(values)
            values = values[:, 0] if values.shape[1:] == (1,) else values
            if values.dtype.kind in "biufc" and values.shape[1:] in (self.shape, ()) and len(x) > 2:
                return entries(self.label, values, self.shape, len(x))
        except Exception:
            pass  # the careful way finds the point, and takes values whose form varies
        return np.hstack([self._at(a, b, finite) for a, b in zip(*points)])

    def _at(self, x: Any, y: Any, finite: bool) -> Values:
        try:
            try:
                result = self.function(x, y)
            except (ZeroDivisionError, OverflowError):  # atan(y / x) has a value at x = 0 in NumPy's floats
                result = self.function(np.float64(x), np.float64(y))
        except Exception as error:
            undefined = isinstance(error, ArithmeticError) or re.match("math domain|expected a", str(error))
            if finite or not undefined:
                self._blame(error, f"at {point_text(np.ravel([x, y]))}")
                raise
            result = np.full(self.shape, np.nan)
        if result is None:
            raise TypeError(f"{self.label} returns nothing at {point_text(np.ravel([x, y]))}")
        return entries(self.label, result, self.shape, 1)


def _in_library(frame: FrameType) -> bool:
    return frame.f_globals.get("__name__", "").partition(".")[0] in ("numpy", "scipy")
