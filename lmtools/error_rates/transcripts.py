"""Reads transcripts: Kaldi's `id word…`, sclite's `word… (id)`, STM, CTM, or plain lines."""

import re
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product

from lmtools.error_rates import timed
from lmtools.error_rates.markup import words_of
from lmtools.error_rates.timed import Lines, Transcripts
from lmtools.errors import InputError, OptionError, log
from lmtools.files.inputs import Source
from lmtools.files.text import open_text, split_fields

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
        is_damaged = 2 * len(set(ids)) > len(self.content) and _look_like_ids(ids)
        return ["trn"] if is_damaged and not _look_like_ids(self.ids("kaldi")) else ["kaldi"]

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


def parse_together(files: list[TranscriptFile], layout: str | None, missing: str) -> list[Transcripts]:
    """Parses a reference and its hypotheses, each in the layout that makes their ids agree."""
    reference, *hypotheses = files
    if not (any(line for _, line in reference.lines) if layout == "plain" else reference.content):
        raise InputError(f"{reference.name}: the reference is empty")
    if layout == "stm" or (layout is None and _are_stm_and_ctm(reference, hypotheses[0])):
        segments = timed.read_stm(reference.name, reference.content)
        words = (timed.read_ctm(file.name, file.content) for file in hypotheses)
        return [timed.segment_words(segments), *(timed.by_segment(segments, w, missing == "skip") for w in words)]
    if layout is None and _are_plain(reference, hypotheses[0]):
        log.warning("the lines have no ids, so they are paired in order (--layout says otherwise)")
        layout = "plain"
    if layout == "plain":
        return _paired_lines(files)
    if layout:
        return [file.parse(layout) for file in files]

    def agreement(choice: tuple[str, str], hypothesis: TranscriptFile) -> int:
        return len(set(_folded_ids(reference, choice[0])) & set(_folded_ids(hypothesis, choice[1])))

    choices = [
        max(product(reference.layouts(), file.layouts()), key=partial(agreement, hypothesis=file))
        for file in hypotheses
    ]
    parsed = reference.parse(choices[0][0])
    if choices[0][0] in ("kaldi", "trn"):
        _warn_if_guessed(reference.name, parsed)
    return [parsed, *(file.parse(choice[1]) for file, choice in zip(hypotheses, choices, strict=True))]


def _folded_ids(file: TranscriptFile, layout: str) -> list[str]:
    return [key.casefold() for key in file.ids(layout)]


def _are_stm_and_ctm(reference: TranscriptFile, hypothesis: TranscriptFile) -> bool:
    """Where one file leaves no doubt, the other needs only to fit."""
    if timed.timed_layout(reference.content, likely=True) != "stm":
        return False
    if timed.timed_layout(hypothesis.content) == "ctm":
        return True
    is_stm = timed.timed_layout(reference.content) == "stm"
    return is_stm and (not hypothesis.content or timed.timed_layout(hypothesis.content, likely=True) == "ctm")


def _look_like_ids(ids: list[str]) -> bool:
    return 2 * sum(bool(re.search(r"[\d_/]", key)) for key in ids) > len(ids)


def _are_plain(reference: TranscriptFile, hypothesis: TranscriptFile) -> bool:
    """Whether the first fields are words. Ids without a digit or underscore must be unique, and agree."""
    ids = reference.ids("kaldi")
    if reference.layouts() != ["kaldi"] or _look_like_ids(ids):
        return False
    if len(set(ids)) < len(ids):
        return True
    found = hypothesis.ids(own_layout(hypothesis))
    shared = set(found) & set(ids)
    in_place = len(found) == len(ids) and sum(map(str.__eq__, ids, found)) >= len(shared)
    return not set(found) <= shared and (in_place or 2 * len(shared) <= len(found))


def _warn_if_guessed(name: str, transcripts: Transcripts) -> None:
    ids, words = list(transcripts), [word for words in transcripts.values() for word in words]
    if not _look_like_ids(ids) or all(token.isdigit() for token in ids + words):
        log.warning(f"{name}: taking fields such as '{ids[0]}' for ids; if they are words, use --layout plain")


def _paired_lines(files: list[TranscriptFile]) -> list[Transcripts]:
    """An empty line is an empty utterance, unless the files match only without their empty lines."""
    lines = [file.lines for file in files]
    if len(set(map(len, lines))) > 1:
        lines = [[line for line in file if line[1]] for file in lines]
    if len(set(map(len, lines))) > 1:
        sizes = ", ".join(f"{file.name} has {len(file.lines)}" for file in files)
        raise InputError(f"lines without ids are paired in order, so their numbers must be equal: {sizes}")
    parsed = (TranscriptFile(file.name, kept).parse("plain") for file, kept in zip(files, lines, strict=True))
    return [{str(number): words for number, words in enumerate(each.values(), 1)} for each in parsed]
