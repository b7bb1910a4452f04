"""One local matrix for all similar elements.

Bisection makes only a few shapes, and in two dimensions a_E and S_E do not depend on the size of E. So where
A is constant and c = 0, thousands of elements share their matrix, and the elimination of their moments.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ...support import Floats, Ints, chunks
from ..element import element
from ..equations import AnyEquations, Equations
from ..layout import Group
from ..numerics.batched import classes, eliminate, metric_of, pull_back, shape_of
from .assembly import Condensed, NodeSystem


def condense_similar(equations: AnyEquations, system: NodeSystem) -> tuple[list[Condensed], Iterable[Any]]:
    """Do what `solver.condense` does for the groups in which many elements are alike; give the others too."""
    data, space = equations.data, equations.space
    if not isinstance(equations, Equations) or callable(equations.form) or data.A.shape[1] > 1:
        return [], space.batches(power=2)
    done: list[Condensed] = []
    for group in space.groups:
        elements = group.elements
        if space.degree < 3 or len(elements) * space.degree**4 < 40_000 or data.c[..., elements].any():
            continue  # the search would cost more than it saves
        shape, size = shape_of(space.mesh.frames(elements)[1]), data.size_of_A(elements)
        keys = metric_of(shape), pull_back(shape, data.A[:, 0, elements] / size), np.log(size)
        first, member = classes(np.vstack(keys))
        if 4 * len(first) <= len(elements):
            done += _condense(equations, group, first, member, shape[..., first], system)
    patterns = {part.group.pattern for part in done}
    return done, (batch for batch in space.batches(power=2) if batch.pattern not in patterns)


def _condense(
    equations: Equations, group: Group, first: Ints, member: Ints, shapes: Floats, system: NodeSystem
) -> Iterator[Condensed]:
    """Each class is solved for several loads: one for each polynomial of the basis in which f is given."""
    space, n = equations.space, len(group.nodes)
    f = space.mesh.areas[group.elements] * equations.f[:, group.elements]
    matrix = equations.local_system(group.take(first))[0]
    loads = element(space.degree, group.pattern).projector(shapes)[: len(f)].swapaxes(0, 1)
    schur, inner = eliminate(matrix, loads, n)
    of_f = np.concatenate([schur[:, n:], inner[:, n:], loads[n:]])
    for part in chunks(len(member), n * n // 2):
        some, own = group.take(part), member[part]
        found = np.einsum("ijm,jm->im", of_f.take(own, axis=-1), f[:, part])
        load, offset, moments_load = np.split(found, [n, len(matrix)])
        system.add(some.nodes, schur[:, :n].take(own, axis=-1), load)
        yield Condensed(some, inner[:, :n].take(own, axis=-1), offset, float(np.vdot(moments_load, offset)))
