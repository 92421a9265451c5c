"""Forced alignment: the one search, on the network of a known transcript."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from fst.kernels.viterbi import Search
from fst.machines.phone_names import ANY_UNIT
from fst.networks.lexicon_fst import LexiconOptions
from fst.networks.lexicon_sources import Lexicon
from fst.networks.spelling import Speller
from fst.networks.transcript import Pronouncer, Transcript
from fst.search.graph import compile_graph
from fst.search.hypotheses import Mark
from fst.search.topology import Topology
from lmtools.base.arrays import Array
from lmtools.errors import InputError, OptionError, examples, log
from lmtools.files.inputs import Source

# Beams as multiples of the topology's, and the most active nodes. The second try is for a poor transcript.
_TRIES = ((4, 1000), (math.inf, 10_000))
_POOR_SCORE = 0.2


class Unit(NamedTuple):
    unit: str
    start: float
    end: float
    score: float


@dataclass(frozen=True)
class AlignedWord:
    """Times are in seconds. `score` is near 1 where the speech fits, and near 0 where it does not.

    `units` has the `unit`, `start`, `end` and `score` of each of its phones or tokens.
    """

    word: str
    start: float
    end: float
    score: float
    units: tuple[Unit, ...]


class Aligner:
    """Times known transcripts, with an `Hmm` or a `Ctc`. Threads may share one.

    Words are pronounced by `lexicon`, or else by the dictionary of "en-us", or spelled in the tokens.
    """

    def __init__(
        self,
        topology: Topology,
        *,
        lexicon: Source | None = None,
        frame_shift: float | None = None,
        encoding: str | None = None,
    ) -> None:
        if not topology.can_align:
            raise OptionError("aligning needs --hmm or --ctc")
        self._topology, self._shift = topology, frame_shift or topology.defaults.frame_shift
        if lexicon is None and (table := topology.table):
            pairs = list(zip(table.tokens, table.meanings, strict=True))
            options = LexiconOptions(silence=next((token for token, meaning in pairs if meaning.is_boundary), None))
            spelling = Lexicon("tokens", options, speller=Speller(table.tokens, table.meanings, True))
            self._pronouncer = Pronouncer(spelling, [token for token, meaning in pairs if meaning.letters])
        else:
            self._pronouncer = Pronouncer(topology.lexicon(lexicon, encoding))

    def align(self, frames: Any, text: str | Sequence[str], name: str = "text") -> list[AlignedWord]:
        """The words as they are written, or an `InputError` if they do not fit. `name` is for warnings.

        A word that cannot be spelled or pronounced draws a warning, matches any speech, and scores 0.
        """
        transcript = self._pronouncer.transcript(text.split() if isinstance(text, str) else text)
        arcs = zip(transcript.owners, transcript.units, strict=True)
        if lacking := list(dict.fromkeys(transcript.words[owner] for owner, unit in arcs if unit == ANY_UNIT)):
            log.warning(f"{name}: cannot spell or pronounce {examples(lacking, 50)}, so any speech matches there")
        words = self._words(transcript, *self._search(transcript, frames))
        if words and statistics.median(word.score for word in words) < _POOR_SCORE:
            log.warning(f"{name}: most of the words fit poorly; is it the right transcript?")
        return words

    def _search(self, transcript: Transcript, frames: Any) -> tuple[list[Mark], Array]:
        """The marks of the best path, with one more for its end, and the best score of each frame."""
        topology = self._topology
        machine = self._pronouncer.with_any_unit(topology.in_context(transcript.machine))
        graph = compile_graph(machine, topology.units(machine))
        scorer = topology.reader(machine.inputs, graph.units)(frames, False)
        for widening, max_active in _TRIES:
            settings = topology.defaults.settings(beam=widening * topology.defaults.beam, max_active=max_active)
            search = Search(graph, None, settings, 1, topology.probes)
            search.advance(scorer)
            if ends := search.complete_paths():
                end = min(ends, key=lambda token: token["cost"])
                last = (0, search.frame, end["speech_end"], False, end["cost"] - settings.alpha * end["graph_cost"])
                return [*search.traces.marks(end["trace"]), last], search.best_scores()
        seconds = scorer.frames * self._shift
        raise InputError(f"{len(transcript.words)} words do not fit these {seconds:g} s; is it their transcript?")

    def _words(self, transcript: Transcript, marks: list[Mark], best_scores: Array) -> list[AlignedWord]:
        """A loss is how much less likely the path is than the best column of each frame, in nats."""
        labels, starts, speech_ends, _, costs = zip(*marks, strict=True)
        losses = np.diff(np.r_[0, best_scores.cumsum()][list(starts)] + costs).tolist()
        steps = zip((label - 1 for label in labels), starts, speech_ends[1:], losses, strict=False)
        words = []
        for owner, group in groupby(steps, lambda step: transcript.owners[step[0]]):
            own = [(transcript.units[arc], start, end, loss) for arc, start, end, loss in group]
            spoken = [(unit, a, b, math.inf if unit == ANY_UNIT else loss) for unit, a, b, loss in own if unit]
            if spoken:
                # Speech that the transcript lacks falls into the silence after a word, and counts against it.
                loss = sum(step[3] for step in spoken) + sum(step[3] for step in own if not step[0])
                units = tuple(Unit(unit, *self._figures(*rest)) for unit, *rest in spoken)
                words.append(
                    AlignedWord(transcript.words[owner], *self._figures(spoken[0][1], spoken[-1][2], loss), units)
                )
        return words

    def _figures(self, start: float, end: float, loss: float) -> tuple[float, float, float]:
        score = math.exp(-max(loss, 0) / (end - start))
        return round(start * self._shift, 6), round(end * self._shift, 6), round(score, 4)
