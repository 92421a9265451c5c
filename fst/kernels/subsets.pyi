from lmtools.base.arrays import Array

class DryRun:
    states: int
    collision: tuple[tuple[int, ...], tuple[int, ...]] | None
    def __init__(self, first: Array, arcs: Array, finals: Array) -> None: ...
    def run(self, start: int, most_states: int) -> None: ...
