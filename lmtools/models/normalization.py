"""The sum of each history's probabilities: checking it, and setting back-off weights that make it one."""

from dataclasses import dataclass

import numpy as np

from lmtools.base.arrays import Array
from lmtools.models.closure import completed
from lmtools.models.model import Model, tables_of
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


@dataclass(frozen=True)
class Normalization:
    """How far a model is from summing to one."""

    histories: int
    failures: int  # histories that are off by more than the tolerance
    worst_history: str
    worst_sum: float


def check_model(model: Model, tolerance: float = 1e-3) -> Normalization:
    """Sums the probabilities of all words after each history."""
    tables = completed(tables_of(model))
    trie = tables.trie
    histories = failures = 0
    worst = (-1.0, "", 1.0)
    for level, sums in enumerate(history_sums(tables)):
        live = trie.words[level][:] != trie.vocabulary.eos if level else np.ones(1, bool)
        errors = np.abs(sums - 1) * live
        if level == 1 and tables.predicts_start and sums[trie.vocabulary.bos] < 1:
            errors[trie.vocabulary.bos] = 0  # the rest is that of IRSTLM's `<s> <s>`, which rewriting drops
        histories, failures = histories + int(live.sum()), failures + int((errors > tolerance).sum())
        if len(errors) and errors.max() > worst[0]:
            node = int(errors.argmax())
            worst = (errors[node], trie.spell(level, node), float(sums[node]))
    return Normalization(histories, failures, *worst[1:])
