"""One search through one utterance, and the hypotheses and the lattice that its paths stand for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fst.hypotheses import Hypothesis, Word
from fst.kernels.scorers import Scorer
from fst.kernels.viterbi import Search
from fst.language.language import Language
from fst.lattices.determinization import Determinizer
from fst.lattices.lattice import Lattice
from fst.lattices.paths import Posteriors, hypothesis_of, timed_words, words_on
from fst.recognition.recognizer import Result
from fst.search.alternatives import End, determinizer_of
from fst.search.confidence import fit
from fst.search.graph import SearchGraph
from fst.search.labelling import FramedWord, Labelling
from fst.search.settings import Settings
from fst.search.word_times import Mark
from lmtools.base.arrays import Array
from lmtools.base.progress import watched

if TYPE_CHECKING:
    from fst.kernels.viterbi import Path

_UNSETTLED = 64  # marks at the end of a partial path that are worked out anew each time, at least

_AcousticSums = Callable[[], tuple[Array, Array]]  # some frames, and a path's acoustic cost up to each


@dataclass(frozen=True, kw_only=True)
class Traceback(Result):
    marks: list[Mark]  # of the best path, with one more for its end
    peaks: Array  # the best score of each frame. It and `marks` are empty unless the settings have `peak_columns`


class _Prefix(NamedTuple):
    """What the first so many marks of a path come to."""

    marks: int = 0
    words: tuple[Word, ...] = ()
    state: bytes = b""  # of the automaton, packed; empty at the start
    model_cost: float = 0.0
    bonus: float = 0.0
    penalties: int = 0


class Trellis:
    """The only caller of the kernel."""

    def __init__(self, graph: SearchGraph, labelling: Labelling, language: Language, settings: Settings) -> None:
        self._labelling, self._has_model, self._settings = labelling, language.has_model, settings
        # At most half the beam is paid ahead, or a mere prefix of a boost would push all other paths out of it.
        is_free = not (language.has_model or language.bonuses or labelling.letters)
        self._lm = None if is_free else language.automaton(settings.unknown_cost, settings.beam / 2)
        self._search = Search(graph, self._lm, settings)
        self._active = np.empty(0, np.int32)
        self._marks, self._prefixes = list[Mark](), [_Prefix()]  # of the last partial path

    def read(self, scores: Scorer) -> None:
        with watched(lambda: self._search.frame, "searching", "frame", scores.frames):
            self._active = self._search.read(scores)

    def partial(self) -> Hypothesis:
        """It works out only what has changed since the last call, so polling takes linear time."""
        path, marks, prefixes = self._search.best_partial_path(), self._marks, self._prefixes
        shared, others = self._search.traces.changes(path["trace"])
        marks[shared:] = others
        while len(prefixes) > 1 and prefixes[-1].marks >= shared:
            prefixes.pop()
        rest = marks[prefixes[-1].marks :]
        if len(rest) > 2 * _UNSETTLED and (cut := max(self._labelling.cuts(rest[:-_UNSETTLED]), default=0)):
            words = self._words(self._labelling.words(rest[:cut], rest[cut][2], True))
            prefixes.append(self._extended(prefixes[-1], rest[:cut], words))
            del prefixes[1:-4], rest[:cut]  # a path seldom changes further back
        words = self._words(self._labelling.words(rest, path["speech_end"], False))
        return self._hypothesis(path, rest, words, False, prefixes[-1])

    def finish(self) -> Traceback:
        """`active` is for the frames of the last `read`. The best path is the same whatever else is asked for."""
        search, settings, labelling = self._search, self._settings, self._labelling
        complete = sorted(search.complete_paths(), key=lambda path: path["cost"])
        paths, final = complete or [search.best_partial_path()], bool(complete)
        best, lattice, warnings = paths[0], None, []
        marks = search.traces.marks(best["trace"])
        spans = labelling.words(marks, best["speech_end"], final)
        end = (0, search.frame, best["speech_end"], False, best["cost"] - settings.alpha * best["graph_cost"])
        if settings.fork_beam is not None:
            ends = [self._end(path, final) for path in paths]
            parts = self._lm, self._has_model, labelling, settings
            determinizer = determinizer_of(search.traces, ends, search.frame, final, *parts)
        if settings.lattice_beam is not None:
            lattice, beam = determinizer.within(settings.lattice_beam)
            lattice = labelling.named(lattice, spans)
            if settings.lattices and beam < settings.lattice_beam:
                warnings.append(f"too many paths, so the lattice beam is {beam:g}")
        posteriors = Posteriors(lattice) if lattice and settings.confidence else None
        words = self._words(spans, posteriors, lambda: self._acoustic_costs([*marks, end]))
        hypotheses = [self._hypothesis(best, marks, words, final, _Prefix())]
        if settings.nbest > 1:
            hypotheses = self._with_others(hypotheses[0], determinizer, posteriors)
        marks, lattice = [*marks, end] if settings.peak_columns else [], lattice if settings.lattices else None
        return Traceback(hypotheses, self._active, lattice, warnings, marks=marks, peaks=search.peak_scores())

    def _end(self, path: "Path", final: bool) -> End:
        advance = 0.0 if final else self._labelling.advance(path["state"])
        cost, graph_cost = path["cost"] - self._settings.alpha * advance, path["graph_cost"] - advance
        return path["trace"], cost, graph_cost, path["speech_end"]

    def _with_others(
        self, best: Hypothesis, determinizer: Determinizer, posteriors: Posteriors | None
    ) -> list[Hypothesis]:
        """The search's own best path stays first, though rounding may give the lattice another."""
        found, (lattice, paths) = {best.text: best}, determinizer.best(self._settings.nbest)
        for path in paths:
            names, starts, ends = words_on(lattice, path)
            sums = partial(_acoustic_costs_on, lattice, path)
            words = self._timed(self._labelling.written(names), starts, ends, posteriors, sums)
            hypothesis = hypothesis_of(lattice, path, words)
            found.setdefault(hypothesis.text, hypothesis)
        return list(found.values())[: self._settings.nbest]

    def _hypothesis(
        self, path: "Path", marks: list[Mark], words: tuple[Word, ...], final: bool, before: _Prefix
    ) -> Hypothesis:
        settings, whole = self._settings, self._extended(before, marks, words)
        last_cost, last_bonus = self._lm.end(self._lm.unpacked(whole.state), final) if self._lm else (0.0, 0.0)
        _, cost, graph_cost, _ = self._end(path, final)
        scaled = cost - settings.alpha * graph_cost - settings.penalty * whole.penalties + whole.bonus + last_bonus
        lm_cost = whole.model_cost + last_cost if self._has_model else graph_cost
        return Hypothesis(
            whole.words, cost, scaled / settings.gamma, lm_cost, graph_cost - lm_cost, final, settings.alpha
        )

    def _extended(self, before: _Prefix, marks: list[Mark], words: tuple[Word, ...]) -> _Prefix:
        labels = [mark[0] for mark in marks if mark[0]]
        packed, cost, bonus, count = b"", 0.0, 0.0, len(labels)
        if lm := self._lm:
            state, cost, bonus, count = lm.step(lm.unpacked(before.state) if before.state else lm.start, labels)
            packed = lm.packed(state)
        totals = before.model_cost + cost, before.bonus + bonus, before.penalties + count
        return _Prefix(before.marks + len(marks), before.words + words, packed, *totals)

    def _words(
        self, spans: list[FramedWord], posteriors: Posteriors | None = None, sums: _AcousticSums | None = None
    ) -> tuple[Word, ...]:
        if not spans:
            return ()
        words, *frames = zip(*spans, strict=True)
        starts, ends = np.array(frames)
        return self._timed(words, starts, ends, posteriors, sums)

    def _timed(
        self,
        words: Sequence[str],
        starts: Array,
        ends: Array,
        posteriors: Posteriors | None,
        sums: _AcousticSums | None,
    ) -> tuple[Word, ...]:
        shift, calibration = self._settings.frame_shift, self._settings.calibration
        if not (posteriors and sums and words):
            return timed_words(words, starts, ends, shift)
        fits = np.array(list(map(fit, self._losses(*sums(), starts), ends - starts)) if calibration.fit else [])
        shares, peaks = posteriors.of(words, starts, ends), self._search.peak_scores()
        return timed_words(words, starts, ends, shift, calibration.confidences(shares, peaks, starts, ends, fits))

    def _acoustic_costs(self, marks: list[Mark]) -> tuple[Array, Array]:
        labels, frames, _, _, costs = np.array(marks).T
        penalties = self._settings.penalty * np.r_[0, (labels[:-1] > 0).cumsum()]
        return frames.astype(int), (costs - penalties) / self._settings.gamma

    def _losses(self, frames: Array, acoustic: Array, starts: Array) -> Array:
        """How far each word is behind the frames' best scores, with what follows it; the first with what precedes."""
        behind = acoustic + np.r_[0, self._search.peak_scores().cumsum()][frames]
        losses: Array = np.diff(np.r_[0, np.interp(np.r_[starts[1:], self._search.frame], frames, behind)])
        return losses


def _acoustic_costs_on(lattice: Lattice, path: Array) -> tuple[Array, Array]:
    """The first arc is what comes before the first word."""
    return np.r_[lattice.arcs["start"][path[1:]], lattice.frames], lattice.arcs["acoustic"][path].cumsum()
