"""The formats that meshio reads for us. Its sets become parts, its prints notices, its failures refusals."""

import importlib
import io
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from . import abaqus
from .arrays import Placed, label_cells, label_points
from .contents import PERIODIC, VOLUME, Contents, alike
from .dialects import DROPPED, INSTEAD, REFUSED, SPELLERS
from .source import Refusal, damaged, decoded, load, unzipped, whole

OURS = "gmsh", "vtk", "vtu", "medit", "dolfin-xml", "tetgen", "off", "svg"  # or only written by meshio
TEXT = "abaqus", "su2", "nastran", "tecplot", "obj", "permas", "avsucd", "netgen"
BYTES = "ansys", "mdpa", "ply"
CORNERS = {"vertex": 1, "line": 2, "curve": 2, "triangle": 3, "quad": 4, "polygon": None}
# A whole WKT file. On any other, meshio's own pattern searches for ever.
POINT = r"\s*+(?:[-+]?+(?:\d++\.?+\d*+|\.\d++)(?:\s++|(?=[,)]))){3,4}+"
TIN = rf"\s*TIN\s*\((?:\s*+\(\s*+\({POINT}(?:,{POINT}){{3}}\)\s*+\)\s*+,?+)*+\s*\)"
INCLUDES = {"abaqus": r"\*INCLUDE\s*,\s*INPUT\s*=", "nastran": r"INCLUDE\b"}
MAX_INCLUDES = 100


def format_of(path: Path) -> str | None:
    """meshio's name for the format of this suffix."""
    import meshio

    known = meshio.extension_to_filetypes.get(unzipped(path).suffix.lower(), ())
    return next((name for name in known if name not in (*OURS, "ansys")), None)


def parse(path: Path, data: bytes, kind: str) -> Contents:
    contents, cell_sets, point_sets = Contents(), dict[str, Any](), dict[str, Any]()
    text = decoded(data) if kind in (*TEXT, *DROPPED, "wkt", "xdmf") else ""
    text = _included(path, text, INCLUDES[kind]) if kind in INCLUDES else text
    for (where, pattern), cause in REFUSED.items():
        if where == kind and re.search(pattern, text, re.IGNORECASE | re.MULTILINE):
            raise Refusal(cause)
    for pattern, what in DROPPED.get(kind, {}).items():
        if re.search(pattern, text, re.IGNORECASE | re.MULTILINE):
            contents.notices.append(f"meshio, which reads the format {kind}, leaves out {what}")
    text, names = SPELLERS[kind](text) if kind in SPELLERS else (text, [])
    if kind == "abaqus":
        text, cell_sets, point_sets = abaqus.prepare(path, text, contents.notices)
    elif kind == "stl" and b"\0" not in data:  # meshio fails on empty lines
        data = re.sub(rb"\n\s*(\n|\Z)", b"\n", data)
    elif kind == "wkt" and not re.match(TIN, text):
        raise damaged("it is no complete TIN of triangles with plain decimal x, y and z")

    mesh = _ask_meshio(path, text.encode() if kind in TEXT else data, kind, contents.notices)
    contents.points = np.asarray(mesh.points, dtype=float)
    placed = _add_cells(contents, mesh.cells)
    used = np.unique(np.concatenate([np.arange(0), *(np.ravel(block.data) for block in mesh.cells)]))
    if (idle := len(contents.points) - len(used)) > 0:
        contents.notices.append(f"{idle:,} points belong to no cell: check that no cells are missing")

    point_sets |= mesh.point_sets
    for name, blocks in mesh.cell_sets.items():  # FLAC3D alone counts through all blocks
        listed = [(rows, whole(at)) for (_, _, rows), at in zip(placed, blocks) if at is not None]
        cell_sets[name] = np.concatenate([[], *(at if kind == "flac3d" else rows[at] for rows, at in listed)])
    _add_tags(contents, mesh, placed, point_sets)
    names += [(pair[1], pair[0], name) for name, pair in mesh.field_data.items() if np.shape(pair) == (2,)]
    for dimension, number, name in names:
        if dimension in range(3):
            contents.alias(int(dimension), int(number), name)
    _add_sets(contents, mesh, placed, cell_sets, point_sets)
    if isinstance(mesh.info, dict) and "netgen:identifications" in mesh.info:
        contents.notices.append(PERIODIC)
    return contents


def _included(path: Path, text: str, keyword: str) -> str:
    for _ in range(MAX_INCLUDES):
        if not (match := re.search(rf"""(?im)^[ \t]*{keyword}\s*["']?([^"'\n]*[^"'\s]).*""", text)):
            return text
        text = text[: match.start()] + decoded(load(path.parent / match[1])) + text[match.end() :]
    raise Refusal(f"it includes more than {MAX_INCLUDES} files, or itself: save the mesh as one file")


class _Ending:
    """A file that tells a reader which waits at its end for a keyword that none will come."""

    patience = 100

    def _counted(self, got: Any) -> Any:
        self.patience -= not got
        if self.patience < 0:
            raise EOFError("the file ends early")
        return got

    def readline(self, *size: Any) -> Any:
        return self._counted(super().readline(*size))  # type: ignore[misc]

    def read(self, *size: Any) -> Any:
        return self._counted(super().read(*size))  # type: ignore[misc]


class _Text(_Ending, io.TextIOWrapper): ...


class _Bytes(_Ending, io.BufferedReader): ...


@contextmanager
def _overheard() -> Iterator[io.StringIO]:
    """Collect all that meshio prints. In a notebook its console would display it, past the streams."""
    said = io.StringIO()
    console = mock.Mock(
        print=lambda text, **_: print(re.sub(r"\[/?(bold|yellow|red)\]", "", text), file=said)
    )
    with (
        mock.patch("meshio._common.Console", return_value=console, create=True),
        redirect_stdout(said),
        redirect_stderr(said),
        warnings.catch_warnings(action="ignore"),
    ):
        yield said


def _ask_meshio(path: Path, data: bytes, kind: str, notices: list[str]) -> Any:
    import meshio

    with tempfile.TemporaryDirectory() as folder, _overheard() as said:
        copy = Path(folder, unzipped(path).name.lower())  # unpacked, and in UTF-8 with line feeds
        copy.write_bytes(data)
        try:
            if kind == "med":  # meshio fails on a family that belongs to no group
                with importlib.import_module("h5py").File(copy, "r+") as tree:
                    tree.visit((entries := list[str]()).append)
                    for name in filter(re.compile(r".*FAS/(.+/)?(ELEME|NOEUD)/[^/]+").fullmatch, entries):
                        if "GRO" not in tree[name]:
                            del tree[name]
            if kind in TEXT or kind in BYTES:
                with _Text(copy.open("rb"), "utf-8") if kind in TEXT else _Bytes(io.FileIO(copy)) as file:
                    mesh = meshio.read(file, kind)
            else:  # XDMF's data may be in a file beside it
                mesh = meshio.read(path if kind == "xdmf" and path == unzipped(path) else copy, kind)
        except ImportError as error:
            package = (error.name or str(error)).partition(".")[0]
            raise Refusal(f"meshio needs the package {package} for the format {kind}: install it") from None
        except FileNotFoundError as error:
            raise FileNotFoundError(f"{path} needs a companion that is missing: {error}") from None
        except (Exception, SystemExit) as error:  # it raises whatever comes, or prints the cause and exits
            cause = said.getvalue() if isinstance(error, SystemExit) else f"{type(error).__name__}: {error}"
            cause = " ".join(cause.replace(str(copy), path.name).split())[:300].rstrip(":")
            if isinstance(error, KeyError) and kind in INCLUDES:
                raise Refusal(f"an element refers to node {error.args[0]}, which is not listed") from None
            if (
                isinstance(error, KeyError)
                and kind in ("med", "su2")
                and re.fullmatch(r"\d+|'\w\w\d'", str(error))
            ):
                raise Refusal(f"its cell type {error} is not read: use order 1, or {INSTEAD}") from None
            hint = ". meshio writes ANSYS files unless given file_format='gmsh'" * (kind == "ansys")
            cause = f"it is damaged, or in a form of the format {kind} that meshio cannot read ({cause})"
            raise Refusal(f"{cause}. If it is whole, {INSTEAD}{hint}") from None
    if words := " ".join(said.getvalue().split()):
        notices.append(f"meshio says: {words[:300]}")
    return mesh


def _add_cells(contents: Contents, blocks: list[Any]) -> Placed:
    placed, done = [], 0
    for block in blocks:
        shape = next((shape for shape in CORNERS if shape in block.type.lower()), None)
        if shape is None and len(block):
            raise Refusal(VOLUME)
        corners = CORNERS[shape or "vertex"]
        cells = whole(block.data).reshape(len(block), -1 if len(block) else 1)
        numbers = cells[:, 0] if corners == 1 else contents.add(cells, corners=corners)
        placed.append((min((corners or 3) - 1, 2), numbers, done + np.arange(len(block))))
        done += len(block)
    return placed


def _add_tags(contents: Contents, mesh: Any, placed: Placed, point_sets: dict[str, Any]) -> None:
    """Parts from arrays, and from the names of MED's families."""
    arrays = {}
    for name, blocks in mesh.cell_data.items():
        if [np.size(block) for block in blocks] == list(map(len, mesh.cells)) and len(blocks):
            if (array := np.concatenate([np.ravel(block) for block in blocks])).dtype.kind in "iuf":
                arrays[name] = np.where(array < 0, np.nan, array) if name == "obj:group_ids" else array
        elif name == "nastran:ref":
            contents.notices.append("the property numbers were left out, as some elements have none")
    label_cells(contents, arrays, placed)
    for family, groups in getattr(mesh, "cell_tags", {}).items():
        for name in filter(re.compile(r"G_\dD_-\d+").fullmatch, groups):
            contents.notices.append(f"{name!r} is what Gmsh split off a group as reversed: name both parts")
        for dimension, numbers, rows in placed if "cell_tags" in arrays else ():
            for name in groups:
                contents.label(dimension, numbers[arrays["cell_tags"][rows] == family], name)

    markers = {name: a.ravel() for name, a in mesh.point_data.items() if a.dtype.kind in "iuf"}
    markers.pop("nastran:ref", None)  # a coordinate system
    if families := getattr(mesh, "point_tags", {}):
        tags = markers.pop("point_tags", [])
        for name in dict.fromkeys(name for groups in families.values() for name in groups):
            point_sets[name] = np.flatnonzero(np.isin(tags, [f for f in families if name in families[f]]))
    label_points(contents, markers)


def _add_sets(
    contents: Contents, mesh: Any, placed: Placed, cell_sets: dict[str, Any], point_sets: dict[str, Any]
) -> None:
    starts = np.cumsum([0, *map(len, mesh.cells)])
    for name, members in cell_sets.items():
        used, members = [np.arange(0)], whole(members)
        for i, at in alike(np.searchsorted(starts, members, "right") - 1):
            contents.label(placed[i][0], placed[i][1][members[at] - starts[i]], name)
            used.append(whole(mesh.cells[i].data[members[at] - starts[i]]).ravel())
        if np.array_equal(np.unique(np.concatenate(used)), np.unique(point_sets.get(name, [-1]))):
            del point_sets[name]  # it says the same again
    for name, rows in point_sets.items():
        if name not in contents.groups[1] and len(rows):
            contents.point_sets[name] = whole(rows)
