"""The k-TSS automaton of a back-off model: one machine that holds all orders."""

from dataclasses import dataclass

import numpy as np

from lmtools.base.arrays import Array, offsets
from lmtools.kernels.levels import owners
from lmtools.models.closure import strict
from lmtools.models.tables import ABSENT_UNK, ModelTables

_NATS = -np.log(10)


@dataclass(frozen=True)
class Automaton:
    """A state for each history, 0 for the empty one. Arcs are sorted by word id; </s> is a final cost."""

    start: int
    first: Array
    words: Array
    costs: Array
    targets: Array
    finals: Array
    backoff_costs: Array
    backoff_targets: Array
    dropped: int  # n-grams that hold a word that is not usable


def predictable(model: ModelTables) -> Array:
    """For each word, whether the model lists it. Only <unk> may be absent."""
    listed: Array = model.logprobs[1][:] > ABSENT_UNK
    return listed


def build_automaton(model: ModelTables, usable: Array, fold: bool = True) -> Automaton:
    """Leaves out n-grams with words that are not `usable`, and renormalizes nothing, as Kaldi does.

    The arc of `a b c` leaves the state `a b`. It enters `a b c`, or `b c` at the top order. With
    `fold`, a history that has no n-grams gets no state: arcs go on to its suffix and pay its back-off.
    """
    model = strict(model)
    trie, vocabulary = model.trie, model.trie.vocabulary
    parents = {n: owners(trie.first[n - 1][:], 0, trie.size(n)) for n in trie.orders}
    alive = [np.ones(1, bool)]
    for n in trie.orders:
        alive.append(alive[-1][parents[n]] & usable[trie.words[n][:]])
    # For each node of the level above: the state that it stands for, and what it costs to get there.
    states, tolls = np.zeros(1, np.int32), np.zeros(1)
    size, start = 1, 0
    arcs, ends, backoffs = [], [], [(np.zeros(1), np.zeros(1, np.int32))]
    for n in trie.orders:
        words, suffixes = trie.words[n][:], trie.suffixes(n)[:]
        sources, states, tolls = states[parents[n]], states[suffixes], tolls[suffixes]
        if n < trie.order:
            tolls += _NATS * model.backoffs[n][:]
            has_state = alive[n] & (words != vocabulary.eos)
            if fold:
                followed = np.bincount(parents[n + 1][alive[n + 1]], minlength=len(words)) > 0
                has_state &= followed | (words == vocabulary.bos)
            backoffs.append((tolls[has_state], states[has_state]))
            count = int(has_state.sum())
            states[has_state], tolls[has_state] = np.arange(size, size + count), 0
            size += count
            start = int(states[vocabulary.bos]) if n == 1 else start
        costs = _NATS * model.logprobs[n][:].astype(np.float64)
        is_end = alive[n] & (words == vocabulary.eos)
        is_arc = np.flatnonzero(alive[n] & ~is_end & (words != vocabulary.bos))
        ends.append((sources[is_end], costs[is_end]))
        arcs.append([column.take(is_arc) for column in (sources, words, costs + tolls, states)])
    finals = np.full(size, np.inf, np.float32)
    for sources, costs in ends:
        finals[sources] = costs
    sources, words, costs, targets = map(np.concatenate, zip(*arcs, strict=True))
    backoff_costs, backoff_targets = map(np.concatenate, zip(*backoffs, strict=True))
    first, dropped = offsets(np.bincount(sources, minlength=size)), sum(int((~mask).sum()) for mask in alive)
    return Automaton(
        start, first, words, costs.astype("f4"), targets, finals, backoff_costs.astype("f4"), backoff_targets, dropped
    )
