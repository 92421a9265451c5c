"""Word and character error rates, their bootstrap interval, and a paired test."""

import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import kaldialign
import numpy as np

from lmtools.base.arrays import Array
from lmtools.errors import InputError, OptionError, examples, log
from lmtools.kernels.alignment import sclite_steps
from lmtools.ngrams.corpus import TextFormat

Words = Sequence[str]
Pair = tuple[str | None, str | None]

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
        """The 95% bootstrap interval of the rate, from resampling utterances (Bisani and Ney)."""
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


def _check_ids(references: Mapping[str, Words], hypotheses: Mapping[str, Words], missing: str) -> None:
    if missing not in ("error", "empty", "skip"):
        raise OptionError(f"missing is error, empty or skip, not '{missing}'")
    absent = [key for key in references if key not in hypotheses]
    extra = [key for key in hypotheses if key not in references]
    if extra and (missing == "error" or len(extra) == len(hypotheses)):
        raise InputError(f"no reference for {examples(extra)}; check the ids, or use --missing skip")
    if extra:
        log.warning(f"no reference for {examples(extra)}; not scored")
    if absent and (missing == "error" or (missing == "skip" and not hypotheses)):
        raise InputError(f"no hypothesis for {examples(absent)}; use --missing empty or --missing skip")
    if absent:
        log.warning(f"no hypothesis for {examples(absent)}; {'not scored' if missing == 'skip' else 'scored as empty'}")


def paired(
    references: Mapping[str, Words], hypotheses: Mapping[str, Words], unit: str, missing: str
) -> Iterator[tuple[str, list[str], list[str]]]:
    """The id, reference tokens and hypothesis tokens of each utterance that is scored."""
    by_character = TextFormat(unit).unit == "char"

    def tokens(words: Words) -> list[str]:
        return list("".join(words) if by_character else words)

    for key, words in references.items():
        if key in hypotheses or missing == "empty":
            yield key, tokens(words), tokens(hypotheses.get(key, ()))


def align(reference: Words, hypothesis: Words, sclite: bool = False) -> list[Pair]:
    """Pairs of a reference token and a hypothesis token; None marks an insertion or a deletion."""
    if not sclite:
        return [(left or None, right or None) for left, right in kaldialign.align(reference, hypothesis, "")]
    ids = np.unique(np.array([*reference, *hypothesis], object), return_inverse=True)[1]
    expected, found = iter(reference), iter(hypothesis)
    steps = sclite_steps(ids[: len(reference)], ids[len(reference) :])
    return [(next(expected) if left else None, next(found) if right else None) for left, right in steps]


def _edits(reference: Words, hypothesis: Words, sclite: bool) -> list[int]:
    """Substitutions, deletions, insertions and the reference's length."""
    if not sclite:
        edits = kaldialign.edit_distance(reference, hypothesis)
        return [edits[key] for key in ("sub", "del", "ins", "ref_len")]
    pairs = align(reference, hypothesis, sclite)
    deletions, insertions = len(pairs) - len(hypothesis), len(pairs) - len(reference)
    errors = sum(left != right for left, right in pairs)
    return [errors - deletions - insertions, deletions, insertions, len(reference)]


def error_rate(
    references: Mapping[str, Words],
    hypotheses: Mapping[str, Words],
    *,
    unit: str = "word",
    sclite: bool = False,
    missing: str = "error",
) -> ErrorRate:
    """Aligns the utterances that have the same id.

    `sclite` uses its costs of 4, 3 and 3. `missing` says what an id on one side only means: an
    error, an `empty` hypothesis, or an utterance to `skip`.
    """
    _check_ids(references, hypotheses, missing)
    pairs = list(paired(references, hypotheses, unit, missing))
    if not pairs:
        raise InputError("there is no utterance to score")
    _warn_of_spelling({t for _, tokens, _ in pairs for t in tokens}, {t for _, _, tokens in pairs for t in tokens})
    counts = np.array([_edits(reference, found, sclite) for _, reference, found in pairs])
    substitutions, deletions, insertions, length = counts.sum(axis=0).tolist()
    return ErrorRate(substitutions, deletions, insertions, length, counts)


def _warn_of_spelling(expected: set[str], found: set[str]) -> None:
    folds: dict[str, Callable[[str], str]] = {
        "Unicode normalization; use --normalize": lambda word: unicodedata.normalize("NFC", word),
        "letter case; use --ignore-case": str.casefold,
    }
    for cause, fold in folds.items():
        originals = {fold(word): word for word in sorted(expected - found)}
        for word in sorted(word for word in found - expected if fold(word) in originals)[:1]:
            log.warning(f"'{originals[fold(word)]}' in the reference and '{word}' differ only in {cause}")


def folded(transcripts: Mapping[str, Words], ignore_case: bool, normalize: bool) -> dict[str, list[str]]:
    def fold(word: str) -> str:
        word = word.casefold() if ignore_case else word
        return unicodedata.normalize("NFC", word) if normalize else word

    return {key: list(map(fold, words)) for key, words in transcripts.items()}
