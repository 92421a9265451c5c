"""Reads transcripts: Kaldi's `id word…`, sclite's `word… (id)`, STM, CTM, or plain lines."""

import re
from dataclasses import dataclass
from functools import cached_property

from lmtools.errors import InputError, OptionError
from lmtools.files.inputs import Source
from lmtools.files.text import open_text, split_fields
from lmtools.transcripts import timed
from lmtools.transcripts.markup import words_of
from lmtools.transcripts.timed import Lines, Transcripts

LAYOUTS = ("kaldi", "trn", "plain", "stm", "ctm")

_TRN_ID = re.compile(r"\(([^() \t]+)(?:[ \t]+-?\d+)?\)$")  # Sphinx adds a score after the id


def _is_comment(line: str) -> bool:
    return line.startswith(";;") or (bool(re.match(r"(;|\*\*+)(\s|$)", line)) and not _TRN_ID.search(line))


@dataclass(frozen=True)
class TranscriptFile:
    """The lines of a file whose layout may not be known yet."""

    name: str
    lines: Lines

    @staticmethod
    def read(source: Source, encoding: str | None = None, prefer_utf8: bool = False) -> "TranscriptFile":
        with open_text(source, "a transcript", encoding, prefer_utf8=prefer_utf8) as text:
            return TranscriptFile(text.name, list(text.lines()))

    @cached_property
    def content(self) -> Lines:
        """The lines that are neither empty nor comments."""
        return [(number, line) for number, line in self.lines if line and not _is_comment(line)]

    def entries(self, layout: str) -> list[tuple[int, str, str]]:
        """The line number, id and text of each utterance. Plain lines are numbered from 1."""
        if layout == "plain":
            return [(number, str(number), line) for number, line in self.lines]
        entries = []
        for number, line in self.content:
            if layout != "trn":
                key = split_fields(line)[0]
                entries.append((number, key, line[len(key) :]))
            elif match := _TRN_ID.search(line):
                entries.append((number, match[1], line[: match.start()]))
            else:
                raise InputError(f"{self.name}:{number}: expected `word… (id)`")
        return entries

    def parse(self, layout: str) -> Transcripts:
        if layout == "stm":
            return timed.segment_words(timed.read_stm(self.name, self.content))
        if layout == "ctm":
            return timed.recording_words(timed.read_ctm(self.name, self.content))
        first_seen: dict[str, int] = {}
        transcripts = {}
        for number, key, text in self.entries(layout):
            try:
                if first_seen.setdefault(key, number) != number:
                    raise ValueError(
                        f"the id '{key}' is also on line {first_seen[key]}; "
                        "expected one `id word…` line for each utterance, not JSON or words alone"
                    )
                transcripts[key] = words_of(text, sclite_layout=layout == "trn")
            except ValueError as error:
                raise InputError(f"{self.name}:{number}: {error}") from None
        return transcripts

    def layouts(self) -> list[str]:
        """The layouts with ids that the file could be in, the likelier first."""
        ids = [match[1] for _, line in self.content if (match := _TRN_ID.search(line))]
        is_trn = len(ids) == len(self.content)
        layout = timed.timed_layout(self.content)
        if layout and not (is_trn and layout == "ctm"):
            return [layout, "kaldi"]
        if is_trn:
            return ["trn", "kaldi"]
        # A few lines that lost their ids are to be named, and not to make words of all the others' ids.
        is_damaged = 2 * len(set(ids)) > len(self.content) and look_like_ids(ids)
        return ["trn"] if is_damaged and not look_like_ids(self.ids("kaldi")) else ["kaldi"]

    def ids(self, layout: str) -> list[str]:
        return list(self.parse(layout)) if layout in ("stm", "ctm") else [key for _, key, _ in self.entries(layout)]


def read_transcripts(source: Source, *, layout: str | None = None, encoding: str | None = None) -> Transcripts:
    """The words of each utterance id. The layout is kaldi, trn, stm, ctm or plain; all but the last are told apart."""
    if layout not in (None, *LAYOUTS):
        raise OptionError(f"the layout is one of {', '.join(LAYOUTS)}, not '{layout}'")
    file = TranscriptFile.read(source, encoding)
    return file.parse(layout or own_layout(file))


def own_layout(file: TranscriptFile) -> str:
    """Lines that all end in `(laughs)` look like trn, but then the ids repeat."""
    layouts = file.layouts()
    return next((name for name in layouts if len(set(ids := file.ids(name))) == len(ids)), layouts[0])


def look_like_ids(ids: list[str]) -> bool:
    return 2 * sum(bool(re.search(r"[\d_/]", key)) for key in ids) > len(ids)
