"""§11: the hp loop, its meshes and degrees, and the estimator at high degrees."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..adapt import Step, hp
from ..problem.catalogue import corner
from ..show import plots
from ..show.axes import finish
from ..show.plots import COLOURS, Figure
from ..support import Floats
from ..vem.polygons import MAX_POLYGON_DEGREE
from ..vem.space import Space


def coefficients(sizes: Mapping[str, Floats], smooth: float) -> Figure:
    """The sizes of the coefficients of each degree on some cells, and the decay that counts as smooth."""
    fig, ax = plots.page(height=3.0, narrow=True)
    for i, (label, values) in enumerate(sizes.items()):
        ax.semilogy(values / values[1], **plots.style(i, ms=7 - 2 * i), label=label)
    j = np.arange(1, len(values))
    ax.semilogy(j, smooth ** (1.0 - j), "--", color="0.4", lw=1, label=f"ρ = {smooth:g}")
    finish(ax, "lower left", xlabel="degree $j$", ylabel="$a_j\\,/\\,a_1$", xticks=[0, *j])
    return fig


def convergence(curves: Mapping[str, tuple[Floats, Floats]]) -> Figure:
    """{label: (unknowns, errors)} on logarithmic axes, and against the cube root of the unknowns."""
    fig, (left, right) = plots.page(2, height=3.4, sharey=True)
    for i, (label, (n, error)) in enumerate(curves.items()):
        style = plots.style(i, ms=3, markevery=0.04) | ({"color": "k", "lw": 1.8} if label == "hp" else {})
        left.loglog(n[n > 0], error[n > 0], **style, label=label)
        right.semilogy(np.cbrt(n), error, **style)
    finish(left, "lower left", xlabel="unknowns $N$", ylabel="error")
    right.locator_params("x", integer=True)
    finish(right, xlabel="$N^{1/3}$")
    return fig


def _window(ax: Any, space: Space, digits: int, legend: bool) -> None:
    """The cells coloured by degree, up to 10^-digits from the origin."""
    radius, text = 10.0**-digits, f"10^{{-{digits}}}" if digits else "1"
    plots.degrees(space, ax, top=MAX_POLYGON_DEGREE, legend=legend, width=0.4, colour="k")
    ax.set(xlim=(-radius, radius), ylim=(-radius, radius), xticks=[], yticks=[], xlabel="", ylabel="")
    ax.set_title(f"$|x|, |y| \\leq {text}$")


def frame(steps: Sequence[Step], number: int, digits: int) -> Figure:
    """One step of a run: the whole mesh, a window about the origin, and where the run stands."""
    fig, (left, middle, right) = plots.page(3, height=2.9)
    for ax, power in (left, 0), (middle, digits):
        _window(ax, steps[number].solution.space, power, legend=ax is middle)
    roots, total = np.cbrt([each.solution.n_dofs for each in steps]), [each.estimate.total for each in steps]
    right.semilogy(roots, total, color="0.75")
    right.semilogy(roots[: number + 1], total[: number + 1], color=COLOURS[0])
    right.semilogy(roots[number], total[number], "o", color=COLOURS[1], ms=8)
    finish(right, xlabel="$N^{1/3}$", ylabel="estimator", title=f"step {number}")
    return fig


def effectivity(fixed: Mapping[str, Floats], largest: Floats, along: Floats) -> Figure:
    """Estimator over error: on fixed meshes for k = 1, 2, ..., and `along` a run by its `largest` degree."""
    fig, ax = plots.page(height=3.2, narrow=True)
    for i, (label, ratios) in enumerate(fixed.items()):
        ax.plot(np.arange(len(ratios)) + 1, ratios, **plots.style(i), label=label)
    ax.plot(largest, along, **plots.style(len(fixed), color="k", ls="", ms=3), label="the hp run")
    ax.axhline(1, color="0.5", ls=":", lw=1)
    ax.set(xticks=range(1, len(ratios) + 1), ylim=(0, 1.3 * max(map(max, fixed.values()))))
    finish(ax, "upper left", xlabel="(largest) degree $k$", ylabel="estimator / error")
    return fig


def _degrees() -> Figure:
    problem = corner().replace(exact=None, exact_gradient=None)  # the errors are not needed
    space, (fig, axes) = hp(problem, tol=1e-4, progress=False).solution.space, plots.page(3, height=2.9)
    for ax, digits in zip(axes, (0, 2, 4)):
        _window(ax, space, digits, legend=ax is axes[-1])
    return fig


PRINTS = {"15_degrees": _degrees}
