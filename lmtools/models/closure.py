"""Adds n-grams to a model, or takes unreachable ones away, without changing any sentence's score."""

from collections.abc import Iterable

import numpy as np

from lmtools.base.arrays import Array, lookup
from lmtools.errors import log
from lmtools.models.tables import ModelTables
from lmtools.ngrams.storage import blocks_of
from lmtools.ngrams.tables import NgramTable, with_rows, with_suffixes


def with_ngrams(model: ModelTables, rows: Iterable[Array], suffixes: bool = False) -> tuple[ModelTables, list[Array]]:
    """Lists more n-grams, each with the probability that backing off gives it.

    Also returns, for each level, which nodes were there before.
    """
    old = model.loaded().trie
    table = with_rows(NgramTable(old, [np.zeros(old.size(n)) for n in range(old.order + 1)]), iter(rows))
    trie = (table := with_suffixes(table) if suffixes else table).trie
    listed = [~np.isnan(values[:]) for values in table.values]
    if trie is old:
        return model, listed
    while trie.order < old.order:  # empty orders leave no records
        trie.first.append(np.zeros(trie.size(trie.order) + 1, np.int64))
        trie.words.append(np.empty(0, np.int32))
        listed.append(np.empty(0, bool))
    result = ModelTables(trie, [], [])
    for order, mask in enumerate(listed):
        for source, target in ((model.logprobs, result.logprobs), (model.backoffs, result.backoffs)):
            if order < len(source):
                target.append(np.zeros(len(mask), np.float32))
                target[order][:][mask] = source[order][:]
        for where in blocks_of(len(mask)):
            if not mask[where].all():
                new = trie.rows(order, where)[~mask[where]]
                result.logprobs[order][where][~mask[where]] = _last_word_scores(model, new)
    return result, listed


def _last_word_scores(model: ModelTables, rows: Array) -> Array:
    logprobs = model.logprobs[1][:][rows[:, -1]].astype(np.float64)
    for order in range(2, min(rows.shape[1], model.order) + 1):
        histories = rows[:, -order]
        for level in range(2, order):
            histories = model.trie.find(level, histories, rows[:, level - order - 1])
        nodes = model.trie.find(order, histories, rows[:, -1])
        logprobs += lookup(model.backoffs[order - 1][:], histories, 0)
        logprobs[nodes >= 0] = model.logprobs[order][:][nodes[nodes >= 0]]
    return logprobs


def completed(model: ModelTables) -> ModelTables:
    """The model with every suffix of its n-grams listed."""
    return with_ngrams(model, [], suffixes=True)[0]


def strict(model: ModelTables) -> ModelTables:
    """The completed model, without n-grams that have <s> after their first word or </s> before their last."""
    trie = model.loaded().trie
    vocabulary = trie.vocabulary
    masks = [np.ones(1, bool), np.ones(trie.size(1), bool)]
    dropped: list[str] = []
    for order in range(2, model.order + 1):
        may_continue = masks[-1] & (trie.words[order - 1][:] != vocabulary.eos)
        masks.append(trie.inherited(order, may_continue)[:] & (trie.words[order][:] != vocabulary.bos))
        dropped += [f"'{trie.spell(order, node)}'" for node in np.flatnonzero(~masks[-1])[:3].tolist()]
    if dropped:
        total = sum(int((~mask).sum()) for mask in masks)
        log.warning(f"dropping {total} n-gram(s) that no sentence can hold, such as {', '.join(dropped[:3])}")
        model = model.selected(masks)
    return completed(model)
