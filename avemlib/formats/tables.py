"""A run's history as a table of convergence."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas

from ..adapt import Run


class Table(pandas.DataFrame):
    """A pandas table whose LaTeX is fit to print: names are escaped, and numbers have three digits."""

    @property
    def _constructor(self) -> type:
        return Table

    def to_latex(self, buf: Any = None, **options: Any) -> Any:
        """As in pandas, with other defaults."""
        if "float_format" not in options:
            floats = [name for name, kind in self.dtypes.items() if kind.kind == "f"]
            formats = {
                name: ("{:.2f}" if str(name).endswith("order") else "{:.2e}").format for name in floats
            }
            options = {"formatters": formats} | options
        return super().to_latex(buf, **({"escape": True, "index": False, "na_rep": "--"} | options))


def table(run: Run, keys: Sequence[str]) -> Table:
    """`Run.table`."""
    history = run.history
    estimator = next(key for key in ("estimator", "relative_error", "eta") if key in history)
    columns, n = {"unknowns": history["n_dofs"]}, history["n_dofs"]
    for key in keys or [estimator, "error"][: 1 + bool(np.isfinite(history["error"][-1]))]:
        values = columns[key] = run.column(key)
        if values.dtype.kind in "iuf":
            known = np.flatnonzero((n > 0) & (np.abs(values) > 0) & np.isfinite(values))
            rises, steps = np.diff(np.log(np.abs(values[known]))), np.diff(np.log(n[known]))
            orders = columns[f"{key} order"] = np.full(len(n), np.nan)
            orders[known[1:]] = -2 * rises / np.where(steps != 0, steps, np.nan)
    return Table(columns).rename_axis("step")
