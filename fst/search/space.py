"""All that searches share and none changes. It is made from a network, or from a model alone."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from fst.kernels.scorers import Scorer
from fst.language.boosts import Boost, in_case_of, with_bonuses
from fst.language.model_words import ModelWords
from fst.machines.machine import Machine
from fst.machines.symbols import NOT_WORDS, Symbols
from fst.search.graph import SearchGraph, compile_graph, with_plain_words
from fst.search.language import Language, Start, WordLabels
from fst.search.look_ahead import prepare_look_ahead
from fst.search.settings import CLOSED_SPELLING, OPEN_SPELLING, Settings
from fst.search.spelled_words import SpelledWords
from fst.search.tokens import TokenLabels, TokenModel
from fst.search.topology import Reader, Topology
from fst.search.trellis import Result, Trellis
from fst.search.wording import Wording
from lmtools.errors import OptionError
from lmtools.models.model import Model


@dataclass(frozen=True)
class SearchSpace:
    graph: SearchGraph
    topology: Topology
    language: Language
    start: Start
    bonuses: Mapping[str, float]
    defaults: Settings
    inputs: Symbols | None = None

    def new_reader(self) -> Reader:
        return self.topology.reader(self.inputs, self.graph.units)

    def scores(self, frames: Any, is_shared: bool = False) -> Scorer:
        """Of a whole utterance. Several searches can share what each of them computes."""
        return frames if isinstance(frames, Scorer) else self.new_reader()(frames, is_shared)

    def new_trellis(self, settings: Settings) -> Trellis:
        return Trellis(self.graph, self.language, self.start(settings), settings)

    def search(self, frames: Any, settings: Settings) -> Result:
        """From the frames of a whole utterance, or their `scores`, to a result."""
        trellis = self.new_trellis(settings)
        trellis.read(self.scores(frames))
        return trellis.finish()

    def boosted(self, boost: Boost | None) -> "SearchSpace":
        """With these boosts on top of its own."""
        if boost is None or not (more := with_bonuses(boost, self.defaults.bonus)):
            return self
        bonuses = {**self.bonuses, **more}
        return replace(self, start=self.language.boosted(bonuses, self.defaults.most_advance), bonuses=bonuses)


def defaults_for(topology: Topology, wording: Wording, has_network: bool, frame_shift: float | None) -> Settings:
    if has_network and (wording.lexicon or wording.closed or wording.lm_unit != "word"):
        raise OptionError("--lexicon, --closed and --lm-unit go with a model in place of the network")
    defaults = topology.defaults
    if not has_network and wording.spells(topology):
        defaults = CLOSED_SPELLING if wording.closed else OPEN_SPELLING
    return defaults.given(frame_shift=frame_shift or None)


def build_space(
    net: Machine | Model,
    topology: Topology,
    wording: Wording,
    lm: Model | None,
    boost: Boost | None,
    frame_shift: float | None,
) -> SearchSpace:
    defaults = defaults_for(topology, wording, isinstance(net, Machine), frame_shift)
    bonuses = with_bonuses(() if boost is None else boost, defaults.bonus)
    if isinstance(net, Machine):
        return word_space(net, topology, ModelWords(lm) if lm else None, (), bonuses, defaults)
    if lm is not None:
        raise OptionError("--lm goes with a network; this is a model already")
    model = ModelWords(net)
    if topology.table and wording.spells(topology):
        by_word, table = wording.lm_unit == "word", topology.table
        language = SpelledWords(table, model) if by_word else TokenModel(table, model, wording.lm_unit == "nemo")
        return token_space(language, topology, bonuses, defaults)
    bonuses = in_case_of(bonuses, net.__contains__)
    added = {word for phrase, bonus in bonuses.items() if bonus >= 0 for word in phrase.split(" ")}
    words = Symbols.of([]).extended(word for word in [*model.words, *sorted(added)] if word not in NOT_WORDS)
    return word_space(wording.loop(topology, words), topology, model, added, bonuses, defaults)


def word_space(
    machine: Machine,
    topology: Topology,
    model: ModelWords | None,
    added: Collection[str],
    bonuses: Mapping[str, float],
    defaults: Settings,
) -> SearchSpace:
    machine, look_ahead = with_plain_words(machine), None
    units = topology.units(machine)
    if model:
        machine, look_ahead = prepare_look_ahead(machine, model, added)
    language, graph = WordLabels(machine, look_ahead), compile_graph(machine, units)
    return SearchSpace(
        graph, topology, language, language.boosted(bonuses, defaults.most_advance), bonuses, defaults, machine.inputs
    )


def token_space(
    language: TokenLabels, topology: Topology, bonuses: Mapping[str, float], defaults: Settings
) -> SearchSpace:
    graph = compile_graph(*language.network())
    return SearchSpace(graph, topology, language, language.boosted(bonuses, defaults.most_advance), bonuses, defaults)
