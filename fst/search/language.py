"""What a path's output labels mean: their words, and what a model and boosts make of them."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from fst.kernels.word_graph import WordGraph
from fst.language.boosts import in_case_of, phrase_automaton
from fst.language.kernels.automaton import Automaton
from fst.language.labels import Labels
from fst.machines.machine import Machine
from fst.search.hypotheses import Mark, word_frames
from fst.search.look_ahead import LookAhead
from fst.search.settings import Settings
from lmtools.base.arrays import Array
from lmtools.errors import examples, log

# Makes the automaton that one search walks. None if labels cost nothing but the penalty.
Start = Callable[[Settings], Automaton | None]
Span = tuple[str, int, int]  # a word, its first frame, and the frame after its last


class Language:
    """As it is, the labels are no words."""

    letters: Labels | None = None  # if the labels spell words
    has_model = False

    def boosted(self, bonuses: Mapping[str, float], most_advance: float) -> Start:
        return lambda settings: None

    def words(self, lm: Automaton | None, marks: list[Mark], speech_end: int, final: bool) -> list[Span]:
        return []

    def named(self, words: Array, graph: WordGraph) -> tuple[Array, dict[int, str]]:
        """A lattice's labels for these words of the graph, and their names."""
        return words, {}

    def advance(self, state: int) -> float:
        """What the network's own weights have made a path pay in advance by this state."""
        return 0.0


class WordLabels(Language):
    """The labels are words. With a look-ahead, its model is applied to them."""

    def __init__(self, machine: Machine, look_ahead: LookAhead | None) -> None:
        self._table, self._look_ahead = machine.output_table(), look_ahead
        self.has_model = look_ahead is not None
        self._is_sayable = np.zeros(self._table.end, bool)
        self._is_sayable[machine.arcs["olabel"][machine.arcs["weight"] < np.inf]] = True
        self._is_sayable[0] = False

    def _can_say(self, word: str) -> bool:
        return bool(self._is_sayable[self._table.labels.get(word, 0)])

    @cached_property
    def _labels(self) -> Labels:
        return Labels.of_words(self._table.names)

    def boosted(self, bonuses: Mapping[str, float], most_advance: float) -> Start:
        if not bonuses and not self._look_ahead:
            return lambda settings: None
        bonuses = in_case_of(bonuses, self._can_say)
        words = dict.fromkeys(word for phrase in bonuses for word in phrase.split(" "))
        if unknown := [word for word in words if not self._can_say(word)]:
            log.warning(f"cannot boost {examples(unknown)}: not in the network, whose lexicon and grammar must have it")
        labels, ahead = self._labels, self._look_ahead
        phrases = phrase_automaton(bonuses, labels, most_advance)
        if ahead:
            return lambda settings: Automaton(labels, ahead.query, ahead.word_of_label, ahead.surcharges, phrases)
        return lambda settings: Automaton(labels, None, labels.nothing, labels.free, phrases)

    def words(self, lm: Automaton | None, marks: list[Mark], speech_end: int, final: bool) -> list[Span]:
        names = (self._table.names[mark[0]] for mark in marks if mark[0])
        return [(name, *frames) for name, frames in zip(names, word_frames(marks, speech_end, final), strict=True)]

    def named(self, words: Array, graph: WordGraph) -> tuple[Array, dict[int, str]]:
        return words, {label: self._table.names[label] for label in sorted(set(words.tolist()))}

    def advance(self, state: int) -> float:
        return float(self._look_ahead.potentials[state]) if self._look_ahead else 0.0
