from collections.abc import Sequence

from fst.language.kernels.prefix_tree import Phrases, PrefixTree
from lmtools.base.arrays import Array
from lmtools.kernels.query import Query

class Automaton:
    def __init__(
        self,
        labels: object,
        query: Query | None,
        word_of_label: Array,
        surcharges: Array,
        phrases: Phrases | None,
        is_sentence: bool = True,
    ) -> None: ...
    def replay(self, labels: Sequence[int], is_final: bool) -> tuple[float, float, int]: ...
    def spelled_words(
        self, marks: list[tuple[int, int, int, bool, float]], speech_end: int
    ) -> list[tuple[bytes, int, int]]: ...

class OpenVocabulary(Automaton):
    def __init__(
        self,
        labels: object,
        vocabulary: object,
        phrases: Phrases | None,
        added: PrefixTree,
        unknown_cost: float,
        is_sentence: bool,
    ) -> None: ...
