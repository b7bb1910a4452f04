"""§5: Figures 3 to 5, details, the interpolant I0, the matrix W and the measured constants."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import SymLogNorm
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from ..show import plots
from ..show.plots import COLOURS, MARKERS, Figure
from ..support import Floats
from ..theory.details import W_bound, detail_functions, hierarchy, out_of_order
from ..theory.forms import interpolate
from ..theory.nesting import clicked, figure_2_mesh, kite, nested_meshes, on_axis, random_mesh, spiral
from ..theory.properties import KeyConstants, interpolants, key_constants, telescope, worst_constants
from ..vem import polynomials as poly
from ..vem.space import Space
from .global_index import GENERATIONS, bare, generation_legend, generations

Table = Mapping[int, Mapping[int, KeyConstants]]  # for each k, for each Λ or number of bisections


def wave(x: Floats, y: Floats) -> Floats:
    """A function that the kite's mesh barely resolves."""
    return np.cos(0.9 * x) + 0.2 * y


def figure_3(degree: int = 3) -> Figure:
    """A side L, cut three times round its first inner node, which stays a node of both sides."""
    first = Space(kite(), degree)
    (x, _), (end, _) = first.nodes[on_axis(first)[[1, -1]]]
    by_cuts = {}  # the first mesh with each number of edges on L
    for clicks in reversed(range(8)):
        mesh = clicked(kite(), [(x + 1e-3, -1e-4)] * clicks, 1).space.mesh
        by_cuts[len(on_axis(Space(mesh, 1))) - 2] = mesh
    fig, ax = plots.figure(size=(7.5, 5.2))
    meshes = [by_cuts[cuts] for cuts in range(4)]
    generations(meshes, degree, ax, only_axis=True)
    for before, mesh, style in zip(meshes, meshes[1:], GENERATIONS[1:]):
        for _, cuts in mesh.bisections[len(before.bisections) :]:
            ax.plot(*mesh.points[cuts[0]].T, color=style["color"], lw=1.5)
    ax.plot([0, end], [0, 0], color=COLOURS[0], lw=1.5, zorder=2)
    ax.text(x, 0.4, f"$|L|/{degree}$", ha="center", size=13)
    ax.text(0.75 * end, 0.25, "$L$", color=COLOURS[0], size=13)
    ax.text(*first.mesh.points[first.mesh.triangles[0]].mean(axis=0) + [0, 0.3], "$E$", size=13)
    return generation_legend(fig)


def figure_4(degrees: Sequence[int] = (1, 2, 3)) -> Figure:
    """The functions ψ_i of a halved edge, a row for each degree."""
    fig, axes = plots.figure(max(degrees), len(degrees), (3.0, 1.6), squeeze=False)
    t = np.linspace(0, 1, 241)
    for ax in fig.axes:
        ax.set_axis_off()
    for row, letter, k in zip(axes, "abcdefgh", degrees):
        nodes, functions = np.linspace(0, 1, 2 * k + 1), detail_functions(k, t)
        for i, (ax, psi) in enumerate(zip(row, functions), 1):
            ax.plot([0, 1], [0, 0], color=COLOURS[0], lw=1)
            ax.plot(t, psi, color="black")
            ax.plot(nodes[::2], 0 * nodes[::2], **GENERATIONS[1] | {"color": COLOURS[0], "ms": 9})
            ax.plot(nodes, 0 * nodes, "o", color=COLOURS[1], ms=4)
            ax.set_ylim(min(functions.min(), -0.35) - 0.05, max(functions.max(), 1.1) + 0.05)
            ax.set_title(f"({letter}) $k = {k}$:  " * (i == 1) + f"$\\psi_{i}$", loc="left")
    return fig


def figure_5(degrees: Sequence[int] = (2, 3)) -> Figure:
    """One bisection: the hanging nodes ζ, and the nodes ξ that predict them."""
    fig, axes = plots.figure(len(degrees), size=(5, 3.9), squeeze=False)
    for ax, letter, k in zip(axes[0], "abcdefgh", degrees):
        space = Space(kite().bisect([0]), k)
        bare(space.mesh, ax).set_title(f"({letter}) $k = {k}$")
        line = on_axis(space)
        for hanging, colour, name, height in (False, "black", "xi", -0.85), (True, COLOURS[1], "zeta", 0.35):
            chosen = (space.global_index > 0) == hanging
            ax.plot(*space.nodes[chosen].T, "o", color=colour, label="hanging" if hanging else "proper")
            for i, x in enumerate(space.nodes[line[chosen[line]], 0], 1):
                ax.text(x + 0.25 * hanging, height, f"$\\{name}_{i}$", color=colour, ha="center", size=12)
    return generation_legend(fig)


def levels(space: Space, dofs: Floats) -> Figure:
    """On the cut side of a kite: the interpolants of each level, and the details between them."""
    line = on_axis(space)
    x = np.linspace(space.nodes[line[0], 0], space.nodes[line[-1], 0], 481)
    terms = telescope(space, dofs[: space.n_nodes], x)
    fig, (left, right) = plots.figure(2, size=(5, 3.2))
    for j, (term, total) in enumerate(zip(terms, terms.cumsum(axis=0))):
        name = "$I_0 v = I_E v$" if j == 0 else f"$I_{j} v" + " = v" * (j == len(terms) - 1) + "$"
        left.plot(
            x, total, color=COLOURS[j], lw=1.3, linestyle="-" if j == len(terms) - 1 else "--", label=name
        )
        if j:
            right.plot(x, term, color=COLOURS[j], lw=1.3, label=f"$(I_{j} - I_{j - 1})\\,v$")
    left.plot(space.nodes[line, 0], dofs[line], "o", color="black", ms=4)
    tree = hierarchy(space)
    right.plot(
        space.nodes[tree.nodes, 0], tree.details(dofs[: space.n_nodes]), "o", color="black", ms=4, label="$d$"
    )
    for ax, label in (left, "interpolants"), (right, "details"):
        ax.set(xlabel="$x$ along the side", ylabel=label)
        ax.grid(alpha=0.25)
        ax.legend(frameon=False, fontsize="small", ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    return fig


def three_functions(space: Space, dofs: Floats) -> Figure:
    """v, I_T v and I0 v by their level lines."""
    (points, cells), mesh = poly.lattice(24), space.mesh
    x, y = poly.mapped(mesh.points[mesh.triangles], points).reshape(2, -1)
    cells = (cells + points.shape[1] * np.arange(mesh.n_elements)[:, None, None]).reshape(-1, 3)
    functions = interpolants(space, dofs, points)
    heights = MaxNLocator(14).tick_values(functions.min(), functions.max())
    fig, axes = plots.figure(3, size=(3.9, 2.8))
    for ax, values, title in zip(axes, functions, ("$v$", "$I_T v$: torn", "$I^0 v$: conforming")):
        image = ax.tricontourf(x, y, cells, values.ravel(), levels=heights)
        bare(mesh, ax).set_title(title)
        ax.plot(*space.nodes[space.hanging].T, "o", color=COLOURS[1], ms=4)
    fig.colorbar(image, ax=axes, shrink=0.8)
    return fig


def _matrix(ax: Any, matrix: Floats, title: str, order: str) -> None:
    image = ax.imshow(matrix, cmap="RdBu_r", norm=SymLogNorm(0.1, vmin=-1, vmax=1))
    ax.figure.colorbar(image, shrink=0.75, ticks=[-1, -0.1, 0, 0.1, 1], format="%g")
    ax.set(title=title, xlabel=f"hanging nodes, by {order}")
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_locator(MaxNLocator(6, integer=True))


def orders_of_W(space: Space) -> Figure:
    """A mesh with its nodes that are out of order, and W sorted by creation and by global index."""
    fig, (left, middle, right) = plots.figure(3, size=(3.9, 3.4))
    plots.nodes(space, left).plot(*space.nodes[out_of_order(space)].T, "o", color="black", mfc="none", ms=12)
    tree = hierarchy(space)
    order = np.argsort(space.global_index[tree.nodes], kind="stable")
    index, W = space.global_index[tree.nodes[order]], tree.W[np.ix_(order, order)]
    _matrix(middle, tree.W, "$W$ is triangular", "creation")
    _matrix(right, W, "the same $W$", "global index")
    for start, size in zip(*np.unique(index, return_index=True, return_counts=True)[1:]):
        right.add_patch(Rectangle((start - 0.5,) * 2, size, size, fill=False, lw=0.7, color="0.3"))
    rows, columns = np.nonzero((tree.coupling[np.ix_(order, order)] != 0) & (index >= index[:, None]))
    right.plot(columns, rows, "o", color="black", mfc="none", ms=9)
    return fig


def _curves(ax: Any, table: Table, field: str, **labels: Any) -> None:
    for marker, (k, row) in zip(MARKERS, table.items()):
        ax.plot(list(row), [getattr(c, field) for c in row.values()], marker=marker, ms=4, label=f"$k = {k}$")
    ax.set(xticks=list(row), **labels)
    ax.grid(alpha=0.25)


def poincare(table: Table) -> Figure:
    """The spiral mesh with the indices of k = 1, and C_P against its number of bisections."""
    fig, (left, right) = plots.figure(2, size=(4.6, 3.5))
    plots.nodes(Space(spiral(10), 1), left).set_title("10 bisections, $k = 1$")
    _curves(right, table, "C_P", xlabel="bisections", ylabel="$C_P$", yscale="log")
    right.legend(frameon=False)
    return fig


def constants(table: Table) -> Figure:
    """C_P, C_D, C_I and ‖W‖₂ against Λ, the last with the paper's bound."""
    fig, axes = plots.figure(4, size=(2.8, 3.1))
    for ax, field, title in zip(axes, KeyConstants._fields, ("$C_P$", "$C_D$", "$C_I$", "$\\|W\\|_2$")):
        _curves(ax, table, field, xlabel="$\\Lambda$", title=title)
    for colour, (k, row) in zip(COLOURS, table.items()):
        axes[3].semilogy(
            list(row), [W_bound(k, L) for L in row], "--", color=colour, lw=1, label=f"bound, $k = {k}$"
        )
    for ax in axes[:3]:
        ax.set_ylim(bottom=0)
    fig.legend(*axes[3].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)
    return fig


def one_mesh(space: Space) -> Figure:
    """A mesh, its W, and its constants."""
    fig, (left, right) = plots.figure(2, size=(4.8, 3.9))
    best, bound = key_constants(space), W_bound(space.degree, space.max_index)
    plots.nodes(space, left).set_title(
        f"$C_P$ = {best.C_P:.2f},  $C_D$ = {best.C_D:.2f},  $C_I$ = {best.C_I:.2f}"
    )
    _matrix(right, hierarchy(space).W, f"$\\|W\\|_2$ = {best.W:.2f}, bound {bound:,.1f}", "creation")
    return fig


def _on_kite(draw: Any) -> Figure:
    space = Space(figure_2_mesh(), 2)
    return draw(space, interpolate(space, wave))


PRINTS = {
    "figure_3": figure_3,
    "figure_4": figure_4,
    "figure_5": figure_5,
    "05_details": lambda: _on_kite(levels),
    "05_interpolants": lambda: _on_kite(three_functions),
    "05_order_of_W": lambda: orders_of_W(Space(random_mesh(4, 6), 3)),
    "05_poincare": lambda: poincare(
        {k: {n: key_constants(Space(spiral(n), k)) for n in (4, 8, 16, 32, 48)} for k in (1, 2, 3)}
    ),
    "05_constants": lambda: constants(
        {k: {L: worst_constants(nested_meshes(k, L), k) for L in range(1, 6)} for k in (1, 2, 3)}
    ),
}
