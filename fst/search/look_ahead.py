"""Prepares a word loop for a language model that is applied during the search."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from fst.language.model_words import ModelWords
from fst.machines.machine import Machine
from fst.machines.symbols import BACKOFF_SYMBOL, GRAMMAR, NOT_WORDS, WORD_LOOP
from fst.networks.composition import report_missing
from lmtools.base.arrays import Array
from lmtools.errors import examples, log
from lmtools.kernels.query import Query
from lmtools.ngrams.vocabulary import UNK


@dataclass(frozen=True)
class LookAhead:
    query: Query
    word_of_label: Array
    surcharges: Array  # by label, on top of the model's cost
    unigrams: Array  # by label, with those
    potentials: Array  # for each state, what a path there has paid in advance


def holds_grammar(machine: Machine) -> bool:
    title = machine.output_table().title
    if title in (GRAMMAR, WORD_LOOP):
        return title == GRAMMAR
    # In another toolkit's network, a grammar shows in back-off arcs, or in a cost for ending.
    backoff = machine.inputs.labels.get(BACKOFF_SYMBOL, -1) if machine.inputs else -1
    backs_off = (machine.arcs["ilabel"] == backoff) & (machine.arcs["target"] != machine.sources())
    return bool(backs_off.any() or (np.abs(machine.finals[machine.finals < np.inf]) > 1e-3).any())


def prepare_look_ahead(machine: Machine, model: ModelWords, added: Collection[str] = ()) -> tuple[Machine, LookAhead]:
    """Each path pays in advance the unigram cost of the likeliest word that it can still become.

    The advance is refunded as it changes, so a whole path costs what it did. The true LM cost is
    added where the word's label is. The `added` words count as rare ones if the model lacks them.
    """
    if holds_grammar(machine):
        raise machine.error("it holds a grammar already; --lm needs a network built with compose-lexicon --loop")
    table, labels = machine.output_table(), np.array(machine.used_labels("olabel"), int)
    names = [table.names[label] for label in labels.tolist()]
    shares = zip(model.words, model.probabilities.tolist(), strict=True)
    report_missing({word: p for word, p in shares if word not in NOT_WORDS}, set(names), machine.name)
    word_of_label, surcharges = np.full(table.end, -1, np.int32), np.zeros(table.end, np.float32)
    word_of_label[labels] = model.ids_of(names)
    unknown = [table.names[label] for label in np.flatnonzero(word_of_label == model.query.unk).tolist()]
    lacking = [word for word in unknown if word != UNK or not model.has_unk]
    surcharges[[table.labels[word] for word in lacking]] = [
        model.rare_cost - model.unk_cost if word in added else np.inf for word in lacking
    ]
    if foreign := [word for word in lacking if word not in added]:
        log.info(f"{len(foreign)} words of the network are not in the LM and cannot be recognized: {examples(foreign)}")
    unigrams = np.where(word_of_label < 0, np.inf, model.unigram_costs(word_of_label) + surcharges)
    costs = unigrams[machine.arcs["olabel"]]
    potentials = _potentials(machine, costs)
    arcs, sources = machine.arcs.copy(), machine.sources()
    dead = np.isinf(potentials[arcs["target"]]) | ((arcs["olabel"] != 0) & np.isinf(costs))
    potentials[np.isinf(potentials)] = 0
    potentials -= potentials[machine.start]
    arcs["weight"] = np.where(dead, np.inf, arcs["weight"] + potentials[arcs["target"]] - potentials[sources])
    weighted = replace(machine, arcs=arcs, finals=(machine.finals - potentials).astype(np.float32))
    return weighted, LookAhead(model.query, word_of_label, surcharges, unigrams, potentials)


def _potentials(machine: Machine, costs: Array) -> Array:
    """For each state, the lowest cost among the words whose label can come next."""
    sources, targets, has_word = machine.sources(), machine.arcs["target"], machine.arcs["olabel"] != 0
    # Ending is as good as the best word, so that the last word of a sentence is not held back.
    potentials = np.where(machine.finals < np.inf, costs.min(initial=1e3), np.inf)
    np.minimum.at(potentials, sources[has_word], costs[has_word])
    sources, targets = sources[~has_word], targets[~has_word]
    while (better := potentials[targets] < potentials[sources]).any():
        np.minimum.at(potentials, sources[better], potentials[targets[better]])
    return potentials
