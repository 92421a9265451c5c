"""Who gets a history's reserve: from discounted counts to probabilities and back-off weights."""

import numpy as np

from lmtools.base.arrays import Array
from lmtools.ngrams.storage import Column, Computed, Readable
from lmtools.ngrams.tables import BACKOFF, NgramTable
from lmtools.ngrams.trie import Span, Trie

# Below this, 1 - Σ p(w|h') is rounding error.
_NO_MASS_LEFT = 1e-12


def lower_order(trie: Trie, order: int, probabilities: Column | None, vocabulary_size: int) -> Readable:
    """p(w|h') for each n-gram, from the probabilities of the order below. Unigrams have the uniform one."""
    if probabilities is not None:
        return trie.at_suffixes(order, probabilities)
    uniform = np.full(trie.size(1), 1 / vocabulary_size)
    uniform[trie.vocabulary.bos] = 0
    return Computed(len(uniform), uniform.__getitem__)


def redistribute(table: NgramTable, order: int, lower: Readable, span: Span) -> tuple[Array, Array]:
    """p(w|h) for each n-gram of a span, and the back-off weight of each history."""
    kept, lower_p = table.values[order][span.ngrams], lower[span.ngrams]
    reserves = table.reserves[order - 1][span.histories]
    backs_off = table.schemes[order - 1][span.histories] == BACKOFF
    totals = span.sums(kept) + reserves
    empty = totals == 0
    totals += empty
    weights = (reserves + empty) / totals
    if order > 1 and backs_off.any():
        seen = kept > 0
        all_seen = seen.all()
        unseen_mass = 1 - span.sums(lower_p if all_seen else lower_p * seen)
        # A history that has seen every word has nobody to back off to, and is interpolated.
        backs_off &= unseen_mass > _NO_MASS_LEFT
        weights /= np.where(backs_off, unseen_mass, 1)
        if all_seen and (backs_off | empty).all():
            return kept / span.spread(totals), weights  # the usual case: no listed n-gram gets any reserve
        lower_p = lower_p * ~(seen & span.spread(backs_off))
    return kept / span.spread(totals) + span.spread(weights) * lower_p, weights


def probabilities_of(table: NgramTable, order: int, lower: Readable) -> Column:
    workspace = table.trie.workspace
    result = workspace.zeros(table.trie.size(order), np.float64)

    def fill(span: Span) -> None:
        result[span.ngrams] = redistribute(table, order, lower, span)[0]

    workspace.run(fill, table.trie.spans(order))
    return result
