"""How long a recording says that it is. libsndfile takes a file that was cut for a shorter recording."""

import re
import struct
from typing import Any

from lmtools.errors import InputError

_UNKNOWN_SIZE = {4: 0x7F000000, 8: 1 << 62}  # programs that write to a pipe claim about this much, or more
# Where the chunks begin, a chunk's header, how much of that header its size counts, and the alignment.
_CHUNKED = {
    b"RIFF": (12, "<4sI", 0, 2),
    b"RIFX": (12, ">4sI", 0, 2),
    b"RF64": (12, "<4sI", 0, 2),
    b"FORM": (12, ">4sI", 0, 2),
    b"caff": (8, ">4sQ", 0, 1),
    b"riff": (40, "<4s12xQ", 24, 8),
}
_MOST_PREAMBLE = 24  # the bytes that a size may count before the first sample


def cut_short(name: str) -> InputError:
    return InputError(f"{name}: the recording is shorter than its header says; get it again")


def with_true_size(data: bytes, name: str) -> bytes:
    """Fills in the size that a pipe, or a recorder that was not closed, left open. Refuses too large a size."""
    if data[:4] == b"OggS":
        _check_pages(data, name)
    if not (field := _size_field(data)):
        return data
    at, layout, start = field
    (size,), width, held = struct.unpack_from(layout, data, at), struct.calcsize(layout), len(data) - start
    if held < size < _UNKNOWN_SIZE[width]:
        raise cut_short(name)
    # An empty recording may be followed by other chunks.
    is_open = size <= _MOST_PREAMBLE and not re.match(rb"[\w ]{4}(..\0\0|\0\0..)", data[start + size :], re.DOTALL)
    if (size > held or is_open) and 0 <= held < 1 << 8 * width:
        return data[:at] + struct.pack(layout, held) + data[at + width :]
    return data


def _size_field(data: bytes) -> tuple[int, str, int] | None:
    """Where the size of the samples is written, how, and from which byte it counts."""
    magic = data[:4]
    if magic in (b".snd", b"dns.") and len(data) >= 24:
        layout = ">I" if magic == b".snd" else "<I"
        return 8, layout, struct.unpack_from(layout, data, 4)[0]
    if magic not in _CHUNKED:
        return None
    at, header, counted, alignment = _CHUNKED[magic]
    while (body := at + struct.calcsize(header)) <= len(data):
        chunk, size = struct.unpack_from(header, data, at)
        if chunk in (b"data", b"SSND", b"BODY"):
            layout = header[0] + header[-1]
            is_long = magic == b"RF64" and at >= 36
            return (28, "<Q", body) if is_long else (body - struct.calcsize(layout), layout, body - counted)
        at = body + max(size - counted, 0) + -size % alignment
    return None


def _check_pages(data: bytes, name: str) -> None:
    """Ogg states no length, but marks the first and last page of a stream."""
    at, has_ended = 0, False
    while data.startswith(b"OggS", at) and at + 27 <= len(data):
        if has_ended and data[at + 5] & 2:
            raise InputError(f"{name}: it chains several Ogg streams; convert it to WAV or FLAC")
        has_ended, body = bool(data[at + 5] & 4), at + 27 + data[at + 26]
        at = body + sum(data[at + 27 : body])
    if at > len(data) or not has_ended:
        raise InputError(f"{name}: the recording is truncated or damaged; get it again")


def lacks_frames(data: bytes, sound: Any, frames: int) -> bool:
    """For the formats that count frames, not bytes. `sound` is the SoundFile that gave so many."""
    if sound.format == "NIST":
        return any(frames < int(count) for count in re.findall(rb"\nsample_count -i (\d{1,18})", data[:4096]))
    if sound.format in ("AVR", "MAT5", "MPC2K"):
        return any(frames < int(count) for count in re.findall(r"(?:Frames|Cols) *: (\d+)", sound.extra_info))
    if sound.format in ("MAT4", "SDS", "VOC", "WVE"):
        return bool(re.search(r"truncated|short read|Data length \d+ should", sound.extra_info))
    # Without one of these tags, the length of an MP3 is an estimate.
    is_stated = sound.format == "FLAC" or (sound.format == "MP3" and re.search(rb"\0\0(Xing|Info)\0\0\0", data))
    return bool(is_stated and frames < sound.frames < _UNKNOWN_SIZE[8])
