from collections.abc import Sequence

from lmtools.base.arrays import Array
from lmtools.kernels.query import Query
from lmtools.kernels.words import WordIndex

class MixedQuery(Query):
    def __init__(self, index: WordIndex, unk: int, parts: Sequence[Query], own_ids: Array, weights: Array) -> None: ...
