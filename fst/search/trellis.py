"""One search through one utterance, and the hypotheses that its tokens stand for."""

from typing import TYPE_CHECKING

from fst.kernels.viterbi import Search
from fst.limits import NBEST_LIMIT
from fst.search.hypotheses import Hypothesis, Word
from fst.search.settings import Settings
from fst.search.space import SearchSpace
from lmtools.errors import OptionError

if TYPE_CHECKING:
    from fst.kernels.viterbi import Token


class Trellis:
    def __init__(self, space: SearchSpace, settings: Settings, nbest: int) -> None:
        if not 1 <= nbest <= NBEST_LIMIT:
            raise OptionError(f"nbest must be from 1 to {NBEST_LIMIT}")
        self._space, self._settings, self._nbest = space, settings, nbest
        self._lm = space.start(settings)
        self.search = Search(space.graph, self._lm, settings, nbest)

    def partial(self) -> Hypothesis:
        return self._hypothesis(self.search.best_partial_path(), final=False)

    def finish(self) -> list[Hypothesis]:
        best: dict[int, Token] = {}
        for token in sorted(self.search.complete_paths(), key=lambda token: token["cost"]):
            best.setdefault(token["history"], token)
        return [self._hypothesis(token, final=True) for token in list(best.values())[: self._nbest]] or [self.partial()]

    def _hypothesis(self, token: "Token", final: bool) -> Hypothesis:
        language, settings, shift = self._space.language, self._settings, self._space.defaults.frame_shift
        marks = self.search.trace_back(token["trace"])
        spans = language.words(self._lm, marks, token["speech_end"], final)
        words = tuple(Word(word, round(start * shift, 6), round(end * shift, 6)) for word, start, end in spans)
        labels = [mark[0] for mark in marks if mark[0]]
        model_cost, bonus, count = self._lm.replay(labels, final) if self._lm else (0.0, 0.0, len(labels))
        advance = 0.0 if final else language.advance(token["state"])
        cost, graph_cost = token["cost"] - settings.alpha * advance, token["graph_cost"] - advance
        acoustic_cost = (cost - settings.alpha * graph_cost - settings.penalty * count + bonus) / settings.gamma
        lm_cost = model_cost if language.has_model else graph_cost
        return Hypothesis(words, cost, acoustic_cost, lm_cost, graph_cost - lm_cost, final)
