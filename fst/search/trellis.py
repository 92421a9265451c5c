"""One search through one utterance, and the hypotheses and the lattice that its paths stand for."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fst.kernels.scorers import Scorer
from fst.kernels.viterbi import Search
from fst.language.language import Language
from fst.search.graph import SearchGraph
from fst.search.hypotheses import Hypothesis, Mark, Word
from fst.search.labelling import Labelling, Span
from fst.search.lattices import Lattice
from fst.search.settings import Settings
from lmtools.base.arrays import Array

if TYPE_CHECKING:
    from fst.kernels.viterbi import Path


@dataclass(frozen=True)
class Result:
    hypotheses: list[Hypothesis]  # the best first
    active: Array  # the number of nodes alive after each frame
    lattice: Lattice | None  # if the settings ask for one
    marks: list[Mark]  # of the best path, with one more for its end
    peaks: Array  # the best score of each frame. It and `marks` are empty unless the settings have `peak_columns`


class Trellis:
    """The only caller of the kernel."""

    def __init__(self, graph: SearchGraph, labelling: Labelling, language: Language, settings: Settings) -> None:
        self._labelling, self._has_model, self._settings = labelling, language.has_model, settings
        # At most half the beam is paid ahead, or a mere prefix of a boost would push all other paths out of it.
        is_free = not (language.has_model or language.bonuses or labelling.letters)
        self._lm = None if is_free else language.automaton(settings.unknown_cost, settings.beam / 2)
        self._search = Search(graph, self._lm, settings)
        self._active = np.empty(0, np.int32)

    def read(self, scores: Scorer) -> None:
        self._active = self._search.read(scores)

    def partial(self) -> Hypothesis:
        return self._hypothesis(self._search.best_partial_path(), False, None)

    def finish(self) -> Result:
        """`active` is for the frames of the last `read`."""
        search, settings, lattice = self._search, self._settings, None
        complete = sorted(search.complete_paths(), key=lambda path: path["cost"])
        paths, final = complete or [search.best_partial_path()], bool(complete)
        if settings.lattice_beam is not None:
            ends = [(path["trace"], path["cost"] - settings.alpha * self._advance(path, final)) for path in paths]
            words = self._labelling.words(search.traces.marks(paths[0]["trace"]), paths[0]["speech_end"], final)
            lattice = Lattice.of(search.traces, ends, search.frame, self._labelling, words, settings)
        distinct: dict[int, Path] = {}
        for path in paths:
            distinct.setdefault(path["history"], path)
        chosen, best = list(distinct.values())[: settings.nbest], paths[0]
        hypotheses = [self._hypothesis(path, final, lattice if settings.confidence else None) for path in chosen]
        end = (0, search.frame, best["speech_end"], False, best["cost"] - settings.alpha * best["graph_cost"])
        marks = [*search.traces.marks(best["trace"]), end] if settings.peak_columns else []
        return Result(hypotheses, self._active, lattice, marks, search.peak_scores())

    def _advance(self, path: "Path", final: bool) -> float:
        return 0.0 if final else self._labelling.advance(path["state"])

    def _hypothesis(self, path: "Path", final: bool, lattice: Lattice | None) -> Hypothesis:
        settings = self._settings
        marks = self._search.traces.marks(path["trace"])
        spans = self._labelling.words(marks, path["speech_end"], final)
        confidences = self._confidences(lattice, marks, spans) if lattice and spans else [None] * len(spans)
        times = (settings.frame_shift * np.array([span[1:] for span in spans])).round(6).tolist()
        words = tuple(
            Word(word, start, end, confidence)
            for (word, _, _), (start, end), confidence in zip(spans, times, confidences, strict=True)
        )
        labels = [mark[0] for mark in marks if mark[0]]
        model_cost, bonus, count = 0.0, 0.0, len(labels)
        if self._lm:
            state, model_cost, bonus, count = self._lm.step(self._lm.start, labels)
            last_cost, last_bonus = self._lm.end(state, final)
            model_cost, bonus = model_cost + last_cost, bonus + last_bonus
        advance = self._advance(path, final)
        cost, graph_cost = path["cost"] - settings.alpha * advance, path["graph_cost"] - advance
        acoustic_cost = (cost - settings.alpha * graph_cost - settings.penalty * count + bonus) / settings.gamma
        lm_cost = model_cost if self._has_model else graph_cost
        return Hypothesis(words, cost, acoustic_cost, lm_cost, graph_cost - lm_cost, final, settings.alpha)

    def _confidences(self, lattice: Lattice, marks: list[Mark], spans: list[Span]) -> list[float | None]:
        words, *times = zip(*spans, strict=True)
        starts, ends = np.array(times)
        # An arc has the frame of its word's first letter, or of its label.
        frames = starts if self._labelling.letters else np.array([mark[1] for mark in marks if mark[0]])
        posteriors = lattice.posteriors(words, frames, ends - starts + 1)
        confidences = self._settings.calibration.confidences(posteriors, self._search.peak_scores(), starts, ends)
        return list(confidences.round(4).tolist())
