"""What all plots of curves share: labels, ticks, legends and reference slopes."""

from typing import Any

import numpy as np
from matplotlib.ticker import NullLocator

from ..support import Floats


def finish(ax: Any, legend: str | None = "best", **labels: Any) -> None:
    """Labels, a grid, and a legend at the given place. Minor ticks go: they take most of the drawing time."""
    ax.set(**labels)
    ax.grid(alpha=0.25)
    for axis in ax.xaxis, ax.yaxis:
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log":
            axis.set_minor_locator(NullLocator())
            if high < 99 * low:  # too short for ticks at the powers of ten alone
                steps = [1, 3] if axis is ax.xaxis and high > 20 * low else [1, 2, 5]  # long labels need room
                ticks = np.outer(10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high)), steps).ravel()
                ticks = ticks[(low <= ticks) & (ticks <= high)]
                axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
    if legend and ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small", loc=legend)


def legend_above(ax: Any, columns: int = 4) -> None:
    """The legend of one axes above its whole figure, where no curve can cross it."""
    entries = ax.get_legend_handles_labels()
    ax.figure.legend(*entries, frameon=False, fontsize="small", ncols=columns, loc="outside upper center")


def slope(ax: Any, n: Floats, values: Floats, rate: float, label: str | None = None, span: float = 6) -> None:
    """A line like N^(-rate) below the end of a curve. Its label is to the right, clear of other curves."""
    ends = np.array([max(n[0], n[-1] / span, 1), max(n[-1], 1)])
    line = 0.55 * values[-1] * (ends / ends[1]) ** -rate
    ax.loglog(ends, line, "--", color="0.4", lw=1)
    text = label or f"$N^{{-{rate:g}}}$"
    ax.annotate(text, (ends[1], line[1]), (3, -2), textcoords="offset points", va="center", color="0.3")
    ax.update_datalim([(ends[1] * (ends[1] / ax.dataLim.x0) ** 0.2, line[1] / 1.3)])  # room for the label
    ax.autoscale_view()
