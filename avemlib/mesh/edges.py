"""Edges form a forest: `child[e]` is the first half of a cut edge e, the second follows, and -1 means uncut.

The *directed edge* 2e runs along edge e, and 2e + 1 runs against it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..support import Floats, Ints, read_only


def halve(points: Floats, edges: Ints, child: Ints, wanted: Ints) -> tuple[Floats, Ints, Ints]:
    """The three arrays after cutting those of the `wanted` edges that are not cut yet."""
    fresh = np.sort(wanted[child[wanted] < 0])
    fresh = fresh[np.diff(fresh, prepend=-1) > 0]
    (start, end), middle = edges[fresh].T, len(points) + np.arange(len(fresh))
    child = np.append(child, np.full(2 * len(fresh), -1, dtype=np.int32))
    child[fresh] = len(edges) + 2 * np.arange(len(fresh))
    edges = np.vstack([edges, np.column_stack([start, middle, middle, end]).reshape(-1, 2)], dtype=np.int32)
    return read_only(np.vstack([points, (points[start] + points[end]) / 2])), edges, child


def numbered(edges: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """The `edges` with those of the (n, 2) `ends` appended that are new, and `ends` as directed edges."""
    both = np.vstack([edges, ends], dtype=np.int64)
    keys = np.minimum(*both.T) << 32 | np.maximum(*both.T)
    _, first, same = np.unique(keys, return_index=True, return_inverse=True)
    new, number = np.sort(first[first >= len(edges)]), np.arange(len(both))
    number[new] = len(edges) + np.arange(len(new))
    edge, edges = number[first[same[len(edges) :]]], np.vstack([edges, both[new]], dtype=np.int32)
    return edges, 2 * edge + (edges[edge, 0] != ends[:, 0])


def halves(child: Ints, directed: Ints) -> tuple[Ints, Ints]:
    """The halves of cut directed edges, in the order in which they are met."""
    first, against = 2 * child[directed // 2], directed & 1
    return first + 3 * against, first + 2 - against


def split(child: Ints, directed: Ints) -> tuple[Ints, Ints]:
    """Replace each cut edge of a chain by its halves; also return how many stand for each."""
    cut = child[directed // 2] >= 0
    copies = 1 + cut
    chain, second = directed.repeat(copies), np.cumsum(copies)[cut] - 1
    chain[second - 1], chain[second] = halves(child, directed[cut])
    return chain, copies


class Outline(NamedTuple):
    """The elements whose sides are cut alike."""

    pattern: tuple[int, ...]  # each edge is 2^-depth of its side: the depths, from the newest vertex round
    elements: Ints  # (m,)
    edges: Ints  # (len(pattern), m) directed edges


def outlines(child: Ints, sides: Ints) -> Iterator[Outline]:
    """The triangles with these (m, 3) sides as polygons, grouped by the pattern of their cuts."""
    cut = (child >= 0).repeat(2).take(sides)
    cut = cut[:, 0] | cut[:, 1] | cut[:, 2]
    plain, hosts = np.flatnonzero(~cut), np.flatnonzero(cut)
    if len(plain):
        yield Outline((0, 0, 0), plain, sides.take(plain, axis=0).T.copy())

    chain, owner = sides.take(hosts, axis=0).ravel(), np.arange(len(hosts)).repeat(3)
    depth = np.zeros(len(chain), dtype=np.int16)
    while len(hosts):  # one pass for each level of cuts
        chain, copies = split(child, chain)
        depth, owner = (depth + (copies > 1)).repeat(copies), owner.repeat(copies)
        deeper = np.zeros(len(hosts), dtype=bool)
        deeper[owner[child[chain // 2] >= 0]] = True
        counts = np.bincount(owner)
        starts = np.cumsum(counts) - counts
        for count in np.flatnonzero(np.bincount(counts[~deeper])):
            members = np.flatnonzero((counts == count) & ~deeper)
            slots = starts[members] + np.arange(count)[:, None]
            for alike in _equal_columns(depth[slots]):
                pattern = tuple(depth[slots[:, alike[0]]].tolist())
                yield Outline(pattern, hosts[members[alike]], chain[slots[:, alike]])
        keep = deeper[owner]
        hosts, chain, depth = hosts[deeper], chain[keep], depth[keep]
        owner = (np.cumsum(deeper) - 1)[owner[keep]]


def _equal_columns(table: Ints) -> list[Ints]:
    order = np.lexsort(table)
    return np.split(order, 1 + np.flatnonzero((table[:, order[1:]] != table[:, order[:-1]]).any(axis=0)))
