"""§1 and §11: DATA and GALERKIN at work, the cost of AVEM, and large degrees."""

from collections.abc import Mapping

import numpy as np

from ..adapt import Run, avem, galerkin
from ..problem import Problem
from ..problem import catalogue as problems
from ..show import plots
from ..show.axes import finish, slope
from ..show.plots import COLOURS, Figure
from ..support import Floats
from ..theory.forms import half_refined
from ..theory.outlook import added_per_marked, over_degree, rounds

MODULES = {"DATA": COLOURS[4], "GALERKIN": COLOURS[0]}


def modules(run: Run) -> Figure:
    """The last mesh, coloured by the module that made each element, and the two errors against ε."""
    fig, (left, right) = plots.page(2, height=3.7, width_ratios=[1, 1.3])
    history, mesh, data = run.history, run.mesh, run.history["module"] == "DATA"
    born = mesh.lineage(mesh.first)[1]
    by_data = (born > 0) & data[np.searchsorted(history["n_elements"], born, side="right") - 1]
    plots.mesh(mesh, left, marked=by_data).set_title(f"{mesh.n_elements:,} elements; filled: by DATA")

    steps, omega = np.arange(len(data)), run.settings.omega or 1
    right.step(
        steps, history["epsilon"], color=COLOURS[0], where="mid", ls="--", lw=1, label=r"$\varepsilon$"
    )
    bound = omega * history["epsilon"] / 3
    right.step(steps, bound, color=COLOURS[4], where="mid", ls="--", lw=1, label=r"$\omega\varepsilon/3$")
    total = np.hypot(history["eta"], history["psi"])
    right.semilogy(steps, total, "o-", color=COLOURS[0], ms=3, label=r"GALERKIN: $(\eta^2 + \Psi^2)^{1/2}$")
    right.plot(steps, history["data_error"], "s-", color=COLOURS[4], ms=3, label="DATA: the worst datum")
    finish(right, None, xlabel="step", ylabel="errors and their bounds")
    right.legend(frameon=False, fontsize="small", ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    return fig


def meshes(runs: Mapping[str, Run]) -> Figure:
    """The last meshes of some runs."""
    fig, axes = plots.page(len(runs), height=2.9, sharey=True)
    for ax, (name, run) in zip(axes, runs.items()):
        plots.mesh(run.mesh, ax).set_title(f"{name}\n{run.solution.n_dofs:,} unknowns")
        ax.label_outer()
    return fig


def omegas(runs: Mapping[float, Run]) -> Figure:
    """Who adds the elements, and what the run ends with, for each ω."""
    fig, (left, right) = plots.page(2)
    labels, bottom = [f"{omega:g}" for omega in runs], np.zeros(len(runs))
    for module, colour in MODULES.items():
        added = np.array([rounds(run)[f"by_{module.lower()}"].sum() for run in runs.values()])
        left.bar(labels, added, bottom=bottom, color=colour, label=module, zorder=2)
        bottom += added
    finish(left, xlabel=r"$\omega$", ylabel="elements added")
    for i, key in enumerate(("eta", "error", "oscillation")):
        shares = [run.history[key][-1] / run.settings.tol for run in runs.values()]
        if np.isfinite(shares).any():
            right.plot(labels, shares, **plots.style(i), label=plots.LABELS[key])
    finish(right, xlabel=r"$\omega$", ylabel="at the end, as a share of tol", ylim=(0, 1.05))
    return fig


def cost(by_degree: Mapping[int, Run], by_bound: Mapping[int, Run]) -> Figure:
    """The error (η, if that is unknown) at the end of each round; the elements added for each one marked."""
    fig, (left, right) = plots.page(2, height=3.3)
    key = "error" if all(np.isfinite(run.history["error"][-1]) for run in by_degree.values()) else "eta"
    for i, (k, run) in enumerate(by_degree.items()):
        ends = rounds(run)
        left.loglog(ends["n_dofs"], ends[key], **plots.style(i), label=f"$k = {k}$")
        slope(left, ends["n_dofs"], ends[key], k / 2, span=3)
    finish(left, "lower left", xlabel="unknowns $N$", ylabel=f"{plots.LABELS[key]} at the end of a round")
    for i, (bound, run) in enumerate(by_bound.items()):
        right.semilogx(*added_per_marked(run), **plots.style(i, ms=3), label=rf"$\Lambda = {bound}$")
    finish(right, xlabel="elements", ylabel="added so far / marked so far")
    return fig


def degrees(study: Mapping[str, Floats]) -> Figure:
    """A study of `over_degree`."""
    fig, axes = plots.page(3, height=2.8)
    panels: dict[str, dict[str, Floats]] = {
        "error and estimator": {"true error": study["error"], r"$\eta$": study["eta"]},
        "constants": {
            r"$\eta$ / error": study["eta"] / study["error"],
            "$C_s / c_s$": study["C_s"] / study["c_s"],
        },
        "condition number": {"": study["condition"]},
    }
    for ax, (name, curves) in zip(axes, panels.items()):
        for i, (label, values) in enumerate(curves.items()):
            ax.semilogy(study["degree"], values, **plots.style(i), label=label or None)
        finish(ax, xlabel="degree $k$", ylabel=name, xticks=study["degree"])
    return fig


def race(runs: Mapping[int, Run]) -> Figure:
    """η against the unknowns, for adaptive runs of several degrees."""
    fig, ax = plots.page(height=3.8, narrow=True)
    for i, (k, run) in enumerate(runs.items()):
        n, eta = run.history["n_dofs"], run.history["eta"]
        ax.loglog(n, eta, **plots.style(i, ms=5, markevery=0.05), label=f"$k = {k}$")
    finish(ax, "lower left", xlabel="unknowns $N$", ylabel=r"$\eta$")
    return fig


def _unknown_u() -> Problem:
    """`corner_and_peak` without its solution: the error of every step would take half of the time."""
    return problems.corner_and_peak().replace(exact=None)


def _cost() -> Figure:
    problem, tolerances = _unknown_u(), {1: 0.1, 2: 6e-3, 3: 6e-4, 4: 6e-5}
    by_degree = {k: avem(problem, degree=k, tol=tol, progress=False) for k, tol in tolerances.items()}
    by_bound = {i: avem(problem, degree=3, tol=4e-3, max_index=i, progress=False) for i in (0, 1, 3)}
    return cost(by_degree, by_bound)


def _omegas() -> Figure:
    problem = problems.corner_and_peak()
    return omegas(
        {each: avem(problem, tol=0.06, omega=each, progress=False) for each in (0.03, 0.1, 0.3, 1, 10)}
    )


PRINTS = {
    "11_modules": lambda: modules(avem(_unknown_u(), tol=0.06, omega=0.3, progress=False)),
    "11_omega": _omegas,
    "11_cost": _cost,
    "11_degrees": lambda: degrees(over_degree(problems.sine(), half_refined(2))),
    "11_adaptive_degrees": lambda: race(
        {k: galerkin(problems.l_shape(), degree=k, max_dofs=10_000, progress=False) for k in (2, 3, 4, 6, 8)}
    ),
}
