"""§6: the parts of the estimators."""

from collections.abc import Mapping

import numpy as np

from ..problem import catalogue as problems
from ..show import plots
from ..show.plots import COLOURS, MARKERS, Figure
from ..support import Floats
from ..theory.contraction import case
from ..theory.indicators import PARTS, flux_at, parts_against_h
from ..theory.nesting import bisected
from ..vem.estimator import Estimate, estimate
from ..vem.solution import Solution
from ..vem.solver import solve

NAMES = dict(zip(PARTS, ("residual", "jumps", r"$\Psi_A$", r"$\Psi_c$")))


def jump_values(estimates: Mapping[str, Estimate]) -> Figure:
    """Small meshes, with each element's jump term written in it."""
    fig, axes = plots.figure(len(estimates), size=(3.3, 3.1))
    for ax, (title, indicators) in zip(axes, estimates.items()):
        mesh = indicators.mesh
        plots.field(mesh, indicators.jump2, ax, label=None, log=False, cmap="Blues", vmin=0, vmax=2)
        plots.mesh(mesh, ax).set_title(title)
        for centre, value in zip(mesh.points[mesh.triangles].mean(axis=1), indicators.jump2):
            ax.text(*centre, f"{value:.3f}", ha="center", va="center", size="large")
    return fig


def maps(indicators: Estimate) -> Figure:
    """The roots of the four parts of η² + Ψ² on each element."""
    fig, axes = plots.figure(2, 2, size=(4.0, 3.0))
    for ax, part in zip(axes.flat, PARTS):
        total = np.sqrt(getattr(indicators, part).sum())
        if total > 1e-10 * np.sqrt(indicators.eta2.sum()):
            plots.indicators(indicators, ax, which=part, label="on each element")
            plots.mesh(indicators.mesh, ax, colour="white", width=0.25)
            ax.set_title(f"{NAMES[part]}: {total:.1e} in all")
        else:
            plots.mesh(indicators.mesh, ax, colour="0.75").set_title(f"{NAMES[part]} vanishes")
    return fig


def flux_profile(solution: Solution, y: float) -> Figure:
    """The flux and its projection along the line at height y, which must cross the domain in one piece."""
    ends = solution.mesh.points[:, 0]
    x = np.linspace(ends.min(), ends.max(), 801)[1:-1]
    elements, sigma, projected = flux_at(solution, np.column_stack([x, np.full_like(x, y)]))
    fig, (left, right) = plots.figure(2, size=(4.6, 3.2), width_ratios=[1, 1.7])
    plots.mesh(solution.mesh, left, marked=np.unique(elements)).axhline(y, color=COLOURS[1])
    for i, piece in enumerate(np.split(np.arange(len(x)), 1 + np.flatnonzero(np.diff(elements)))):
        flux, kept = sigma[0, piece], projected[0, piece]
        labels = r"$\sigma = A_E\,\Pi^0_{k-1}\nabla u_T$", r"$\Pi^0_{k-1}\sigma$", r"what $\Psi_A$ measures"
        first, second, third = labels if i == 0 else (None,) * 3
        right.plot(x[piece], flux, color=COLOURS[0], lw=2, label=first)
        right.plot(x[piece], kept, "--", color=COLOURS[1], label=second)
        right.fill_between(x[piece], flux, kept, color=COLOURS[4], alpha=0.5, lw=0, label=third)
        right.axvline(x[piece[0]], color="0.85", lw=0.8, zorder=0)
    right.set(xlabel="$x$", ylabel="first component of the flux", title=f"along $y = {y:g}$")
    right.legend(frameon=False)
    return fig


def orders(parts: Mapping[int, Mapping[str, Floats]]) -> Figure:
    """The four parts against h, for {k: parts_against_h(...)}."""
    fig, axes = plots.figure(len(parts), size=(4.2, 3.4), sharey=True)
    for ax, (k, sums) in zip(axes, parts.items()):
        h = sums["h"]
        for part, marker in zip(PARTS, MARKERS):
            ax.loglog(h, np.sqrt(sums[part]), marker=marker, ms=4, label=NAMES[part])
        for part, order in ("psi2_A", k), ("psi2_c", k + 2):
            line = 0.3 * np.sqrt(sums[part][-1]) * (h[-3:] / h[-1]) ** order
            ax.loglog(h[-3:], line, "--", color="0.4", lw=1)
            ax.annotate(f"$h^{order}$", (h[-2], line[1]), ha="left", va="top", color="0.3")
        ax.set(xlabel="$h$", title=f"$k = {k}$")
        ax.set_xticks(h, [f"{value:.2g}" for value in h])
        ax.set_xticks([], minor=True)
        ax.grid(alpha=0.25)
    axes[0].set_ylabel("root of the sum over the mesh")
    axes[0].legend(frameon=False, loc="lower right")
    return fig


def _maps() -> Figure:
    problem = case("varying data").problem
    return maps(estimate(solve(problem, bisected(problem.mesh, 6), degree=2, gamma=10)))


def _orders() -> Figure:
    smooth = problems.anisotropic()
    return orders({k: parts_against_h(smooth, k) for k in (2, 3)})


PRINTS = {
    "06_maps": _maps,
    "06_flux": lambda: flux_profile(solve(case("varying data").problem, degree=2), 0.3),
    "06_orders": _orders,
}
