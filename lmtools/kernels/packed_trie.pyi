from collections.abc import Sequence

from lmtools.base.arrays import Array
from lmtools.kernels.query import Query
from lmtools.kernels.words import WordIndex

class PackedTrie(Query):
    def __init__(
        self, index: WordIndex, size: int, unk: int, unigrams: Array, levels: Sequence[object], name: str
    ) -> None: ...
    def children_before(self, order: int, entry: int) -> int: ...
    def unpack(self, order: int, start: int, size: int) -> tuple[Array, Array, Array, Array]: ...

def pack(data: Array, width: int, field: object, codes: Array) -> None: ...
