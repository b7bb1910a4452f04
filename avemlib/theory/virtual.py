"""The virtual functions themselves, reconstructed by a small finite element solve on each element.

On E, a function of the enhanced space minimises |v|_1 among those with its trace and with the moments
of Π0_k v up to degree k. Finite elements of degree above k on a lattice of the reference triangle meet
the trace and the moments exactly, so the reconstruction is continuous and has the right projections.
The lattice is uniform or, for sides that are cut very deep, graded toward the short edges.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.linalg import splu

from ..mesh import Mesh
from ..problem import Datum
from ..support import Floats, Ints, chunks, instance, integer, reals
from ..vem.element import element
from ..vem.layout import Group
from ..vem.numerics import polynomials as poly
from ..vem.numerics.batched import apply, pull_back, shape_of
from ..vem.solution import Solution
from ..vem.space import Space
from .scope import check_scope

DEEPEST = 6  # cuts of a side; the uniform lattice has 4^depth cells
DEEPEST_GRADED = 32  # beyond that, floating point blurs the nodes of a graded one


class Lattice:
    """Lagrange elements of degree p on the reference triangle, cut into cuts² cells."""

    def __init__(self, p: int, cuts: int) -> None:
        self.p, self.cuts = p, cuts
        corners, cells = poly.lattice(cuts)
        self.corners = corners.T[cells]  # (cells, 3, 2); a cell's map is ξ ↦ corner ± ξ / cuts
        self.slope = cuts * np.sign(self.corners[:, 1, 0] - self.corners[:, 0, 0])
        self.points, local = poly.lattice(p * cuts)[0], poly.lattice(p)[0]
        number = np.zeros((p * cuts + 1,) * 2, dtype=np.int64)
        number[*np.rint(self.points * p * cuts).astype(int)] = np.arange(self.points.shape[1])
        self.nodes = number[
            *np.rint(poly.mapped(self.corners, local) * p * cuts).astype(int)
        ]  # (cells, dim(p))
        self.to_basis = np.linalg.inv(poly.basis(p, local).T)
        self.rule = poly.composite(p + 1, cuts)
        self.on_rule = self.at(self.rule[0])

    def at(self, points: Floats) -> list[csr_array]:
        """Matrices from node values to the values and the two derivatives at (2, q) points."""
        scaled = points.clip(0, 1) * self.cuts
        i = np.minimum(scaled[0].astype(int), self.cuts - 1)
        j = np.minimum(scaled[1].astype(int), self.cuts - 1 - i)
        down = (scaled.sum(axis=0) - i - j > 1) & (i + j < self.cuts - 1)
        number = np.zeros((2, self.cuts, self.cuts), dtype=np.int64)
        boxes = (self.corners.mean(axis=1).T * self.cuts).astype(int)
        number[(self.slope < 0).astype(int), *boxes] = np.arange(len(self.slope))
        cell = number[down.astype(int), i, j]
        basis = poly.basis(self.p, (points - self.corners[cell, 0].T) * self.slope[cell]).T
        slopes = basis[:, : poly.dim(self.p - 1)] @ poly.derivative(self.p) * self.slope[cell, None]
        starts, shape = np.arange(len(cell) + 1) * poly.dim(self.p), (len(cell), self.points.shape[1])
        return [
            csr_array(((b @ self.to_basis).ravel(), self.nodes[cell].ravel(), starts), shape)
            for b in (basis, *slopes)
        ]

    def stiffness(self, metric: tuple[float, ...]) -> csr_array:
        """The matrix of ∫_E ∇v·∇w, for the metric |E| J⁻¹ J⁻ᵀ."""
        slopes = poly.derivative(self.p) @ self.to_basis
        local = np.einsum("aij,aik->jk", slopes, apply(np.array(metric), slopes))
        rows = np.broadcast_to(self.nodes[:, :, None], (len(self.nodes), *local.shape))
        return coo_array(
            (np.tile(local.ravel(), len(rows)), (rows.ravel(), rows.swapaxes(1, 2).ravel()))
        ).tocsr()


def _round_the_boundary(x: Floats, y: Floats) -> Floats:
    """The side plus the share of it, in [0, 3), for points on the reference triangle's boundary; else NaN."""
    return np.select([y < 1e-15, x < 1e-15, 1 - x - y < 1e-15], [x, 3 - y, 1 + y], np.nan)


@lru_cache(maxsize=256)
def _graded_mesh(pattern: tuple[int, ...], level: int) -> Mesh:
    """A conforming mesh of the reference triangle: at least 4^level cells, and two along each edge."""
    mesh, shares = Mesh(poly.CORNERS, [(0, 1, 2)], "first"), 0.5 ** np.array(pattern)
    for _ in range(2 * level):
        mesh = mesh.bisect(np.arange(mesh.n_elements))
    while True:
        start, end = (mesh.points[np.roll(mesh.triangles, shift, axis=1)].T for shift in (0, 1))
        position = _round_the_boundary(*(start + end) / 2)  # NaN is sorted last, and so gets the share 1
        wanted = np.append(shares / 2, 1)[np.searchsorted(np.cumsum(shares), position)]
        if not (too_long := (np.abs(end - start).max(axis=0) > wanted).any(axis=0)).any():
            return mesh.refine([], 1, 0)
        mesh = mesh.bisect(too_long)


class GradedLattice:
    """Lagrange elements of degree p on a mesh of the reference triangle; it serves as a `Lattice` does."""

    def __init__(self, p: int, mesh: Mesh) -> None:
        self.p, self.mesh = p, mesh
        corners, local = mesh.points[mesh.triangles], poly.lattice(p)[0]
        exact = poly.mapped(corners - corners[:, :1], np.rint(p * local)) + p * corners[:, 0].T[..., None]
        points, nodes = np.unique(exact.reshape(2, -1), axis=1, return_inverse=True)  # dyadic, times p
        self.points, self.nodes = points / p, nodes.reshape(mesh.n_elements, -1)
        self.to_basis = np.linalg.inv(poly.basis(p, local).T)
        reference, weights = poly.quadrature(p + 1)
        self.rule = poly.mapped(corners, reference).reshape(2, -1), np.outer(2 * mesh.areas, weights).ravel()
        cells = np.arange(mesh.n_elements).repeat(len(weights))
        self.on_rule = self._in_cells(cells, np.tile(reference, mesh.n_elements))

    def at(self, points: Floats) -> list[csr_array]:
        """Matrices from node values to the values and the two derivatives at (2, q) points."""
        cells = self.mesh.locate(points.T)
        return self._in_cells(cells, self.mesh.to_reference(cells, points))

    def _in_cells(self, cells: Ints, reference: Floats) -> list[csr_array]:
        basis = poly.basis(self.p, reference).T
        u, v = basis[:, : poly.dim(self.p - 1)] @ poly.derivative(self.p)
        (a, b), (c, d) = self.mesh.frames(cells)[1][..., None]
        slopes = np.array([d * u - c * v, a * v - b * u]) / (a * d - b * c)
        starts, shape = np.arange(len(cells) + 1) * poly.dim(self.p), (len(cells), self.points.shape[1])
        return [
            csr_array(((each @ self.to_basis).ravel(), self.nodes[cells].ravel(), starts), shape)
            for each in (basis, *slopes)
        ]

    def stiffness(self, metric: tuple[float, ...]) -> csr_array:
        """The matrix of ∫_E ∇v·∇w, for the metric |E| J⁻¹ J⁻ᵀ."""
        return csr_array(sum(entry * part for entry, part in zip(metric, self._stiffness)))

    @cached_property
    def _stiffness(self) -> list[csr_array]:
        dx, dy = (slope * np.sqrt(self.rule[1])[:, None] for slope in self.on_rule[1:])
        return [dx.T @ dx, dx.T @ dy + dy.T @ dx, dy.T @ dy]


_lattice = lru_cache(maxsize=32)(Lattice)
_graded_lattice = lru_cache(maxsize=32)(GradedLattice)


class VirtualBasis:
    """The basis functions of one element, dual to its degrees of freedom, on the reference triangle.

    `metric` is |E| J⁻¹ J⁻ᵀ as (11, 12, 22); `level` the least number of times that the lattice is halved.
    A `graded` lattice is finer than that only at short edges, and so takes far deeper cuts.
    """

    def __init__(
        self,
        degree: int,
        pattern: tuple[int, ...],
        metric: tuple[float, ...],
        level: int = 2,
        graded: bool = False,
    ) -> None:
        if max(pattern) > (deepest := DEEPEST_GRADED if graded else DEEPEST):
            raise ValueError(
                f"a side is cut {max(pattern)} deep, and the reconstruction takes {deepest}: lower max_index"
            )
        self.element = local = element(degree, pattern)
        p, level = max(degree + 1, 3), integer("level", level, 1, DEEPEST + 1)
        fine: Any
        if graded and max(pattern) >= level:
            fine = _graded_lattice(p, _graded_mesh(pattern, level))
        else:
            fine = _lattice(p, 2 ** max(*pattern, level))
        self.lattice = fine
        self.projector = local.projector(
            np.linalg.cholesky(2 * np.array(metric)[[[0, 1], [1, 2]]])[..., None]
        )[..., 0]

        # The trace: each boundary node of the lattice lies on an edge, where v is a Lagrange polynomial.
        position = _round_the_boundary(*fine.points)
        outer, inner = np.flatnonzero(~np.isnan(position)), np.flatnonzero(np.isnan(position))
        position = position[outer]
        starts = local.layout.side + local.layout.start
        edge = np.searchsorted(starts, position, side="right") - 1
        self.nodal = np.zeros((fine.points.shape[1], self.projector.shape[1]))
        columns = (degree * edge[:, None] + np.arange(degree + 1)) % local.n_nodes
        self.nodal[outer[:, None], columns] = poly.lagrange(
            degree, (position - starts[edge]) / local.layout.share[edge]
        )

        # The inside: least energy under the moment constraints.
        energy = fine.stiffness(metric)
        moments = (poly.basis(degree, fine.rule[0]) * fine.rule[1]) @ fine.on_rule[0]
        factor = splu(energy[inner][:, inner].tocsc(), "MMD_AT_PLUS_A")
        self.nodal[inner] = -factor.solve(energy[inner] @ self.nodal)
        bubbles = factor.solve(moments[:, inner].T)
        self.nodal[inner] += bubbles @ np.linalg.solve(
            moments[:, inner] @ bubbles, self.projector - moments @ self.nodal
        )
        self.stiffness = self.nodal.T @ (energy @ self.nodal)  # ∫_E ∇φ_i·∇φ_j

    def __call__(self, points: Floats) -> Floats:
        """(3, q, n): the values and the two reference derivatives at (2, q) reference points."""
        return np.array([matrix @ self.nodal for matrix in self.lattice.at(points)])

    @cached_property
    def mass(self) -> Floats:
        """∫_E φ_i φ_j / |E|."""
        values = self.lattice.on_rule[0] @ self.nodal
        return (values.T * self.lattice.rule[1]) @ values


_basis = lru_cache(maxsize=2048)(VirtualBasis)


def virtual_bases(space: Space, level: int = 2, graded: bool = False) -> Iterator[tuple[Group, VirtualBasis]]:
    """The elements that share a pattern and a shape, with their basis."""
    for pattern, elements, edges, nodes in space.groups:
        metrics = pull_back(shape_of(space.mesh.frames(elements)[1]), np.array([1.0, 0.0, 1.0]))
        shapes, kind = np.unique(metrics.round(12) + 0.0, axis=1, return_inverse=True)
        for i, metric in enumerate(shapes.T):
            alike = kind.ravel() == i
            group = Group(pattern, elements[alike], edges[:, alike], nodes[:, alike])
            yield group, _basis(space.degree, pattern, tuple(metric), level, graded)


def local_numbers(space: Space, group: Group) -> Ints:
    """(n, m): where a group's degrees of freedom are in the vector (node values, moments.ravel())."""
    moments = space.n_nodes + np.arange(space.n_moments)[:, None] * space.mesh.n_elements + group.elements
    return np.vstack([group.nodes, moments])


class Cloud(NamedTuple):
    """A function at the quadrature points (q, m) of some elements."""

    elements: Ints
    reference: Floats  # (2, q)
    points: Floats  # (2, q, m)
    weights: Floats
    values: Floats
    gradient: Floats  # (2, q, m)

    def of(self, coefficients: Floats) -> Floats:
        """The values of piecewise polynomials at the same points."""
        return poly.basis(poly.degree_of(coefficients), self.reference).T @ coefficients[..., self.elements]


class Reconstruction:
    """The virtual function u_T of a solution, where `solution(x, y)` is only its projection."""

    def __init__(self, solution: Solution, level: int = 2) -> None:
        instance("solution", solution, Solution)
        check_scope("Reconstruction", solution)
        self.solution, self.mesh = solution, solution.mesh
        self._bases = list(virtual_bases(solution.space, level))

    def __call__(self, x: Any, y: Any) -> Floats:
        return self._evaluate(x, y)[0]

    def gradient(self, x: Any, y: Any) -> Floats:
        return self._evaluate(x, y)[1:]

    def clouds(self, everywhere: bool = True) -> Iterator[Cloud]:
        """u_T and its gradient at quadrature points: `everywhere`, or where it may be no polynomial."""
        for group, basis in self._bases:
            if not everywhere and not len(basis.element.extra):
                continue
            (reference, weights), dofs = basis.lattice.rule, self.solution.local_dofs(group)
            for part in chunks(len(group.elements), len(weights)):
                elements, nodal = group.elements[part], basis.nodal @ dofs[:, part]
                origin, jacobian = self.mesh.frames(elements)
                values, *slopes = (matrix @ nodal for matrix in basis.lattice.on_rule)
                points, areas = origin[:, None] + reference.T @ jacobian, self.mesh.areas[elements]
                yield Cloud(
                    elements,
                    reference,
                    points,
                    np.outer(weights, areas),
                    values,
                    self._chain(elements, *slopes),
                )

    def error(self) -> float:
        """The true energy error ⫼u - u_T⫼.

        It is the error of the projections, which is integrated well at singular corners, plus what the
        non-polynomial parts y of ∇u_T and z of u_T change.
        """
        solution, total = self.solution, self.solution.error() ** 2
        problem = solution.equations.problem
        for at in self.clouds(everywhere=False):
            y = at.gradient - at.of(solution.gradient_coefficients)
            miss = self._sample(problem.exact_gradient, at) - at.gradient
            total -= (at.weights * y * apply(self._sample(problem.A, at), y + 2 * miss)).sum()
            if not problem.c.is_zero:
                z, miss = (
                    at.values - at.of(solution.coefficients),
                    self._sample(problem.exact, at) - at.values,
                )
                total -= (at.weights * self._sample(problem.c, at) * z * (z + 2 * miss)).sum()
        return float(np.sqrt(max(total, 0)))

    def distance(self, coarser: "Reconstruction") -> float:
        """⫼u_T - v⫼ for a function v on the same mesh or on a coarser one."""
        problem, total = self.solution.equations.problem, 0.0
        for at in self.clouds():
            other = coarser._evaluate(*at.points)
            slope, gap = at.gradient - other[1:], at.values - other[0]
            density = (slope * apply(self._sample(problem.A, at), slope)).sum(axis=0)
            total += (at.weights * (density + self._sample(problem.c, at) * gap**2)).sum()
        return float(np.sqrt(total))

    def _sample(self, datum: Datum | None, at: Cloud) -> Floats:
        assert datum is not None
        return datum.sample(datum.owner(self.mesh)[at.elements], at.points)

    def _chain(self, elements: Ints, u: Floats, v: Floats) -> Floats:
        """The gradient, from the reference derivatives u and v."""
        (a, b), (c, d) = self.mesh.frames(elements)[1]
        return np.array([d * u - c * v, a * v - b * u]) / (a * d - b * c)

    def _evaluate(self, x: Any, y: Any) -> Floats:
        points = np.array(np.broadcast_arrays(reals("x", x), reals("y", y)))
        flat = points.reshape(2, -1)
        elements, result = self.mesh.locate(flat.T), np.full((3, flat.shape[1]), np.nan)
        for group, basis in self._bases:
            if len(where := np.flatnonzero(np.isin(elements, group.elements))):
                own = elements[where]
                dofs = self.solution.local_dofs(group)[:, np.searchsorted(group.elements, own)]
                values, *slopes = np.einsum(
                    "dqn,nq->dq", basis(self.mesh.to_reference(own, flat[:, where])), dofs
                )
                result[:, where] = np.vstack([values, self._chain(own, *slopes)])
        return result.reshape(3, *points.shape[1:])
