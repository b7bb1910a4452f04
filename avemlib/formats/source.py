"""From bytes to numbers: encodings, compression, text and binary, all within the limits of size."""

import codecs
import lzma
import re
import warnings
import zlib
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from ..support import Floats, Ints

MAX_BYTES = 2**30
GZIP = b"\x1f\x8b"
NUMBERS = re.compile(rb"(?:[-+.0-9eE\s]++|(?<=[0-9])[dD]|(?i:nan|inf(?:inity)?)\b)*+")


class Refusal(ValueError):
    """What is wrong with a file, and what to do about it."""


def damaged(cause: str) -> Refusal:
    return Refusal(f"{cause}. The file is cut off or damaged: save or copy it again")


class Inflater:
    """Unpacks the compressed parts of one file, which together may not grow out of all proportion."""

    def __init__(self, file: bytes) -> None:
        self.left = min(2**26 + 100 * len(file), MAX_BYTES)

    def spend(self, size: int) -> None:
        self.left -= size
        if self.left < 0:
            raise Refusal("its compressed data unpack to an absurd size: save the mesh without compression")

    def __call__(self, packed: bytes | memoryview) -> bytes:
        pieces: list[bytes] = []
        while not pieces or packed[:2] == GZIP:  # a gzip file may have several members
            xz = packed[:3] == b"\xfd7z"
            engine = lzma.LZMADecompressor(memlimit=2**28) if xz else zlib.decompressobj(47)  # zlib or gzip
            pieces.append(engine.decompress(packed, max(self.left, 0) + 1))
            packed = engine.unused_data
            self.spend(len(pieces[-1]) + len(packed) // 100)  # the rest was copied, which takes time too
            if not engine.eof:
                raise damaged("its compressed data end early")
        return b"".join(pieces)


def load(path: Path) -> bytes:
    """The bytes of a file, unpacked, and if it is text then in UTF-8 with line feeds."""
    if path.stat().st_size > MAX_BYTES:
        raise Refusal(f"{path.name} is larger than the limit of 1 GiB: save a coarser mesh")
    if not path.is_file():
        raise Refusal(f"{path.name} is not a regular file: name a mesh file")
    data = path.read_bytes()
    if data.startswith(GZIP):
        data = Inflater(data)(data)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16").encode()
    data = data.removeprefix(codecs.BOM_UTF8)
    if b"\0" not in data:  # every binary format holds zeros
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n").removesuffix(b"\x1a")
    return data


def unzipped(path: Path) -> Path:
    """The name that tells the format: without a last .gz."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def companion(path: Path, name: str) -> Path:
    """The file `name` beside `path`, gzipped or not, in whatever case it is spelt. It may not exist."""
    files = sorted(path.parent.iterdir())
    for wanted in (name, f"{name}.gz") if path == unzipped(path) else (f"{name}.gz", name):
        if found := [file for file in files if file.name.lower() == wanted.lower()]:
            return min(found, key=lambda file: file.name != wanted)
    return path.with_name(name)


def uncommented(text: bytes) -> bytes:
    return re.sub(rb"[#%!].*|//.*", b"", text) if any(mark in text for mark in b"#%!/") else text


def decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def xml_tree(text: bytes) -> ElementTree.Element:
    if b"<!ENTITY" in text:
        raise Refusal("it defines XML entities, which no mesh needs: remove them")
    try:
        return ElementTree.fromstring(re.sub(r"<\?xml\s[^>]*>", "", decoded(text), count=1))
    except ElementTree.ParseError as error:
        raise damaged(f"its XML is broken ({error})") from None


def floats(text: bytes) -> Floats:
    """The numbers in a text that holds nothing else."""
    if not text or text.isspace():
        return np.empty(0)
    try:
        with warnings.catch_warnings(action="error"):  # older NumPy only warns, and reads a part
            return np.fromstring(text.translate(bytes.maketrans(b"dD", b"ee")), sep=" ")
    except (ValueError, DeprecationWarning):
        word = re.search(
            rb"(?<!\S)(?!(?:[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eEdD][-+]?\d++)?|inf)(?!\S))\S+", text
        )
        raise Refusal(
            f"{decoded(word[0][:40]) if word else '?'!r} is not a number: correct or remove it"
        ) from None


def whole(values: Any) -> Ints:
    """Counts, indices or labels as integers, however they were stored."""
    array = np.asarray(values)
    if array.dtype.kind == "f" and (bad := ~((np.abs(array) < 2.0**53) & (array == np.floor(array)))).any():
        raise damaged(f"{array[bad][0]:g} stands where a count, an index or a label should")
    return array.astype(np.int64, copy=False)


class Rows:
    """The lines of a text as rows of numbers, without comments and empty lines."""

    def __init__(self, text: bytes, name: str) -> None:
        text, self.name = uncommented(text), name
        if b"inf" in text.lower():
            raise Refusal(f"{name} holds an infinite number, or a word: correct or remove it")
        self.values = floats(b"inf " + text.replace(b"\n", b" inf ") + b" inf")  # inf ends a line
        breaks = np.flatnonzero(np.isinf(self.values))
        sizes = np.diff(breaks) - 1
        self.starts, self.sizes = breaks[:-1][sizes > 0] + 1, sizes[sizes > 0]

    def take(self, count: int, width: int) -> Floats:
        """Remove the next `count` rows, and return their first `width` columns."""
        if not 0 <= count <= len(self.sizes):
            raise damaged(f"{self.name} has {len(self.sizes):,} more lines where {count:,} are expected")
        starts, sizes = self.starts[:count], self.sizes[:count]
        if (sizes < width).any():
            raise damaged(f"{self.name} has a line of {sizes.min()} numbers where {width} are expected")
        self.starts, self.sizes = self.starts[count:], self.sizes[count:]
        return self.values[starts[:, None] + np.arange(width if count else 0)].reshape(count, width)

    def finish(self) -> None:
        if len(self.sizes):
            raise damaged(f"{self.name} has {len(self.sizes):,} more lines than its header announces")


class Stream:
    """Numbers between keywords: as text, or as binary once `order` is "<" or ">"."""

    def __init__(self, data: bytes, order: str = "") -> None:
        self.data, self.order, self.at = data, order, 0
        self.ahead: Floats = np.empty(0)  # text that is converted, but not yet taken

    def find(self, pattern: bytes) -> re.Match[bytes] | None:
        """Move past the next match of `pattern`, if there is one."""
        if len(self.ahead):
            raise damaged("a section holds more numbers than it announces")
        if match := re.compile(pattern).search(self.data, self.at):
            self.at = match.end()
        return match

    def pending(self) -> int:
        """How many numbers of a text come before the next word."""
        if not len(self.ahead) and (match := NUMBERS.match(self.data, self.at)):
            run = match[0] if match.end() == len(self.data) else match[0].rstrip(b"-+.0123456789eEdD")
            self.ahead, self.at = floats(run), self.at + len(run)
        return len(self.ahead)

    def take(self, count: int, dtype: Any = "f8") -> NDArray[Any]:
        """The next `count` numbers; `dtype` is how a binary file stores them."""
        count, dtype = int(count), np.dtype(dtype).newbyteorder(self.order or "=")
        there = (len(self.data) - self.at) // dtype.itemsize if self.order else self.pending()
        if not 0 <= count <= there:
            word = b"" if self.order else self.data[self.at : self.at + 30].split(b"\n")[0]
            end = repr(decoded(word)) if word else "the end"
            raise damaged(f"{count:,} numbers are expected, but {there:,} come before {end}")
        if self.order:
            values = np.frombuffer(self.data, dtype, count, self.at)
            self.at += values.nbytes
        else:
            values, self.ahead = self.ahead[:count], self.ahead[count:]
        return whole(values) if dtype.kind in "iu" else values

    def table(self, count: int, *dtypes: str) -> Floats:
        """The next `count` rows, with a column for each of `dtypes`."""
        if not self.order:
            return self.take(int(count) * len(dtypes)).reshape(-1, len(dtypes))
        rows = self.take(count, ",".join(dtypes))
        return np.column_stack([rows[name] for name in rows.dtype.names or ()]).astype(float)


def records(steps: Ints) -> Ints:
    """Where the records of a flat list start, if one that starts at i has the length steps[i].

    The last record is the one that reaches the end, passes it, or has no positive length.
    """
    count = len(steps)
    following = np.arange(count) + np.where(steps > 0, np.minimum(steps, count), count)
    links = np.ones(count), np.minimum(following, count), np.minimum(np.arange(count + 2), count)
    return breadth_first_order(csr_array(links, shape=(count + 1,) * 2), 0, True, False)[:-1].astype(np.int64)
