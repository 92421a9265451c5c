"""Distribution sorts within a memory budget: things are dealt into ranges, and each range is sorted in memory."""

from itertools import pairwise

import numpy as np

from lmtools.base.arrays import Array, offsets
from lmtools.ngrams.storage import BLOCK, Column, DiskArray, Readable, Workspace, blocks_of

BUCKETS = 256


class Buckets:
    """Rows of 32-bit numbers. Within a bucket they keep the order in which they were put."""

    def __init__(self, workspace: Workspace, width: int) -> None:
        self._workspace, self.width = workspace, width
        self._file: DiskArray | None = None
        # Each has what holds its rows and their place in that, their width, and where each bucket's start.
        self._pieces: list[tuple[Column, int, int, Array]] = []
        self.sizes = np.zeros(BUCKETS, np.int64)

    @staticmethod
    def dealt(rows: Array, buckets: Array) -> tuple[Array, Array]:
        """What `put` takes. This is the part that threads can do."""
        if (buckets[1:] < buckets[:-1]).any():
            rows = rows.take(np.argsort(buckets, kind="stable"), axis=0)
        return rows, offsets(np.bincount(buckets, minlength=BUCKETS)).astype(np.int32)

    def put(self, rows: Array, first: Array) -> None:
        """Columns that the rows lack at their end are zeros."""
        self.sizes += np.diff(first)
        if self._workspace.admit(rows):
            self._pieces.append((rows.ravel(), 0, rows.shape[1], first))
        else:
            self._file = DiskArray(0, np.int32) if self._file is None else self._file
            self._pieces.append((self._file, self._file.append(rows.ravel()).start, rows.shape[1], first))

    def parts(self, other_work: Array) -> list[tuple[int, int]]:
        """Ranges of buckets of about a block each, if each bucket brings so much more."""
        return _ranges(self.sizes + other_work, BLOCK)

    def get(self, start: int, stop: int) -> Array:
        result, done = np.zeros((self.sizes[start:stop].sum(), self.width), np.int32), 0
        for column, origin, width, first in self._pieces:
            low, high = first.item(start), first.item(stop)
            if low < high:
                rows = column[origin + low * width : origin + high * width].reshape(-1, width)
                result[done : done + high - low, :width], done = rows, done + high - low
        return result


def _ranges(sizes: Array, most: int) -> list[tuple[int, int]]:
    """Each has less than `most` before its last."""
    cuts = np.flatnonzero(np.diff(offsets(sizes)[:-1] // most)) + 1
    return list(pairwise([0, *cuts.tolist(), len(sizes)]))


def sorting_order(keys: Array) -> tuple[Array, Array]:
    """argsort, and the sorted keys. Sorting keys that carry their index is much faster, if both fit in 63 bits."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 63:
        order = np.argsort(keys, kind="stable")
        return order, keys[order]
    packed = np.arange(len(keys))
    packed |= keys << bits
    packed.sort()
    return packed & ((1 << bits) - 1), packed >> bits


def sorted_floats(workspace: Workspace, columns: list[Readable]) -> Column:
    """All their values. If those do not fit, the columns are read once for each range of values that does."""
    dtype, blocks = columns[0][0:0].dtype, [(column, where) for column in columns for where in blocks_of(len(column))]

    def ranks(values: Array) -> Array:
        """The top 16 bits, turned so that they rise with the value."""
        tops = values.view(np.int16)[dtype.itemsize // 2 - 1 :: dtype.itemsize // 2]
        result: Array = (tops ^ (tops >> 15 | -(1 << 15))).view(np.uint16)
        return result

    result, most = workspace.zeros(sum(map(len, columns)), dtype), workspace.table_bytes // dtype.itemsize // 2
    if len(result) <= most or not isinstance(result, DiskArray):
        ranges = [(0, 1 << 16)]
    else:
        sizes = sum(
            (np.bincount(ranks(column[where]), minlength=1 << 16) for column, where in blocks), np.zeros(1, int)
        )
        ranges = _ranges(sizes, most)
    done = 0
    for low, high in ranges:
        start = done
        for column, where in blocks:
            values = column[where]
            values = values if len(ranges) == 1 else values[(low <= ranks(values)) & (ranks(values) <= high - 1)]
            result[done : done + len(values)], done = values, done + len(values)
        (part := result[start:done]).sort()
        result[start:done] = part
    return result
