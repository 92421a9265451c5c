"""Kaldi's archives of matrices.

The framing is read here, because Kaldi's own readers run a file name that ends in `|` as a command,
and take a truncated archive for a shorter one. The library unpacks compressed matrices.
"""

import re
import struct
import tempfile
import threading
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from lmtools.base.arrays import Array
from lmtools.errors import InputError
from lmtools.files.inputs import ByteInput

_CHUNK = 1 << 24
_RANGE = re.compile(r"([0-9]{1,18}):([0-9]{1,18})")
_SPARE_ROWS = 3  # ranges that come from times may end a little late, and Kaldi lets them
# Before 1.23, the library looks up NumPy on its first use, and hangs if a second thread comes in meanwhile.
_LIBRARY = threading.Lock()

Member = TypeVar("Member")


def read_exactly(stream: ByteInput, size: int, place: str) -> bytes:
    """Allocates only what the file holds, whatever a header claims."""
    chunks = []
    while size > 0 and (chunk := stream.read(min(size, _CHUNK))):
        chunks.append(chunk)
        size -= len(chunk)
    if size:
        raise InputError(f"{place}: the matrix is truncated or damaged; write the file again")
    return b"".join(chunks)


def read_archive(stream: ByteInput, read: Callable[[ByteInput, str], Member]) -> Iterator[tuple[str, Member]]:
    while True:
        key = stream.read_until(b" \t", 4096).lstrip(b"\xef\xbb\xbf \t\r\n")
        if not key.strip():
            if stream.at_end():
                return
            continue
        if not re.fullmatch(rb"[^\x00-\x20]+[ \t]", key):
            raise InputError(f"{stream.name}: expected an id and its data; the archive is truncated or damaged")
        name = key[:-1].decode(errors="replace")
        yield name, read(stream, f"{stream.name}: {name}")


def in_range(matrix: Array, ranges: str, place: str) -> Array:
    """[0:9] is ten rows, [0:9,2:3] two columns of them, and [:,2:3] of all rows."""
    parts, slices = ranges[1:-1].split(","), []
    if len(parts) > 2 or matrix.ndim != 2:
        raise InputError(f"{place}: {ranges} is not a range of a matrix's rows and columns")
    for part, size, spare in zip(parts, matrix.shape, (_SPARE_ROWS, 0), strict=False):
        ends = _RANGE.fullmatch(part.strip())
        if part.strip(" :") and not (ends and int(ends[1]) <= int(ends[2]) < size + spare and int(ends[1]) < size):
            raise InputError(f"{place}: {ranges} is not within its {len(matrix)} rows and {matrix.shape[1]} columns")
        slices.append(slice(int(ends[1]), int(ends[2]) + 1) if ends else slice(None))
    return matrix[tuple(slices)]


def read_matrix(stream: ByteInput, place: str) -> Array:
    opening = read_exactly(stream, 1, place)
    if opening != b"\0":
        return _text_matrix(opening + stream.read_until(b"]"), place)
    kind = stream.read_until(b" ", 5)
    if kind in (b"BFM ", b"BDM "):
        _, rows, _, columns = struct.unpack("<bIbI", read_exactly(stream, 10, place))
        dtype = np.dtype("<f4" if kind == b"BFM " else "<f8")
        return np.frombuffer(read_exactly(stream, rows * columns * dtype.itemsize, place), dtype).reshape(rows, columns)
    if kind not in (b"BCM ", b"BCM2 ", b"BCM3 "):
        raise InputError(f"{place}: not a matrix of scores, or truncated")
    header = read_exactly(stream, 16, place)
    rows, columns = struct.unpack("<8xII", header)
    size = {b"BCM ": columns * (8 + rows), b"BCM2 ": 2 * rows * columns, b"BCM3 ": rows * columns}[kind]
    data = read_exactly(stream, size, place)
    if not rows * columns:
        return np.empty((0, 0), np.float32)
    import kaldi_native_io

    with tempfile.NamedTemporaryFile(prefix="lmtools-", suffix=".mat") as file, _LIBRARY:
        file.write(b"\0" + kind + header + data)
        file.flush()
        return np.array(kaldi_native_io.FloatMatrix.read(file.name).numpy())


def _text_matrix(text: bytes, place: str) -> Array:
    body = text.strip()
    if not (body.startswith(b"[") and body.endswith(b"]")):
        raise InputError(f"{place}: expected a matrix between [ and ]; is the file truncated?")
    rows = [row for row in body[1:-1].decode(errors="replace").splitlines() if row.strip()]
    try:
        return np.loadtxt(rows, np.float32, comments=None, ndmin=2) if rows else np.empty((0, 0), np.float32)
    except ValueError as error:
        raise InputError(f"{place}: not a matrix of numbers ({str(error).partition(';')[0]})") from None
