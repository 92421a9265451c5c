"""All that searches share and none changes. It is made from a network, or from a model alone."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np

from fst.acoustics.ctc_columns import CtcColumns
from fst.kernels.scorers import Scorer
from fst.language.boosts import Boost, as_said, has_words, in_words_of, with_bonuses
from fst.language.language import Language, WordLanguage
from fst.language.model_words import ModelWords
from fst.language.spelled_words import SpelledWords
from fst.language.tokens import TokenLanguage, TokenModel
from fst.machines.machine import Machine, make_arcs
from fst.machines.symbols import NOT_WORDS, Symbols
from fst.networks.boundaries import is_fixed_grammar
from fst.networks.lexicon_sources import Lexicon
from fst.recognition.recognizer import Factory, Knowledge
from fst.search.auto_alpha import TRIAL_ALPHA, alpha_for, doubt_of, misfit_of
from fst.search.graph import SearchGraph, compile_graph, with_plain_words
from fst.search.labelling import Labelling, TokenLabels, WordLabels
from fst.search.look_ahead import prepare_look_ahead
from fst.search.settings import CLOSED_SPELLING, NO_MODEL, OPEN_SPELLING, Settings
from fst.search.topology import Reader, Topology
from fst.search.trellis import Traceback, Trellis
from fst.search.units import Units
from fst.search.wording import Wording, is_of_words, loop_of, network_of
from lmtools.errors import OptionError
from lmtools.models.model import Model
from lmtools.text.keys import KnownWords


@dataclass(frozen=True)
class SearchSpace:
    """The Viterbi search as a `Recognizer`."""

    graph: SearchGraph
    topology: Topology
    labelling: Labelling
    language: Language
    defaults: Settings
    inputs: Symbols | None = None
    # If the network was made here from a lexicon: the space with these bonuses, whose words it may have to add.
    remade: Callable[[Mapping[str, float]], "SearchSpace"] | None = None
    is_fixed: bool = False  # whether the network is a fixed grammar

    def new_reader(self) -> Reader:
        return self.topology.reader(self.inputs, self.graph.units)

    def prepare(self, loaded: Any, is_shared: bool = False) -> Scorer:
        return self.new_reader()(self.topology.frames(loaded), is_shared)

    def new_trellis(self, settings: Settings) -> Trellis:
        if self.is_fixed and settings.confidence and (calibration := settings.grammar_calibration):
            settings = replace(settings, peak_columns=self.topology.peak_columns, calibration=calibration)
        return Trellis(self.graph, self.labelling, self.language, settings)

    def search(self, utterance: Any, settings: Settings) -> Traceback:
        scores = utterance if isinstance(utterance, Scorer) else self.new_reader()(utterance, False)
        if settings.auto_alpha and self.topology.table:
            alpha = alpha_for(doubt_of(np.asarray(scores.rows), self.topology.table), self.misfit(scores))
            settings = replace(settings, alpha=settings.gamma * alpha)
        trellis = self.new_trellis(settings)
        trellis.read(scores)
        return trellis.finish()

    def misfit(self, scores: Scorer) -> float:
        """It is measured only for a model whose words are spelled."""
        if not isinstance(self.language, SpelledWords):
            return 1.0
        trial = self.search(scores, self.defaults.given(alpha=TRIAL_ALPHA)).hypotheses[0]
        return misfit_of(trial, self.language.model.character_cost)

    def boosted(self, boost: Boost | None) -> "SearchSpace":
        if boost is None or not (more := with_bonuses(boost, self.defaults.bonus)):
            return self
        if self.remade:
            return self.remade({**self.language.bonuses, **more})
        return replace(self, language=self.language.boosted(more))


@dataclass(frozen=True)
class SpaceFactory:
    topology: Topology
    wording: Wording
    frame_shift: float | None

    def defaults(self, net: type | None, has_background: bool = False) -> Settings:
        topology, wording, defaults = self.topology, self.wording, self.topology.defaults
        defaults.refuse(background=has_background)
        if net is None and (wording.closed or wording.lm_unit != "word"):
            raise OptionError("--closed and --lm-unit need a language model")
        if net is not Machine and wording.spells(topology):
            defaults = NO_MODEL if net is None else CLOSED_SPELLING if wording.closed else OPEN_SPELLING
            defaults = replace(defaults, auto_alpha=topology.prefers_auto_alpha and net is Model)
        return replace(defaults, frame_shift=self.frame_shift or topology.defaults.frame_shift)

    def build(self, knowledge: Knowledge) -> SearchSpace:
        net, lm, boost, topology = knowledge.net, knowledge.lm, knowledge.boost, self.topology
        defaults = self.defaults(type(net) if net else None, knowledge.background is not None)
        if isinstance(net, Machine):
            if is_of_words(net, self.wording, topology) and self.wording.lm_unit == "word":
                net = network_of(net, self.wording, topology)
            elif any(self.wording.options().values()):
                raise OptionError("--lexicon, --g2p, --closed and --lm-unit go with a model in place of the network")
            return _word_space(net, topology, ModelWords(lm) if lm else None, (), defaults).boosted(boost)
        if lm is not None:
            raise OptionError("--lm goes with a network; give the model in its place")
        model, table = ModelWords(net) if net else None, topology.table
        if not (table and self.wording.spells(topology)):
            bonuses = with_bonuses(() if boost is None else boost, defaults.bonus)
            space = _pronounced(model, topology, self._lexicon, defaults)(bonuses)
            return replace(space, remade=None) if knowledge.is_complete else space  # it holds the lexicon
        if model is None:
            language = TokenLanguage(table.written, (False,))
        elif self.wording.lm_unit == "word":
            language = SpelledWords(table.tokens, table.written, model)
        else:
            language = TokenModel(table.tokens, table.written, model, self.wording.lm_unit == "nemo")
        return token_space(language, topology, table, defaults).boosted(boost)

    @cached_property
    def _lexicon(self) -> Lexicon:
        return self.wording.pronunciations(self.topology)


def factory_for(topology: Topology, wording: Wording, frame_shift: float | None) -> Factory:
    if not (own := topology._factory):  # noqa: SLF001
        return SpaceFactory(topology, wording, frame_shift)
    own.defaults(None, False).refuse(**wording.options(), frame_shift=frame_shift)
    return own


def token_space(language: TokenLanguage, topology: Topology, table: CtcColumns, defaults: Settings) -> SearchSpace:
    """The network is a loop of one state, with an arc for each label."""
    columns, is_speech = language.labels.tokens, language.labels.has_letters[1:]
    labels = np.arange(1, len(columns) + 1)
    machine = Machine.from_arcs(0, np.zeros(1), 0 * labels, make_arcs(labels, labels, 0, 0))
    graph = compile_graph(machine, Units.of_tokens(len(labels) + 1, labels, columns, is_speech, table.blank, None))
    return SearchSpace(graph, topology, TokenLabels(language), language, defaults)


def _pronounced(
    model: ModelWords | None, topology: Topology, lexicon: Lexicon, defaults: Settings
) -> Callable[[Mapping[str, float]], SearchSpace]:
    """Makes spaces whose network is a loop of the model's words, or else the lexicon's, and of the boosted ones."""
    own = model.words if model else sorted(lexicon.words(()))
    known = set(own)
    finder, pronounced = KnownWords(known), cache(lambda: KnownWords(lexicon.words(())))

    @lru_cache(1)
    def with_words(added: frozenset[str]) -> SearchSpace:
        words = Symbols.of([]).extended(word for word in [*own, *sorted(added)] if word not in NOT_WORDS)
        return _word_space(loop_of(words, lexicon, topology), topology, model, added, defaults)

    def with_boosts(bonuses: Mapping[str, float]) -> SearchSpace:
        bonuses = as_said(bonuses, lambda phrase: has_words(finder, phrase) or has_words(pronounced(), phrase))
        phrases = (phrase for phrase, bonus in in_words_of(finder, bonuses).items() if bonus >= 0)
        space = with_words(frozenset(word for phrase in phrases for word in phrase.split(" ")) - known)
        return replace(space, language=space.language.boosted(bonuses), remade=with_boosts)

    return with_boosts


def _word_space(
    machine: Machine, topology: Topology, model: ModelWords | None, added: Collection[str], defaults: Settings
) -> SearchSpace:
    machine, ahead = with_plain_words(machine), None
    units, table = topology.units(machine), machine.output_table()
    is_fixed = is_fixed_grammar(machine)
    if model:
        machine, ahead = prepare_look_ahead(machine, model, added)
    is_sayable = np.zeros(table.end, bool)
    is_sayable[machine.arcs["olabel"][machine.arcs["weight"] < np.inf]] = True
    sayable = np.flatnonzero(is_sayable[1:]) + 1
    language = WordLanguage(
        table.names, sayable, (ahead.query, ahead.word_of_label, ahead.surcharges) if ahead else None
    )
    labelling = WordLabels(table, ahead.potentials if ahead else None)
    graph = compile_graph(machine, units, ahead.unigrams if ahead else ())
    return SearchSpace(graph, topology, labelling, language, defaults, machine.inputs, is_fixed=is_fixed)
