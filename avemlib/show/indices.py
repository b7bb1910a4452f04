"""A mesh with the global index written at its hanging nodes (§4)."""

from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from ..theory.nesting import Refinement, clicked, kite
from . import plots
from .plots import COLOURS, Figure

TARGET = 8.3, -0.2  # a point of the kite at which the indices grow quickly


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


def with_and_without(point: Any, clicks: int, degree: int, max_index: int | None) -> Figure:
    """The kite after some bisections at one point: with no bound on the index, and with `max_index`."""
    fig, axes = plots.figure(2, size=(5.6, 4.6))
    for ax, bound, name in zip(axes, (None, max_index), ("no bound", f"$\\Lambda = {max_index}$")):
        state = clicked(kite(), [point] * clicks, degree, bound)
        indexed(state, ax).set_title(f"$k = {degree}$, {name}\n{summary(state)}", fontsize="medium")
        ax.plot(*point, "+", color="black", ms=9)
    fig.legend(handles=shading(), loc="outside lower center", ncols=2, frameon=False)
    return fig
