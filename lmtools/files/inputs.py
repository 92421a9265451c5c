"""Opens any input as a stream of bytes: a path or stdin, plain or compressed."""

import contextlib
import fcntl
import io
import os
import sys
from collections.abc import Iterator
from typing import IO, Any

from lmtools.errors import InputError
from lmtools.files.compression import compression_of, decompressed

Source = str | os.PathLike[str] | IO[bytes]

HEAD_BYTES = 65536


def standard_input() -> IO[bytes]:
    if sys.stdin is None:
        raise InputError("stdin: it is closed; give a file")
    return sys.stdin.buffer


def name_of(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return "stdin" if source == "-" else os.fspath(source)
    return str(getattr(source, "name", "input"))


def widen_pipe(stream: IO[bytes]) -> None:
    """Lets a pipe hold a whole block, so that its two ends seldom wait for each other."""
    with contextlib.suppress(OSError, AttributeError):
        fcntl.fcntl(stream, fcntl.F_SETPIPE_SZ, 1 << 20)


class ByteInput(io.IOBase):
    """A stream whose first bytes, `head`, can be looked at before they are read."""

    def __init__(self, stream: IO[bytes], name: str, size: int | None = None, compression: str = "") -> None:
        self.name = name
        self.size = size
        self.compression = compression
        self._stream = stream
        self._unread = b""
        self.head = self._unread = self.read(HEAD_BYTES)

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        """Fewer than `size` bytes only at the end."""
        if 0 <= size <= len(self._unread):
            data, self._unread = self._unread[:size], self._unread[size:]
            return data
        data, self._unread = self._unread, b""
        try:
            return data + self._stream.read(size - len(data) if size >= 0 else -1)
        except Exception as error:
            if not self.compression:
                raise
            # Each decompressor has exceptions of its own.
            raise InputError(
                f"{self.name}: the {self.compression} data is truncated or damaged ({error}); get the file again"
            ) from None

    def at_end(self) -> bool:
        self._unread = self._unread or self.read(1)
        return not self._unread

    def read_until(self, delimiters: bytes, most: int = sys.maxsize) -> bytes:
        """Through the next of these bytes; without one, `most` bytes or all that is left."""
        parts = []
        while most > 0 and not self.at_end():
            if len(self._unread) == 1:
                self._unread = self.read(256 if most < HEAD_BYTES else HEAD_BYTES)
            ends = [self._unread.find(delimiter, 0, most) + 1 or most for delimiter in delimiters]
            parts.append(self.read(min(len(self._unread), *ends)))
            most = 0 if parts[-1][-1] in delimiters else most - len(parts[-1])
        return b"".join(parts)

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        memoryview(buffer)[: len(data)] = data
        return len(data)


@contextlib.contextmanager
def open_bytes(source: Source | ByteInput) -> Iterator[ByteInput]:
    """Opens a path, `-` or a binary file, and decompresses it if its content says so."""
    if isinstance(source, ByteInput):
        yield source
        return
    name = name_of(source)
    with contextlib.ExitStack() as stack:
        size = None
        if source == "-":
            stream: IO[bytes] = standard_input()
        elif isinstance(source, str | os.PathLike):
            try:
                stream = stack.enter_context(open(source, "rb"))
            except OSError as error:
                raise InputError(f"{name}: {error.strerror}") from None
            size = os.fstat(stream.fileno()).st_size or None
        else:
            stream = source
        widen_pipe(stream)
        raw = ByteInput(stream, name, size)
        if compression := compression_of(raw.head):
            raw = ByteInput(stack.enter_context(decompressed(raw, compression)), name, compression=compression)
        yield raw
