"""The decoder: a network, a topology and settings, shared by any number of searches."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from fst.kernels.failure_lm import FailureLm
from fst.kernels.scorers import Scorer
from fst.kernels.viterbi import Search
from fst.networks.network import Network
from fst.search.graph import compile_graph, with_plain_words
from fst.search.hypotheses import Hypothesis, Word, word_frames
from fst.search.look_ahead import LookAhead, prepare_look_ahead
from fst.search.settings import Settings
from fst.search.topology import Reader, Topology
from lmtools.base.arrays import Array
from lmtools.errors import OptionError
from lmtools.models.model import Model, tables_of

if TYPE_CHECKING:
    from fst.kernels.viterbi import Token

NBEST_LIMIT = 10_000


class Decoder:
    """Finds the words that cost least: gamma × acoustic + alpha × LM + penalty × words, in nats.

    Settings that are not given suit the topology. `lm` is applied during the search, to a network
    built as a loop. `boost` gives words a bonus in nats. Threads may share a decoder.
    """

    def __init__(
        self,
        network: Network,
        topology: Topology,
        *,
        lm: Model | None = None,
        alpha: float | None = None,
        gamma: float | None = None,
        penalty: float = 0.0,
        beam: float | None = None,
        max_active: int | None = None,
        boost: Mapping[str, float] | None = None,
        frame_shift: float | None = None,
    ) -> None:
        self._topology = topology
        self._settings = topology._defaults.settings(alpha, gamma, penalty, beam, max_active)
        self._frame_shift = frame_shift or topology._defaults.frame_shift
        machine = with_plain_words(network._machine)
        units = topology._units(machine)
        self._look_ahead: LookAhead | None = None
        if lm is not None:
            machine, self._look_ahead = prepare_look_ahead(machine, tables_of(lm))
        self._graph = compile_graph(machine, units, boost or {})
        self._words = machine.output_table().names
        self._inputs = machine.inputs

    def decode(self, frames: Any) -> Hypothesis:
        """The best path for a whole utterance."""
        return self.nbest(frames, 1)[0]

    def nbest(self, frames: Any, n: int) -> list[Hypothesis]:
        """Up to n distinct word sequences, the best first."""
        stream = self.stream(n)
        stream.feed(frames)
        return stream.finish()

    def stream(self, nbest: int = 1) -> "Stream":
        """Starts an utterance whose frames will come in chunks."""
        return Stream(self, self._settings, nbest)

    def _new_reader(self) -> Reader:
        return self._topology._reader(self._inputs, self._graph.units)


class Stream:
    """The search through one utterance. Its memory follows the active nodes and the words so far."""

    def __init__(self, decoder: Decoder, settings: Settings, nbest: int) -> None:
        if not 1 <= nbest <= NBEST_LIMIT:
            raise OptionError(f"nbest must be from 1 to {NBEST_LIMIT}")
        self._decoder, self._settings, self._nbest = decoder, settings, nbest
        self._read = decoder._new_reader()
        ahead = decoder._look_ahead
        self._lm = FailureLm(ahead.automaton, ahead.word_of_label) if ahead else None
        self._search = Search(decoder._graph, self._lm, settings, nbest)

    def feed(self, frames: Any) -> None:
        """Reads more frames. How an utterance is cut into chunks does not change the result."""
        self._advance(self._read(frames, False))

    def partial(self) -> Hypothesis:
        """The best path so far."""
        return self._hypothesis(self._search.best_partial_path(), final=False)

    def finish(self) -> list[Hypothesis]:
        """The best complete paths. If no final state survives, the best partial path alone."""
        best: dict[int, Token] = {}
        for token in sorted(self._search.complete_paths(), key=lambda token: token["cost"]):
            best.setdefault(token["history"], token)
        return [self._hypothesis(token, final=True) for token in list(best.values())[: self._nbest]] or [self.partial()]

    def _advance(self, scorer: Scorer) -> Array:
        return self._search.advance(scorer)

    def _hypothesis(self, token: "Token", final: bool) -> Hypothesis:
        decoder, settings = self._decoder, self._settings
        marks = self._search.trace_back(token["trace"])
        labels = [mark[0] for mark in marks if mark[0]]
        words = tuple(
            Word(decoder._words[label], round(start * decoder._frame_shift, 6), round(end * decoder._frame_shift, 6))
            for label, (start, end) in zip(labels, word_frames(marks, token["speech_end"], final), strict=True)
        )
        advance = float(decoder._look_ahead.potentials[token["state"]]) if decoder._look_ahead and not final else 0
        cost, graph_cost = token["cost"] - settings.alpha * advance, token["graph_cost"] - advance
        word_costs = settings.penalty * len(labels) - float(decoder._graph.boosts[labels].sum(dtype=float))
        acoustic_cost = (cost - settings.alpha * graph_cost - word_costs) / settings.gamma
        lm_cost = graph_cost
        if self._lm:
            words_cost, end_cost = self._lm.sentence_cost(labels)
            lm_cost = words_cost + end_cost * final
        return Hypothesis(words, cost, acoustic_cost, lm_cost, graph_cost - lm_cost, final)
