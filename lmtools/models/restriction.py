"""A model cut down to some of its words."""

from collections.abc import Iterable

import numpy as np

from lmtools.base.arrays import Array
from lmtools.errors import InputError, OptionError, examples, log
from lmtools.models.normalization import history_sums, log10
from lmtools.models.tables import ZERO, ModelTables
from lmtools.ngrams.storage import Column, blocks_of, in_memory


def with_only(model: ModelTables, words: Iterable[str]) -> ModelTables:
    """Without the n-grams that have other words. <s>, </s> and <unk> stay. No number changes."""
    if isinstance(words, str):
        raise OptionError("vocab takes a list of words")
    trie, vocabulary, words = model.trie, model.trie.vocabulary, list(words)
    ids, stays = vocabulary.ids(words), np.zeros(len(vocabulary), bool)
    stays[ids[ids >= 0]] = True
    marks = [vocabulary.bos, vocabulary.eos, vocabulary.unk]
    if stays.sum() == stays[marks].sum():
        raise InputError(f"the model has none of the words of the vocabulary, such as {examples(words, 3)}")
    if lacking := [words[at] for at in np.flatnonzero(ids < 0).tolist()]:
        log.info(f"the model lacks {examples(lacking)} of the vocabulary; they are not added")
    stays[marks] = True
    masks: list[Column] = [np.ones(1, bool), stays]
    for order in trie.orders[1:]:
        masks.append(mask := trie.workspace.zeros(trie.size(order), bool))
        of_history = trie.inherited(order, masks[order - 1])
        for where in blocks_of(trie.size(order)):
            mask[where] = of_history[where] & stays[trie.words[order][where]]
    result = model.selected(masks)
    for columns in (result.logprobs, result.backoffs):
        columns[1:2] = [in_memory(column)[stays] for column in columns[1:2]]
    return ModelTables(result.trie.of_words(stays, markers=False), result.logprobs, result.backoffs)


def rescaled(model: ModelTables) -> ModelTables:
    """Divides each history's probabilities by their sum Z(h), so that they keep their proportions.

    The back-off weight becomes bow(h) Z(h') / Z(h), since the lower order is divided too.
    """
    trie, sums = model.trie, history_sums(model)
    result = ModelTables(trie, model.logprobs[:1], model.backoffs[:1])

    def shifted(values: Array, shifts: Array) -> Array:
        return np.where(values > ZERO, values + shifts, values)

    for order in trie.orders:
        logprobs, of_history = model.logprobs[order], trie.inherited(order, sums[order - 1])
        result.logprobs.append(column := trie.workspace.zeros(len(logprobs), np.float32))
        for where in blocks_of(len(column)):
            column[where] = shifted(logprobs[where], -log10(of_history[where]))
        if order < trie.order:
            result.backoffs.append(column := trie.workspace.zeros(len(logprobs), np.float32))
            of_suffix = trie.at_suffixes(order, sums[order - 1])
            for where in blocks_of(len(column)):
                column[where] = shifted(
                    model.backoffs[order][where], log10(of_suffix[where]) - log10(sums[order][where])
                )
    return result
