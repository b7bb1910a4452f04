"""§4: Figures 1 and 2, and meshes with the global index written at their hanging nodes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from .. import plots, problems
from ..adapt import galerkin
from ..mesh import Mesh
from ..plots import COLOURS, Figure
from ..run import Run
from ..space import Space, layout
from ..theory.nesting import Refinement, clicked, figure_2_mesh, kite, on_axis

# The nodes of the first mesh and of three refinements. Hollow and ever larger, so that none hides another.
GENERATIONS = [
    {"marker": marker, "ms": size, "color": colour, "mfc": "none", "mew": 1.2, "linestyle": ""}
    for marker, size, colour in zip("xsoD", (5, 7, 11.5, 12), COLOURS)
]
GENERATION_NAMES = "first mesh", "first refinement", "second", "third"
TARGET = 8.3, -0.2  # a point of the kite at which the indices grow quickly


def bare(mesh: Mesh, ax: Any) -> Any:
    """A mesh without axes, as in the paper's drawings."""
    plots.mesh(mesh, ax, width=1).set_axis_off()
    return ax


def figure_1(degree: int = 4) -> Figure:
    """An edge with its nodes ξ, and the same edge halved, with the new nodes ζ."""
    old, new = (Space(figure_2_mesh(n), degree) for n in (0, 1))
    xi, both = (space.nodes[on_axis(space), 0] for space in (old, new))
    fig, (before, after) = plots.figure(1, 2, (6.5, 1.15))
    for ax, title in (before, "(a) before"), (after, "(b) after"):
        ax.plot(xi, 0 * xi, **GENERATIONS[1] | {"color": COLOURS[0], "ms": 10})
        ax.set_ylim(-1, 1)
        ax.set_title(title, loc="left", fontsize="medium")
        ax.set_axis_off()
    middle = both[degree]
    for ax, ends, name, colour in (
        (before, xi[[0, -1]], "S", COLOURS[0]),
        (after, (xi[0], middle), "S^-", "black"),
        (after, (middle, xi[-1]), "S^+", COLOURS[4]),
    ):
        ax.plot(ends, [0, 0], color=colour, zorder=1)
        ax.text(
            np.mean(ends), 0.35 if ax is before else -0.9, f"${name}$", color=colour, ha="center", size=13
        )
    after.plot(both, 0 * both, "o", color=COLOURS[1], ms=5)
    for n, x in enumerate(xi, 1):
        before.text(x, -0.8, f"$\\xi_{n}$", ha="center", size=12)
    for i, x in enumerate(new.nodes[on_axis(new)[new.global_index[on_axis(new)] > 0], 0], 1):
        after.text(x, 0.35, f"$\\zeta_{i}$", ha="center", size=12)
    return fig


def generations(meshes: Sequence[Mesh], degree: int, ax: Any, only_axis: bool = False) -> Space:
    """The last mesh, with the proper nodes of the elements that each refinement has made."""
    bare(meshes[-1], ax)
    for before, mesh, style, name in zip([None, *meshes], meshes, GENERATIONS, GENERATION_NAMES):
        space, old = Space(mesh, degree), set() if before is None else set(map(tuple, before.triangles))
        new = np.array([tuple(triangle) not in old for triangle in mesh.triangles])
        made = [g.nodes[layout(degree, g.pattern).proper][:, new[g.elements]] for g in space.groups]
        nodes = np.unique(np.concatenate(made, axis=None))
        ax.plot(
            *space.nodes[np.intersect1d(nodes, on_axis(space)) if only_axis else nodes].T, label=name, **style
        )
    return space


def generation_legend(fig: Figure) -> Figure:
    """Say which marker belongs to which refinement."""
    fig.legend(*fig.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return fig


def figure_2(degrees: Sequence[int] = (2, 3)) -> Figure:
    """Three bisections below a side, and the global indices along it."""
    fig, axes = plots.figure(len(degrees), size=(5.6, 4.4), squeeze=False)
    for ax, letter, k in zip(axes[0], "abcdefgh", degrees):
        space = generations([figure_2_mesh(n) for n in range(4)], k, ax)
        for node in on_axis(space):
            ax.text(space.nodes[node, 0], 0.4, space.global_index[node], ha="center", size=12)
        ax.set_title(f"({letter}) $k = {k}$")
    return generation_legend(fig)


def shaded(state: Refinement, ax: Any) -> Any:
    """Fill the elements of the last refinement: those asked for, and those added."""
    mesh = state.space.mesh
    for elements, colour in (state.asked, COLOURS[4]), (state.added, COLOURS[5]):
        corners = list(mesh.points[mesh.triangles[elements]])
        ax.add_collection(PolyCollection(corners, color=colour, alpha=0.5, lw=0))
    return ax


def indexed(state: Refinement, ax: Any, view: Any = None) -> Any:
    """A mesh with its last refinement shaded and the indices of its nodes; `view` is as for `ax.axis`."""
    space = state.space
    plots.nodes(space, shaded(state, ax), legend=False)
    if view is not None:
        ax.axis(view)
    gaps = np.hypot(*(space.nodes[space.hanging] - space.nodes[space.neighbours[:, 0]]).T)
    place = {"xytext": (0, 5), "textcoords": "offset points", "ha": "center", "in_layout": False}
    for node in space.hanging[gaps > np.ptp(ax.get_xlim()) / 60]:  # where the neighbours leave room
        ax.annotate(space.global_index[node], space.nodes[node], size=9, **place)
    return ax


def shading(added: str = "added for admissibility") -> list[Patch]:
    """The legend entries of `shaded`."""
    return [
        Patch(color=COLOURS[4], alpha=0.5, lw=0, label="the marked element"),
        Patch(color=COLOURS[5], alpha=0.5, lw=0, label=added),
    ]


def summary(state: Refinement) -> str:
    """The size of a mesh, its largest index, and what its last refinement added."""
    elements, index = state.space.mesh.n_elements, state.space.max_index
    return f"{elements} elements, largest index {index}, added bisections: {state.n_added}"


def spirals(spaces: Sequence[Space]) -> Figure:
    """The lower right quarter of the spiral mesh, with the indices of some degrees."""
    fig, axes = plots.figure(len(spaces), size=(4.9, 4), squeeze=False)
    for ax, space in zip(axes[0], spaces):
        plots.nodes(space, ax).set(xlim=(0.47, 1.03), ylim=(-0.03, 0.53), title=f"$k = {space.degree}$")
    return fig


def with_and_without(point: Any, clicks: int, degree: int, max_index: int | None) -> Figure:
    """The kite after some bisections at one point: with no bound on the index, and with `max_index`."""
    fig, axes = plots.figure(2, size=(5.6, 4.6))
    for ax, bound, name in zip(axes, (None, max_index), ("no bound", f"$\\Lambda = {max_index}$")):
        state = clicked(kite(), [point] * clicks, degree, bound)
        indexed(state, ax).set_title(f"$k = {degree}$, {name}\n{summary(state)}", fontsize="medium")
        ax.plot(*point, "+", color="black", ms=9)
    fig.legend(handles=shading(), loc="outside lower center", ncols=2, frameon=False)
    return fig


def unforced(runs: Mapping[str, Run]) -> Figure:
    """The largest index along adaptive runs."""
    fig, ax = plots.figure(size=(6.5, 3))
    for i, (name, run) in enumerate(runs.items()):
        lift = 0.08 * (i - (len(runs) - 1) / 2)  # or the markers would hide each other
        ax.plot(run.history["n_dofs"], run.history["max_index"] + lift, plots.MARKERS[i], label=name, ms=3)
    ax.set(xscale="log", xlabel="unknowns $N$", ylabel="largest index $\\Lambda_T$")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return fig


PRINTS = {
    "figure_1": figure_1,
    "figure_2": figure_2,
    "04_admissibility": lambda: with_and_without(TARGET, 5, 2, 2),
    "04_unforced_index": lambda: unforced(
        {
            f"$k = {k}$": galerkin(problems.l_shape(), degree=k, max_index=None, max_dofs=5000)
            for k in (1, 2, 3)
        }
    ),
}
