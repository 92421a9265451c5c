"""One search through one utterance, and the hypotheses that its tokens stand for."""

from typing import TYPE_CHECKING

from fst.kernels.failure_lm import FailureLm
from fst.kernels.viterbi import Search
from fst.limits import NBEST_LIMIT
from fst.search.hypotheses import Hypothesis, Word, word_frames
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
        ahead = space.look_ahead
        self._lm = FailureLm(ahead.automaton, ahead.word_of_label) if ahead else None
        self.search = Search(space.graph, self._lm, settings, nbest)

    def partial(self) -> Hypothesis:
        return self._hypothesis(self.search.best_partial_path(), final=False)

    def finish(self) -> list[Hypothesis]:
        best: dict[int, Token] = {}
        for token in sorted(self.search.complete_paths(), key=lambda token: token["cost"]):
            best.setdefault(token["history"], token)
        return [self._hypothesis(token, final=True) for token in list(best.values())[: self._nbest]] or [self.partial()]

    def _hypothesis(self, token: "Token", final: bool) -> Hypothesis:
        space, settings = self._space, self._settings
        marks = self.search.trace_back(token["trace"])
        labels = [mark[0] for mark in marks if mark[0]]
        words = tuple(
            Word(space.words[label], round(start * space.frame_shift, 6), round(end * space.frame_shift, 6))
            for label, (start, end) in zip(labels, word_frames(marks, token["speech_end"], final), strict=True)
        )
        advance = float(space.look_ahead.potentials[token["state"]]) if space.look_ahead and not final else 0
        cost, graph_cost = token["cost"] - settings.alpha * advance, token["graph_cost"] - advance
        word_costs = settings.penalty * len(labels) - float(space.graph.boosts[labels].sum(dtype=float))
        acoustic_cost = (cost - settings.alpha * graph_cost - word_costs) / settings.gamma
        lm_cost = graph_cost
        if self._lm:
            words_cost, end_cost = self._lm.sentence_cost(labels)
            lm_cost = words_cost + end_cost * final
        return Hypothesis(words, cost, acoustic_cost, lm_cost, graph_cost - lm_cost, final)
