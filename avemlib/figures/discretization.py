"""§3: local matrices, the patch test, rates, the hourglass mode, quasi-orthogonality and large γ."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.colors import SymLogNorm
from matplotlib.ticker import MaxNLocator

from ..mesh import Mesh
from ..problem import catalogue as problems
from ..show import plots
from ..show.axes import finish
from ..show.plots import Figure
from ..support import Floats
from ..theory import forms
from ..theory.local import PATTERNS, LocalSpace
from ..theory.nesting import bisected
from ..theory.virtual import Reconstruction
from ..vem.solution import Solution
from .virtual_space import graph

Study = Mapping[str, Floats]
FORMS = {"boundary": "printed $S$", "full": "full $S$"}
ZERO = 1e-5  # where a vanishing eigenvalue is drawn


def matrices(local: LocalSpace, gamma: float = 1.0, form: str = "full") -> Figure:
    """The matrices of a_E and S_E, and the eigenvalues of a_E + γ S_E against the true energy."""
    fig, axes = plots.page(3, height=2.7)
    both = local.consistency, local.stabilization(form)
    top = max(np.abs(both).max(), 1)  # the moments' entries are far larger than the nodes'
    for ax, matrix, title in zip(axes, both, ("$a_E$", FORMS[form])):
        image = ax.imshow(matrix, cmap="RdBu_r", norm=SymLogNorm(0.1, vmin=-top, vmax=top))
        ax.set(title=title, xlabel="degree of freedom", ylabel="degree of freedom" * (ax is axes[0]))
    fig.colorbar(image, ax=axes[:2], shrink=0.8, format="%g", ticks=[-100, -10, -1, -0.1, 0, 0.1, 1, 10, 100])
    for values, style, label in (
        (local.spectrum(0), plots.style(0, mfc="none", ms=8), "$a_E$ alone"),
        (local.spectrum(gamma, form), plots.style(1, ms=3.5), "$a_E + \\gamma S_E$"),
    ):
        axes[2].semilogy(np.maximum(values, ZERO), linestyle="", label=label, **style)
    ticks = [ZERO, 1e-3, 1e-1, 1, 10, 1e3]
    axes[2].set_yticks(ticks, ["0", *(f"{tick:g}" for tick in ticks[1:])])
    axes[2].minorticks_off()
    title = f"$k = {local.degree}$, $\\gamma = {gamma:g}$"
    finish(axes[2], "lower right", xlabel="eigenvalue number", ylabel="discrete / true energy", title=title)
    for ax in axes:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    for ax in axes[:2]:
        ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    return fig


def patch_test(mesh: Mesh, errors: Mapping[int, Sequence[float]]) -> Figure:
    """A mesh, and for each k the nodal errors for polynomial solutions of degree 1, 2, ..."""
    fig, (left, right) = plots.page(2)
    plots.mesh(mesh, left)
    for i, (k, values) in enumerate(errors.items()):
        powers = np.arange(1, len(values) + 1)
        right.semilogy(powers, np.maximum(values, 1e-16), **plots.style(i), label=f"$k = {k}$")
    finish(right, xlabel="degree of $u$", ylabel="largest nodal error", xticks=powers)
    return fig


def rates(studies: Mapping[int, Study]) -> Figure:
    """The true energy error under uniform refinement, for each k."""
    fig, ax = plots.page(height=4, narrow=True)
    for i, (k, study) in enumerate(studies.items()):
        ax.loglog(study["n_dofs"], study["error"], **plots.style(i), label=f"$k = {k}$")
        plots.slope(ax, study["n_dofs"][-2:], study["error"], k / 2, f"$h^{k}$")
    finish(ax, "lower left", xlabel="unknowns $N$", ylabel="true energy error")
    return fig


def hourglass(spaces: Sequence[LocalSpace]) -> Figure:
    """The function that the printed stabilization misses, for some elements of even degree."""
    fig, axes = plots.page(len(spaces), height=3.6, subplot_kw={"projection": "3d"}, squeeze=False)
    for ax, local in zip(axes[0], spaces):
        graph(local, local.hourglass_modes()[:, 0], [ax])
        ax.set_title(f"$k = {local.degree}$")
    return fig


def cure(studies: Mapping[str, Study]) -> Figure:
    """The true error and η under uniform refinement with k = 2, for each form of the stabilization."""
    fig, axes = plots.page(len(studies), height=3.3, sharey=True, squeeze=False)
    for ax, (form, study) in zip(axes[0], studies.items()):
        names = {"error": "true energy error", "eta": "$\\eta$", "remainder": "size of $u_T - I u_T$"}
        for i, (key, name) in enumerate(names.items()):
            ax.loglog(study["n_dofs"], study[key], **plots.style(i), label=name)
        order, n = 1 if form == "boundary" else 2, study["n_dofs"]
        plots.slope(ax, n[-2:], study["error"], order / 2, f"$h^{order}$" if order > 1 else "$h$")
        finish(ax, "lower left", xlabel="unknowns $N$", title=FORMS[form])
    axes[0, 0].set_ylabel("error and estimator")
    return fig


def true_errors(solutions: Mapping[str, Solution]) -> Figure:
    """u - u_T for the reconstructed u_T on the unit square, for each form of the stabilization."""
    fig, axes = plots.page(len(solutions), height=3.5, squeeze=False)
    grid, gaps = np.meshgrid(*[(np.arange(128) + 0.5) / 128] * 2), []
    for solution in solutions.values():
        assert solution.problem is not None and solution.problem.exact is not None
        gaps.append(solution.problem.exact(*grid) - Reconstruction(solution)(*grid))
    top = np.abs(gaps).max()
    for ax, gap, (form, solution) in zip(axes[0], gaps, solutions.items()):
        image = ax.imshow(gap, origin="lower", extent=(0, 1, 0, 1), cmap="RdBu_r", vmin=-top, vmax=top)
        plots.mesh(solution.mesh, ax, width=0.3).set_title(f"{FORMS[form]}: largest {np.abs(gap).max():.1e}")
    fig.colorbar(image, ax=axes, label="$u - u_T$")
    return fig


def defects(solutions: Sequence[Solution], defects: Sequence[float]) -> Figure:
    """The defect of Galerkin orthogonality beside the root of the stabilization."""
    fig, ax = plots.page(height=3.4, narrow=True)
    n = [solution.n_dofs for solution in solutions]
    roots = np.sqrt([solution.stabilization for solution in solutions])
    ax.loglog(n, roots, **plots.style(0), label="$S(u_T, u_T)^{1/2}$")
    ax.loglog(n, defects, **plots.style(1), label="sup $|B(u - u_T, w)|\\,/\\,|w|_1$")
    finish(ax, xlabel="unknowns $N$", ylabel="defect and its bound")
    return fig


def limit(gammas: Floats, distances: Mapping[int, Floats]) -> Figure:
    """The distance from the conforming Galerkin solution against γ, for each k."""
    fig, ax = plots.page(height=3.4, narrow=True)
    for i, (k, values) in enumerate(distances.items()):
        ax.loglog(gammas, values, **plots.style(i), label=f"$k = {k}$")
    plots.slope(ax, gammas, min(distances.values(), key=lambda values: values[-1]), 1, "$1/\\gamma$")
    finish(ax, xlabel="$\\gamma$", ylabel="$|u_T - u^0|_1\\,/\\,|u^0|_1$")
    return fig


def _rates() -> Figure:
    problem, meshes = problems.anisotropic(), [forms.half_refined(n) for n in (4, 8, 16, 32)]
    return rates({k: forms.mesh_study(problem, meshes, k) for k in (1, 2, 3, 4)})


def _cure() -> Figure:
    problem, meshes = problems.sine(), [bisected(problems.square(), times) for times in (6, 8, 10, 12)]
    return cure({form: forms.mesh_study(problem, meshes, 2, form=form) for form in FORMS})


def _limit() -> Figure:
    gammas, problem, mesh = 10.0 ** np.arange(6), forms.linear_data(), forms.half_refined(4)
    return limit(gammas, {k: forms.distance_to_conforming(problem, mesh, k, gammas) for k in (1, 2, 3)})


PRINTS = {
    "03_local_matrices": lambda: matrices(LocalSpace(2, PATTERNS["base cut once"])),
    "03_rates": _rates,
    "03_hourglass": lambda: hourglass([LocalSpace(2), LocalSpace(4)]),
    "03_hourglass_cure": _cure,
    "03_large_gamma": _limit,
}
