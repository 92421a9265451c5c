"""`normalize-text`: a line for each sentence, as it would be said."""

import io
import random
import re
from collections.abc import Iterable, Iterator

from lmtools.documents.reading import documents_in, lines_of, read_paragraphs
from lmtools.errors import OptionError, examples, log
from lmtools.files.inputs import Source
from lmtools.ngrams.vocabulary import UNK
from lmtools.text.languages import base_of
from lmtools.text.sentences import sentences_of
from lmtools.text.speaking import PARTING, UNREAD, Rewriter, Speaker, with_alternatives

READINGS = ("first", "sample", "all")

_BRACKETS = re.compile(r'["“”„«»()<](?:(?<!<)|/?s>)')  # no sentence would end inside them
_LAST_MARK = re.compile(r"([.?!])(?<!\.\.)[.?!'’\] ]*$", re.MULTILINE)
_ALTERNATIVES = re.compile(r"\{ ([^}]*) \}")
_EMPTY_LINES = re.compile(r"\n(?:[.,;:?! ]*\n)+")


class Normalizer:
    """The arguments are the flags of `normalize-text`."""

    def __init__(
        self,
        language: str = "en",
        readings: str = "first",
        seed: int = 0,
        written: bool = False,
        lines: bool = False,
        ids: bool = False,
    ) -> None:
        if readings not in READINGS or (written and readings != "first"):
            raise OptionError(f"--readings is one of {', '.join(READINGS)}, and does not go with --written")
        self._speaker, self._language, self._random = Speaker(language), base_of(language), random.Random(seed)
        self._readings, self._is_written, self._by_line, self._has_ids = readings, written, lines or ids, ids
        self._rewriter, self._unread, self._examples = Rewriter(self._rewritten), 0, list[str]()

    def blocks(self, sources: Iterable[Source], field: str | None = None, encoding: str | None = None) -> Iterator[str]:
        """Of whole lines."""
        for source in documents_in(sources, field):
            if self._by_line:
                yield from map(self._lines, lines_of(source, field, encoding))
            else:
                yield from map(self._sentences, read_paragraphs(source, field, encoding))
        if self._unread:
            result = f"{UNK} stands" if self._by_line else "the sentence is cut"
            such_as = f", such as {examples(self._examples)}" if self._examples else ""
            log.warning(f"{self._unread} piece(s) cannot be read{such_as}; {result} there")

    def _sentences(self, paragraphs: str) -> str:
        lines = sentences_of(_BRACKETS.sub(" ", paragraphs), self._language)
        text = self._text(lines).replace(PARTING, UNREAD).replace(f"{UNREAD} ", UNREAD)
        text = text.replace(f" {UNREAD}", "\n").replace(UNREAD, "\n")
        return _EMPTY_LINES.sub("\n", f"\n{text}\n")[1:]

    def _lines(self, lines: str) -> str:
        rows = [[*line.split(None, 1), "", ""] for line in lines.split("\n")] if self._has_ids else []
        text = self._text(_BRACKETS.sub(" ", "\n".join(row[1] for row in rows) if rows else lines))
        said = (" ".join(line.split()) for line in text.replace(UNREAD, UNK).replace(PARTING, "").split("\n"))
        with_ids = (f"{row[0]} {line}".rstrip() for row, line in zip(rows, said, strict=True))
        return "\n".join(with_ids if rows else said) + "\n"

    def _text(self, lines: str) -> str:
        lines = _LAST_MARK.sub(r" \1", lines) if self._is_written else lines
        text = self._rewriter.text_of(self._speaker.chunks(lines, with_ranges=not self._is_written))
        self._unread += text.count(UNREAD)
        return _ALTERNATIVES.sub(self._drawn, text) if self._readings == "sample" else text

    def _drawn(self, match: re.Match[str]) -> str:
        """Each reading is half as likely as the one before."""
        ways = match[1].split(" / ")
        return self._random.choices(ways, [0.5**rank for rank in range(len(ways))])[0]

    def _rewritten(self, chunk: str) -> str:
        if self._is_written:
            text = self._speaker.tokens(chunk)
        else:
            choices = self._speaker.choices(chunk)
            text = " ".join([ways[0] for ways in choices]) if self._readings == "first" else with_alternatives(choices)
        if UNREAD in text and chunk.isprintable() and chunk != "\ufffc" and len(self._examples) < 6:
            self._examples.append(chunk[:40])
        return text


def normalize_text(
    text: str, language: str = "en", *, readings: str = "first", seed: int = 0, written: bool = False
) -> list[str]:
    """The sentences of plain text, Markdown, HTML or subtitles, in lower case and as they would be said.

    The rest are the flags of `normalize-text`.
    """
    if not isinstance(text, str):
        raise OptionError("normalize_text takes a string")
    source = io.BytesIO(text.encode(errors="replace"))
    return "".join(Normalizer(language, readings, seed, written).blocks([source], encoding="utf-8")).split("\n")[:-1]
