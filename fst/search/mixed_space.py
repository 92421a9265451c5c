"""A space for each weight with which a second model is mixed in."""

from collections.abc import Mapping
from typing import Any

from fst.search.settings import Settings
from fst.search.topology import Scores, Searchable
from fst.search.trellis import Result


class MixedSpace:
    """The look-ahead depends on the weight, so each has a space of its own. They share an utterance's scores."""

    def __init__(self, by_weight: Mapping[float | None, Searchable]) -> None:
        self._by_weight, self._first = by_weight, next(iter(by_weight.values()))
        self.topology, self.defaults = self._first.topology, self._first.defaults

    def scores(self, frames: Any, is_shared: bool = False) -> Scores:
        return self._first.scores(frames, is_shared)

    def search(self, frames: Any, settings: Settings) -> Result:
        return self._by_weight[settings.mix_weight].search(frames, settings)
