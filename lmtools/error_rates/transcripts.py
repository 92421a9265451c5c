"""Reads transcripts: Kaldi's `id word…`, sclite's `word… (id)`, or plain lines."""

import re
from dataclasses import dataclass
from functools import partial
from itertools import product

from lmtools.errors import InputError, OptionError, log
from lmtools.files.inputs import Source
from lmtools.files.text import open_text, split_fields
from lmtools.ngrams.vocabulary import BOS, EOS

LAYOUTS = ("kaldi", "trn", "plain")

_TRN = re.compile(r"(.*?)[ \t]*\(([^() \t]+)(?:[ \t]+-?\d+)?\)")  # Sphinx adds a score after the id

Transcripts = dict[str, list[str]]


@dataclass(frozen=True)
class TranscriptFile:
    """The lines of a file whose layout may not be known yet."""

    name: str
    lines: list[tuple[int, str]]

    @staticmethod
    def read(source: Source, encoding: str | None = None, prefer_utf8: bool = False) -> "TranscriptFile":
        with open_text(source, "a transcript", encoding, prefer_utf8=prefer_utf8) as text:
            return TranscriptFile(text.name, list(text.lines()))

    def entries(self, layout: str) -> list[tuple[int, str, list[str]]]:
        """The line number, id and words of each utterance. Plain lines are numbered from 1."""
        if layout == "plain":
            return [(number, str(number), _words(line)) for number, line in self.lines]
        entries = []
        for number, line in self.lines:
            if line and layout == "kaldi":
                key = split_fields(line)[0]
                entries.append((number, key, _words(line[len(key) :])))
            elif line:
                match = _TRN.fullmatch(line)
                if not match:
                    raise InputError(f"{self.name}:{number}: expected `word… (id)`")
                entries.append((number, match[2], _words(match[1])))
        return entries

    def parse(self, layout: str) -> Transcripts:
        first_seen: dict[str, int] = {}
        entries = self.entries(layout)
        for number, key, _ in entries:
            if first_seen.setdefault(key, number) != number:
                raise InputError(
                    f"{self.name}:{number}: the id '{key}' is also on line {first_seen[key]}; "
                    "expected one `id word…` line for each utterance, not CTM, JSON or words alone"
                )
        return {key: words for _, key, words in entries}

    def layouts(self) -> list[str]:
        """The layouts with ids that the file could be in, the likelier first."""
        is_trn = all(_TRN.fullmatch(line) for _, line in self.lines if line)
        return ["trn", "kaldi"] if is_trn else ["kaldi"]

    def ids(self, layout: str) -> list[str]:
        return [key for _, key, _ in self.entries(layout)]


def _words(text: str) -> list[str]:
    return [word for word in split_fields(text) if word not in (BOS, EOS)]


def read_transcripts(source: Source, *, layout: str | None = None, encoding: str | None = None) -> Transcripts:
    """The words of each utterance id. The layout is kaldi, trn or plain; the first two are told apart."""
    if layout not in (None, *LAYOUTS):
        raise OptionError(f"the layout is one of {', '.join(LAYOUTS)}, not '{layout}'")
    file = TranscriptFile.read(source, encoding)
    return file.parse(layout or _own_layout(file))


def _own_layout(file: TranscriptFile) -> str:
    """Lines that all end in `(laughs)` look like trn, but then the ids repeat."""
    layouts = file.layouts()
    return next((name for name in layouts if len(set(ids := file.ids(name))) == len(ids)), layouts[0])


def parse_together(files: list[TranscriptFile], layout: str | None) -> list[Transcripts]:
    """Parses a reference and its hypotheses, each in the layout that makes their ids agree."""
    reference, *hypotheses = files
    if not any(line for _, line in reference.lines):
        raise InputError(f"{reference.name}: the reference is empty")
    if layout is None and _are_plain(reference, hypotheses[0]):
        log.warning("the lines have no ids, so they are paired in order (--layout says otherwise)")
        layout = "plain"
    if layout == "plain":
        return _paired_lines(files)
    if layout:
        return [file.parse(layout) for file in files]

    def agreement(choice: tuple[str, str], hypothesis: TranscriptFile) -> int:
        return len(set(reference.ids(choice[0])) & set(hypothesis.ids(choice[1])))

    choices = [
        max(product(reference.layouts(), file.layouts()), key=partial(agreement, hypothesis=file))
        for file in hypotheses
    ]
    parsed = reference.parse(choices[0][0])
    _warn_if_guessed(reference.name, parsed)
    return [parsed, *(file.parse(choice[1]) for file, choice in zip(hypotheses, choices, strict=True))]


def _look_like_ids(ids: list[str]) -> bool:
    return 2 * sum(bool(re.search(r"[\d_/]", key)) for key in ids) > len(ids)


def _are_plain(reference: TranscriptFile, hypothesis: TranscriptFile) -> bool:
    """Whether the first fields are words. Ids without a digit or underscore must be unique, and agree."""
    ids = reference.ids("kaldi")
    if "trn" in reference.layouts() or _look_like_ids(ids):
        return False
    return len(set(ids)) < len(ids) or not set(hypothesis.ids(_own_layout(hypothesis))) <= set(ids)


def _warn_if_guessed(name: str, transcripts: Transcripts) -> None:
    ids, words = list(transcripts), [word for words in transcripts.values() for word in words]
    if not _look_like_ids(ids) or all(token.isdigit() for token in ids + words):
        log.warning(f"{name}: taking fields such as '{ids[0]}' for ids; if they are words, use --layout plain")


def _paired_lines(files: list[TranscriptFile]) -> list[Transcripts]:
    """An empty line is an empty utterance, unless the files match only without their empty lines."""
    lines = [[line for _, line in file.lines] for file in files]
    if len(set(map(len, lines))) > 1:
        lines = [[line for line in file if line] for file in lines]
    if len(set(map(len, lines))) > 1:
        sizes = ", ".join(f"{file.name} has {len(file.lines)}" for file in files)
        raise InputError(f"lines without ids are paired in order, so their numbers must be equal: {sizes}")
    return [{str(number): _words(line) for number, line in enumerate(file, 1)} for file in lines]
