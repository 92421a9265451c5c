from collections.abc import Sequence

from lmtools.base.arrays import Array

class Scorer:
    rows: Array
    frames: int
    columns: int
    seconds: float
    def __init__(self, rows: Array) -> None: ...

class MixtureScorer(Scorer):
    def __init__(self, mixtures: Sequence[Array], features: Array, window: float, remember: bool) -> None: ...
    def all_senones(self) -> Array: ...
