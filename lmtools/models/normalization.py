"""The sum of each history's probabilities, and the back-off weights that make it one."""

import numpy as np

from lmtools.base.arrays import Array
from lmtools.base.old_imports import old_names
from lmtools.models.tables import ZERO, ModelTables
from lmtools.ngrams.storage import Column
from lmtools.ngrams.trie import Span


def probabilities(logprobs: Array) -> Array:
    values: Array = np.exp(logprobs.astype(np.float64) * np.log(10))
    return values


def log10(probabilities: Array) -> Array:
    logs: Array = np.log10(np.maximum(probabilities, 10.0**ZERO))
    return logs


def history_sums(model: ModelTables, renormalize: bool = False) -> list[Column]:
    """For each level of histories of a completed model, the sum over the whole vocabulary.

    With `renormalize`, the back-off weights are first set to make it one. They use the true sum of the
    lower order in place of 1, so that neither rounding nor a deficient lower order is amplified.
    """
    sums: list[Column] = [probabilities(model.logprobs[1][:]).sum(keepdims=True)]
    for order in range(2, model.order + 1):
        sums.append(_sums_before(model, order, sums[-1], renormalize))
    return sums


def _sums_before(model: ModelTables, order: int, lower_sums: Column, renormalize: bool) -> Column:
    trie, backoffs = model.trie, model.backoffs[order - 1]
    sums = trie.workspace.zeros(trie.size(order - 1), np.float64)
    lower_logprobs, lower_totals = (
        trie.at_suffixes(order, model.logprobs[order - 1]),
        trie.at_suffixes(order - 1, lower_sums),
    )
    if renormalize:
        backoffs = model.backoffs[order - 1] = trie.workspace.zeros(len(sums), np.float32)

    def add_up(span: Span) -> None:
        listed = span.sums(probabilities(model.logprobs[order][span.ngrams]))
        unlisted = np.maximum(lower_totals[span.histories] - span.sums(probabilities(lower_logprobs[span.ngrams])), 0)
        if renormalize:
            with np.errstate(divide="ignore", invalid="ignore"):
                weights = np.maximum(np.log10(np.maximum(1 - listed, 0) / unlisted), ZERO)
            backoffs[span.histories] = np.where((unlisted > 1e-14) & (listed > 0), weights, 0)
        sums[span.histories] = listed + probabilities(backoffs[span.histories]) * unlisted

    trie.workspace.run(add_up, trie.spans(order))
    return sums


__getattr__ = old_names(__name__)
