"""Bonuses for words and phrases."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from fst.language.kernels.prefix_tree import Phrases
from fst.language.spelling import KnownWords, stripped
from lmtools.errors import OptionError, examples, log
from lmtools.files.inputs import Source
from lmtools.files.text import open_text, split_fields
from lmtools.ngrams.vocabulary import spans_of

Boost = Mapping[str, float | None] | Iterable[str]

_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_UNLIKELY_BONUS = 100


def read_boosts(source: Source, encoding: str | None) -> dict[str, float | None]:
    boosts: dict[str, float | None] = {}
    whole_numbers: dict[int, str] = {}
    with open_text(source, "a list of phrases and bonuses", encoding) as text:
        for number, fields in text.rows():
            given = fields.pop() if len(fields) > 1 and _NUMBER.fullmatch(fields[-1]) else None
            phrase = " ".join(fields)
            if given and ("," in given or not abs(float(given)) < 1e30):
                raise text.error(number, "expected words and perhaps a bonus in nats, such as `Jane Austen 4.5`")
            if given and given.isdigit():
                whole_numbers[number] = given
            if phrase in boosts and (given or boosts[phrase] is not None):
                raise text.error(number, f"'{phrase}' has a bonus already; keep one of them")
            boosts[phrase] = float(given) if given else None
        # `route 66` looks like a word and its bonus. That is surely meant only if all of several lines have one.
        is_column = len(boosts) > 1 and None not in boosts.values()
        if doubts := {n: given for n, given in whole_numbers.items() if not is_column or int(given) >= _UNLIKELY_BONUS}:
            advice = "if a number is a word, put a bonus after it; if not, write it with a point"
            log.warning(text.error(min(doubts), f"taking {examples(list(doubts.values()))} for a bonus; {advice}"))
    return boosts


def with_bonuses(boost: Boost, per_word: float) -> dict[str, float]:
    """Each phrase with single blanks, and with its bonus or the default one."""
    pairs = list(boost.items() if isinstance(boost, Mapping) else ((phrase, None) for phrase in boost))
    if isinstance(boost, str) or not all(isinstance(phrase, str) for phrase, _ in pairs):
        raise OptionError("boost takes a list of phrases, or a dictionary of their bonuses")
    phrases = ((split_fields(phrase), bonus) for phrase, bonus in pairs)
    bonuses = {" ".join(words): per_word * len(words) if bonus is None else bonus for words, bonus in phrases if words}
    if not np.isfinite(list(bonuses.values())).all():
        raise OptionError("a bonus must be finite")
    return bonuses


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
