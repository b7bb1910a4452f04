"""§1 and §11: DATA and GALERKIN at work, the cost of AVEM, and large degrees."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.ticker import NullFormatter

from ..adapt import Run, avem, galerkin
from ..problem import catalogue as problems
from ..show import plots
from ..show.plots import COLOURS, MARKERS, Figure
from ..support import Floats
from ..theory.forms import half_refined
from ..theory.outlook import added_per_marked, over_degree, rounds

MODULES = {"DATA": COLOURS[4], "GALERKIN": COLOURS[0]}


def _finish(*axes: Any) -> None:
    for ax in axes:
        ax.grid(alpha=0.25)
        ax.xaxis.set_minor_formatter(NullFormatter())
        if ax.get_legend_handles_labels()[0]:
            ax.legend(frameon=False, fontsize="small")


def modules(run: Run) -> Figure:
    """The last mesh, coloured by the module that made each element, and the two errors against ε."""
    fig, (left, right) = plots.figure(2, size=(5, 3.8), width_ratios=[1, 1.25])
    history, mesh, data = run.history, run.mesh, run.history["module"] == "DATA"
    born = mesh.lineage(mesh.first)[1]
    by_data = (born > 0) & data[np.searchsorted(history["n_elements"], born, side="right") - 1]
    plots.mesh(mesh, left, marked=by_data).set_title(
        f"{mesh.n_elements:,} elements; DATA made the filled ones"
    )

    steps, omega = np.arange(len(data)), run.settings.omega or 1
    right.step(
        steps, history["epsilon"], color=COLOURS[0], where="mid", ls="--", lw=1, label=r"$\varepsilon$"
    )
    bound = omega * history["epsilon"] / 3
    right.step(steps, bound, color=COLOURS[4], where="mid", ls="--", lw=1, label=r"$\omega\varepsilon/3$")
    total = np.hypot(history["eta"], history["psi"])
    right.semilogy(steps, total, "o-", color=COLOURS[0], ms=3, label=r"GALERKIN: $(\eta^2 + \Psi^2)^{1/2}$")
    right.plot(steps, history["data_error"], "s-", color=COLOURS[4], ms=3, label="DATA: the worst datum")
    right.set(xlabel="step", ylabel="errors and their bounds")
    _finish(right)
    return fig


def meshes(runs: Mapping[str, Run]) -> Figure:
    """The last meshes of some runs."""
    fig, axes = plots.figure(len(runs), size=(3, 3.6))
    for ax, (name, run) in zip(axes, runs.items()):
        plots.mesh(run.mesh, ax).set_title(f"{name}\n{run.solution.n_dofs:,} unknowns")
    return fig


def omegas(runs: Mapping[float, Run]) -> Figure:
    """Who adds the elements, and what the run ends with, for each ω."""
    fig, (left, right) = plots.figure(2, size=(4.4, 3.3))
    labels, bottom = [f"{omega:g}" for omega in runs], np.zeros(len(runs))
    for module, colour in MODULES.items():
        added = np.array([rounds(run)[f"by_{module.lower()}"].sum() for run in runs.values()])
        left.bar(labels, added, bottom=bottom, color=colour, label=module)
        bottom += added
    left.set(xlabel=r"$\omega$", ylabel="elements added")
    for key, marker in zip(("eta", "error", "oscillation"), MARKERS):
        shares = [run.history[key][-1] / run.settings.tol for run in runs.values()]
        right.plot(labels, shares, marker=marker, label=plots.LABELS[key])
    right.set(xlabel=r"$\omega$", ylabel="at the end, as a share of tol", ylim=(0, 1.05))
    _finish(left, right)
    return fig


def cost(by_degree: Mapping[int, Run], by_bound: Mapping[int, Run]) -> Figure:
    """The error at the end of each round, and the elements added for each one marked."""
    fig, (left, right) = plots.figure(2, size=(4.4, 3.5))
    for (k, run), marker in zip(by_degree.items(), MARKERS):
        n, error = (rounds(run)[key] for key in ("n_dofs", "error"))
        left.loglog(n, error, marker=marker, ms=4, label=f"$k = {k}$")
        plots.slope(left, n[-4:], error[-4:], k / 2)
    left.set(xlabel="unknowns $N$", ylabel="error at the end of a round")
    for (bound, run), marker in zip(by_bound.items(), MARKERS):
        right.semilogx(*added_per_marked(run), marker=marker, ms=3, label=rf"$\Lambda = {bound}$")
    right.set(xlabel="elements", ylabel="added so far / marked so far")
    _finish(left, right)
    return fig


def degrees(study: Mapping[str, Floats]) -> Figure:
    """A study of `over_degree`."""
    fig, axes = plots.figure(3, size=(3.6, 3.2))
    panels: dict[str, dict[str, Floats]] = {
        "error and estimator": {"true error": study["error"], r"$\eta$": study["eta"]},
        "constants": {
            r"$\eta$ / error": study["eta"] / study["error"],
            "$C_s / c_s$": study["C_s"] / study["c_s"],
        },
        "condition number": {"": study["condition"]},
    }
    for ax, (name, curves) in zip(axes, panels.items()):
        for (label, values), marker in zip(curves.items(), MARKERS):
            ax.semilogy(study["degree"], values, marker=marker, label=label or None)
        ax.set(xlabel="degree $k$", ylabel=name, xticks=study["degree"])
    _finish(*axes)
    return fig


def race(runs: Mapping[int, Run]) -> Figure:
    """η against the unknowns, for adaptive runs of several degrees."""
    fig, ax = plots.figure(size=(5.2, 3.8))
    for (k, run), marker in zip(runs.items(), MARKERS):
        ax.loglog(run.history["n_dofs"], run.history["eta"], marker=marker, ms=2, lw=1, label=f"$k = {k}$")
    ax.set(xlabel="unknowns $N$", ylabel=r"$\eta$")
    _finish(ax)
    return fig


def _cost() -> Figure:
    problem, tolerances = problems.corner_and_peak(), {1: 0.05, 2: 3e-3, 3: 3e-4, 4: 3e-5}
    return cost(
        {k: avem(problem, degree=k, tol=tol) for k, tol in tolerances.items()},
        {bound: avem(problem, degree=3, tol=1e-3, max_index=bound) for bound in (0, 1, 3)},
    )


PRINTS = {
    "11_modules": lambda: modules(avem(problems.corner_and_peak(), tol=0.06, omega=0.3)),
    "11_omega": lambda: omegas(
        {omega: avem(problems.corner_and_peak(), tol=0.03, omega=omega) for omega in (0.03, 0.1, 0.3, 1, 10)}
    ),
    "11_cost": _cost,
    "11_degrees": lambda: degrees(over_degree(problems.sine(), half_refined(2))),
    "11_adaptive_degrees": lambda: race(
        {k: galerkin(problems.l_shape(), degree=k, max_dofs=10_000) for k in (2, 3, 4, 6, 8)}
    ),
}
