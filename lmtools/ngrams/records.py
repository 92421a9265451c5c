"""Streams of n-grams in depth-first order: `a`, `a b`, `a b c`, `a d`.

A record holds only a depth, the last word and a value; the words before it are those of the latest
records at each smaller depth. A value of NaN means that the n-gram is there only as a prefix.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lmtools.base.arrays import Array
from lmtools.kernels.records import last_path, merge_pair


class Records(NamedTuple):
    depths: Array
    words: Array
    values: Array

    @property
    def size(self) -> int:
        return len(self.depths)

    def part(self, where: slice | Array) -> "Records":
        return Records(self.depths[where], self.words[where], self.values[where])

    def renumbered(self, ids: Array) -> "Records":
        return Records(self.depths, ids.take(self.words), self.values)


Stream = Iterable[Records]


def joined(blocks: Sequence[Records]) -> Records:
    return Records(*map(np.concatenate, zip(*blocks, strict=True)))


def paths(rows: Array) -> Records:
    """A path without values for each row of words."""
    depths = np.tile(np.arange(1, rows.shape[1] + 1, dtype=np.uint8), len(rows))
    return Records(depths, rows.astype(np.int32).ravel(), np.full(rows.size, np.nan))


def self_contained(stream: Stream) -> Iterator[Records]:
    """Starts each block with the prefix of its first record, so that it can be handled alone."""
    path: list[int] = []
    for block in stream:
        if block.size:
            prefix = path[: block.depths[0] - 1]
            yield joined([paths(np.array([prefix])), block]) if prefix else block
            path = last_path(block.depths, block.words, path)


def repeated_prefix(block: Records, path: list[int]) -> int:
    """How many records at the start of a self-contained block only say again what `path` says."""
    shared = 0
    while (
        shared < min(len(path), block.size)
        and (block.depths[shared], block.words[shared]) == (shared + 1, path[shared])
        and np.isnan(block.values[shared])
    ):
        shared += 1
    return shared


def sort_records(block: Records) -> Records:
    """Sorts a self-contained block, and sums the values of repeated n-grams."""
    levels = []
    rank = np.zeros(block.size, np.int64)  # of each record's n-gram within its order
    above = np.empty(0, np.int64)
    for depth in range(1, int(block.depths.max()) + 1):
        here = np.flatnonzero(block.depths == depth)
        parents = rank[above[np.searchsorted(above, here) - 1]] if depth > 1 else 0
        keys, rank[here] = np.unique(parents << 32 | block.words[here].astype(np.int64), return_inverse=True)
        given = here[~np.isnan(block.values[here])]
        sums = np.bincount(rank[given], block.values[given], len(keys)).astype(np.float64)
        sums[np.bincount(rank[given], minlength=len(keys)) == 0] = np.nan
        levels.append((keys >> 32, (keys & 0xFFFFFFFF).astype(np.int32), sums))
        above = here
    return _depth_first(levels)


def _depth_first(levels: list[tuple[Array, Array, Array]]) -> Records:
    """Interleaves sorted levels of (parents, words, values)."""
    subtrees = [np.ones(len(words), np.int64) for _, words, _ in levels]
    for depth in range(len(levels) - 1, 0, -1):
        np.add.at(subtrees[depth - 1], levels[depth][0], subtrees[depth])
    size = int(subtrees[0].sum())
    result = Records(np.empty(size, np.uint8), np.empty(size, np.int32), np.empty(size))
    places, below_earlier = np.array([-1]), np.zeros(1, np.int64)
    for depth, ((parents, words, values), subtree) in enumerate(zip(levels, subtrees, strict=True), 1):
        # A node follows its parent and the subtrees of its elder siblings.
        earlier = np.cumsum(subtree) - subtree
        places = places[parents] + 1 + earlier - below_earlier[parents]
        below_earlier = earlier - np.arange(len(words))
        result.depths[places], result.words[places], result.values[places] = depth, words, values
    return result


def merged(streams: Sequence[Stream]) -> Iterator[Records]:
    """Merges sorted streams, and sums the values of equal n-grams."""
    if len(streams) < 2:
        yield from (block for stream in streams for block in stream if block.size)
        return
    halves = merged(streams[: len(streams) // 2]), merged(streams[len(streams) // 2 :])
    left, right = next(halves[0], None), next(halves[1], None)
    while left and right:
        block, from_left, from_right = merge_pair(left, right)
        yield Records(*block)
        left = left.part(slice(from_left, None)) if from_left < left.size else next(halves[0], None)
        right = right.part(slice(from_right, None)) if from_right < right.size else next(halves[1], None)
    yield from (block for block in (left, right) if block)
    yield from halves[0]
    yield from halves[1]
