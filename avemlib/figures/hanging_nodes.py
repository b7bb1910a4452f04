"""§1: what completion costs, for one marked element and for a whole run."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..adapt import Step
from ..mesh import Mesh
from ..problem import catalogue as problems
from ..show import plots
from ..show.plots import Figure
from ..support import Floats
from ..theory.nesting import completion_costs, error_curve, graded_l_shape, restore, space_size
from ..vem.space import Space
from .global_index import shaded, shading

Curves = Mapping[int, Floats]  # for each Λ, the rows of `error_curve`


def _name(max_index: int | None) -> str:
    return (
        "conforming" if max_index == 0 else "no bound" if max_index is None else f"$\\Lambda = {max_index}$"
    )


def _with_hanging_nodes(space: Space, ax: Any, marked: Any = ()) -> None:
    plots.mesh(space.mesh, ax, marked=marked)
    ax.plot(*space.nodes[space.hanging].T, ".", ms=4, color=plots.COLOURS[1])


def completion(mesh: Mesh, marked: int, degree: int) -> Figure:
    """One marked element of a conforming mesh, bisected without and with completion."""
    fig, axes = plots.figure(3, size=(3.7, 4.3))
    size = space_size(Space(mesh, degree))
    plots.mesh(mesh, axes[0], marked=[marked]).set_title(f"one element marked\n{size} degrees of freedom")
    for ax, title, max_index in (axes[1], "hanging nodes kept", None), (axes[2], "completed", 0):
        state = restore(mesh, [marked], degree, max_index)
        _with_hanging_nodes(state.space, shaded(state, ax))
        ax.set_title(f"{title}\n{space_size(state.space) - size} more")
    fig.legend(handles=shading("added by completion"), loc="outside lower center", ncols=2, frameon=False)
    return fig


def errors(curves: Mapping[str, Curves], degree: int) -> Figure:
    """The true error against the unknowns: a picture for each problem, a curve for each Λ."""
    fig, axes = plots.figure(len(curves), size=(4.4, 3.4), sharey=True, squeeze=False)
    for ax, (title, runs) in zip(axes[0], curves.items()):
        for marker, (max_index, curve) in zip(plots.MARKERS, runs.items()):
            ax.loglog(*curve, marker=marker, ms=3.5, lw=1.2, label=_name(max_index))
        plots.slope(ax, curve[0][len(curve[0]) // 2 :], curve[1], degree / 2)
        ax.set(title=title, xlabel="unknowns $N$", ylabel="true energy error")
        ax.grid(alpha=0.25)
        ax.legend(frameon=False)
    return fig


def two_loops(loops: Sequence[tuple[int | None, Sequence[Step]]], step: int) -> Figure:
    """Two adaptive runs, each with its Λ, at one step: their meshes with the marked elements, and η."""
    fig, (*axes, curves) = plots.figure(3, size=(3.8, 3.7))
    for ax, colour, (max_index, steps) in zip(axes, plots.COLOURS, loops):
        now = steps[step]
        _with_hanging_nodes(now.solution.space, ax, now.marked)
        ax.set_title(f"{_name(max_index)}: {now.solution.n_dofs:,} unknowns")
        n, eta = np.array([(s.solution.n_dofs, np.sqrt(s.estimate.eta2.sum())) for s in steps]).T
        curves.loglog(n[n > 0], eta[n > 0], color=colour, lw=1.2, label=_name(max_index))
        curves.plot(n[step], eta[step], "o", color=colour)
    curves.set(
        xlabel="unknowns $N$", ylabel="$\\eta$", title=f"$k = {now.solution.space.degree}$, step {step}"
    )
    curves.grid(alpha=0.25)
    curves.legend(frameon=False)
    return fig


def _completion() -> Figure:
    mesh = graded_l_shape(6)
    return completion(mesh, int(completion_costs(mesh).argmax()), 3)


def _errors() -> Figure:
    cases = {"L-shape": problems.corner(), "Kellogg": problems.kellogg()}
    settings = {"degree": 2, "max_dofs": 3000, "stabilization": "scaled"}
    return errors(
        {
            name: {L: error_curve(case, max_index=L, **settings) for L in (0, 3)}
            for name, case in cases.items()
        },
        2,
    )


PRINTS = {"01_completion": _completion, "01_equal_error": _errors}
