"""The variables of a MAT-file of version 5 to 7.

A wrong byte can crash the process in `scipy.io.loadmat`, hence the parser here. It unpacks a variable
piece by piece, and keeps only those that are asked for: a workspace may hold matrices of any size.
"""

import math
import struct
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from .source import Inflater, Refusal, damaged

STORED = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
MATRIX, COMPRESSED, CELL, STRUCT, NUMERIC, COMPLEX = 14, 15, 1, 2, range(6, 16), 0x800
MAX_DEPTH = 4  # of structs and cell arrays inside each other
MAX_STRUCTS = 1000  # in one array
Scopes = dict[str, dict[str, Any]]


def variables(data: bytes, wanted: Callable[[str, tuple[int, ...]], bool]) -> Scopes:
    """The variables of the workspace ("") and of each struct in it, by their names in lower case.

    A value is an array or a list of them, if `wanted(name, shape)`, and else None.
    """
    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise Refusal("it is a MATLAB v7.3 (HDF5) file: save it with save(name, 'node', 'elem', '-v7')")
    if data[126:128] not in (b"IM", b"MI"):
        raise Refusal(
            "it is cut off, or no MAT-file of version 5 to 7: use save(name, 'node', 'elem', '-v7')"
        )
    reader, at = _Reader(data, wanted), 128
    while at < len(data):
        kind, size = struct.unpack_from(reader.order + "II", data, at)
        if kind not in (MATRIX, COMPRESSED) or at + 8 + size > len(data):
            raise damaged("a variable is incomplete")
        reader.variable(memoryview(data)[at + 8 * (kind == COMPRESSED) : at + 8 + size], kind == COMPRESSED)
        at += 8 + size + (0 if kind == COMPRESSED else -size % 8)
    return reader.scopes


class _Reader:
    def __init__(self, data: bytes, wanted: Callable[[str, tuple[int, ...]], bool]) -> None:
        self.order, self.wanted = "<" if data[126:128] == b"IM" else ">", wanted
        self.inflate = Inflater(data)
        self.scopes: Scopes = {"": {}}

    def variable(self, body: memoryview, packed: bool) -> None:
        self.body, self.engine = body, zlib.decompressobj() if packed else None
        self.ahead, self.at = memoryview(b""), 0
        if struct.unpack_from(self.order + "I", self.more(True))[0] != MATRIX:
            self.inflate(body)  # which may tell a better cause
            raise damaged("a variable is no matrix")
        self.matrix("", None, 0)
        while self.engine and not self.engine.eof and self.more(False):  # to the checksum, if there is one
            pass

    def more(self, needed: bool) -> memoryview:
        """Get the next piece of the variable."""
        piece: bytes | memoryview = b""
        if not self.engine:
            piece, self.body = self.body, self.body[:0]
        while self.engine and not piece and not self.engine.eof and self.body:
            piece, self.body = self.engine.decompress(self.body[: 2**14]), self.body[2**14 :]
        if needed and not piece:
            raise damaged("a variable is incomplete")
        self.ahead = memoryview(piece)
        return self.ahead

    def take(self, size: int, keep: bool = True) -> bytes:
        if size < 0:
            raise damaged("a variable holds more than it announces")
        pieces, self.at = [], self.at + size
        while size:
            piece = (self.ahead or self.more(True))[:size]
            self.ahead, size = self.ahead[len(piece) :], size - len(piece)
            if keep:
                pieces.append(piece)
                self.inflate.spend(len(piece))
        return b"".join(pieces)

    def item(self) -> tuple[int, bytes]:
        kind, size = struct.unpack(self.order + "II", tag := self.take(8))
        if kind >> 16:  # a small item shares eight bytes with its tag
            return kind & 0xFFFF, tag[4 : 4 + (kind >> 16)]
        return kind, self.take(size + -size % 8)[:size]

    def matrix(self, scope: str, field: str | None, depth: int) -> Any:
        """Read a variable (`field` is None), a field of a struct, or an entry of a cell array ("{1}")."""
        end = struct.unpack(self.order + "II", self.take(8))[1] + self.at
        flag = struct.unpack_from(self.order + "I", self.item()[1])[0] if end > self.at else 0
        name = field
        value: Any = None
        if 0 < flag & 0xFF <= max(NUMERIC):
            shape = tuple(np.frombuffer(self.item()[1], self.order + "u4").tolist())
            own = self.item()[1].decode("latin-1")
            name = own if field is None else field
            path = f"{scope}.{name}".lstrip(".").replace(".{", "{")
            if flag & 0xFF == STRUCT and depth < MAX_DEPTH and math.prod(shape) <= MAX_STRUCTS:
                self.structs(path, math.prod(shape), depth)
            elif flag & 0xFF == CELL and depth < MAX_DEPTH and self.wanted(path.lower(), shape):
                value = [self.matrix(path, f"{{{i + 1}}}", depth + 1) for i in range(math.prod(shape))]
            elif flag & 0xFF in NUMERIC and not flag & COMPLEX and self.wanted(path.lower(), shape):
                kind, stored = self.item()
                value = np.frombuffer(stored, self.order + STORED[kind])
                if math.prod(shape) != len(value):
                    raise damaged(f"an array of the shape {shape} holds {len(value):,} numbers")
                value = value.reshape(shape, order="F")
        self.take(end - self.at, keep=False)
        if (
            name and name[0] != "{" and (name.islower() or name.lower() not in self.scopes.get(scope, ()))
        ):  # t, not T
            self.scopes.setdefault(scope, {})[name.lower()] = value
        return value

    def structs(self, path: str, count: int, depth: int) -> None:
        (width,) = struct.unpack(self.order + "I", self.item()[1])
        names = self.item()[1]
        starts = range(0, len(names), width or 1)
        fields = [names[i : i + width].split(b"\0")[0].decode("latin-1") for i in starts]
        for i in range(count if fields else 0):
            scope = path if count == 1 else f"{path}({i + 1})"
            for field in fields:
                self.matrix(scope, field, depth + 1)
