"""What `decode` and `align` write with times: CTM, subtitles and TextGrid."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from fst.acoustics.utterances import Segment
from lmtools.errors import OptionError
from lmtools.files.folders import open_in_folder
from lmtools.files.outputs import write_lines
from lmtools.transcripts.intervals import Interval, cues, joined, spread, textgrid_lines
from lmtools.transcripts.subtitles import subtitle_lines

SUFFIXES = {"srt": ".srt", "vtt": ".vtt", "textgrid": ".TextGrid"}  # of the formats that have a file for each id


@dataclass
class TimedText:
    id: str
    duration: float = 0.0
    lines: list[list[Interval]] = field(default_factory=list)  # of words, each with the blanks and marks after it
    words: list[Interval] = field(default_factory=list)
    units: list[Interval] = field(default_factory=list)
    channel: int = 1
    has_failed: bool = False

    def on_clock_of(self, segment: Segment | None) -> "TimedText":
        """With the id and the times of the recording that it was cut from."""
        if not segment:
            return self

        def moved(tier: list[Interval]) -> list[Interval]:
            return [each._replace(start=each.start + segment.start, end=each.end + segment.start) for each in tier]

        tiers = list(map(moved, self.lines)), moved(self.words), moved(self.units)
        return TimedText(
            segment.recording, self.duration + segment.start, *tiers, 1 + (segment.channel or 0), self.has_failed
        )

    def tier(self, level: str) -> list[Interval]:
        return list(map(joined, self.lines)) if level == "line" else self.words if level == "word" else self.units

    def ctm_lines(self, level: str) -> Iterator[str]:
        for text, start, end, score in self.tier(level):
            line = f"{self.id} {self.channel} {start:.3f} {end - start:.3f} {'_'.join(text.split()) or text}"
            yield line if score is None else f"{line} {score:.4f}"


def write_files(output: str, texts: Iterable[TimedText], layout: str, level: str) -> None:
    """One text goes to a file or to stdout, and several to a folder. Those with one id are parts of one text."""
    by_id: dict[str, list[TimedText]] = {}
    for text in texts:
        by_id.setdefault(text.id, []).append(text)
        if len(by_id) > 1 and (output == "-" or os.path.isfile(output)):
            raise OptionError(f"each utterance gets a file of its own with --format {layout}; give -o a folder")
    for key, parts in by_id.items():
        lines = _file_lines(parts, layout, level)
        if all(part.has_failed for part in parts):
            continue
        if len(by_id) > 1 or output.endswith(os.sep) or os.path.isdir(output):
            with open_in_folder(output, key, SUFFIXES[layout]) as stream:
                write_lines(stream, lines)
        else:
            write_lines(output, lines)


def _file_lines(parts: list[TimedText], layout: str, level: str) -> Iterator[str]:
    def in_order(tiers: Iterable[Iterable[Interval]]) -> list[Interval]:
        return sorted((each for tier in tiers for each in tier), key=lambda each: each.start)

    if layout == "textgrid":
        levels = {"line": ["line", "word"], "word": ["word"], "unit": ["word", "unit"]}[level]
        tiers = {f"{name}s": in_order(spread(part.tier(name)) for part in parts) for name in levels}
        return textgrid_lines(tiers, max(part.duration for part in parts))
    lines = (line for part in parts for line in part.lines)
    found = in_order([joined(line)] if level == "line" else cues(spread(line)) for line in lines)
    return subtitle_lines((cue[:3] for cue in found), layout == "vtt")
