"""Prepares a word loop for a language model that is applied during the search."""

from dataclasses import dataclass, replace

import numpy as np

from fst.machines.machine import Machine
from fst.machines.symbols import BACKOFF_SYMBOL, GRAMMAR, NOT_WORDS, WORD_LOOP
from fst.networks.composition import report_missing
from fst.networks.k_tss import Automaton, build_automaton, predictable
from lmtools.base.arrays import Array, lookup
from lmtools.errors import examples, log
from lmtools.models.tables import ModelTables
from lmtools.ngrams.vocabulary import UNK


@dataclass(frozen=True)
class LookAhead:
    automaton: Automaton
    word_of_label: Array
    potentials: Array  # for each state, what a path there has paid in advance


def holds_grammar(machine: Machine) -> bool:
    title = machine.output_table().title
    if title in (GRAMMAR, WORD_LOOP):
        return title == GRAMMAR
    # In another toolkit's network, a grammar shows in back-off arcs, or in a cost for ending.
    backoff = machine.inputs.labels.get(BACKOFF_SYMBOL, -1) if machine.inputs else -1
    backs_off = (machine.arcs["ilabel"] == backoff) & (machine.arcs["target"] != machine.sources())
    return bool(backs_off.any() or (np.abs(machine.finals[machine.finals < np.inf]) > 1e-3).any())


def prepare_look_ahead(machine: Machine, model: ModelTables) -> tuple[Machine, LookAhead]:
    """Each path pays in advance the unigram cost of the likeliest word that it can still become.

    The advance is refunded as it changes, so a whole path costs what it did. The true LM cost is
    added where the word's label is.
    """
    if holds_grammar(machine):
        raise machine.error("it holds a grammar already; --lm needs a network built with compose-lexicon --loop")
    names, vocabulary = machine.output_table().names, model.trie.vocabulary
    labels = machine.used_labels("olabel")
    word_of_label = np.full(machine.output_table().end, -1, np.int32)
    word_of_label[labels] = vocabulary.ids(names[label] for label in labels)
    word_of_label[~lookup(predictable(model), word_of_label, False)] = -1
    unigrams = model.logprobs[1][:].astype(np.float64)
    shares = zip(vocabulary.words, (10**unigrams).tolist(), strict=True)
    spoken = {names[label] for label in labels}
    report_missing({word: p for word, p in shares if word not in (*NOT_WORDS, UNK)}, spoken, machine.name)
    if foreign := [names[label] for label in labels if word_of_label[label] < 0]:
        log.info(f"{len(foreign)} words of the network are not in the LM and cannot be recognized: {examples(foreign)}")
    costs = lookup(-np.log(10) * unigrams, word_of_label[machine.arcs["olabel"]], np.inf)
    potentials = _potentials(machine, costs)
    arcs, sources = machine.arcs.copy(), machine.sources()
    dead = np.isinf(potentials[arcs["target"]]) | ((arcs["olabel"] != 0) & np.isinf(costs))
    potentials[np.isinf(potentials)] = 0
    potentials -= potentials[machine.start]
    arcs["weight"] = np.where(dead, np.inf, arcs["weight"] + potentials[arcs["target"]] - potentials[sources])
    weighted = replace(machine, arcs=arcs, finals=(machine.finals - potentials).astype(np.float32))
    return weighted, LookAhead(build_automaton(model, predictable(model)), word_of_label, potentials)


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
