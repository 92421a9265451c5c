"""The array type, and index arithmetic that several modules need."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def offsets(sizes: Array) -> Array:
    """Where each group starts when groups of these sizes are laid end to end, and where the last ends."""
    first = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=first[1:])
    return first


def concatenated_ranges(starts: Array, sizes: Array) -> Array:
    """arange(start, start + size) for each pair, joined."""
    first = offsets(sizes)
    indices: Array = np.arange(first[-1]) + np.repeat(starts - first[:-1], sizes)
    return indices


def lookup(table: Array, indices: Array, missing: float) -> Array:
    """table[indices], with `missing` where the index is negative."""
    if len(table) == 0:
        return np.full(len(indices), missing, table.dtype)
    return np.where(indices >= 0, table.take(indices, mode="clip"), table.dtype.type(missing))
