"""§6: the parts of the estimators."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm

from ..mesh import Mesh
from ..problem import catalogue as problems
from ..show import plots
from ..show.axes import finish, legend_above
from ..show.plots import COLOURS, Figure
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
    fig, axes = plots.page(len(estimates), height=2.9, narrow=len(estimates) < 3)
    for ax, (title, indicators) in zip(axes, estimates.items()):
        mesh = indicators.mesh
        plots.field(mesh, indicators.jump2, ax, label=None, log=False, cmap="Blues", vmin=0, vmax=2)
        plots.mesh(mesh, ax).set_title(title)
        for centre, value in zip(mesh.points[mesh.triangles].mean(axis=1), indicators.jump2):
            ax.text(*centre, f"{value:.3f}", ha="center", va="center", size="large")
    return fig


def edge_terms(mesh: Mesh, element: int, edges: Sequence[Floats], terms: Sequence[float]) -> Figure:
    """An element in its mesh, and close up with a number beside each of its edges, given by their ends."""
    fig, (left, right) = plots.page(2, height=2.9, narrow=True)
    corners, size = mesh.points[mesh.triangles[element]], np.sqrt(mesh.areas[element])
    plots.mesh(mesh, left, marked=[element]).set_title("the element $E$")
    plots.mesh(mesh, right, marked=[element], colour="none")
    for (p, q), term in zip(edges, terms):
        right.plot(*np.transpose([p, q]), "o-", color=COLOURS[0], lw=2, ms=5)
        outward = np.array([q[1] - p[1], p[0] - q[0]]) / np.linalg.norm(q - p)
        across, up = np.sign(outward.round(1)).astype(int)
        align = {"ha": ("center", "left", "right")[across], "va": ("center", "bottom", "top")[up]}
        right.text(*((p + q) / 2 + 0.08 * size * outward), f"{term:.1e}", size="small", **align)
    (x0, y0), (x1, y1) = corners.min(axis=0) - 0.9 * size, corners.max(axis=0) + 0.9 * size
    right.locator_params(nbins=4)
    right.set(xlim=(x0, x1), ylim=(y0, y1), title="the jump term of each edge")
    return fig


def maps(indicators: Estimate) -> Figure:
    """How each of the four parts of η² + Ψ² is spread over the elements, with the root of its sum."""
    fig, axes = plots.page(4, height=2.4, sharex=True, sharey=True)
    scale: dict[str, Any] = {"cmap": "cividis", "norm": LogNorm(0.01, 100)}
    mesh = indicators.mesh
    cells = list(mesh.points[mesh.triangles])
    for ax, part in zip(axes, PARTS):
        values = getattr(indicators, part)
        if values.sum() > 1e-20 * indicators.eta2.sum():
            shares = np.maximum(values / values.mean(), 1e-3)
            ax.add_collection(PolyCollection(cells, array=shares, edgecolors="face", lw=0.2, **scale))
            plots.mesh(mesh, ax, colour="none").set_title(f"{NAMES[part]}: {np.sqrt(values.sum()):.1e}")
        else:
            plots.mesh(mesh, ax, colour="0.75").set_title(f"{NAMES[part]} vanishes")
        ax.locator_params(nbins=3)
        ax.label_outer()
    bar = fig.colorbar(
        PolyCollection([], **scale), ax=axes, extend="both", shrink=0.9, label="square / its mean"
    )
    bar.set_ticks([0.01, 0.1, 1, 10, 100], labels=["0.01", "0.1", "1", "10", "100"])
    bar.minorticks_off()
    return fig


def flux_profile(solution: Solution, y: float) -> Figure:
    """The flux and its projection along the line at height y, which must cross the domain in one piece."""
    ends = solution.mesh.points[:, 0]
    x = np.linspace(ends.min(), ends.max(), 801)[1:-1]
    elements, sigma, projected = flux_at(solution, np.column_stack([x, np.full_like(x, y)]))
    fig, (left, right) = plots.page(2, width_ratios=[1, 1.7])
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
    legend_above(right)
    return fig


def orders(parts: Mapping[int, Mapping[str, Floats]]) -> Figure:
    """The four parts against h, for {k: parts_against_h(...)}."""
    fig, axes = plots.page(len(parts), height=3.4, sharey=True)
    for ax, (k, sums) in zip(axes, parts.items()):
        h = sums["h"]
        for i, part in enumerate(PARTS):
            ax.loglog(h, np.sqrt(sums[part]), **plots.style(i), label=NAMES[part])
        for part, order in ("psi2_A", k), ("psi2_c", k + 2):
            line = 0.3 * np.sqrt(sums[part][-1]) * (h[-3:] / h[-1]) ** order
            ax.loglog(h[-3:], line, "--", color="0.4", lw=1)
            ax.annotate(f"$h^{{{order}}}$", (h[-2], line[1] / 1.5), ha="left", va="top", color="0.3")
        finish(ax, None, xlabel="$h$", title=f"$k = {k}$")
        ax.set_xticks(h, [f"{value:.2g}" for value in h])
    axes[0].set_ylabel("root of the sum over the mesh")
    legend_above(axes[0])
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
