from lmtools.base.arrays import Array
from lmtools.kernels.query import Query

class ForwardTrie(Query):
    def __init__(
        self, vocabulary: object, words: list[Array], first: list[Array], logprobs: list[Array], backoffs: list[Array]
    ) -> None: ...
