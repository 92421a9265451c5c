from collections.abc import Sequence

from fst.networks.k_tss import Automaton
from lmtools.base.arrays import Array

class FailureLm:
    def __init__(self, automaton: Automaton, word_of_label: Array) -> None: ...
    def sentence_cost(self, labels: Sequence[int]) -> tuple[float, float]: ...
