"""Writes transcripts with times: CTM, subtitles and TextGrid."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from lmtools.errors import InputError, OptionError, examples, log
from lmtools.files.folders import can_name_a_file, open_in_folder
from lmtools.files.outputs import Target, write_lines
from lmtools.transcripts.cues import CueLimits, cut_into_cues, shown
from lmtools.transcripts.subtitles import subtitle_lines
from lmtools.transcripts.textgrid import textgrid_lines
from lmtools.transcripts.transcript import Interval, Transcript, line_of, word_interval

SUFFIXES = {"srt": ".srt", "vtt": ".vtt", "textgrid": ".TextGrid"}  # of the formats that have a file for each id
TIMED_FORMATS = ("ctm", *SUFFIXES)
_TIERS = {"line": ["line", "word"], "word": ["word"], "unit": ["word", "unit"]}  # of a TextGrid, by level


@dataclass(frozen=True)
class TimedFormat:
    """How timed text is written. With the clock "recording", the segments of a recording are parts of one text."""

    name: str
    level: str = "word"
    clock: str = "utterance"
    unsaid: str | None = None  # by default, subtitles keep it
    cue_width: int | None = None
    cue_rows: int | None = None
    cue_seconds: float | None = None

    def __post_init__(self) -> None:
        if self.level not in _TIERS or self.unsaid not in (None, "keep", "drop"):
            raise OptionError(f"the level is one of {', '.join(_TIERS)}, and unsaid is keep or drop")
        if self.clock == "recording" and self.name not in TIMED_FORMATS:
            raise OptionError("--clock recording goes with --format ctm, srt, vtt or textgrid")
        if (self._given_limits or self.unsaid) and self.name not in ("srt", "vtt"):
            log.warning(f"--unsaid and the limits of a cue are for subtitles, and have no effect on {self.name}")
        CueLimits(**self._given_limits)

    @property
    def _given_limits(self) -> dict[str, Any]:
        limits = {"width": self.cue_width, "rows": self.cue_rows, "seconds": self.cue_seconds}
        return {name: value for name, value in limits.items() if value is not None}

    @property
    def limits(self) -> CueLimits | None:
        """A line is cut only to limits that were asked for."""
        return CueLimits(**self._given_limits) if self._given_limits or self.level != "line" else None


def write_transcripts(
    words: Mapping[str, Iterable[Any]],
    target: Target = "-",
    *,
    format: str = "ctm",
    level: str = "word",
    unsaid: str | None = None,
    cue_width: int | None = None,
    cue_rows: int | None = None,
    cue_seconds: float | None = None,
) -> None:
    """Writes timed words as ctm, srt, vtt or textgrid. By id, they are a hypothesis's or an `Aligner`'s.

    For several ids, the target of subtitles and TextGrid is a folder. The rest are the flags of `align`.
    """
    if format not in TIMED_FORMATS:
        raise OptionError(f"the format is one of {', '.join(TIMED_FORMATS)}, not '{format}'")
    transcripts = (Transcript(key, [line_of(list(map(word_interval, some)))]) for key, some in words.items())
    write_timed(transcripts, target, TimedFormat(format, level, "utterance", unsaid, cue_width, cue_rows, cue_seconds))


def write_timed(transcripts: Iterable[Transcript], target: Target, format: TimedFormat) -> None:
    clock, level = format.clock, format.level
    transcripts = (each.on_clock_of_recording() if clock == "recording" else each for each in transcripts)
    if format.name == "ctm":
        write_lines(target, filter(None, ("\n".join(_ctm_lines(each, level)) for each in transcripts)), promptly=True)
        return
    transcripts, are_several = _peek_at_ids(transcripts)
    path = os.fspath(target) if isinstance(target, str | os.PathLike) else "-"
    if are_several and (path == "-" or os.path.isfile(path)):
        raise OptionError(f"each utterance gets a file of its own with --format {format.name}; give -o a folder")
    unnamed = []
    for parts in _by_id(transcripts) if clock == "recording" else ([each] for each in transcripts):
        if all(part.has_failed for part in parts):
            continue
        key, lines = parts[0].id, _file_lines(parts, format)
        if not (are_several or path.endswith(os.sep) or os.path.isdir(path)):
            write_lines(target, lines)
        elif can_name_a_file(key, suffix := SUFFIXES[format.name]) and not os.path.isdir(f"{path}/{key}{suffix}"):
            with open_in_folder(path, key, suffix) as stream:
                write_lines(stream, lines)
        else:
            unnamed.append(key)
    if unnamed:
        raise InputError(f"the id {examples(unnamed)} cannot name a file; rename it. Any others were written")


def _peek_at_ids(transcripts: Iterator[Transcript]) -> tuple[Iterator[Transcript], bool]:
    """All of them again, and whether they have several ids. Each file can then be written as soon as it is complete."""
    ahead = []
    for each in transcripts:
        ahead.append(each)
        if each.id != ahead[0].id:
            return chain(ahead, transcripts), True
    return iter(ahead), False


def _by_id(transcripts: Iterable[Transcript]) -> Iterable[list[Transcript]]:
    parts: dict[str, list[Transcript]] = {}
    for each in transcripts:
        parts.setdefault(each.id, []).append(each)
    return parts.values()


def _tier(transcript: Transcript, level: str) -> Sequence[Interval]:
    if level == "line":
        return transcript.without_unsaid().lines
    said = [word for word in transcript.words if word.is_timed]
    return said if level == "word" else [unit for word in said for unit in word.parts]


def _ctm_lines(transcript: Transcript, level: str) -> Iterator[str]:
    channel = f"{transcript.id} {transcript.channel}"
    for text, start, end, score, _, _ in _tier(transcript, level):
        line = f"{channel} {start:.3f} {end - start:.3f} {'_'.join(text.split()) or text}"
        yield line if score is None else f"{line} {score:.4f}"


def _file_lines(parts: list[Transcript], format: TimedFormat) -> Iterator[str]:
    duration, limits = max(part.duration for part in parts), format.limits
    if format.name == "textgrid":
        tiers = {f"{level}s": [each for part in parts for each in _tier(part, level)] for level in _TIERS[format.level]}
        return textgrid_lines(
            {name: sorted(tier, key=lambda each: each.start) for name, tier in tiers.items()}, duration
        )
    parts = [part.without_unsaid() for part in parts] if format.unsaid == "drop" else parts
    cues = (cue for part in parts for cue in cut_into_cues(part, limits))
    return subtitle_lines(shown(cues, duration, limits.seconds if limits else math.inf), format.name == "vtt")
