"""Word and character error rates, their bootstrap interval, and a paired test."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lmtools.base.arrays import Array
from lmtools.error_rates.alignment import Words, edits
from lmtools.error_rates.spelling import composed, warn_of_spelling, without_parentheses, without_punctuation
from lmtools.errors import InputError, OptionError, examples, log
from lmtools.files.running_text import TextFormat
from lmtools.transcripts.markup import CLOSE, NOTHING, OPEN, Mark, OptionalWord, words_of

Utterances = Mapping[str, Words] | Iterable[Words]
TokenPairs = dict[str, tuple[list[str], list[str]]]

_REPLICATIONS = 10_000


@dataclass(frozen=True)
class ErrorRate:
    """Edit counts over a test set."""

    substitutions: int
    deletions: int
    insertions: int
    reference_length: int
    _utterances: Array  # the same four counts for each utterance

    @property
    def errors(self) -> int:
        return self.substitutions + self.deletions + self.insertions

    @property
    def rate(self) -> float | None:
        """In percent. None if there are errors but no reference words."""
        if not self.reference_length:
            return None if self.errors else 0.0
        return 100 * self.errors / self.reference_length

    def interval(self) -> tuple[float, float]:
        """The 95% bootstrap interval of the rate, from resampling utterances (Bisani and Ney).

        One utterance shows no spread, and gives NaN for both ends.
        """
        if len(self._utterances) < 2:
            return math.nan, math.nan
        low, high = np.percentile(_resampled_rates(self._errors(), self._utterances[:, 3]), [2.5, 97.5])
        return float(low), float(high)

    def p_value(self, other: "ErrorRate") -> float:
        """The two-sided p-value of a paired permutation test that two systems are equally good."""
        differences = self._errors() - ErrorRate._errors(other)
        sizes, counts = np.unique(np.abs(differences), return_counts=True)
        # Under the null hypothesis each utterance's difference is as likely to have either sign.
        flipped = np.random.default_rng(0).binomial(counts, 0.5, (_REPLICATIONS, len(counts)))
        as_extreme = np.abs((2 * flipped - counts) @ sizes) >= abs(differences.sum())
        return float((as_extreme.sum() + 1) / (_REPLICATIONS + 1))

    def _errors(self) -> Array:
        errors: Array = self._utterances[:, :3].sum(axis=1)
        return errors


def _resampled_rates(errors: Array, lengths: Array) -> Array:
    # kaldialign's bootstrap aligns again, and only at unit costs, so it cannot serve sclite's.
    kinds, counts = np.unique(np.stack([errors, lengths], axis=1), axis=0, return_counts=True)
    random = np.random.default_rng(0)
    draws = (random.multinomial(counts.sum(), counts / counts.sum(), 1000) for _ in range(_REPLICATIONS // 1000))
    totals = np.concatenate([draw @ kinds for draw in draws])
    rates: Array = 100 * totals[:, 0] / np.maximum(totals[:, 1], 1)
    return rates


@dataclass(frozen=True)
class Scoring:
    """The settings of `error_rate`: all that changes the count."""

    unit: str = "word"
    sclite: bool = False
    missing: str = "error"
    ignore_case: bool = False
    normalize: bool = False
    strip_punctuation: bool = False
    optional_words: bool = False

    def __post_init__(self) -> None:
        TextFormat(self.unit)
        if self.missing not in ("error", "empty", "skip"):
            raise OptionError(f"missing is error, empty or skip, not '{self.missing}'")

    def spellings(self, references: Collection[str]) -> Callable[[str], str]:
        """Gives an id as the references spell it, if letter case is ignored."""
        folded = {key.casefold(): key for key in references} if self.ignore_case else {}
        return lambda key: key if key in references or not folded else folded.get(key.casefold(), key)

    def paired(self, references: Mapping[str, Words], hypotheses: Mapping[str, Words]) -> TokenPairs:
        """The reference tokens and hypothesis tokens of each utterance that is scored."""
        spelled = Counter(map(spelling := self.spellings(references), hypotheses))
        hypotheses = {spelling(key) if spelled[spelling(key)] == 1 else key: words for key, words in hypotheses.items()}
        _check_ids(references, hypotheses, self.missing)
        return {
            key: (self._tokens(key, words), self._tokens(key, hypotheses.get(key, ())))
            for key, words in references.items()
            if key in hypotheses or self.missing == "empty"
        }

    def rate(self, pairs: TokenPairs, warn: bool = True) -> ErrorRate:
        if not pairs:
            raise InputError("there is no utterance to score")
        if warn:
            sides = zip(*pairs.values(), strict=True)
            warn_of_spelling(*({t for tokens in side for t in tokens if type(t) is not Mark} for side in sides))
        counts = np.array([edits(expected, found, self.sclite) for expected, found in pairs.values()])
        substitutions, deletions, insertions, length = counts.sum(axis=0).tolist()
        return ErrorRate(substitutions, deletions, insertions, length, counts)

    def _tokens(self, key: str, words: Words) -> list[str]:
        try:
            words = words_of(words) if isinstance(words, str) else words
        except ValueError as error:
            raise InputError(f"{key}: {error}") from None
        tokens: list[str] = []
        depth = 0
        for word in words:
            # Outside braces, only sclite takes @ for nothing: it is also the phone schwa.
            if isinstance(word, Mark) and (word != NOTHING or depth or self.sclite):
                depth += (word == OPEN) - (word == CLOSE)
                tokens.append(word)
            else:
                if word not in self._folded:
                    self._folded[word] = self._fold(str(word))
                tokens += self._folded[word] or [NOTHING] * (depth > 0)
        return tokens

    @cached_property
    def _folded(self) -> dict[str, list[str]]:
        return {}

    def _fold(self, word: str) -> list[str]:
        bare = without_parentheses(word) if self.optional_words else word
        folded = bare.casefold() if self.ignore_case else bare
        folded = composed(folded) if self.normalize else folded
        tokens = without_punctuation(folded) if self.strip_punctuation else [folded]
        tokens = list("".join(tokens)) if self.unit == "char" else tokens
        return tokens if bare == word else list(map(OptionalWord, tokens))


def _check_ids(references: Mapping[str, Words], hypotheses: Mapping[str, Words], missing: str) -> None:
    absent = [key for key in references if key not in hypotheses]
    extra = [key for key in hypotheses if key not in references]
    if extra and (missing == "error" or len(extra) == len(hypotheses)):
        only_case = set(map(str.casefold, map(str, extra))) & set(map(str.casefold, map(str, absent)))
        advice = "use --ignore-case" if only_case else "check the ids, or use --missing skip"
        raise InputError(f"no reference for {examples(extra)}; {advice}")
    if extra:
        log.warning(f"no reference for {examples(extra)}; not scored")
    if absent and (missing == "error" or (missing == "skip" and not hypotheses)):
        raise InputError(f"no hypothesis for {examples(absent)}; use --missing empty or --missing skip")
    if absent:
        log.warning(f"no hypothesis for {examples(absent)}; {'not scored' if missing == 'skip' else 'scored as empty'}")


def error_rate(
    references: Utterances,
    hypotheses: Utterances,
    *,
    unit: str = "word",
    sclite: bool = False,
    missing: str = "error",
    ignore_case: bool = False,
    normalize: bool = False,
    strip_punctuation: bool = False,
    optional_words: bool = False,
) -> ErrorRate:
    """Aligns the utterances that have the same id, or in two lists the same place. Each is a string or its words.

    `sclite` uses its costs of 4, 3 and 3. `missing` says what an id on one side only means: an
    error, an `empty` hypothesis, or an utterance to `skip`. The rest are the flags of `score`.
    """
    scoring = Scoring(unit, sclite, missing, ignore_case, normalize, strip_punctuation, optional_words)
    expected, found = _by_id(references), _by_id(hypotheses)
    if not isinstance(references, Mapping) and len(expected) != len(found):
        raise InputError(f"utterances without ids are paired in order, but there are {len(expected)} and {len(found)}")
    return scoring.rate(scoring.paired(expected, found))


def _by_id(utterances: Utterances) -> Mapping[str, Words]:
    if isinstance(utterances, Mapping):
        return utterances
    listed = [utterances] if isinstance(utterances, str) else utterances
    return {str(number): words for number, words in enumerate(listed, 1)}
