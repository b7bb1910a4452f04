"""§11: basis functions, rates, adaptive runs and the stabilization on general polygons."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..adapt import Step
from ..mesh import PolygonMesh
from ..problem import Problem
from ..problem.catalogue import voronoi
from ..show import plots
from ..show.axes import finish, legend_above, slope
from ..show.plots import COLOURS, Figure
from ..support import AvemWarning, Floats
from ..vem.estimator import estimate
from ..vem.solution import Solution
from ..vem.solver import solve

Curves = Mapping[str, Mapping[int, Any]]  # {kind of mesh: {k: values}}
RATIO = r"$\gamma^2 S\,/\,\eta^2$"


def tiled(tile: Sequence[Any], n: int) -> PolygonMesh:
    """The unit square in n × n copies of a tile: some cells, by their corners, that fill the unit square."""
    cells = [(np.array(cell) + [i, j]) / n for j in range(n) for i in range(n) for cell in tile]
    points, vertices = np.unique(np.concatenate(cells), axis=0, return_inverse=True)
    return PolygonMesh(points, np.split(vertices, np.cumsum(list(map(len, cells)))[:-1]))


def meshes(named: Mapping[str, PolygonMesh]) -> Figure:
    """Meshes side by side, each with one cell filled."""
    fig, axes = plots.page(len(named), height=2.7, sharey=True)
    for ax, (name, mesh) in zip(axes, named.items()):
        plots.mesh(mesh, ax, marked=mesh.locate([(0.48, 0.27)])).set_title(name)
        ax.label_outer()
    return fig


def basis(cell: PolygonMesh, vertex: int, function: Solution, projection: Solution) -> Figure:
    """The basis function of a vertex, and the polynomial that stands in for it."""
    fig, axes = plots.page(2, height=3.0, narrow=True, sharey=True)
    colours = {"cmap": "RdBu_r", "vmin": -1, "vmax": 1}
    plots.solution(function, axes[0], label=None, **colours).set_title(rf"$\varphi_{vertex}$")
    plots.solution(projection, axes[1], label="", **colours).set_title(rf"$\Pi^\nabla\varphi_{vertex}$")
    for ax in axes:
        plots.mesh(cell, ax).plot(*cell.points.T, "o", color="0.2", ms=3)
        ax.plot(*cell.points[vertex], "o", color=COLOURS[4], mec="k", ms=8)
        ax.label_outer()
    return fig


def rates(curves: Curves) -> Figure:
    """The error, from rows that begin (unknowns, error)."""
    fig, axes = plots.page(len(curves), height=3.3, sharex=True, sharey=True)
    for ax, (name, by_degree) in zip(axes, curves.items()):
        for i, (k, (n, error, *_)) in enumerate(by_degree.items()):
            ax.loglog(n, error, **plots.style(i), label=f"$k = {k}$")
            slope(ax, n, error, k / 2, f"$h^{k}$" if k > 1 else "$h$", span=4)
        ax.set_title(name)
    for ax in axes:
        finish(ax, "lower left", xlabel="unknowns $N$", ylabel="error")
        ax.label_outer()
    return fig


def frame(steps: Sequence[Step], errors: Floats, number: int, zoom: int) -> Figure:
    """One step of a run: its mesh near (0, 0) with the marked cells, and where the run stands."""
    step, (fig, (left, right)) = steps[number], plots.page(2, height=3.5)
    plots.mesh(step.mesh, left, marked=step.marked, width=0.6)
    left.set(xlim=(0, 1 / zoom), ylim=(0, 1 / zoom))
    left.set_title(f"{len(step.marked)} of {step.mesh.n_elements} cells marked")
    left.locator_params(nbins=3)
    n = np.array([each.solution.n_dofs for each in steps])
    for i, (label, values) in enumerate(
        {"error": errors, "estimator": [s.estimate.total for s in steps]}.items()
    ):
        right.loglog(n, values, **plots.style(i, ms=3), label=label)
    right.axvline(n[number], color="0.5", lw=1)
    slope(right, n, errors, step.solution.space.degree / 2)
    finish(right, "lower left", xlabel="unknowns $N$", ylabel="energy norm", title=f"step {number}")
    return fig


def small_edges(mesh: PolygonMesh, sizes: Floats, table: Mapping[str, Floats]) -> Figure:
    """A mesh with short edges, and the rows (error, estimator) of `table` against their size."""
    fig, (left, middle, right) = plots.page(3, height=2.9)
    plots.mesh(mesh, left).set_title(r"tiny cells, $\varepsilon = 0.2$")
    for i, (label, (error, estimator)) in enumerate(table.items()):
        middle.semilogx(sizes, error, **plots.style(i, ms=6 - 3 * i), label=label)
        right.loglog(sizes, estimator / error, **plots.style(i, ms=6 - 3 * i))
    middle.set_ylim(0, 1.5 * error.max())
    finish(middle, "lower left", xlabel=r"$\varepsilon$", ylabel="error", xticks=[1e-9, 1e-5, 1e-1])
    finish(right, xlabel=r"$\varepsilon$", ylabel="estimator / error", xticks=[1e-9, 1e-5, 1e-1])
    return fig


def stabilization(counts: Sequence[int], ratios: Curves) -> Figure:
    """γ²S / η² on meshes of about n × n cells."""
    fig, axes = plots.page(len(ratios), height=3.0, sharey=True)
    for ax, (name, by_degree) in zip(axes, ratios.items()):
        for k, values in by_degree.items():
            ax.loglog(counts, values, **plots.style(k - 1), label=f"$k = {k}$")
        finish(ax, None, xlabel="$n = 1/h$", ylabel=RATIO, title=name)
        ax.set_xticks(counts, map(str, counts))
        ax.label_outer()
    legend_above(axes[-1])
    return fig


def spectra(eigenvalues: Curves) -> Figure:
    """The eigenvalues of the matrix of S, for {kind of mesh: {n: sorted values}}."""
    fig, axes = plots.page(len(eigenvalues), height=3.0, sharey=True)
    for ax, (name, by_count) in zip(axes, eigenvalues.items()):
        for i, (n, values) in enumerate(by_count.items()):
            share = (np.arange(len(values)) + 0.5) / len(values)
            ax.semilogy(share, np.maximum(values, 1e-10), **plots.style(i, ls="", ms=2.5), label=f"$n = {n}$")
        finish(ax, None, xlabel="share of all eigenvalues", ylabel="eigenvalue of $S$", title=name)
        ax.set_yticks([1e-10, 1e-6, 1e-3, 1], ["0", "$10^{-6}$", "$10^{-3}$", "1"])
        ax.label_outer()
    legend_above(axes[-1])
    return fig


def _stabilization() -> Figure:
    def ratio(mesh: PolygonMesh, k: int) -> float:
        with warnings.catch_warnings(action="ignore", category=AvemWarning):  # the locking is meant
            solution = solve(Problem(mesh, f=1), degree=k, gamma=1e6)
        return 1e12 * solution.stabilization / estimate(solution).eta2.sum()

    counts, square = (4, 8, 16, 32), [(0, 0), (1, 0), (1, 1), (0, 1)]
    families = {
        "triangles": [tiled([square[:3], [square[0], *square[2:]]], n) for n in counts],
        "squares": [tiled([square], n) for n in counts],
        "Voronoi": [voronoi(n * n) for n in counts],
    }
    ratios = {
        name: {k: [ratio(mesh, k) for mesh in family] for k in range(1 + (name == "triangles"), 4)}
        for name, family in families.items()
    }
    return stabilization(counts, ratios)


PRINTS = {"14_stabilization": _stabilization}
