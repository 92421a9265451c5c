"""A file of transcripts, which can be read in any layout. layouts.py has those, and tells them apart."""

import contextlib
import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from lmtools.errors import InputError, examples, log
from lmtools.files.folders import files_below, id_of
from lmtools.files.inputs import ByteInput, Source
from lmtools.files.text import TextInput, open_text
from lmtools.transcripts.markup import timed_words, words_of
from lmtools.transcripts.transcript import Interval, Lines, Transcript, WordsById

Found = TypeVar("Found")

TRN_ID = re.compile(r"\(([^() \t]+)(?:[ \t]+-?\d+)?\)$")  # Sphinx adds a score after the id
_SUFFIXES = (".lab", ".txt", ".srt", ".vtt")  # of a folder's files; of two with one name, the earlier counts
_UNREAD = re.compile(r'File type = "ooTextFile|\[Script Info\]|<\?xml |<tt[ >]|<!DOCTYPE |\{\\rtf|\{\d+\}\{\d+\}')


@dataclass(frozen=True)
class Layout:
    name: str
    read: Callable[["TranscriptFile"], list[Transcript]]
    fits: Callable[["TranscriptFile"], bool] = lambda file: False
    variants: tuple["Layout", ...] = ()  # that read the same text under other ids
    is_sclites: bool = False  # whether the marks of alternatives need no blanks around them
    is_one_text: bool = False


@dataclass(frozen=True)
class TranscriptFile:
    """The lines of a file, or the files of a folder."""

    name: str
    raw: Lines  # with the tabs at their ends, which are a table's empty cells
    members: tuple["TranscriptFile", ...] = ()
    is_hypothesis: bool = False
    asked: Layout | None = None  # the layout that the user named
    _found: dict[object, Any] = field(default_factory=dict)

    @staticmethod
    def read(source: Source | ByteInput, encoding: str | None = None, is_hypothesis: bool = False) -> "TranscriptFile":
        if isinstance(source, str | os.PathLike) and os.path.isdir(source):
            members = tuple(TranscriptFile.read(path, encoding, is_hypothesis) for path in _texts_below(Path(source)))
            return TranscriptFile(os.fspath(source), [], members)
        with open_transcript(source, encoding, is_hypothesis) as text:
            return TranscriptFile(text.name, list(text.lines(strip="")), is_hypothesis=is_hypothesis)

    @cached_property
    def lines(self) -> Lines:
        return [(number, line.strip(" \t")) for number, line in self.raw]

    @cached_property
    def content(self) -> Lines:
        """The lines that are neither empty nor comments."""
        return [(number, line) for number, line in self.lines if line and not (line[0] in ";*" and _is_comment(line))]

    def once(self, find: Callable[["TranscriptFile"], Found]) -> Found:
        if find not in self._found:
            self._found[find] = find(self)
        found: Found = self._found[find]
        return found

    def transcripts(self, layout: Layout) -> list[Transcript]:
        return self.once(layout.read)

    def as_one(self, lines: list[Interval]) -> list[Transcript]:
        return [Transcript(id_of(self.name), lines, self.name)]

    def ids(self, layout: Layout) -> list[str]:
        return [each.id for each in self.transcripts(layout)]

    def by_id(self, layout: Layout) -> dict[str, Transcript]:
        found: dict[str, Transcript] = {}
        for each in self.transcripts(layout):
            if (first := found.setdefault(each.id, each)) is not each:
                place = first.place.replace(f"{self.name}:", "on line ", 1)
                advice = "; expected one line for each utterance. If the file is one text, score it with --whole"
                raise InputError(
                    f"{each.place}: the id '{each.id}' is also {'at ' * (place == first.place)}{place}"
                    + advice * (layout.name == "kaldi")
                )
        return found

    def words(self, layout: Layout) -> WordsById:
        return words_by_id(self.by_id(layout).values(), layout.is_sclites)


@contextlib.contextmanager
def open_transcript(source: Source | ByteInput, encoding: str | None, is_hypothesis: bool) -> Iterator[TextInput]:
    with open_text(source, "a transcript", encoding, prefer_utf8=is_hypothesis) as text:
        if _UNREAD.match(text.head[:99].decode(errors="ignore")):
            raise text.error(1, "TextGrid, ASS, MicroDVD, XML and RTF are not read; export it as SRT or plain text")
        yield text


def words_by_id(transcripts: Iterable[Transcript], is_sclites: bool) -> WordsById:
    found = {}
    for each in transcripts:
        try:
            lines = (timed_words(line.parts) if line.parts else words_of(line.text, is_sclites) for line in each.lines)
            found[each.id] = [word for line in lines for word in line]
        except ValueError as error:
            raise InputError(f"{each.place}: {error}") from None
    return found


def _is_comment(line: str) -> bool:
    return line.startswith(";;") or (bool(re.match(r"(;|\*\*+)(\s|$)", line)) and not TRN_ID.search(line))


def _texts_below(folder: Path) -> list[Path]:
    paths = [path for path in files_below(folder) if path.suffix.lower() in _SUFFIXES]
    if not paths:
        raise InputError(f"{folder}: this folder has no {', '.join(_SUFFIXES)} files")
    ranked = sorted(paths, key=lambda path: _SUFFIXES.index(path.suffix.lower()), reverse=True)
    chosen = set({path.with_suffix(""): path for path in ranked}.values())
    if others := [str(path) for path in paths if path not in chosen]:
        log.warning(f"passing over {examples(others)}: a file of the same name ends in .lab or .txt")
    return [path for path in paths if path in chosen]
