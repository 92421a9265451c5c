"""Recordings: a file, a folder, a wav.scp, an archive or a Kaldi data folder."""

import contextlib
import io
import os
import struct
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from fst.acoustics.audio_lengths import cut_short, lacks_frames, with_true_size
from fst.acoustics.kaldi_names import open_entry, open_table
from fst.acoustics.kaldi_tables import read_archive, read_exactly
from fst.acoustics.segments import Segment, in_segments
from fst.acoustics.utterances import InputOptions, Utterance, files_below, given, id_of, in_files, in_script, unique
from lmtools.base.arrays import Array
from lmtools.errors import InputError, log, require
from lmtools.files.inputs import ByteInput, Source, open_bytes
from lmtools.files.kinds import Kind, kind_of

_SUFFIXES = (".wav", ".flac", ".ogg", ".sph", ".mp3")
# These count as recordings even if they cannot be read, so that none is passed over in silence.
_RARER_SUFFIXES = (".aif", ".aiff", ".au", ".caf", ".opus", ".w64", ".htk", ".m4a", ".aac", ".wma", ".raw", ".pcm")

Recording = tuple[Array, int]  # samples from -1 to 1 with a column for each channel, and their rate


def list_recordings(source: Source | ByteInput, options: InputOptions) -> Iterable[Utterance]:
    segments = options.segments
    if isinstance(source, str | os.PathLike) and Path(source, "wav.scp").is_file():
        segments = segments or (Path(source, "segments") if Path(source, "segments").exists() else None)
        source = Path(source, "wav.scp")
    recordings = _recordings(source, options, is_cut=segments is not None)
    return in_segments(recordings, segments, options.encoding, _cut) if segments else recordings


def has_recordings(folder: Path) -> bool:
    return (folder / "wav.scp").is_file() or any(path.suffix.lower() in _SUFFIXES for path in files_below(folder))


def _recordings(source: Source | ByteInput, options: InputOptions, is_cut: bool) -> Iterator[Utterance]:
    if isinstance(source, str | os.PathLike) and os.path.isdir(source):
        yield from in_files(_recordings_below(Path(source)), f"{source}: no recording", read_audio)
        return
    with open_table(source, options.allow_commands) as stream:
        if kind_of(stream.head) is Kind.WAV_ARCHIVE:
            members = read_archive(stream, _read_member)
            yield from unique(Utterance(key, stream.name, partial(_decoded, data, key)) for key, data in members)
        elif _is_recording(stream):
            yield Utterance(id_of(stream.name), stream.name, partial(given, _decoded(stream.read(), stream.name)))
        else:
            beside = Path(stream.name).with_name("segments")
            if Path(stream.name).name.startswith("wav.scp") and beside.exists() and not is_cut:
                log.warning(f"{stream.name}: whole recordings are decoded; to cut them, give --segments {beside}")
            yield from in_script(stream, "audio or a wav.scp", options, read_audio)


def _is_recording(stream: ByteInput) -> bool:
    kind = kind_of(stream.head)
    if kind in (Kind.AUDIO, Kind.MEDIA) or stream.name.lower().endswith(_SUFFIXES + _RARER_SUFFIXES):
        return True
    # Some formats have no signature. UTF-16 text has to be kept out, as its mark looks like MPEG's.
    if kind or b"\0" not in stream.head or stream.head.startswith(b"\xff\xfe") or not stream.size:
        return False
    soundfile = require("soundfile", "audio")
    try:
        return bool(soundfile.info(os.fsencode(stream.name)).frames)
    except soundfile.SoundFileError:
        return False


def _recordings_below(folder: Path) -> list[Path]:
    """A recording that was converted often has its original beside it."""
    paths, found = files_below(folder), []
    usual = {id_of(path): path for path in paths if path.suffix.lower() in _SUFFIXES}
    for path in paths:
        if path.suffix.lower() in _SUFFIXES:
            found.append(path)
        elif path.is_file() and _holds_recording(path):
            if id_of(path) in usual:
                log.warning(f"{path}: left out, since {usual[id_of(path)]} has the same id")
            else:
                found.append(path)
    return found


def _holds_recording(path: Path) -> bool:
    try:
        with open_bytes(path) as stream:
            return _is_recording(stream)
    except InputError as error:
        log.warning(f"{error}; it is left out")
        return False


def read_audio(source: Source) -> Recording:
    """A file, or `archive:offset`."""
    with open_entry(source) as (stream, is_member):
        return _decoded(_read_member(stream, stream.name) if is_member else stream.read(), stream.name)


def _read_member(stream: ByteInput, place: str) -> bytes:
    header = stream.read(8)
    if len(header) < 8 or header[:4] != b"RIFF":
        raise InputError(f"{place}: no WAV file starts here; are the archive and the offset right?")
    try:
        return header + read_exactly(stream, struct.unpack("<4xI", header)[0], place)
    except InputError:
        raise cut_short(place) from None


class _InMemory(io.BytesIO):
    def seek(self, offset: int, whence: int = 0) -> int:
        """A damaged header may point anywhere, and an exception cannot pass through libsndfile."""
        with contextlib.suppress(ValueError, OverflowError):
            super().seek(offset, whence)
        return self.tell()


def _decoded(data: bytes, name: str) -> Recording:
    soundfile = require("soundfile", "audio")
    if (kind := kind_of(data)) and kind is not Kind.AUDIO:
        raise InputError(f"{name}: {kind.refusal('audio that libsndfile reads')}")
    data, fault = with_true_size(data, name), "cannot be read as audio ({}); convert it to WAV or FLAC"
    try:
        with soundfile.SoundFile(_InMemory(data)) as sound:
            fault = "the recording is truncated or damaged ({}); get it again"
            sound.seekable = lambda: False  # or it seeks after each read, which fails if the length is unknown
            # In blocks, since a header may claim any length.
            size = (1 << 20) // sound.channels
            blocks = [sound.read(size, dtype="float32", always_2d=True)]
            while len(blocks[-1]):
                blocks.append(sound.read(size, dtype="float32", always_2d=True))
            if lacks_frames(data, sound, sum(map(len, blocks))):
                raise cut_short(name)
            return np.concatenate(blocks), sound.samplerate
    except soundfile.SoundFileError as error:
        raise InputError(f"{name}: {fault.format(getattr(error, 'error_string', error))}") from None


def _cut(recording: Recording, segment: Segment) -> Recording:
    samples, rate = recording
    if segment.channel is not None and segment.channel >= samples.shape[1]:
        raise InputError(f"the recording has no channel {segment.channel}; they count from 0")
    part = samples[segment.rows(len(samples), rate)]
    return part if segment.channel is None else part[:, [segment.channel]], rate
