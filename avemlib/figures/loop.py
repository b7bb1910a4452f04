"""§9: the steps of GALERKIN, the two branches of REFINE, and the rates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.ticker import NullFormatter

from ..adapt import Run, Step, galerkin
from ..show import plots
from ..show.plots import COLOURS, Figure
from ..theory.contraction import case, measure
from ..theory.refinement import marked_reduction

BRANCHES = r"$\eta \geq \Psi$: once", r"$\eta < \Psi$: twice"


def _branches(step: Step) -> list[np.ndarray]:
    twice = (step.estimate.eta2 < step.estimate.psi2)[step.marked]
    return [~twice, twice]


def _marked(ax: Any, step: Step) -> None:
    mesh = step.mesh
    for branch, colour, label in zip(_branches(step), (COLOURS[4], COLOURS[5]), BRANCHES):
        cells = list(mesh.points[mesh.triangles[step.marked[branch]]])
        ax.add_collection(PolyCollection(cells, color=colour, lw=0, label=label))
    plots.mesh(mesh, ax).set_title(f"{len(step.marked)} of {mesh.n_elements} elements marked")
    ax.legend(frameon=False, fontsize="small", ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.18))


def frame(steps: Sequence[Step], number: int, theta: float) -> Figure:
    """One step of a run: its mesh with the marked elements, Dörfler's criterion, and where the run stands."""
    step, (fig, (left, middle, right)) = steps[number], plots.figure(3, size=(3.6, 3.5))
    _marked(left, step)
    held = np.cumsum(np.append(0, np.sort(step.estimate.total2)[::-1])) / step.estimate.total2.sum()
    count = len(step.marked)
    middle.plot(held)
    middle.fill_between(np.arange(count + 1), held[: count + 1], color="0.8", lw=0, label="marked")
    middle.axhline(theta, color="0.3", ls="--", lw=1, label=r"$\theta$")
    middle.set(xlabel="elements, the largest indicators first", ylabel=r"their share of $\eta^2 + \Psi^2$")
    middle.set(xlim=(0, len(held) - 1), ylim=(0, 1.02), title="Dörfler's criterion")
    middle.legend(frameon=False, loc="lower right")
    n = np.array([each.solution.n_dofs for each in steps])
    total = np.sqrt([each.estimate.total2.sum() for each in steps])
    right.loglog(n, total, ".-", color="0.75")
    right.loglog(n[: number + 1], total[: number + 1], ".-", color=COLOURS[0])
    right.loglog(n[number], total[number], "o", color=COLOURS[1], ms=8)
    plots.slope(right, n, total, step.solution.space.degree / 2)
    right.set(xlabel="unknowns $N$", ylabel=r"$(\eta^2 + \Psi^2)^{1/2}$", title=f"step {number}")
    right.xaxis.set_minor_formatter(NullFormatter())
    right.grid(alpha=0.25)
    return fig


def branches(steps: Sequence[Step]) -> Figure:
    """The step that best shows both branches of REFINE, and what they gain on the marked elements of all."""
    number = int(np.argmax([np.sum(_branches(step), axis=1).min() for step in steps[:8]]))
    fig, (left, middle, right) = plots.figure(3, size=(3.6, 3.5))
    _marked(left, steps[number])
    plots.mesh(steps[number + 1].mesh, middle, colour=COLOURS[1])
    plots.mesh(steps[number].mesh, middle, width=1.2).set_title("the new edges")
    for step, following in zip(steps, steps[1:]):
        share = np.sqrt(step.estimate.psi2 / step.estimate.eta2)[step.marked]
        factor = marked_reduction(step, following.mesh)
        for branch, colour in zip(_branches(step), (COLOURS[4], COLOURS[5])):
            right.semilogx(share[branch], factor[branch], "o", ms=3, color=colour)
    right.axvline(1, color="0.5", lw=1)
    right.axhline(1, color="0.5", ls=":", lw=1)
    right.set(
        xlabel=r"$\Psi(E)\,/\,\eta(E)$", ylabel=r"$(\eta_* + \Psi_*)\,/\,(\eta + \Psi)$", ylim=(0, 1.05)
    )
    right.set_title("marked elements, without $S$")
    right.set_xticks([0.5, 1, 2], ["1/2", "1", "2"])
    right.xaxis.set_minor_formatter(NullFormatter())
    return fig


def rates(adaptive: Mapping[int, Run], uniform: Mapping[int, Run]) -> Figure:
    """η against the unknowns on the L-shape, for {k: run} with Dörfler marking and with all marked."""
    fig, axes = plots.figure(2, size=(4.4, 3.6), sharex=True, sharey=True)
    for ax, runs, title in zip(axes, (uniform, adaptive), ("uniform", "adaptive")):
        for (k, run), marker in zip(runs.items(), plots.MARKERS):
            n, eta = (run.history[key][run.history["n_dofs"] > 0] for key in ("n_dofs", "eta"))
            ax.loglog(n, eta, marker=marker, ms=2.5, lw=1.2, label=f"$k = {k}$")
            if runs is adaptive:
                plots.slope(ax, n[n > n[-1] / 6], eta, k / 2)
        ax.set(xlabel="unknowns $N$", title=title)
        ax.grid(alpha=0.25)
        ax.legend(frameon=False, fontsize="small", loc="lower left")
    history = uniform[max(uniform)].history
    plots.slope(axes[0], history["n_dofs"], history["eta"], 1 / 3, "$N^{-1/3}$")
    axes[0].set_ylabel(r"$\eta$")
    return fig


def _rates() -> Figure:
    problem = case("L-shape").problem
    adaptive, uniform = (
        {
            k: galerkin(problem, degree=k, theta=theta, gamma=10, max_dofs=20_000, progress=False)
            for k in (1, 2, 3)
        }
        for theta in (0.5, 1)
    )
    return rates(adaptive, uniform)


PRINTS = {
    "09_step": lambda: frame(measure("varying data").steps, 12, 0.5),
    "09_branches": lambda: branches(measure("polynomial").steps),
    "09_rates": _rates,
}
