"""Bonuses for words and phrases."""

import re
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from fst.language.kernels.prefix_tree import Phrases
from fst.language.labels import Labels
from fst.language.token_meanings import is_written_without_blanks
from lmtools.errors import OptionError, log
from lmtools.files.inputs import Source
from lmtools.files.text import open_text, split_fields
from lmtools.ngrams.vocabulary import spans_of

Boost = Mapping[str, float | None] | Iterable[str]

_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_UNLIKELY_BONUS = 100


def read_boosts(source: Source, encoding: str | None) -> dict[str, float | None]:
    boosts: dict[str, float | None] = {}
    with open_text(source, "a list of phrases and bonuses", encoding) as text:
        for number, fields in text.rows():
            given = fields.pop() if len(fields) > 1 and _NUMBER.fullmatch(fields[-1]) else None
            phrase = " ".join(fields)
            if given and ("," in given or not abs(float(given)) < 1e30):
                raise text.error(number, "expected words and perhaps a bonus in nats, such as `Jane Austen 4.5`")
            if given and given.isdigit() and int(given) >= _UNLIKELY_BONUS:
                log.warning(text.error(number, f"taking {given} for a bonus; if it is a word, put a bonus after it"))
            if phrase in boosts and (given or boosts[phrase] is not None):
                raise text.error(number, f"'{phrase}' has a bonus already; keep one of them")
            boosts[phrase] = float(given) if given else None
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


def phrase_automaton(bonuses: Mapping[str, float], labels: Labels, most_advance: float) -> Phrases | None:
    """A phrase has a blank at each end, so that `cat` is not found in `scatter`.

    At most `most_advance` is paid ahead, or a mere prefix would push all other paths out of the beam.
    """

    def edge(letter: str) -> str:
        return " " * (labels.are_words or not is_written_without_blanks(letter))

    patterns = [f"{edge(p[0])}{p}{edge(p[-1])}" if labels.has_spaces else p.replace(" ", "") for p in bonuses]
    data, spans = spans_of(patterns)
    values = np.array(list(bonuses.values()), np.float32)
    shares = spans[:, 1] - np.array([pattern[0] == " " for pattern in patterns])
    return (
        Phrases(data, spans, values, (np.clip(values, 0, most_advance) / shares).astype(np.float32))
        if bonuses
        else None
    )


def in_case_of(bonuses: Mapping[str, float], is_known: Callable[[str], bool]) -> dict[str, float]:
    """A word that is not known as it is written takes the letter case in which it is."""

    def known(word: str) -> str:
        return next(filter(is_known, (word, word.lower(), word.upper())), word)

    return {" ".join(map(known, phrase.split(" "))): bonus for phrase, bonus in bonuses.items()}
