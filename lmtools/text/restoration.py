"""Capitals, punctuation and digits for a recognizer's words, from a model of written text."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lmtools.base.arrays import Array, offsets, ranges
from lmtools.errors import log
from lmtools.kernels.hidden_events import HiddenEvents
from lmtools.models.model import Model, storage_of
from lmtools.text.keys import capitalized, composed, stripped, with_plain_apostrophes
from lmtools.text.letter_case import CaseGuesser
from lmtools.text.speaking import MARKS, SENTENCE_MARKS, readings_of
from lmtools.text.written_forms import IN_FORMS, LONGEST, NUMERALS, Candidate, Words, spans_by_rule, spans_in

# Fitted by benchmarks/text.py. Scores are log10, and a stop is any mark that ends a sentence.
COMMA_SCORE, STOP_SCORE, STOP_SCORE_PER_SECOND = 0.2, -0.2, 3.0
NEUTRAL_PAUSE, LONGEST_PAUSE = 0.3, 2.0  # seconds: a shorter one speaks against a stop, and a longer one says no more

_NUMERAL_SCORE = -1.0  # within a class, each numeral is one of about ten
_LAST_STOP_SCORE = 1.0  # a text is taken to end with a stop, unless the model finds that ten times less likely
_CERTAIN = 20.0
_BEAM = 3.0  # a wider one finds nothing better
TEXT_END = ""  # the word after each text


class Restored(NamedTuple):
    """Each piece of text stands for the words up to its end, from that of the one before."""

    texts: list[str]
    ends: Array


class _Option(NamedTuple):
    """A way to write some words."""

    start: int
    end: int
    text: str
    token: int
    score: float = 0.0


def _runs(words: Sequence[str]) -> Iterator[tuple[int, Words]]:
    """The stretches that may have forms, each with its start."""
    edges = np.flatnonzero(np.diff(np.fromiter(map(IN_FORMS.__contains__, words), bool), prepend=False, append=False))
    numerals = offsets(np.fromiter(map(NUMERALS.__contains__, words), bool))
    starts, ends = edges[::2], edges[1::2]
    for start, end in np.c_[starts, ends][numerals[ends] > numerals[starts]].tolist():
        yield start, tuple(words[start:end])


def with_digits(words: Sequence[str]) -> Restored:
    """By rule, without a model."""
    texts, is_end = np.array(words, object), np.ones(len(words), bool)
    for start, run in _runs(list(map(str.lower, words))):
        for span in spans_by_rule(run):
            texts[start + span.end - 1], is_end[start + span.start : start + span.end - 1] = span.text, False
    return Restored(texts[is_end].tolist(), np.flatnonzero(is_end) + 1)


class Restorer:
    """The model is of what `normalize-text --written` gives."""

    def __init__(self, model: Model) -> None:
        self._query, words = storage_of(model).query, storage_of(model).words
        self._marks = [mark for mark in MARKS if mark in model]
        if not self._marks:
            log.warning(f"{self._query.name}: it has no punctuation; make its text with `normalize-text --written`")
        self._closes = np.array([mark in SENTENCE_MARKS for mark in self._marks], bool)
        marks = np.array([*map(self._query.id_of, self._marks)], np.int32)
        self._search = HiddenEvents(self._query, marks, self._closes.view(np.uint8), _BEAM)
        self._spellings, self._phrases = dict[str, list[str]](), dict[Words, list[str]]()
        for word in words:
            self._learn(word)
        self._guesser = CaseGuesser(words)
        self._beginnings = {phrase[:2] for phrase in self._phrases}
        self._longest = max(map(len, self._phrases), default=0)

    def _learn(self, token: str) -> None:
        """A token of several words is written only for those very words: COVID-19, U.S., Coca-Cola."""
        if token[0] == "<" or token in MARKS:
            return
        if token != (key := token.lower().removesuffix(".")):
            self._spellings.setdefault(key, []).append(token)
        if not key.replace("'", "").isalpha():
            for words in (tuple(way.split()) for way in readings_of(token)):
                if 1 < len(words) <= LONGEST and (not token[0].islower() or "." not in token or len(words[0]) == 1):
                    self._phrases.setdefault(words, []).append(token)

    def restored(self, words: Sequence[str], pauses: Array) -> Restored:
        """The last word is a TEXT_END. `pauses` has the seconds after each word, or NaN."""
        numbers = {word: number for number, word in enumerate(dict.fromkeys(words))}
        ways, which = list(map(self._ways, numbers)), np.fromiter(map(numbers.__getitem__, words), int)
        unknown = [word for word, own in zip(numbers, ways, strict=True) if own == [(word, self._query.unk)]]
        for word, text in self._guesser.guesses(list(filter(str.islower, unknown))).items():
            ways[numbers[word]] = [(text, self._query.unk)]
        sizes = np.array(list(map(len, ways)))
        picks, starts = ranges(offsets(sizes)[which], sizes[which]), np.repeat(np.arange(len(words)), sizes[which])
        texts, tokens = (
            np.array(column, object)[picks] for column in zip(*(way for own in ways for way in own), strict=True)
        )
        columns = [starts, starts + 1, texts, tokens, np.zeros(len(picks))]
        if longer := [*self._phrases_in(words), *self._forms_in(words)]:
            columns = [
                np.r_[own, np.array(more, own.dtype)]
                for own, more in zip(columns, zip(*longer, strict=True), strict=True)
            ]
        order = columns[0].argsort(kind="stable")
        starts, ends, texts, tokens, scores = (column[order] for column in columns)
        first = starts.searchsorted(np.arange(len(words) + 1)).astype(np.int32)
        is_closed = np.array([word.endswith(tuple(MARKS)) for word in numbers])[which]
        path, marks = self._search.best(
            first,
            ends.astype(np.int32),
            tokens.astype(np.int32),
            scores,
            self._mark_scores(pauses, is_closed, which == numbers[TEXT_END]),
        )
        return Restored(self._written(texts[path], marks), ends[path])

    def _ways(self, word: str) -> list[tuple[str, int]]:
        """Each a text and a token. A word that has capitals or punctuation of its own stays as it is."""
        query, key = self._query, with_plain_apostrophes(composed(word)) if not word.isascii() else word
        if word == TEXT_END:
            return [(word, query.eos)]
        if word != word.lower() or word[-1] in MARKS or word[0] == "<":
            token = query.id_of(stripped(key))
            return [(word, query.unk if token in (query.bos, query.eos) else token)]
        others = [(token, query.id_of(token)) for token in self._spellings.get(key, ())]
        own = query.id_of(key)
        return others if others and own == query.unk else [(word, own), *others]

    def _phrases_in(self, words: Sequence[str]) -> Iterator[_Option]:
        for start in np.flatnonzero(np.fromiter(map(self._beginnings.__contains__, pairwise(words)), bool)).tolist():
            for end in range(start + 2, min(start + self._longest + 1, len(words))):
                for token in self._phrases.get(tuple(words[start:end]), ()):
                    yield _Option(start, end, token, self._query.id_of(token))

    def _forms_in(self, words: Sequence[str]) -> Iterator[_Option]:
        """For a class that the model lacks, the rules decide."""
        for start, run in _runs(words):
            for span in spans_in(run):
                token = self._query.id_of(span.kind)
                if token != self._query.unk or span in spans_by_rule(run):
                    score = _CERTAIN if token == self._query.unk else _NUMERAL_SCORE * _numerals_in(run, span)
                    yield _Option(start + span.start, start + span.end, span.text, token, score)

    def _mark_scores(self, pauses: Array, is_closed: Array, is_text_end: Array) -> Array:
        """By the place before a word."""
        surplus = np.nan_to_num(pauses.clip(0, LONGEST_PAUSE) - NEUTRAL_PAUSE)[:, None]
        scores = np.where(self._closes, STOP_SCORE + STOP_SCORE_PER_SECOND * surplus, COMMA_SCORE)
        scores[np.roll(is_text_end, -1)] = np.where(self._closes, _LAST_STOP_SCORE, -np.inf)
        scores[is_closed | is_text_end] = -np.inf
        return np.pad(np.roll(scores, 1, axis=0), ((0, 0), (0, 1)))  # a model without marks needs a column too

    def _written(self, texts: Array, marks: Array) -> list[str]:
        ends_sentence = np.r_[self._closes, False][marks] | (texts == TEXT_END)
        for at in np.flatnonzero(np.roll(ends_sentence, 1)).tolist():
            texts[at] = capitalized(texts[at]) if texts[at].islower() else texts[at]
        for at, mark in zip(*(each[marks >= 0].tolist() for each in (np.arange(len(marks)), marks)), strict=True):
            texts[at] = texts[at].removesuffix(self._marks[mark]) + self._marks[mark]
        written: list[str] = texts.tolist()
        return written


def _numerals_in(run: Words, span: Candidate) -> int:
    return sum(word in NUMERALS for word in run[span.start : span.end]) or 1
