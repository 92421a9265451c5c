from typing import TypedDict

from fst.kernels.on_demand import OnDemand
from fst.kernels.scorers import Scorer
from fst.kernels.traces import Traces
from fst.search.graph import SearchGraph
from fst.search.settings import Settings
from lmtools.base.arrays import Array

class Token(TypedDict):
    cost: float
    graph_cost: float
    history: int
    state: int
    trace: int
    speech_end: int

class Search:
    traces: Traces
    frame: int
    def __init__(
        self, graph: SearchGraph, lm: OnDemand | None, settings: Settings, nbest: int, probes: int = 0
    ) -> None: ...
    def advance(self, scorer: Scorer) -> Array: ...
    def complete_paths(self) -> list[Token]: ...
    def best_partial_path(self) -> Token: ...
    def best_scores(self) -> Array: ...
