"""A model's words and their unigram costs, in any storage."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from lmtools.base.arrays import Array
from lmtools.files.scripts import spoken_length
from lmtools.kernels.query import Query
from lmtools.models.model import Model, storage_of
from lmtools.models.tables import ABSENT_UNK
from lmtools.ngrams.vocabulary import spans_of


class ModelWords:
    """All the words but <s>, </s> and <unk>, or those of `only` that the model has."""

    def __init__(self, model: Model, only: Iterable[str] | None = None) -> None:
        self.query: Query = storage_of(model).query
        words = storage_of(model).words if only is None else list(dict.fromkeys(only))
        ids = np.arange(len(words), dtype=np.int32) if only is None else self.ids_of(words)
        is_word = ~np.isin(ids, [self.query.bos, self.query.eos, self.query.unk])
        self.words: list[str] = np.array(words, object)[is_word].tolist()
        self.ids: Array = ids[is_word]
        self.costs = self.unigram_costs(self.ids).astype(np.float32)
        self.unk_cost = float(self.unigram_costs(np.array([self.query.unk]))[0])

    def ids_of(self, words: Iterable[str]) -> Array:
        return self.query.ids_in(*spans_of(words))

    def unigram_costs(self, ids: Array) -> Array:
        apart = np.stack([np.full(len(ids), -1), ids], axis=1).astype(np.int32).ravel()
        costs: Array = -np.log(10) * self.query.token_scores(apart)[0][1::2]
        return costs

    @property
    def probabilities(self) -> Array:
        return np.exp(-self.costs.astype(np.float64))

    @cached_property
    def character_cost(self) -> float:
        """The entropy of the unigrams, for each character of the words and their blanks."""
        shares, lengths = self.probabilities, np.fromiter(map(spoken_length, self.words), int) + 1
        return float(shares @ self.costs / max(shares @ lengths, 1e-30))

    @property
    def has_unk(self) -> bool:
        return bool(self.unk_cost < -np.log(10) * ABSENT_UNK - 1)

    @cached_property
    def rare_cost(self) -> float:
        """That of a boosted word that the model lacks. Most words are rare, so it is the median."""
        return float(np.median(self.costs)) if len(self.costs) else 0.0
