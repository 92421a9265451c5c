"""Relative-entropy pruning, from Stolcke, "Entropy-based Pruning of Backoff Language Models"."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from lmtools.errors import OptionError
from lmtools.models.closure import strict
from lmtools.models.model import Model, tables_of
from lmtools.models.normalization import history_sums, probabilities
from lmtools.models.restriction import rescaled, with_only
from lmtools.models.tables import ModelTables
from lmtools.ngrams.buckets import sorted_floats
from lmtools.ngrams.storage import Column, Readable, Workspace, blocks_of, computed, constant, count_of, entry
from lmtools.ngrams.trie import Span

_TINY = 1e-12


def prune(
    model: Model,
    *,
    threshold: float | None = None,
    size: int | None = None,
    vocab: Iterable[str] | None = None,
    order: int | None = None,
) -> Model:
    """Drops the n-grams whose loss raises perplexity by a share below `threshold`, or all but `size`.

    Unigrams stay, and so do the prefixes and suffixes of the n-grams that stay. Before that, the model is cut
    to the words of `vocab` and to `order`, and each history is scaled to sum to one.
    """
    check_pruning(threshold, size, vocab is not None or order is not None)
    if order is not None and order < 1:
        raise OptionError("the order must be 1 or more")
    tables = strict(tables_of(model).truncated(order or model.order))
    if vocab is not None or order:
        tables = rescaled(tables if vocab is None else with_only(tables, vocab))
    return Model(tables if threshold is None and size is None else _by_entropy(tables, threshold, size))


def check_pruning(threshold: float | None, size: int | None, restricts: bool) -> None:
    if (threshold is None) == (size is None) and not (restricts and size is None):
        raise OptionError("give either --threshold or --size, or --vocab or --order")
    if threshold is not None and not threshold >= 0:
        raise OptionError("the threshold cannot be negative")


def _by_entropy(tables: ModelTables, threshold: float | None, size: int | None) -> ModelTables:
    worth = _worth(tables)
    if threshold is not None:
        masks: Sequence[Readable] = [computed(partial(np.less_equal, np.log1p(threshold)), each) for each in worth]
    elif size is not None and size >= tables.sizes[0]:
        masks = _best(tables.trie.workspace, worth, size - tables.sizes[0])
    else:
        raise OptionError(f"the size cannot be below the {tables.sizes[0]} unigrams, which are never pruned")
    pruned = tables.selected(masks)
    del worth, masks
    history_sums(pruned, renormalize=True)
    return pruned


def _worth(model: ModelTables) -> list[Column]:
    """For each n-gram, the relative entropy of dropping it, or that of a longer one that needs it."""
    trie, vocabulary = model.trie, model.trie.vocabulary
    worth: list[Column] = [np.full(1, np.inf), np.full(trie.size(1), np.inf)]
    unigrams = probabilities(model.logprobs[1][:])
    unigrams[vocabulary.bos] = unigrams[vocabulary.eos]  # as many sentences start as end
    marginals: Column = unigrams
    for order in range(2, model.order + 1):
        losses, marginals = _losses(model, order, marginals)
        worth.append(losses)
    for order in range(model.order, 2, -1):
        trie.into_suffixes(order, np.maximum, worth[order - 1], worth[order])
        for span in trie.spans(order):
            np.maximum.at(own := worth[order - 1][span.histories], span.owner, worth[order][span.ngrams])
            worth[order - 1][span.histories] = own
    return worth


def _losses(model: ModelTables, order: int, marginals: Column) -> tuple[Column, Column]:
    """Given p(h) for each history, the relative entropy of dropping each n-gram, and p(hw)."""
    trie = model.trie
    losses, joint = (trie.workspace.zeros(trie.size(order), np.float64) for _ in range(2))
    at_suffixes = trie.at_suffixes(order, model.logprobs[order - 1])

    def measure(span: Span) -> None:
        p, lower = probabilities(model.logprobs[order][span.ngrams]), probabilities(at_suffixes[span.ngrams])
        left = span.spread(np.maximum(1 - span.sums(p), _TINY))
        lower_left = span.spread(np.maximum(1 - span.sums(lower), _TINY))
        old_weight, new_weight = left / lower_left, (left + p) / (lower_left + lower)
        p_history = span.spread(marginals[span.histories])
        change = p * np.log(p / (new_weight * lower)) + left * np.log(old_weight / new_weight)
        losses[span.ngrams] = np.maximum(p_history * change, 0)
        if order < model.order:
            joint[span.ngrams] = p_history * p

    trie.workspace.run(measure, trie.spans(order))
    return losses, joint


def _best(workspace: Workspace, worth: list[Column], count: int) -> list[Readable]:
    """Masks of the `count` best n-grams above order 1. Ties go to the lower order, which others need."""
    masks: list[Readable] = [constant(len(losses), True) for losses in worth]
    if (dropped := sum(map(len, worth[2:])) - count) <= 0:
        return masks
    bar = entry(sorted_floats(workspace, [*worth[2:]]), dropped - 1)
    ties = count - sum(count_of(computed(partial(np.less, bar), losses)) for losses in worth[2:])
    for order, losses in enumerate(worth[2:], 2):
        masks[order] = mask = workspace.zeros(len(losses), bool)
        for where in blocks_of(len(losses)):
            chosen, equal = losses[where] > bar, np.flatnonzero(losses[where] == bar)[:ties]
            chosen[equal], ties = True, ties - len(equal)
            mask[where] = chosen
    return masks
