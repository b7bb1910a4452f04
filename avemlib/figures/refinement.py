"""§8: Table 1, the prolongation, and what refinement does to estimators and errors."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..mesh import Mesh
from ..problem import Problem
from ..show import plots
from ..show.axes import finish, slope
from ..show.plots import Figure
from ..support import Floats
from ..theory.contraction import Measurements, measure
from ..theory.refinement import (
    bisected,
    conforming_part,
    discrete_function,
    mu_squared,
    projection_misfit,
    prolong,
    reduction,
    worst_polynomial,
)
from ..theory.virtual import Reconstruction
from ..vem.estimator import estimate
from ..vem.numerics import polynomials as poly
from ..vem.solution import Solution
from ..vem.space import MAX_DEGREE
from .indicators import NAMES

DEGREES, LEVELS = range(2, MAX_DEGREE + 1), range(1, 7)


def polynomials(mesh: Mesh, coefficients: Floats, ax: Any, limit: float | None = None) -> Any:
    """Piecewise polynomials (dim, n_elements) in colours that diverge from 0; returns the image."""
    cuts = int(np.clip(np.sqrt(1e4 / mesh.n_elements), 1, 6 * poly.degree_of(coefficients)))
    points, cells = poly.lattice(cuts)
    values = (coefficients.T @ poly.basis(poly.degree_of(coefficients), points)).ravel()
    x, y = poly.mapped(mesh.points[mesh.triangles], points).reshape(2, -1)
    cells = (cells + points.shape[1] * np.arange(mesh.n_elements)[:, None, None]).reshape(-1, 3)
    limit = limit or np.abs(values).max()
    return ax.tripcolor(
        x, y, cells, values, shading="gouraud", cmap="RdBu_r", vmin=-limit, vmax=limit, rasterized=True
    )


def table_csv(degrees: Sequence[int] = DEGREES, levels: Sequence[int] = LEVELS) -> str:
    """μ² in a row for each k and a column for each m. The paper's Table 1 has k = 2, 3 and m = 1, 2."""
    rows = [["k", *(f"m={m}" for m in levels)]]
    rows += [[str(k), *(f"{mu_squared(k, m):.10f}" for m in levels)] for k in degrees]
    return "".join(",".join(row) + "\n" for row in rows)


def table_tex(degrees: Sequence[int] = DEGREES, levels: Sequence[int] = LEVELS) -> str:
    """The same as a LaTeX tabular, with the paper's four decimals."""
    rows = [[r"$\mu^2$", *(f"$m={m}$" for m in levels)]]
    rows += [[f"$k={k}$", *(f"{mu_squared(k, m):.4f}" for m in levels)] for k in degrees]
    head, *body = (" & ".join(row) + r" \\" for row in rows)
    return "\n".join(
        [rf"\begin{{tabular}}{{c|{'c' * len(levels)}}}", head, r"\hline", *body, r"\end{tabular}", ""]
    )


def mu_curves() -> Figure:
    """μ² against m, and the gain 1 - μ² against k."""
    fig, (left, right) = plots.page(2)
    for i, k in enumerate(DEGREES):
        left.semilogy(LEVELS, [mu_squared(k, m) for m in LEVELS], **plots.style(i), label=f"$k = {k}$")
    finish(left, "lower left", xlabel="levels $m$", ylabel=r"$\mu^2$", title="what is left")
    for i, m in enumerate((2, 3, 4)):
        right.semilogy(DEGREES, [1 - mu_squared(k, m) for k in DEGREES], **plots.style(i), label=f"$m = {m}$")
    finish(right, "lower left", xlabel="degree $k$", ylabel=r"$1 - \mu^2$", title="what is gained")
    return fig


def worst(degree: int, levels: int) -> Figure:
    """The polynomial that attains μ², and what its projections on the descendants miss."""
    q = worst_polynomial(degree, levels)
    (triangle, whole), (mesh, misfit) = (projection_misfit(q, degree, m) for m in (0, levels))
    fig, axes = plots.page(2, height=3.3)
    for ax, cells, coefficients in zip(axes, (triangle, mesh), (whole, misfit)):
        image, size2 = polynomials(cells, coefficients, ax, 3), (coefficients**2).sum(axis=0).mean()
        plots.mesh(cells, ax, width=0.6).text(0.98, 0.9, f"mean square\n{size2:.4f}", ha="right", va="top")
    fig.colorbar(image, ax=axes, extend="both", shrink=0.85)
    axes[0].set_title(f"the worst $q$ for $k = {degree}$, $m = {levels}$")
    axes[1].set_title(rf"$(I - \Pi^0_{{{degree - 1}}})\,q$ on {mesh.n_elements} elements")
    return fig


def prolongations(v: Solution) -> Figure:
    """A function, and what each rule changes of it when all elements are bisected."""
    fine, (points, cells) = bisected(v.mesh), poly.lattice(32)
    x, y = poly.mapped(v.mesh.points[v.mesh.triangles], points).reshape(2, -1)
    cells = (cells + points.shape[1] * np.arange(v.mesh.n_elements)[:, None, None]).reshape(-1, 3)
    shown = {"$v$": v} | {f"{rule} $v_* - v$": prolong(v, fine, rule) for rule in ("printed", "corrected")}
    values = [Reconstruction(each, 3)(x, y) for each in shown.values()]
    values[1:] = [each - values[0] for each in values[1:]]
    limit = np.abs(values[1:]).max()
    fig, axes = plots.page(3, height=2.4)
    for ax, (title, each), drawn in zip(axes, shown.items(), values):
        style = {"cmap": "viridis"} if each is v else {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
        fig.colorbar(
            ax.tripcolor(x, y, cells, drawn, shading="gouraud", rasterized=True, **style), shrink=0.8
        )
        plots.mesh(each.mesh, ax).set_title(title)
        eta = np.sqrt(estimate(each).eta2.sum())
        ax.text(0.97, 0.95, f"$\\eta = {eta:.2f}$", ha="right", va="top", transform=ax.transAxes)
    return fig


def ratios(solution: Solution, levels: int) -> Figure:
    """Each element's factor for each part of η² + Ψ² under m levels, without and with stabilization."""
    fine, mu2 = bisected(solution.mesh, levels), mu_squared(solution.space.degree, levels)
    bounds = 2.0**-levels, 2 ** (-levels / 2), mu2, 2.0**-levels
    shown = {r"$v = I^0 u_T$, so $S = 0$": conforming_part(solution), r"$v = u_T$, so $S > 0$": solution}
    fig, axes = plots.page(2, height=3.2, sharey=True)
    for ax, (title, v) in zip(axes, shown.items()):
        result = reduction(v, fine)
        for i, (part, bound) in enumerate(zip(NAMES, bounds)):
            ratio = result.ratio(part)
            ax.semilogy(i + np.linspace(-0.3, 0.3, len(ratio)), ratio, **plots.style(i, ls="", ms=2.2, mew=0))
            ax.hlines(bound, i - 0.42, i + 0.42, color="k", lw=1, label=None if i else "bound for $S = 0$")
        ax.axhline(1, color="0.5", ls=":", lw=1)
        ax.set_xticks(range(len(NAMES)), NAMES.values())
        ax.set_title(f"{title}; $k = {v.space.degree}$, $m = {levels}$")
    axes[0].set_ylabel("square after / square before")
    axes[0].legend(frameon=False, loc="lower left")
    return fig


def pythagoras(runs: Mapping[float, Measurements]) -> Figure:
    """The defect in Pythagoras' theorem along runs, and its largest size, for {γ: measurements}."""
    fig, (left, right) = plots.page(2, height=3.2)
    defects = {gamma: run.defect / run.error2[:-1] for gamma, run in runs.items()}
    for i, (gamma, defect) in enumerate(defects.items()):
        left.plot(defect, **plots.style(i), label=rf"$\gamma = {gamma:g}$")
    finish(left, None, xlabel="step", ylabel=r"$(e_*^2 + d^2 - e^2)\,/\,e^2$")
    left.xaxis.get_major_locator().set_params(integer=True)
    left.legend(frameon=False, fontsize="small", ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    gammas, largest = np.array(list(runs)), np.array([np.abs(each).max() for each in defects.values()])
    right.loglog(gammas, largest, **plots.style(0, color="0.2"))
    slope(right, gammas, largest, 1, r"$1/\gamma$")
    finish(right, xlabel=r"$\gamma$", ylabel="largest size along the run")
    return fig


def _prolongations() -> Figure:
    problem = Problem(Mesh(poly.CORNERS, [(0, 1, 2)]), f=-4)
    return prolongations(discrete_function(problem, lambda x, y: x**2 + y**2, 2))


PRINTS = {
    "table_1.tex": lambda: table_tex((2, 3), (1, 2)),
    "table_1.csv": lambda: table_csv((2, 3), (1, 2)),
    "table_1_extended.tex": table_tex,
    "table_1_extended.csv": table_csv,
    "08_mu_squared": mu_curves,
    "08_worst_polynomial": lambda: worst(3, 2),
    "08_prolongation": _prolongations,
    "08_reduction": lambda: ratios(measure("varying data").steps[-1].solution, 2),
    "08_quasi_orthogonality": lambda: pythagoras(
        {gamma: measure("varying data", gamma=gamma, max_dofs=300) for gamma in (1, 10, 100, 1000)}
    ),
}
