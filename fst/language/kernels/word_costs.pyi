from fst.language.kernels.prefix_tree import PrefixTree
from lmtools.base.arrays import Array
from lmtools.kernels.query import Query

class WordCosts:
    def __init__(self) -> None: ...

class LabelCosts(WordCosts):
    def __init__(self, query: Query, word_of_label: Array, surcharges: Array) -> None: ...

class SpelledCosts(WordCosts):
    def __init__(
        self, vocabulary: object, added: PrefixTree, unknown_cost: float, is_sentence: bool, context: list[int] | None
    ) -> None: ...

class ContrastCosts(WordCosts):
    def __init__(self, vocabulary: object, general: Query | None, general_ids: Array, unigrams: Array) -> None: ...
