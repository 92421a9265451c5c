"""An error rate, its bootstrap interval, and a paired test."""

import math
from dataclasses import dataclass

import numpy as np

from lmtools.base.arrays import Array
from lmtools.base.old_imports import old_names

_REPLICATIONS = 10_000


@dataclass(frozen=True)
class ErrorRate:
    """Edit counts over a test set."""

    substitutions: int
    deletions: int
    insertions: int
    reference_length: int
    _utterances: Array  # the same four counts for each utterance
    listed: "ErrorRate | None" = None  # if a list was given: the rate on its words, and that on the others
    unlisted: "ErrorRate | None" = None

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


def rate_of(counts: list[list[int]], *parts: ErrorRate) -> ErrorRate:
    """From the four counts of each utterance."""
    substitutions, deletions, insertions, length = (table := np.array(counts)).sum(axis=0).tolist()
    return ErrorRate(substitutions, deletions, insertions, length, table, *parts)


def _resampled_rates(errors: Array, lengths: Array) -> Array:
    # kaldialign's bootstrap aligns again, and only at unit costs, so it cannot serve sclite's.
    kinds, counts = np.unique(np.stack([errors, lengths], axis=1), axis=0, return_counts=True)
    random = np.random.default_rng(0)
    draws = (random.multinomial(counts.sum(), counts / counts.sum(), 1000) for _ in range(_REPLICATIONS // 1000))
    totals = np.concatenate([draw @ kinds for draw in draws])
    rates: Array = 100 * totals[:, 0] / np.maximum(totals[:, 1], 1)
    return rates


__getattr__ = old_names(__name__)
