"""A space for each weight with which a second model is mixed in."""

import threading
from collections.abc import Callable
from typing import Any

from fst.language.boosts import Boost
from fst.search.settings import Settings
from fst.search.topology import Scores, Space
from fst.search.trellis import Result


class MixedSpace:
    """The look-ahead depends on the weight, so each that a search asks for has a space of its own.

    They share an utterance's scores. `defaults` has the weight of the first.
    """

    def __init__(self, build: Callable[[float | None], Space], defaults: Settings) -> None:
        self._build, self._lock, self._first = build, threading.Lock(), build(defaults.mix_weight)
        self._spaces, self.topology, self.defaults = {defaults.mix_weight: self._first}, self._first.topology, defaults

    def boosted(self, boost: Boost | None) -> "MixedSpace":
        return MixedSpace(lambda weight: self._at(weight).boosted(boost), self.defaults)

    def scores(self, frames: Any, is_shared: bool = False) -> Scores:
        return self._first.scores(frames, is_shared)

    def search(self, frames: Any, settings: Settings) -> Result:
        return self._at(settings.mix_weight).search(frames, settings)

    def _at(self, weight: float | None) -> Space:
        with self._lock:
            if weight not in self._spaces:
                self._spaces[weight] = self._build(weight)
            return self._spaces[weight]
