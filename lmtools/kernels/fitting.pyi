from lmtools.arrays import Array

def leave_one_out(
    first: Array, counts: Array, lower: Array, held_out: Array | None, too_few: float
) -> Array: ...
