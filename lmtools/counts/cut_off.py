"""What a cut-off removed from counts before they were read.

If `a` occurs 1000 times and the bigrams after it add up to 100, then 900 occurrences are missing. How many
different bigrams those were is certain only if singletons alone were removed; otherwise it is estimated.
"""

from dataclasses import dataclass

import numpy as np

from lmtools.base.arrays import Array
from lmtools.counts.completion import ROUNDING
from lmtools.ngrams.storage import Column, blocks_of, entry
from lmtools.ngrams.tables import NgramTable

_HIGHEST_CUTOFF = 10_000


@dataclass(frozen=True)
class Removed:
    """The n-grams of one order that are gone."""

    occurrences: Column  # for each history
    counts_of_counts: Array  # n_r at index r

    @property
    def total(self) -> float:
        return float(self.counts_of_counts @ np.arange(len(self.counts_of_counts)))

    def types(self, occurrences: Array) -> Array:
        """How many different n-grams so many occurrences were."""
        types: Array = np.maximum(np.rint(occurrences * self.counts_of_counts.sum() / self.total), occurrences > 0)
        return types


def shortfall(counts: Array, extensions: Array) -> Array:
    return np.where(counts - extensions > ROUNDING * counts, counts - extensions, 0)


def removed_from(table: NgramTable) -> dict[int, Removed]:
    """An entry for each order that was cut."""
    trie, counts, eos = table.trie, table.values, table.trie.vocabulary.eos
    sentences = entry(counts[1], eos)
    going_on = 1 - sentences / max(counts[1][:].sum() - entry(counts[1], trie.vocabulary.bos), sentences, 1)
    result: dict[int, Removed] = {}
    for order in trie.orders[1:]:
        occurrences, total = None, 0.0
        for span in trie.spans(order):
            missing = shortfall(counts[order - 1][span.histories], span.sums(counts[order][span.ngrams]))
            missing[trie.words[order - 1][span.histories] == eos] = 0
            if missing.any():
                if occurrences is None:
                    occurrences = trie.workspace.zeros(trie.size(order - 1), np.float64)
                occurrences[span.histories] = missing
                total += missing.sum()
        if order - 1 in result:  # with a history went all that followed it
            total += result[order - 1].total * going_on
        if occurrences is not None:
            lowest, how_many = _rarest(counts[order])
            # In counts without </s>, what a history lacks may be just the sentences that it ends.
            if sentences or lowest > 1:
                result[order] = Removed(occurrences, _counts_below(lowest, how_many, total))
    return result


def _rarest(counts: Column) -> tuple[float, int]:
    """The lowest count above 0, and the number of n-grams that have it."""
    blocks = blocks_of(len(counts))
    lowest = min(np.min(counts[where], initial=_HIGHEST_CUTOFF, where=counts[where] > 0) for where in blocks)
    return lowest, sum(int((counts[where] == lowest).sum()) for where in blocks)


def _counts_below(lowest: float, how_many: int, total: float) -> Array:
    """n_r below the lowest count: the power law that meets n_r there, and holds `total` occurrences."""
    r = np.arange(1, max(int(lowest), 2))
    laws = max(how_many, 1) * (lowest / r) ** np.linspace(0, 5, 101)[:, None]
    law = laws[np.abs(laws @ r - total).argmin()]
    n_r: Array = np.r_[0, law / (law @ r) * total]
    return n_r
