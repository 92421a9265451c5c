from lmtools.base.arrays import Array

def cheapest_steps(
    reference: Array, deletions: Array, hypothesis: Array, insertions: Array, substitution: float, gaps_win_ties: bool
) -> list[tuple[int, int]]: ...
