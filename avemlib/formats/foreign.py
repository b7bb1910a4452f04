"""The formats that meshio reads for us. Its sets become parts, its prints notices, its failures refusals."""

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
from .contents import PERIODIC, VOLUME, Contents
from .source import Refusal, damaged, decoded, unzipped, whole

OURS = "gmsh", "vtk", "vtu", "medit", "dolfin-xml", "tetgen", "off", "svg"  # or only written by meshio
TEXT = "abaqus", "su2", "nastran", "tecplot", "obj", "permas", "avsucd", "netgen"
BYTES = "ansys", "mdpa", "ply"
CORNERS = {"vertex": 1, "line": 2, "curve": 2, "triangle": 3, "quad": 4, "polygon": None}
# A whole WKT file. On any other, meshio's own pattern searches for ever.
POINT = r"\s*+(?:[-+]?+(?:\d++\.?+\d*+|\.\d++)(?:\s++|(?=[,)]))){3,4}+"
TIN = rf"\s*TIN\s*\((?:\s*+\(\s*+\({POINT}(?:,{POINT}){{3}}\)\s*+\)\s*+,?+)*+\s*\)"
DROPPED = {  # format: {a pattern in the file: what meshio skips there without a word}
    "ansys": {r"\(": "the labels of zones (meshio writes this format for .msh unless file_format='gmsh')"},
    "exodus": {"num_side_sets": "side sets"},
    "mdpa": {r"^\s*Begin SubModelPart": "the sub-model parts"},
    "nastran": {
        r"^C(QUAD(?![489R])|TRIA(?![36R]|X6)|PLST)": "some kinds of element",
        r"^CORD[12]": "coordinate systems",
        r"^(SPC|MPC|RBE|SET)": "constraints and sets",
        r"^INCLUDE": "included files",
    },
    "obj": {r"^l\s": "lines"},
    "permas": {r"^\s*\$[NE]SET": "sets"},
    "su2": {r"^\s*NPERIODIC\s*=\s*([2-9]|\d\d)": "periodic sides"},
    "tecplot": {r"(?s)^\s*ZONE\b.*^\s*ZONE\b": "all zones but the first"},
}


def format_of(path: Path) -> str | None:
    """meshio's name for the format of this suffix."""
    import meshio

    known = meshio.extension_to_filetypes.get(unzipped(path).suffix.lower(), ())
    return next((name for name in known if name not in (*OURS, "ansys")), None)


def parse(path: Path, data: bytes, kind: str) -> Contents:
    contents = Contents()
    names: dict[str, list[int]] = {}
    text = decoded(data) if kind in (*TEXT, *DROPPED) else ""
    for pattern, what in DROPPED.get(kind, {}).items():
        if re.search(pattern, text, re.IGNORECASE | re.MULTILINE):
            contents.notices.append(f"meshio, which reads the format {kind}, leaves out {what}")
    if kind == "abaqus":
        deck = abaqus.Deck(path, text, contents.notices)
        text = deck.text
    elif kind == "su2":
        text, names = _numbered_markers(text)
    elif kind == "obj":
        names = {
            name.strip(): [i, 2]
            for i, name in enumerate(re.findall(r"(?m)^\s*g\b(.*)", text))
            if name.strip()
        }
    elif kind == "nastran" and "BEGIN BULK" not in text:
        text = "BEGIN BULK\n" + text
    elif kind == "wkt" and not re.match(TIN, decoded(data)):
        raise damaged("it is no complete TIN of triangles with plain decimal x, y and z")

    mesh = _ask_meshio(path, text.encode() if kind in TEXT else data, kind, contents.notices)
    cell_sets = {name: dict(enumerate(blocks)) for name, blocks in mesh.cell_sets.items()}
    point_sets = dict(mesh.point_sets)
    if kind == "abaqus":
        cell_sets, point_sets = deck.sets(mesh)
    elif kind == "flac3d":  # it counts through all blocks
        starts = np.cumsum([0, *map(len, mesh.cells)])
        cell_sets = {name: {i: rows - starts[i] for i, rows in at.items()} for name, at in cell_sets.items()}
    contents.points = np.asarray(mesh.points, dtype=float)
    placed = _add_cells(contents, mesh.cells)
    used = np.unique(np.concatenate([np.arange(0), *(np.ravel(block.data) for block in mesh.cells)]))
    if (idle := len(contents.points) - len(used)) > 0:
        contents.notices.append(f"{idle:,} points belong to no cell: check that no cells are missing")
    _add_tags(contents, mesh, placed, mesh.field_data | names, point_sets)
    _add_sets(contents, mesh, placed, cell_sets, point_sets)
    if isinstance(mesh.info, dict) and "netgen:identifications" in mesh.info:
        contents.notices.append(PERIODIC)
    return contents


def _numbered_markers(text: str) -> tuple[str, dict[str, list[int]]]:
    """meshio keeps only SU2's markers that are numbers. Return a text with such, and what they stand for."""
    if re.search(r"(?m)^\s*NZONE\s*=\s*([2-9]|\d\d)", text):
        raise Refusal("it holds several zones: save one of them")
    marker = re.compile(r"(?m)^[ \t]*MARKER_TAG[ \t]*=[ \t]*(.*\S)")
    tags = dict.fromkeys(marker.findall(text))
    first = 1 + max((int(tag) for tag in tags if tag.isdecimal()), default=0)
    names = {tag: [first + i, 1] for i, tag in enumerate(tag for tag in tags if not tag.isdecimal())}
    return marker.sub(lambda match: f"MARKER_TAG= {names.get(match[1], [match[1]])[0]}", text), names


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
            hint = (
                "note that meshio writes ANSYS files unless given file_format='gmsh'"
                if kind == "ansys"
                else "save it as Gmsh"
            )
            raise Refusal(
                f"meshio cannot read it in the format {kind} ({cause}). If it is not damaged, {hint}"
            ) from None
    if words := " ".join(said.getvalue().split()):
        notices.append(f"meshio says: {words[:300]}")
    return mesh


def _add_cells(contents: Contents, blocks: list[Any]) -> Placed:
    placed, done = [], 0
    for block in blocks:
        shape = next((shape for shape in CORNERS if shape in block.type.lower()), None)
        if shape is None and len(block):
            raise Refusal(VOLUME)
        corners, cells = (
            CORNERS[shape or "vertex"],
            whole(block.data).reshape(len(block), -1 if len(block) else 1),
        )
        numbers = cells[:, 0] if corners == 1 else contents.add(cells, corners=corners)
        placed.append((min((corners or 3) - 1, 2), numbers, done + np.arange(len(block))))
        done += len(block)
    return placed


def _add_tags(
    contents: Contents, mesh: Any, placed: Placed, names: dict[str, Any], point_sets: dict[str, Any]
) -> None:
    """Parts from arrays, with the `names` of their (value, dimension), or those of MED's families."""
    arrays = {}
    for name, blocks in mesh.cell_data.items():
        if [np.size(block) for block in blocks] == list(map(len, mesh.cells)) and len(blocks):
            if (array := np.concatenate([np.ravel(block) for block in blocks])).dtype.kind in "iuf":
                arrays[name] = array
        elif name == "nastran:ref":
            contents.notices.append("the property numbers were left out, as some elements have none")
    if "obj:group_ids" in arrays:  # -1 is no group
        arrays["obj:group_ids"] = np.where(arrays["obj:group_ids"] < 0, np.nan, arrays["obj:group_ids"])
    label_cells(contents, arrays, placed)
    for name, value in names.items():
        if np.shape(value) == (2,) and value[1] in range(3):
            contents.alias(int(value[1]), int(value[0]), name)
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
    for name, blocks in cell_sets.items():
        used = [np.arange(0)]
        for i, rows in blocks.items():
            if rows is not None and len(rows):
                contents.label(placed[i][0], placed[i][1][whole(rows)], name)
                used.append(whole(mesh.cells[i].data[rows]).ravel())
        if np.array_equal(np.unique(np.concatenate(used)), np.unique(point_sets.get(name, [-1]))):
            del point_sets[name]  # it says the same again
    for name, rows in point_sets.items():
        if name not in contents.groups[1]:
            contents.point_sets[name] = whole(rows)
