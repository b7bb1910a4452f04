"""Hierarchical details, the matrix W, and the interpolant I0 into the conforming subspace (§5)."""

from fractions import Fraction
from functools import cache
from itertools import accumulate
from math import prod
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from ..support import Floats, Ints, instance, integer
from ..vem.layout import layout
from ..vem.numerics import polynomials as poly
from ..vem.space import Space


def alpha(degree: int) -> list[list[Fraction]]:
    """The exact α[i][n]: the n-th Lagrange polynomial of an edge at the i-th node that halving it adds."""
    k = integer("degree", degree, 1)
    return [
        [
            prod((Fraction(2 * (i - m) + 1, 2 * (n - m)) for m in range(k + 1) if m != n), start=Fraction(1))
            for n in range(k + 1)
        ]
        for i in range(k)
    ]


def detail_functions(degree: int, t: Floats) -> Floats:
    """(k, len(t)): the functions ψ_i of a halved edge [0, 1], each 1 at one new node and 0 at all others."""
    half = (t > 0.5).astype(int)
    values = np.zeros((2 * degree + 1, len(t)))
    nodes = degree * half[:, None] + np.arange(degree + 1)
    values[nodes, np.arange(len(t))[:, None]] = poly.lagrange(degree, 2 * t - half)
    return values[1::2]


@cache
def _parents(degree: int, pattern: tuple[int, ...]) -> Ints:
    """For each hanging node of a layout: its i, then the middle and the nodes of its parent edge."""
    unit = 2 ** max(pattern)
    positions = [0, *accumulate(unit >> depth for depth in pattern for _ in range(degree))]
    node = {t: i % (len(positions) - 1) for i, t in enumerate(positions)}
    rows = []
    for t in (positions[i] for i in layout(degree, pattern).hanging):
        step = t & -t
        start = t - t % (2 * degree * step)
        parents = [node[start + 2 * step * n] for n in range(degree + 1)]
        rows.append([(t - start) // (2 * step), node[start + degree * step], *parents])
    return np.array(rows, dtype=np.int64).reshape(-1, degree + 3)


class Hierarchy(NamedTuple):
    """The hanging nodes in order of creation, and how each follows from the nodes of its parent edge."""

    nodes: Ints
    parents: Ints  # (len(nodes), k + 1)
    prediction: csr_array  # (n_nodes, n_nodes): the row of a hanging node holds its α, other rows are zero

    def details(self, node_values: Floats) -> Floats:
        """d(v, x) at `nodes`: the value, less what the parent edge predicts."""
        return (node_values - self.prediction @ node_values)[self.nodes]

    @property
    def coupling(self) -> Floats:
        """The α between hanging nodes, so that δ = d + coupling δ. It is strictly lower triangular."""
        return self.prediction[self.nodes][:, self.nodes].toarray()

    @property
    def W(self) -> Floats:
        """The matrix of δ = W d."""
        return np.linalg.inv(np.eye(len(self.nodes)) - self.coupling)


def hierarchy(space: Space) -> Hierarchy:
    """The parents of the hanging nodes, and from them the details d and the matrix W."""
    instance("space", space, Space)
    k, columns = space.degree, []
    for group in space.groups:
        local = _parents(k, group.pattern)
        ids = group.nodes[np.vstack([layout(k, group.pattern).hanging, local[:, 1:].T])].reshape(k + 3, -1)
        columns.append(np.vstack([local[:, 0].repeat(len(group.elements)), ids]))
    table = np.hstack(columns)
    table = table[:, np.lexsort(table[[0, 2]])]  # vertices are numbered as they are made
    nodes, parents, weights = table[1], table[3:].T, np.array(alpha(k), dtype=float)[table[0]]
    prediction = coo_array((weights.ravel(), (nodes.repeat(k + 1), parents.ravel())), (space.n_nodes,) * 2)
    return Hierarchy(nodes, parents, prediction.tocsr())


def conforming_extension(space: Space) -> csr_array:
    """The sparse matrix from node values to those of I0 v: it keeps proper nodes and fills hanging ones."""
    prediction = hierarchy(space).prediction
    total = term = diags_array((space.global_index == 0).astype(float), format="csr")
    while (term := prediction @ term).nnz:  # parents are older than their children, so this ends
        total = total + term
    return csr_array(total)


def out_of_order(space: Space) -> Ints:
    """The hanging nodes with a parent whose global index is not below their own."""
    nodes, parents, _ = hierarchy(space)
    return nodes[space.global_index[parents].max(axis=1) >= space.global_index[nodes]]


def factorised_W(space: Space) -> Floats:
    """The product W_Λ ⋯ W_2 of §5, which equals W only if no node is `out_of_order`."""
    tree = hierarchy(space)
    index, coupling, product = space.global_index[tree.nodes], tree.coupling, np.eye(len(tree.nodes))
    for level in range(2, space.max_index + 1):
        product[index == level] += coupling[index == level] @ product
    return product


def W_bound(degree: int, max_index: int) -> float:
    """The paper's bound (β₁β₂)^((Λ - 1) / 2) of ‖W‖₂."""
    size = np.abs(np.array(alpha(degree), dtype=float))
    betas = (size.sum(axis=1).max() + 1) * (5 * degree * size.max() + 1)
    return float(betas ** ((integer("max_index", max_index, 1) - 1) / 2))
