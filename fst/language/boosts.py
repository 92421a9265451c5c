"""Bonuses for words and phrases."""

import re
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from fst.language.kernels.prefix_tree import Phrases
from lmtools.errors import OptionError
from lmtools.files.text import split_fields
from lmtools.ngrams.vocabulary import spans_of
from lmtools.text.keys import KnownWords, stripped
from lmtools.text.speaking import readings_of

Boost = Mapping[str, float | None] | Iterable[str]

_DIGIT = re.compile(r"\d")


def listed_phrases(boost: Boost) -> dict[str, float | None]:
    """Each phrase with single blanks, and with its bonus if it has one."""
    pairs = list(boost.items() if isinstance(boost, Mapping) else ((phrase, None) for phrase in boost))
    if isinstance(boost, str) or not all(isinstance(phrase, str) for phrase, _ in pairs):
        raise OptionError("boost takes a list of phrases, or a dictionary of their bonuses")
    phrases = {" ".join(words): bonus for phrase, bonus in pairs if (words := split_fields(phrase))}
    values = np.array([bonus for bonus in phrases.values() if bonus is not None])
    if values.dtype.kind not in "fiub" or not np.isfinite(values).all():
        raise OptionError("a bonus must be a finite number")
    return phrases


def with_bonuses(boost: Boost, per_word: float) -> dict[str, float]:
    phrases = listed_phrases(boost).items()
    return {phrase: per_word * (phrase.count(" ") + 1) if bonus is None else bonus for phrase, bonus in phrases}


def as_said(bonuses: Mapping[str, float], can_write: Callable[[str], bool]) -> dict[str, float]:
    """A phrase with digits that cannot be written gives way to its English readings: Q3 to q three."""
    said = {phrase: readings_of(phrase) for phrase in filter(_DIGIT.search, bonuses) if not can_write(phrase)}
    others = {reading: bonuses[phrase] for phrase, readings in said.items() for reading in readings}
    return others | {phrase: bonus for phrase, bonus in bonuses.items() if not said.get(phrase)}


def has_words(known: KnownWords, phrase: str) -> bool:
    return all(known.closest(word) or known.closest(stripped(word)) for word in phrase.split(" "))


def phrase_automaton(bonuses: Mapping[str, float], steepness: float = 1) -> Phrases | None:
    """A phrase comes with a blank at each end, so that `cat` is not found in `scatter`.

    On the way to ` new york `, ` new` has (3/9) ** steepness of the bonus in advance. ` newt` pays it back.
    """
    if not bonuses:
        return None
    data, spans = spans_of(bonuses)
    starts, sizes = np.repeat(spans.astype(np.int64), spans[:, 1], axis=0).T
    blanks = np.frombuffer(data, np.uint8)[starts] == ord(" ")
    shares = ((np.arange(len(data)) + 1 - starts - blanks) / (sizes - blanks)) ** steepness
    return Phrases(data, spans, np.array([*bonuses.values()], np.float32), shares.astype(np.float32))


def in_words_of(known: KnownWords, bonuses: Mapping[str, float]) -> dict[str, float]:
    """Each word as it is known, if need be in another letter case or without the punctuation around it."""

    def found(word: str) -> str:
        bare = stripped(word) or word
        return (known.closest(word) or known.closest(bare) or [bare])[0]

    return {" ".join(map(found, phrase.split(" "))): bonus for phrase, bonus in bonuses.items()}
