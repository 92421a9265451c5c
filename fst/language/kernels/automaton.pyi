from collections.abc import Iterable

from fst.language.kernels.characters import Characters
from fst.language.kernels.prefix_tree import Phrases
from fst.language.kernels.word_costs import WordCosts
from lmtools.base.arrays import Array

class Automaton:
    start: int
    size: int
    def __init__(
        self,
        labels: object,
        characters: Characters | None,
        model: WordCosts,
        phrases: Phrases | None,
        most_advance: float,
    ) -> None: ...
    def step(self, state: int, labels: Iterable[int]) -> tuple[int, float, float, int]: ...
    def end(self, state: int, is_final: bool) -> tuple[float, float]: ...
    def costs(self, state: int, labels: Array) -> Array: ...
    def packed(self, state: int) -> bytes: ...
    def unpacked(self, packed: bytes) -> int: ...

def split_words(labels: object, path: Iterable[int]) -> list[tuple[bytes, int, int]]: ...
