"""A pipe or a terminal that is read as its lines come, for a caller who waits for each answer."""

import contextlib
import io
import os
import select
import stat
import sys
from collections.abc import Iterator
from typing import IO, cast

from lmtools.files.compression import compression_of
from lmtools.files.inputs import ByteInput, Source, name_of, open_bytes, standard_input, widen_pipe

_PATIENCE = 0.005  # seconds


class LiveInput(ByteInput):
    """A read may give fewer bytes than are asked for before the end."""

    def __init__(self, stream: IO[bytes], name: str) -> None:
        self._descriptor, self.is_waiting = stream.fileno(), False
        super().__init__(stream, name)

    def read(self, size: int = -1) -> bytes:
        """Afterwards, `is_waiting` tells whether the writer has paused."""
        if self._unread:
            return super().read(len(self._unread) if size < 0 else min(size, len(self._unread)))
        parts, left = [], sys.maxsize if size < 0 else size
        while left and (part := os.read(self._descriptor, min(left, 1 << 20))):
            parts.append(part)
            left -= len(part)
            self.is_waiting = not select.select([self._descriptor], [], [], _PATIENCE)[0]
            if self.is_waiting and size >= 0 and part.endswith(b"\n"):
                break
        return b"".join(parts)


@contextlib.contextmanager
def open_live(source: Source) -> Iterator[ByteInput]:
    """Any other source, and compressed data, is opened as usual."""
    with contextlib.ExitStack() as stack:
        is_pipe = isinstance(source, str) and os.path.exists(source) and stat.S_ISFIFO(os.stat(source).st_mode)
        if is_pipe or (source == "-" and not stat.S_ISREG(os.fstat(standard_input().fileno()).st_mode)):
            stream = stack.enter_context(open(cast(str, source), "rb")) if is_pipe else standard_input()
            widen_pipe(stream)
            live = LiveInput(stream, name_of(source))
            if not compression_of(live.head):
                yield live
                return
            source = cast(IO[bytes], io.BufferedReader(live))
        yield stack.enter_context(open_bytes(source))
