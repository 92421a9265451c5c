"""The sum of each history's probabilities, and the back-off weights that make it one."""

import numpy as np

from lmtools.base.arrays import Array
from lmtools.models.tables import ZERO, ModelTables
from lmtools.ngrams.trie import Span


def probabilities(logprobs: Array) -> Array:
    values: Array = np.exp(logprobs.astype(np.float64) * np.log(10))
    return values


def log10(probabilities: Array) -> Array:
    logs: Array = np.log10(np.maximum(probabilities, 10.0**ZERO))
    return logs


def masses(model: ModelTables, order: int) -> tuple[Array, Array]:
    """For each history of a completed model, Σ p(w|h) and Σ p(w|h') over the words listed after it."""
    trie = model.trie
    listed, lower = np.empty(trie.size(order - 1)), np.empty(trie.size(order - 1))
    at_suffixes = trie.at_suffixes(order, model.logprobs[order - 1])

    def add_up(span: Span) -> None:
        listed[span.histories] = span.sums(probabilities(model.logprobs[order][span.ngrams]))
        lower[span.histories] = span.sums(probabilities(at_suffixes[span.ngrams]))

    trie.workspace.run(add_up, trie.spans(order))
    return listed, lower


def history_sums(model: ModelTables, renormalize: bool = False) -> list[Array]:
    """For each level of histories, the sum over the whole vocabulary.

    With `renormalize`, the back-off weights are first set to make it one. They use the true sum of the
    lower order in place of 1, so that neither rounding nor a deficient lower order is amplified.
    """
    trie = model.trie
    sums = [probabilities(model.logprobs[1][:]).sum(keepdims=True)]
    for order in range(2, model.order + 1):
        listed, lower = masses(model, order)
        unlisted = np.maximum(sums[-1][trie.suffixes(order - 1)[:]] - lower, 0)
        if renormalize:
            with np.errstate(divide="ignore", invalid="ignore"):
                weights = np.maximum(np.log10(np.maximum(1 - listed, 0) / unlisted), ZERO)
            model.backoffs[order - 1] = np.where((unlisted > 1e-14) & (listed > 0), weights, 0).astype("f4")
        sums.append(listed + probabilities(model.backoffs[order - 1][:]) * unlisted)
    return sums
