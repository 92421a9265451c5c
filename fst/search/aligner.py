"""Forced alignment: the one search, on the network of a known transcript."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from fst.language.language import Language
from fst.machines.phone_names import ANY_UNIT
from fst.networks.context import expand_paths
from fst.networks.lexicon_fst import LexiconOptions
from fst.networks.lexicon_sources import Lexicon
from fst.networks.spelling import Speller
from fst.networks.transcript import Pronouncer, Transcript
from fst.search.graph import compile_graph
from fst.search.labelling import Labelling
from fst.search.space import SearchSpace
from fst.search.topology import Topology
from fst.search.trellis import Result
from fst.search.wording import Wording
from lmtools.errors import InputError, OptionError, examples, log
from lmtools.files.inputs import Source

# Beams as multiples of the topology's, and the most active nodes. The second try is for a poor transcript.
_TRIES = ((4, 1000), (math.inf, 10_000))
_WILDCARD_COST = 3.0  # nats a frame: more than the right words lose even in noise, and less than wrong ones
_POOR_SCORE = 0.03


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
    """Times known transcripts, with an `Hmm`, a `Ctc` or an `HfModel` of CTC. Threads may share one.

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
        if not (isinstance(topology, Topology) and (topology.hmms or topology.table)):
            raise OptionError("an Aligner takes an Hmm, a Ctc or an HfModel of CTC")
        self._topology = topology
        self._defaults = topology.defaults.given(frame_shift=frame_shift or None, peak_columns=topology.peak_columns)
        if lexicon is None and (table := topology.table):
            boundaries = (t for t, meaning in zip(table.tokens, table.meanings, strict=True) if meaning.is_boundary)
            speller, options = Speller(table.tokens, table.meanings, True), LexiconOptions(next(boundaries, None))
            self._pronouncer = Pronouncer(Lexicon("tokens", options, speller=speller))
        else:
            self._pronouncer = Pronouncer(Wording(lexicon, encoding=encoding).pronunciations(topology))

    def align(self, frames: Any, text: str | Sequence[str], name: str = "text") -> list[AlignedWord]:
        """The words as they are written, or an `InputError` if they do not fit. `name` is for warnings.

        A word that cannot be spelled or pronounced draws a warning, matches any speech, and scores 0.
        """
        transcript = self._pronouncer.transcript(text.split() if isinstance(text, str) else text)
        arcs = zip(transcript.owners, transcript.units, strict=True)
        if lacking := list(dict.fromkeys(transcript.words[owner] for owner, unit in arcs if unit == ANY_UNIT)):
            log.warning(f"{name}: cannot spell or pronounce {examples(lacking, 50)}, so any speech matches there")
        words = self._words(transcript, self._search(transcript, frames))
        if not words:
            log.warning(f"{name}: there are no words to align")
        elif statistics.median(word.score for word in words) < _POOR_SCORE:
            log.warning(f"{name}: most of the words fit poorly; is it the right transcript?")
        return words

    def _search(self, transcript: Transcript, frames: Any) -> Result:
        topology, defaults = self._topology, self._defaults
        machine = expand_paths(transcript.machine, "SIL") if topology.hmms else transcript.machine
        machine = self._pronouncer.with_wildcards(machine)
        units = topology.units(machine)
        scores = topology.reader(machine.inputs, units)(frames, False)
        graph = compile_graph(machine, units.with_wildcard(len(units.entries) - 1, scores.columns, _WILDCARD_COST))
        space = SearchSpace(graph, topology, Labelling(), Language(), defaults)
        for widening, max_active in _TRIES:
            result = space.search(scores, defaults.given(beam=widening * defaults.beam, max_active=max_active))
            if result.hypotheses[0].final:
                return result
        seconds = scores.frames * defaults.frame_shift
        raise InputError(f"{len(transcript.words)} words do not fit these {seconds:g} s; is it their transcript?")

    def _words(self, transcript: Transcript, result: Result) -> list[AlignedWord]:
        """A loss is how much less likely the path is than the best column of each frame, in nats."""
        labels, starts, speech_ends, _, costs = zip(*result.marks, strict=True)
        losses = np.diff(np.r_[0, result.peaks.cumsum()][list(starts)] + costs).tolist()
        # A unit that its topology takes for silence leaves no end of speech.
        ends = [
            end if end > start else later
            for start, later, end in zip(starts, starts[1:], speech_ends[1:], strict=False)
        ]
        steps = zip((label - 1 for label in labels), starts, ends, losses, strict=False)
        words = []
        # Speech that the transcript lacks counts against the word before it, or else against the first.
        for owner, group in groupby(steps, lambda step: max(transcript.owners[step[0]], 0)):
            own = [(transcript.units[arc], start, end, loss) for arc, start, end, loss in group]
            own = [(unit, start, end, math.inf if unit == ANY_UNIT else loss) for unit, start, end, loss in own]
            if spoken := [step for step in own if step[0]]:
                units = tuple(Unit(unit, *self._figures(*rest)) for unit, *rest in own if unit)
                figures = self._figures(spoken[0][1], spoken[-1][2], sum(step[3] for step in own))
                words.append(AlignedWord(transcript.words[owner], *figures, units))
        return words

    def _figures(self, start: float, end: float, loss: float) -> tuple[float, float, float]:
        score = math.exp(-max(loss, 0) / max(end - start, 1))
        return self._defaults.seconds(start), self._defaults.seconds(end), round(score, 4)
