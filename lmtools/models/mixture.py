"""The linear mixture of models in any format, worked out at each query."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lmtools.base.arrays import Array
from lmtools.errors import InputError, OptionError
from lmtools.kernels.mixture import MixedQuery
from lmtools.kernels.query import Query
from lmtools.models.binary import word_table
from lmtools.models.model import Model, storage_of
from lmtools.models.tables import ModelTables
from lmtools.ngrams.vocabulary import BOS, EOS, UNK, spans_of


@dataclass(frozen=True)
class _Mixture:
    query: Query
    words: list[str]
    sizes: tuple[int, ...]

    @property
    def order(self) -> int:
        return self.query.order

    def listed(self) -> ModelTables:
        raise InputError(f"{self.query.name}: a mixture has no n-grams of its own; `mix` makes a model that has")


def shares_of(count: int, weights: Sequence[float] | None) -> Array:
    shares = np.ones(count) / max(count, 1) if weights is None else np.array(weights, np.float64)
    if len(shares) != count or not (shares >= 0).all() or not abs(shares.sum() - 1) <= 0.011:
        raise OptionError(f"give {count} weights, one for each model, that are 0 or more and sum to 1")
    normalized: Array = shares / shares.sum()
    return normalized


def mixture(models: Sequence[Model], weights: Sequence[float] | None = None) -> Model:
    """A model that asks each of these, so it is exact and takes any format. Weights are equal by default.

    A model gives nothing to a word that only others have. `sizes` counts an n-gram once for each model that has it.
    """
    shares, parts = shares_of(len(models), weights), list(map(storage_of, models))
    words = sorted({BOS, EOS}.union(*(part.words for part in parts)))
    data, spans = spans_of(words)
    own_ids = np.stack([part.query.ids_in(data, spans) for part in parts])
    own_ids[:, [words.index(BOS), words.index(EOS)]] = [(part.query.bos, part.query.eos) for part in parts]
    query = MixedQuery(word_table(words, "mixture"), words.index(UNK), [part.query for part in parts], own_ids, shares)
    longer = (sum(part.sizes[at] for part in parts if at < part.order) for at in range(1, query.order))
    return Model(_Mixture(query, words, (len(words), *longer)), (mixture, (list(models), shares.tolist())))
