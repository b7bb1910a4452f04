"""Mesh files. A parser for each format lists the file's `Contents`, and `assemble` makes a mesh of them.

Our own parsers trust no count in a header: they allocate only for numbers that are really there.
"""

import lzma
import os
import re
import struct
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np

from ..mesh import Mesh, PolygonMesh
from ..support import notice
from . import foreign, gmsh, matlab, plain, vtk
from .assemble import polygon_mesh, triangle_mesh
from .contents import Contents
from .source import Refusal, damaged, load, uncommented, unzipped

M = TypeVar("M")
KNOWN = "Gmsh, VTK, VTU, Medit, DOLFIN XML, FreeFEM, Triangle, coordinates.dat, MATLAB or OFF"
GARBLED = (ValueError, LookupError, ArithmeticError, SyntaxError, struct.error, zlib.error, lzma.LZMAError)


def read(path: str | os.PathLike[str], curved: bool = False) -> Mesh:
    """Read a mesh with its named parts from a file, or from a folder of companion files."""
    return _read(path, lambda contents: triangle_mesh(contents, curved))


def read_polygons(path: str | os.PathLike[str]) -> PolygonMesh:
    """Like `read`, but the cells stay as they are, and in the file's order."""
    return _read(path, polygon_mesh)


def _read(path: str | os.PathLike[str], assemble: Callable[[Contents], M]) -> M:
    path = Path(path).expanduser()
    try:
        with np.errstate(all="ignore"):  # absurd numbers are refused by name further on
            contents = _parse(_main_file(path) if path.is_dir() else path)
            mesh = assemble(contents)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    for text in dict.fromkeys(contents.notices):
        notice(f"{path}: {text}")
    return mesh


def _main_file(folder: Path) -> Path:
    files = {unzipped(file): file for file in sorted(folder.iterdir(), reverse=True)}
    found = sorted(files[bare] for bare in files if bare.name.lower().endswith(("coordinates.dat", ".ele")))
    if not found:
        raise FileNotFoundError(f"the folder {folder} holds no coordinates.dat or .ele file: name a mesh")
    if len(found) > 1:
        raise Refusal(f"the folder holds several meshes ({found[0].name}, {found[1].name}): name one of them")
    return found[0]


def _parse(path: Path) -> Contents:
    try:
        return _by_format(path, load(path))
    except Refusal:
        raise
    except GARBLED as error:
        raise damaged(f"its contents do not follow the format ({type(error).__name__}: {error})") from None


def _by_format(path: Path, data: bytes) -> Contents:
    suffix, head = unzipped(path).suffix.lower(), data[: 2**16]
    if suffix in (".node", ".ele", ".edge", ".poly"):
        return plain.triangle(path)
    if matlab.TABLE.fullmatch(unzipped(path).name):
        return matlab.tables(path)
    if not data or data.isspace():
        raise Refusal("the file is empty: save the mesh again")
    if suffix == ".mat" or head.startswith(b"MATLAB"):
        return matlab.workspace(data)
    if re.search(rb"(?m)^[ \t]*\$(MeshFormat|NOD)\b", head):
        return gmsh.parse(data)
    if re.search(rb"(?i)# *vtk +DataFile", head):
        return vtk.legacy(data)
    if b"<VTKFile" in head:
        return vtk.xml(data)
    if b"<dolfin" in head:
        return plain.dolfin(data, path)
    if head[:4] in (b"\1\0\0\0", b"\0\0\0\1"):
        return plain.medit_binary(data)
    head = uncommented(head).lstrip()
    if re.match(rb"(?i)(ST)?C?N?OFF", head) or suffix == ".off":
        return plain.off(data)
    if re.search(rb"(?i)\b(MeshVersionFormatted|Dimension\s+\d\s+Vertices)", head):
        return plain.medit(data)
    if suffix == ".msh" and re.match(rb"\d+\s+\d+\s+\d+\s", head):
        return plain.freefem(data)
    if head.startswith(b"(") and suffix == ".msh":
        return foreign.parse(path, data, "ansys")
    if kind := foreign.format_of(path):
        return foreign.parse(path, data, kind)
    raise Refusal(f"the format is unknown, or the file's start is damaged: save the mesh as {KNOWN}")
