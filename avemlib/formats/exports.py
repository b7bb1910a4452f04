"""Results for other programs, and files that are written whole or not at all."""

import csv
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ..adapt import Run
from ..vem.polygons import PolygonSpace


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A scratch file that takes the place of `path` once it is complete."""
    path = Path(path).expanduser().resolve()
    if not path.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {path.parent}")
    scratch = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def to_csv(run: Run, path: str | os.PathLike[str]) -> None:
    """Write the history, one row for each step, with all digits."""
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(run.history)
        writer.writerows(zip(*(column.tolist() for column in run.history.values())))


def to_vtu(run: Run, path: str | os.PathLike[str]) -> None:
    """Write each element as the polygon of all nodes on its boundary, hanging ones included."""
    import meshio

    solution, space, estimate = run.solution, run.solution.space, run.estimate
    on_nodes: dict[str, np.ndarray] = {"u": solution.node_values.copy()}
    on_cells: dict[str, np.ndarray] = {}
    if isinstance(space, PolygonSpace):
        rings, on_cells["degree"] = space.rings, space.degrees
        groups = [(cells, rings.vertices[slots]) for cells, slots in rings.alike()]
    else:
        on_nodes["global_index"] = space.global_index.copy()
        groups = [(g.elements, g.nodes.T) for g in sorted(space.groups, key=lambda g: len(g.nodes))]
    indicators = "eta2", "psi2_A", "psi2_c", "oscillation2"
    on_cells |= {name: getattr(estimate, name) for name in indicators} | {
        "u_mean": solution.coefficients[0],
        "gradient": np.pad(solution.gradient_coefficients[:, 0].T, ((0, 0), (0, 1))),
        "element": np.arange(run.mesh.n_elements),
    }
    grid = meshio.Mesh(
        np.pad(space.nodes, ((0, 0), (0, 1))),
        [("polygon", nodes.astype(np.int64)) for _, nodes in groups],
        point_data=on_nodes,
        cell_data={name: [values[cells] for cells, _ in groups] for name, values in on_cells.items()},
    )
    with replacing(path) as scratch:
        meshio.vtu.write(str(scratch), grid)
