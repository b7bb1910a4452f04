"""Labels that come as arrays with a value for each cell or point, among results and numberings."""

import re
from typing import Any

import numpy as np

from ..support import Ints
from .contents import Contents

# What the name of an array of labels holds, the surest first.
HINTS = ["physical", "entity ?ids", "material", "region", "attribute", r"ref(s|erences?)?\b", "domain"]
HINTS += [r"tags?\b", "label", "marker", r"zone|group|phase|boundary|netgen|\b(mat|part|block)s?\b"]
BOOKKEEPING = r"level|partition|\b(rank|proc\w*|degree|order|quality)\b|^element$"
MAX_VALUES = 1000  # an array with more is a numbering or a result
Placed = list[tuple[int, Ints, Ints]]  # dimension, numbers of cells (or points), their rows in the arrays


def rank(name: str) -> int:
    """How far down `HINTS` a name is. Bookkeeping comes after names that say nothing."""
    words = re.sub(r"[\W\d_]+|(?<=[a-z])(?=[A-Z])", " ", name).lower()
    if re.search(BOOKKEEPING, words):
        return len(HINTS) + 1
    return next((i for i, hint in enumerate(HINTS) if re.search(hint, words)), len(HINTS))


def hinted(name: str) -> bool:
    return rank(name) < len(HINTS)


def label_cells(contents: Contents, arrays: dict[str, Any], placed: Placed) -> None:
    """The likeliest array gives plain numbers. If there are several, each gives names "array=value"."""
    labels = {name: array for name, array in arrays.items() if _holds_labels(contents, name, array)}
    if not labels:
        return
    scores = {name: (rank(name), array.dtype.kind == "f") for name, array in labels.items()}
    main, *rivals = (name for name in labels if scores[name] == min(scores.values()))
    if rank(main) <= len(HINTS) and any(not np.array_equal(labels[main], labels[name]) for name in rivals):
        contents.notices.append(
            f"parts are numbered by the array {main!r}, though {rivals[0]!r} is as likely: "
            f"to choose, use names like '{rivals[0]}=1'"
        )
    for name, array in labels.items():
        array = _unsigned(contents, name, array, placed)
        for dimension, numbers, rows in placed:
            if name == main and (dimension or hinted(name)):
                contents.label(dimension, numbers, array[rows])
            if len(labels) > 1 and dimension:
                contents.label(dimension, numbers, array[rows], f"{name}=")


def label_points(contents: Contents, arrays: dict[str, Any]) -> None:
    """Take the points' markers from an array whose name says that it holds some."""
    for name in sorted(filter(hinted, arrays), key=rank):
        array = arrays[name]
        if array.shape == (len(contents.points),) and (array % 1 == 0).all():
            contents.markers = array.astype(np.int64)
            return


def _holds_labels(contents: Contents, name: str, array: Any) -> bool:
    values = np.unique(array[np.isfinite(array)])
    if name.startswith("vtk") or not len(values):
        return False
    if len(values) > MAX_VALUES and hinted(name):
        contents.notices.append(f"the array {name!r} was left out: it has more than {MAX_VALUES:,} values")
    plain = array.dtype.kind != "f" or len(values) > 1 and (values % 1 == 0).all()
    return len(values) <= MAX_VALUES and (plain or hinted(name))


def _unsigned(contents: Contents, name: str, array: Any, placed: Placed) -> Any:
    """Gmsh's sign is an orientation. In its VTK files -1 is no group, which becomes NaN here."""
    if name != "CellEntityIds":
        return np.abs(array) if name == "gmsh:physical" else array
    seen = [{v for d, _, rows in placed if d == dim for v in np.unique(array[rows])} for dim in range(3)]
    if -1 not in seen[0] and any({1, -1} <= values for values in seen):  # Mesh.SaveAll lists corners as -1
        contents.notices.append(
            "cells labelled -1 are in no part, but Gmsh may mean group 1 reversed: save the mesh as .msh"
        )
    return np.where(array == -1, np.nan, np.abs(array))
