"""One search through one utterance, and the hypotheses and the lattice that its paths stand for."""

from typing import TYPE_CHECKING

import numpy as np

from fst.kernels.viterbi import Search
from fst.limits import NBEST_LIMIT
from fst.search.hypotheses import Hypothesis, Mark, Word
from fst.search.language import Span
from fst.search.lattices import Lattice
from fst.search.settings import NO_LIMIT, Settings
from fst.search.space import SearchSpace
from lmtools.errors import OptionError

if TYPE_CHECKING:
    from fst.kernels.viterbi import Path


class Trellis:
    def __init__(self, space: SearchSpace, settings: Settings, nbest: int) -> None:
        if not 1 <= nbest <= NBEST_LIMIT:
            raise OptionError(f"nbest must be from 1 to {NBEST_LIMIT}")
        self._space, self._settings, self._nbest = space, settings, nbest
        self._lm = space.start(settings)
        peak_columns = NO_LIMIT if settings.confidence and space.defaults.calibration.certainty else 0
        self.search = Search(space.graph, self._lm, settings, nbest, peak_columns)
        self.lattice: Lattice | None = None  # of the last `finish`, if the settings ask for one

    def partial(self) -> Hypothesis:
        return self._hypothesis(self.search.best_partial_path(), False, None)

    def finish(self) -> list[Hypothesis]:
        complete = sorted(self.search.complete_paths(), key=lambda path: path["cost"])
        paths, final = complete or [self.search.best_partial_path()], bool(complete)
        if self._settings.lattice_beam is not None:
            ends = [(path["trace"], path["cost"] - self._settings.alpha * self._advance(path, final)) for path in paths]
            self.lattice = Lattice.of(self.search.traces, ends, self.search.frame, self._space.language, self._settings)
        best: dict[int, Path] = {}
        for path in paths:
            best.setdefault(path["history"], path)
        lattice = self.lattice if self._settings.confidence else None
        return [self._hypothesis(path, final, lattice) for path in list(best.values())[: self._nbest]]

    def _advance(self, path: "Path", final: bool) -> float:
        return 0.0 if final else self._space.language.advance(path["state"])

    def _hypothesis(self, path: "Path", final: bool, lattice: Lattice | None) -> Hypothesis:
        language, settings, shift = self._space.language, self._settings, self._space.defaults.frame_shift
        marks = self.search.traces.marks(path["trace"])
        spans = language.words(self._lm, marks, path["speech_end"], final)
        confidences = self._confidences(lattice, marks, spans) if lattice and spans else [None] * len(spans)
        words = tuple(
            Word(word, round(start * shift, 6), round(end * shift, 6), confidence)
            for (word, start, end), confidence in zip(spans, confidences, strict=True)
        )
        labels = [mark[0] for mark in marks if mark[0]]
        model_cost, bonus, count = self._lm.replay(labels, final) if self._lm else (0.0, 0.0, len(labels))
        advance = self._advance(path, final)
        cost, graph_cost = path["cost"] - settings.alpha * advance, path["graph_cost"] - advance
        acoustic_cost = (cost - settings.alpha * graph_cost - settings.penalty * count + bonus) / settings.gamma
        lm_cost = model_cost if language.has_model else graph_cost
        return Hypothesis(words, cost, acoustic_cost, lm_cost, graph_cost - lm_cost, final)

    def _confidences(self, lattice: Lattice, marks: list[Mark], spans: list[Span]) -> list[float | None]:
        words, *times = zip(*spans, strict=True)
        starts, ends = np.array(times)
        # An arc has the frame of its word's first letter, or of its label.
        frames = starts if self._space.language.letters else np.array([mark[1] for mark in marks if mark[0]])
        posteriors = lattice.posteriors(words, frames, ends - starts + 1)
        confidences = self._space.defaults.calibration.confidences(posteriors, self.search.peak_scores(), starts, ends)
        return list(confidences.round(4).tolist())
