"""Recordings: a wav.scp, a file or a folder."""

import io
import os
import struct
from functools import partial
from pathlib import Path

import numpy as np

from fst.acoustics.utterances import InputOptions, Utterance, given, id_of, in_folder, in_script
from lmtools.base.arrays import Array
from lmtools.errors import InputError, require
from lmtools.files.inputs import ByteInput, Source, open_bytes
from lmtools.files.kinds import Kind, kind_of

_SUFFIXES = (".wav", ".flac", ".ogg", ".sph", ".mp3")
_UNKNOWN_SIZE = 0x7FFF0000  # programs that write to a pipe claim about this much, or more


def list_recordings(source: Source, options: InputOptions) -> list[Utterance]:
    if isinstance(source, str | os.PathLike) and os.path.isdir(source):
        return in_folder(Path(source), _SUFFIXES, read_audio)
    with open_bytes(source) as stream:
        if kind_of(stream.head) is Kind.AUDIO or stream.name.lower().endswith(_SUFFIXES):
            return [Utterance(id_of(stream.name), stream.name, partial(given, read_audio(stream)))]
        return in_script(stream, "audio or a wav.scp", options, read_audio)


def read_audio(source: Source | ByteInput) -> tuple[Array, int]:
    """Samples from -1 to 1 with a column for each channel, and their rate."""
    soundfile = require("soundfile", "audio")
    with open_bytes(source) as stream:
        data = stream.read()
    if kind_of(data) is Kind.LFS:
        raise InputError(f"{stream.name}: {Kind.LFS.refusal('audio')}")
    try:
        with soundfile.SoundFile(io.BytesIO(data)) as sound:
            # In blocks, since a header may claim any length.
            blocks = [sound.read(1 << 20, dtype="float32", always_2d=True)]
            while len(blocks[-1]):
                blocks.append(sound.read(1 << 20, dtype="float32", always_2d=True))
            samples, rate = np.concatenate(blocks), sound.samplerate
    except soundfile.SoundFileError as error:
        reason = getattr(error, "error_string", error)
        raise InputError(f"{stream.name}: cannot be read as audio ({reason}); convert it to WAV or FLAC") from None
    if _is_truncated_wav(data):
        raise InputError(f"{stream.name}: the recording is shorter than its header says; get it again")
    return samples, rate


def _is_truncated_wav(data: bytes) -> bool:
    at = 12
    while data[:4] == b"RIFF" and at + 8 <= len(data):
        name, size = struct.unpack_from("<4sI", data, at)
        if name == b"data":
            return bool(len(data) - at - 8 < size < _UNKNOWN_SIZE)
        at += 8 + size + size % 2
    return False
