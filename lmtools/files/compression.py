"""Tells a compressed file by its content, and reads every stream in it."""

import io
import re
from collections.abc import Callable
from typing import IO, Any

_MAGIC = {
    "gz": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zst": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}
_CHUNK_BYTES = 1 << 16
_PADDING = b"\0\r\n"


def compression_of(head: bytes) -> str | None:
    return next((name for name, magic in _MAGIC.items() if re.match(magic, head)), None)


def decompressed(packed: Any, compression: Any) -> IO[bytes]:
    if compression == "bz2":
        from bz2 import BZ2Decompressor

        return io.BufferedReader(_Streams(packed, BZ2Decompressor))
    if compression == "xz":
        from lzma import FORMAT_XZ, LZMADecompressor

        return io.BufferedReader(_Streams(packed, lambda: LZMADecompressor(FORMAT_XZ)))
    from xopen import xopen

    # xopen trusts a name's suffix unless it is given the format.
    return xopen(packed, "rb", format=compression, threads=0)


class _Streams(io.RawIOBase):
    """Python's own bz2 and xz files end without a word at padding, or at a stream whose start is damaged."""

    def __init__(self, packed: IO[bytes], new_decompressor: Callable[[], Any]) -> None:
        self._packed = packed
        self._new_decompressor = new_decompressor
        self._decompressor = new_decompressor()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = b""
        while not data:
            chunk = b""
            if self._decompressor.eof:
                if not (chunk := self._after_padding()):
                    return 0
                self._decompressor = self._new_decompressor()
            elif self._decompressor.needs_input and not (chunk := self._packed.read(_CHUNK_BYTES)):
                raise EOFError("it ends within a stream")
            data = self._decompressor.decompress(chunk, len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def _after_padding(self) -> bytes:
        chunk: bytes = self._decompressor.unused_data.lstrip(_PADDING)
        while not chunk and (more := self._packed.read(_CHUNK_BYTES)):
            chunk = more.lstrip(_PADDING)
        return chunk
