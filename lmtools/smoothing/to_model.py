"""Discounted counts to a back-off model."""

import numpy as np

from lmtools.models.model import Model
from lmtools.models.normalization import log10
from lmtools.models.tables import ModelTables
from lmtools.ngrams.storage import Column, first_where
from lmtools.ngrams.tables import NgramTable, positive
from lmtools.ngrams.trie import Span
from lmtools.smoothing.discounted import DiscountedCounts, discounted_table
from lmtools.smoothing.schemes import lower_order, redistribute


def build_model(discounted: DiscountedCounts) -> Model:
    """Hands each history's reserve to the lower order, by the scheme that the history names."""
    table = discounted_table(discounted)
    model = unpruned_model(table, len(table.trie.vocabulary) - 1)
    if all(first_where(kept, lambda values: values == 0) is None for kept in table.values[2:]):
        return Model(model)
    # An n-gram that keeps nothing stays only if a longer one needs it.
    return Model(model.selected(table.trie.with_dependencies(list(map(positive, table.values)))))


def unpruned_model(table: NgramTable, vocabulary_size: int) -> ModelTables:
    """The model that lists every n-gram of the table."""
    trie, workspace = table.trie, table.trie.workspace
    logprobs = [workspace.zeros(trie.size(n), np.float32) for n in range(trie.order + 1)]
    backoffs = [workspace.zeros(trie.size(n), np.float32) for n in range(trie.order)]

    def build_order(order: int, below: Column | None) -> Column | None:
        lower = lower_order(trie, order, below, vocabulary_size)
        exact = workspace.zeros(trie.size(order), np.float64) if order < trie.order else None

        def build_span(span: Span) -> None:
            probabilities, weights = redistribute(table, order, lower, span)
            if exact is not None:
                exact[span.ngrams] = probabilities
            logprobs[order][span.ngrams] = log10(probabilities)
            backoffs[order - 1][span.histories] = log10(weights)

        workspace.run(build_span, trie.spans(order))
        return exact

    below = None
    for order in trie.orders:
        below = build_order(order, below)
    return ModelTables(trie, logprobs, backoffs)
