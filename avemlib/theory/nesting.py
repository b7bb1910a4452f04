"""Meshes in which hanging nodes nest, and what it costs to forbid that (§1, §4)."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..adapt import Step, iterates
from ..mesh import Mesh
from ..problem import Problem
from ..problem.catalogue import sector, square
from ..support import Floats, Ints, instance, integer, point_text
from ..vem.space import Space, admissible
from .virtual import DEEPEST_GRADED, Reconstruction


def kite() -> Mesh:
    """The two triangles of the paper's figures. They share the side from (0, 0) to (12, 0)."""
    return Mesh([(0, 0), (12, 0), (4, 4), (4, -3.6)], [(2, 0, 1), (3, 1, 0)], "first")


class Refinement(NamedTuple):
    """A mesh after some elements were bisected and admissibility was restored."""

    space: Space
    asked: Ints  # the elements that come from the marked ones
    added: Ints  # those that restoring admissibility made
    n_added: int  # its bisections


def restore(mesh: Mesh, marked: Any, degree: int, max_index: int | None) -> Refinement:
    """Bisect the marked elements, restore admissibility, and tell the two kinds of new elements apart."""
    bisected = mesh.bisect(marked)
    space = admissible(bisected, degree, max_index)
    born = space.mesh.lineage(mesh)[1]
    added = born >= bisected.n_elements
    return Refinement(
        space, np.flatnonzero((born > 0) & ~added), np.flatnonzero(added), len(born) - bisected.n_elements
    )


def clicked(mesh: Mesh, points: Iterable[Any], degree: int, max_index: int | None = None) -> Refinement:
    """Bisect the element at each point in turn, keeping admissibility; the result tells of the last one."""
    state = restore(mesh, [], degree, max_index)
    for point in points:
        if (marked := state.space.mesh.locate(point))[0] < 0:
            raise ValueError(f"the point {point_text(point)} is outside the mesh")
        state = restore(state.space.mesh, marked, degree, max_index)
    return state


def figure_2_mesh(bisections: int = 3) -> Mesh:
    """The mesh of Figure 2: the kite, bisected below its common side toward the right end."""
    return clicked(kite(), [(10, -0.1)] * integer("bisections", bisections, 0), 1).space.mesh


def spiral(bisections: int) -> Mesh:
    """The unit square, bisected again and again at (0.6, 0.2). No side is cut twice, yet hosts nest."""
    return clicked(square(), [(0.6, 0.2)] * integer("bisections", bisections, 0), 1).space.mesh


def on_axis(space: Space) -> Ints:
    """The nodes on the line y = 0, from left to right."""
    nodes = np.flatnonzero(space.nodes[:, 1] == 0)
    return nodes[np.argsort(space.nodes[nodes, 0])]


def random_mesh(seed: int, bisections: int, degree: int = 1, max_index: int | None = None) -> Mesh:
    """The unit square after bisecting elements drawn at random, which favours those already small."""
    mesh, random = square(), np.random.default_rng(seed)
    for _ in range(integer("bisections", bisections, 0)):
        mesh = mesh.refine([random.integers(mesh.n_elements)], degree, max_index)
    return mesh


def nested_meshes(degree: int, max_index: int, count: int = 4, clicks: int = 14) -> list[Mesh]:
    """Admissible meshes of the unit square, each graded toward a random point close to its diagonal."""
    random, meshes = np.random.default_rng(0), []
    for along, off in random.random((count, 2)):
        point = 0.2 + 0.6 * along + np.array([0.02 * off, 0])
        meshes.append(clicked(square(), [point] * clicks, degree, max_index).space.mesh)
    return meshes


def deep_cut(x: float, depth: int) -> Mesh:
    """The unit square with its diagonal cut `depth` deep at (x, x). The upper triangle stays whole."""
    return _graded_toward(square(), [(x, x - 1e-12)], depth)


def cut_all_round(degree: int, depth: int) -> Mesh:
    """A triangle, element 0, whose three neighbours cut its sides `depth` deep at all its proper nodes."""
    points = [(0, 0), (1, 0), (0, 1), (1, 1), (0.5, -0.5), (-0.5, 0.5)]
    mesh = Mesh(points, [(0, 1, 2), (3, 2, 1), (4, 1, 0), (5, 0, 2)], "first")
    beside = np.add.outer(np.linspace(0, 1, integer("degree", degree, 1) + 1), [-1e-11, 1e-11]).ravel()[1:-1]
    outside = [point for t in beside for point in [(t, -1e-12), (-1e-12, t), (t + 1e-12, 1 - t)]]
    return _graded_toward(mesh, outside, depth)


def _graded_toward(mesh: Mesh, points: Any, depth: int) -> Mesh:
    for _ in range(2 * integer("depth", depth, 1, DEEPEST_GRADED) - 1):  # every second bisection cuts a side
        mesh = mesh.bisect(np.unique(mesh.locate(points)))
    return mesh


def graded_l_shape(steps: int) -> Mesh:
    """The conforming L-shape, after bisecting all elements at the re-entrant corner `steps` times."""
    mesh = sector()
    for _ in range(integer("steps", steps, 0)):
        mesh = mesh.refine((mesh.triangles == 0).any(axis=1), 1, 0)
    return mesh


def bisected(mesh: Mesh, levels: int = 1) -> Mesh:
    """The mesh after `levels` rounds of bisection of all its elements."""
    instance("mesh", mesh, Mesh)
    for _ in range(integer("levels", levels, 0, 20)):
        mesh = mesh.bisect(np.arange(mesh.n_elements))
    return mesh


def space_size(space: Space) -> int:
    """The number of degrees of freedom, those on the boundary included."""
    return space.n_nodes + space.n_moments * space.mesh.n_elements


def completion_costs(mesh: Mesh) -> Ints:
    """For each element of a conforming mesh, the further bisections that completion needs if it is marked."""
    return np.array([restore(mesh, [marked], 1, 0).n_added for marked in range(mesh.n_elements)])


def error_curve(problem: Problem, **settings: Any) -> Floats:
    """Rows (unknowns, true energy error) along `galerkin(problem, **settings)`, at a few of its steps."""
    return errors_along(iterates(problem, **settings), 40, 1.4)


def errors_along(steps: Iterable[Step], least: int = 800, factor: float = 1.25) -> Floats:
    """Rows (unknowns, true energy error), from `least` unknowns on, each time that they grow by `factor`."""
    rows = [(0, 0.0)]
    for step in steps:
        if step.solution.n_dofs > max(factor * rows[-1][0], least) or step.stop_reason:
            rows.append((step.solution.n_dofs, Reconstruction(step.solution).error()))
    return np.array(rows[1:]).T


def unknowns_at(curve: Floats, error: float) -> float:
    """Where a curve (unknowns, errors) last falls through `error`, by interpolation on logarithmic axes."""
    n, errors = np.log(curve)
    if not errors[-1] <= np.log(error) < errors.max():
        raise ValueError(f"the curve does not fall through the error {error:g}")
    i = np.flatnonzero(errors > np.log(error))[-1]
    return float(np.exp(np.interp(np.log(error), errors[[i + 1, i]], n[[i + 1, i]])))


def saving(conforming: Floats, hanging: Floats) -> float:
    """The unknowns of one `error_curve` over those of another, at the least error that both reach."""
    error = max(conforming[1, -1], hanging[1, -1])
    return unknowns_at(conforming, error) / unknowns_at(hanging, error)


def savings(conforming: Floats, hanging: Floats) -> Floats:
    """The same ratio at nine errors, from twice that least error down to it."""
    errors = max(conforming[1, -1], hanging[1, -1]) * np.geomspace(2, 1, 9)
    return np.array([unknowns_at(conforming, error) / unknowns_at(hanging, error) for error in errors])
