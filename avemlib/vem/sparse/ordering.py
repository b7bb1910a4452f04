"""An order of elimination for the nodes, read off the bisections.

Finding an order, and permuting the matrix into it, takes a sparse Cholesky solver longer than its
arithmetic. Here the elements are gathered into patches, the small subtrees of the bisection tree. Inside a
patch each cut separates the two children (nested dissection). Only the skeleton between the patches gets a
minimum degree order, which copes with grading better than dissection does, and that graph is small.
Polygons have no such tree, and get one by halving the set of cells again and again.
"""

import numpy as np
from scipy.sparse import csr_array, eye_array

from ...mesh import Mesh, PolygonMesh
from ...mesh.search import halved
from ...support import Ints
from ..protocol import AnySpace
from .cholesky import superlu

PATCH = 2048  # a patch has at most PATCH / k² elements
BITS = 24  # of the path from a patch down to an element


def _addresses(mesh: Mesh, most: int) -> Ints:
    """For each element its patch, times 2^BITS, plus its path in the patch: a bit for each bisection."""
    counts = mesh.first.n_elements + np.cumsum([0] + [len(marked) for marked, _ in mesh.bisections])
    rounds = [(marked, slice(*counts[i : i + 2])) for i, (marked, _) in enumerate(mesh.bisections)]
    size, large = np.ones(mesh.n_elements, dtype=np.int32), np.zeros(mesh.n_elements, dtype=bool)
    for first, second in reversed(rounds):
        size[first] = both = size[first] + size[second]
        large[second] = both > most
    address, bit = np.arange(mesh.n_elements) << BITS, np.full(mesh.n_elements, 1 << BITS, dtype=np.int32)
    for first, second in rounds:
        bit[first] = bit[second] = np.where(large[second], 1 << BITS, bit[first] >> 1)
        address[second] = np.where(large[second], address[second], address[first] + bit[second])
    return address


def _halvings(mesh: PolygonMesh) -> Ints:
    """The same for polygons, in two patches. Sets of cells are halved until two to four are left."""
    count, depth = mesh.n_elements, mesh.n_elements.bit_length() - 2
    size = -(-count >> depth)
    centres = (mesh.rings.sum(mesh.points[mesh.rings.vertices]) / mesh.rings.sizes[:, None]).T.copy()
    leaf = np.empty(count, dtype=np.int64)
    leaf[halved(centres, np.arange(size << depth) % count, depth)] = np.arange(size << depth) // size
    return leaf << BITS - depth + 1


def elimination_order(space: AnySpace) -> Ints | None:
    """The nodes in a good order, or None if the mesh has too few bisections for that to pay."""
    mesh, k = space.mesh, space.degree
    if isinstance(mesh, PolygonMesh):
        if space.n_nodes < 20_000 or mesh.n_elements < 64:
            return None
        address = _halvings(mesh)
    elif mesh.n_elements * k**2 < 5000 or mesh.n_elements < 16 * mesh.first.n_elements:
        return None
    else:
        address = _addresses(mesh, PATCH // k**2)
    rows = [(g.nodes.ravel(), np.tile(address[g.elements], len(g.nodes))) for g in space.groups]
    low, high = np.full(space.n_nodes, address.max()), np.zeros(space.n_nodes, dtype=np.int64)
    for nodes, own in rows:
        np.minimum.at(low, nodes, own)
        np.maximum.at(high, nodes, own)
    # A node is eliminated after the smallest subtree that holds all its elements.
    height = np.frexp(low ^ high)[1].astype(np.int64)
    key, shared = (high | (1 << height) - 1) * 64 + height, height > BITS

    # Nodes that lie on the same patches are one vertex of the skeleton's graph.
    skeleton, on_skeleton = np.flatnonzero(shared), [np.flatnonzero(shared.take(nodes)) for nodes, _ in rows]
    node = np.concatenate([nodes[on] for (nodes, _), on in zip(rows, on_skeleton)])
    patch = np.concatenate([own[on] for (_, own), on in zip(rows, on_skeleton)]) >> BITS
    number, used = np.cumsum(shared, dtype=np.int32) - 1, np.cumsum(np.bincount(patch) > 0) - 1
    on_patch = csr_array((np.ones(len(node), dtype=bool), (number[node], used[patch]))).astype(float)
    signature = on_patch @ np.sin(np.arange(on_patch.shape[1]))
    _, sample, vertex = np.unique(signature, return_index=True, return_inverse=True)
    rank = superlu((on_patch[sample] @ on_patch[sample].T + eye_array(len(sample))).tocsc()).perm_c
    key[skeleton] = 2**62 + rank[vertex].astype(np.int64)
    return np.argsort(key)
