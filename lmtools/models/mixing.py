"""The linear mixture of back-off models, as one back-off model."""

from collections.abc import Sequence

import numpy as np

from lmtools.base.arrays import Array, lookup
from lmtools.errors import log
from lmtools.models.closure import strict
from lmtools.models.mixture import shares_of
from lmtools.models.model import Model, tables_of
from lmtools.models.normalization import history_sums, log10, probabilities
from lmtools.models.tables import ZERO, ModelTables
from lmtools.ngrams.records import Stream, merged
from lmtools.ngrams.storage import UNLIMITED, Column, Workspace, blocks_of, entry
from lmtools.ngrams.tables import table_of, walk
from lmtools.ngrams.trie import Trie
from lmtools.ngrams.vocabulary import Vocabulary


def mix(models: Sequence[Model], weights: Sequence[float] | None = None) -> Model:
    """Lists every n-gram of any model with its mixed probability, and recomputes the back-off weights.

    Weights are equal by default. A model gives nothing to a word that only other models know.
    """
    shares = shares_of(len(models), weights)
    parts = [strict(tables_of(model)) for model in models]
    trie = _union([part.trie for part in parts])
    mixed = [np.zeros(trie.size(order)) for order in range(trie.order + 1)]
    for part, share in zip(parts, shares, strict=True):
        _add_component(mixed, trie, part, share)
    logprobs: list[Column] = [log10(level).astype(np.float32) for level in mixed]
    result = ModelTables(trie, logprobs, [np.zeros(len(level), np.float32) for level in mixed[:-1]])
    history_sums(result, renormalize=True)
    _point_out_unknown(parts, shares)
    return Model(result)


def _point_out_unknown(parts: Sequence[ModelTables], shares: Array) -> None:
    """A model of little text keeps much for <unk>, and the mixture has no way to tell that it is for known words."""
    own = np.array([entry(part.logprobs[1], part.trie.vocabulary.unk) for part in parts], np.float64)
    mixed, largest = np.log10(shares @ 10**own), own[np.argmax([part.sizes[0] for part in parts])]
    if mixed > largest + 1 and largest > ZERO:
        log.warning(
            f"log10 p(<unk>) is {mixed:.1f}, but {largest:.1f} in the model with the most words; "
            "estimate the smaller models with its words as --vocab, or unknown words will be too cheap"
        )


def _all_words(tries: Sequence[Trie]) -> Vocabulary:
    return Vocabulary.of(word for trie in tries for word in trie.vocabulary.words)


def _union(tries: Sequence[Trie]) -> Trie:
    vocabulary = _all_words(tries)

    def records(trie: Trie) -> Stream:
        ids = vocabulary.ids(trie.vocabulary.words)
        zeros = [np.zeros(trie.size(order)) for order in range(trie.order + 1)]
        return (block.renumbered(ids) for block in walk(trie, zeros))

    orders = range(max(trie.order for trie in tries) + 1)
    most = [sum(trie.size(order) for trie in tries if order <= trie.order) for order in orders]
    return table_of(merged([records(trie) for trie in tries]), vocabulary, most, Workspace(UNLIMITED)).trie


def _add_component(mixed: list[Array], trie: Trie, model: ModelTables, share: float) -> None:
    """Adds share × p(w|h) for each n-gram of the union. In a history, a foreign word counts as <unk>."""
    own = model.trie.vocabulary.ids(trie.vocabulary.words)
    known = own >= 0
    known[trie.vocabulary.bos] = False
    own[own < 0] = model.trie.vocabulary.unk
    nodes, logprobs = own, model.logprobs[1][:][own].astype(np.float64)
    mixed[1] += share * known * probabilities(logprobs)
    for order in range(2, trie.order + 1):
        nodes, logprobs = _scores_in(model, trie, order, own, nodes, logprobs)
        mixed[order] += share * known[trie.words[order][:]] * probabilities(logprobs)


def _scores_in(
    model: ModelTables, trie: Trie, order: int, own: Array, nodes_below: Array, logprobs_below: Array
) -> tuple[Array, Array]:
    """The model's node (or -1) and log probability for each n-gram of the union, from those a level below."""
    parents, lower = trie.inherited(order, nodes_below), trie.at_suffixes(order, logprobs_below)
    nodes, logprobs = np.full(trie.size(order), -1), np.empty(trie.size(order))

    def score(where: slice) -> None:
        logprobs[where] = lower[where]
        if order <= model.order:
            histories = parents[where]
            nodes[where] = found = model.trie.find(order, histories, own.take(trie.words[order][where]))
            backed_off = logprobs[where] + lookup(model.backoffs[order - 1][:], histories, 0)
            logprobs[where] = np.where(found < 0, backed_off, lookup(model.logprobs[order][:], found, 0))

    trie.workspace.run(score, blocks_of(trie.size(order)))
    return nodes, logprobs
