"""The costs of words, for any search over tokens."""

import copy
import math
import os
import threading
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from fst.acoustics.score_kinds import as_array
from fst.acoustics.token_tables import Tokens, tokens_of
from fst.language.boosts import Boost, with_bonuses
from fst.language.contrast import ContrastedWords
from fst.language.language import Language
from fst.language.model_words import ModelWords
from fst.language.token_meanings import token_meanings
from fst.language.tokens import TokenLanguage
from fst.recognition.settings import RecognizerSettings
from lmtools.base.arrays import Array
from lmtools.errors import OptionError
from lmtools.models.model import Model

# benchmarks/whisper.py fits these.
ALPHA, ALPHA_WITHOUT_BACKGROUND = 0.3, 0.2
MOST_ADVANCE = 12.0  # of a boost that is not finished
# Most words that begin as a listed one does are others, and a greedy search cannot take a step back. So little is
# paid for the first letters.
STEEPNESS = 2.0

_ROOM = 1 << 18  # states, before the automaton is made anew


class State(NamedTuple):
    owner: bytes
    packed: bytes


class TokenScorer:
    """What each token adds to a log probability, in nats, by `boost` and by `model`. Threads may share one.

    `tokens` is as for `Ctc`. `model` is weighed against `background`, a general model, and scaled by `alpha`.
    States are values: they can be compared, hashed and kept.
    """

    def __init__(
        self,
        tokens: Tokens,
        model: Model | None = None,
        *,
        boost: Boost | None = None,
        alpha: float | None = None,
        background: Model | None = None,
    ) -> None:
        if not (isinstance(model, Model | None) and isinstance(background, Model | None)):
            raise OptionError("model and background take what read_model gives")
        if background and not model:
            raise OptionError("a background needs a model that is weighed against it")
        table = tokens_of(tokens)
        meanings = dict(enumerate(token_meanings(table)))
        if model:
            general = ModelWords(background) if background else None
            language: TokenLanguage = ContrastedWords(table, meanings, ModelWords(model), general)
        else:
            language = TokenLanguage(meanings)
        language.steepness = STEEPNESS
        # By id. An id past the table, as of a padded vocabulary, writes nothing.
        self._writes = language.labels.spans[1:, 1] > 0
        self._start(language, boost, (ALPHA if background else ALPHA_WITHOUT_BACKGROUND) if alpha is None else alpha)

    def start(self) -> State:
        with self._lock:
            return self._state(self._automaton.start)

    def scores(self, state: State, ids: ArrayLike) -> Array:
        """For each of these tokens, what it adds in this state. A special token adds 0."""
        bonuses, costs = self._parts(state, ids)
        added: Array = bonuses - costs
        return added

    def _parts(self, state: State, ids: ArrayLike) -> Array:
        """A row of their bonuses, and one of the model's scaled costs."""
        ids = as_array(ids).astype(np.int64, copy=False)
        if ids.ndim != 1 or ids.min(initial=0) < 0:
            raise OptionError("ids is a list of numbers from 0")
        inside, parts = ids < len(self._writes), np.zeros((2, len(ids)))
        with self._lock:
            number = self._number(state)
            costs, bonuses = self._automaton.costs(number, ids[inside] + 1)
        parts[:, inside] = bonuses, self._alpha * costs
        return parts

    def _deterrent(self, state: State, id: int) -> float:
        """The bonus below 0 that would fall due if the word ended with this token."""
        with self._lock:
            after = self._automaton.step(self._number(state), [id + 1])[0]
            return min(self._automaton.end(after, False)[1], 0)

    def step(self, state: State, id: int) -> State:
        if id < 0:
            raise OptionError("an id is a number from 0")
        with self._lock:
            number = self._number(state)
            return self._state(self._automaton.step(number, [int(id) + 1] if id < len(self._writes) else [])[0])

    def end(self, state: State) -> float:
        """What ending here adds: the last word is finished, and what was paid in advance is taken back."""
        with self._lock:
            number = self._number(state)
            cost, bonus = self._automaton.end(number, True)
        return bonus - self._alpha * cost

    def _start(self, language: Language, boost: Boost | None, alpha: float) -> None:
        if isinstance(alpha, str) or not 0 <= alpha < math.inf:
            raise OptionError("alpha must be a finite number, 0 or more")
        bonuses = with_bonuses(() if boost is None else boost, RecognizerSettings.bonus)
        self._language, self._alpha = language.boosted(bonuses), alpha
        self._deters = min(self._language.bonuses.values(), default=0) < 0
        self._automaton = self._language.automaton(most_advance=MOST_ADVANCE)
        self._owner, self._lock = os.urandom(8), threading.Lock()

    def _with(self, boost: Boost | None, alpha: float) -> Self:
        """A copy with more boosts and another alpha."""
        other = copy.copy(self)
        other._start(self._language, boost, alpha)  # noqa: SLF001
        return other

    def _totals(self, ids: list[int]) -> tuple[float, float]:
        """The model's cost of a whole text, and its bonuses."""
        with self._lock:
            labels = [id + 1 for id in ids if id < len(self._writes)]
            number, cost, bonus, _ = self._automaton.step(self._automaton.start, labels)
            last_cost, last_bonus = self._automaton.end(number, True)
        return cost + last_cost, bonus + last_bonus

    def _state(self, number: int) -> State:
        return State(self._owner, self._automaton.packed(number))

    def _number(self, state: State) -> int:
        if not isinstance(state, State) or state.owner != self._owner:
            raise OptionError("a state must come from `start` or `step` of the same TokenScorer")
        if self._automaton.size > _ROOM:
            self._automaton = self._language.automaton(most_advance=MOST_ADVANCE)
        return self._automaton.unpacked(state.packed)
