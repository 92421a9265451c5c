"""A trie with a value for each n-gram, to and from sorted records."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from lmtools.base.arrays import Array, offsets
from lmtools.kernels.parsing import ORDER_LIMIT
from lmtools.kernels.records import Walk, split_levels
from lmtools.ngrams.records import Records, Stream, merged, paths
from lmtools.ngrams.sorting import Sorter
from lmtools.ngrams.storage import (
    BLOCK,
    Column,
    DiskArray,
    Readable,
    Workspace,
    blocks_of,
    computed,
    constant,
    entry,
    in_memory,
    shortened,
)
from lmtools.ngrams.trie import Trie
from lmtools.ngrams.vocabulary import Vocabulary

# A history's scheme: 0 if it has no reserve, else its marker's place in MARKERS, counted from 1.
BACKOFF, INTERPOLATE = 1, 2


@dataclass
class NgramTable:
    """`values[n]` goes with level n. Discounted counts also have a reserve and a scheme for each history."""

    trie: Trie
    values: list[Column]
    reserves: list[Column] = field(default_factory=list)
    schemes: list[Column] = field(default_factory=list)

    def truncated(self, order: int) -> "NgramTable":
        trie = self.trie.truncated(order)
        return NgramTable(trie, self.values[: order + 1], self.reserves[:order], self.schemes[:order])

    def records(self) -> Iterator[Records]:
        """Each history's reserve comes after all that follows the history."""
        return walk(self.trie, self.values, self.reserves, self.schemes)


def walk(
    trie: Trie, values: Sequence[Readable], reserves: Sequence[Column] = (), schemes: Sequence[Column] = ()
) -> Iterator[Records]:
    root = (entry(reserves[0], 0), entry(schemes[0], 0)) if reserves else (0.0, 0)
    walker = Walk(trie.order, len(trie.vocabulary), trie.size(1), *root)
    columns = (trie.words, values, trie.first, reserves, schemes)
    while True:
        windows = []
        for order in trie.orders:
            where = slice(walker.cursor(order), walker.cursor(order) + BLOCK + 1)
            windows.append([levels[order][where] if order < len(levels) else None for levels in columns])
            walker.show(order, *windows[-1])
        block = Records(*walker.take(BLOCK))
        if not block.size:
            return
        yield block


def table_of(
    stream: Stream, vocabulary: Vocabulary, most: Sequence[int], workspace: Workspace, reserves: bool = False
) -> NgramTable:
    """Lays sorted records out by level. `most[n]` bounds the number of n-grams of order n."""
    depth = max(len(np.trim_zeros(np.asarray(most), "b")) - 1, 1)
    most = [1, len(vocabulary), *most[2 : depth + 1]]
    words = [workspace.zeros(size, np.int32) for size in most]
    values = [workspace.zeros(size, np.float64) for size in most]
    first = [workspace.zeros(size + 1, np.int64) for size in most[:-1]]
    left = [workspace.zeros(size, np.float64) for size in most[:-1] if reserves]
    schemes = [workspace.zeros(size, np.int8) for size in most[:-1] if reserves]
    sizes = np.zeros(ORDER_LIMIT + 2, np.int64)
    sizes[0] = 1
    for block in stream:
        starts = sizes.copy()
        bounds, block_words, block_values, links = split_levels(*block, len(vocabulary), sizes)
        for order in range(1, depth + 1):
            group, where = slice(*bounds[2 * order : 2 * order + 2]), slice(starts[order], sizes[order])
            words[order][where], values[order][where] = block_words[group], block_values[group]
            if order < depth:
                first[order][where] = links[group]
            group = slice(*bounds[2 * order + 1 : 2 * order + 3])
            if group.start < group.stop:
                _add(left[order - 1], links[group], block_values[group])
                _add(schemes[order - 1], links[group], block_words[group] - (len(vocabulary) - 1))
    order = max(int(np.flatnonzero(sizes)[-1]), 1)
    for level in range(1, order):
        first[level][sizes[level] : sizes[level] + 1] = sizes[level + 1 : level + 2]

    def trimmed(columns: list[Column], top: int, spare: int = 0) -> list[Column]:
        return [shortened(column, int(size) + spare) for column, size in zip(columns[:top], sizes, strict=False)]

    words, values, first = trimmed(words, order + 1), trimmed(values, order + 1), trimmed(first, order, 1)
    left, schemes = trimmed(left, order), trimmed(schemes, order)

    def for_every_word(column: Readable, missing: float) -> Array:
        dense = np.full(len(vocabulary), missing, column[0:0].dtype)
        dense[in_memory(words[1])] = in_memory(column)
        return dense

    values[1] = for_every_word(values[1], np.nan)
    if order > 1:
        first[1] = offsets(for_every_word(np.diff(in_memory(first[1])), 0))
        if reserves:
            left[1], schemes[1] = for_every_word(left[1], 0), for_every_word(schemes[1], 0)
    return NgramTable(Trie(vocabulary, words[2:], first[1:], workspace), values, left, schemes)


def _add(column: Column, indices: Array, values: Array) -> None:
    """column[indices] += values, for rising indices that lie close together."""
    where = slice(indices[0], indices[-1] + 1)
    window = column[where]
    np.add.at(window, indices - indices[0], values.astype(column.dtype, copy=False))
    if isinstance(column, DiskArray):
        column[where] = window


def without_values(trie: Trie) -> NgramTable:
    """A table that is only to be walked. Its values are 0."""
    return NgramTable(trie, [cast(Column, constant(trie.size(order), 0.0)) for order in range(trie.order + 1)])


def with_rows(table: NgramTable, rows: Iterator[Array]) -> NgramTable:
    """Adds n-grams, given as blocks of rows, and their prefixes. Those that are new have the value NaN."""
    trie = table.trie
    sorter = Sorter(trie.workspace)
    sorter.add(map(paths, rows))
    if not sorter.sizes.any():
        return table
    most = sorter.sizes + [trie.size(n) if n <= trie.order else 0 for n in range(len(sorter.sizes))]
    stream = merged([table.records(), sorter.sorted()])
    return table_of(stream, trie.vocabulary, most.tolist(), trie.workspace, bool(table.reserves))


def with_suffixes(table: NgramTable) -> NgramTable:
    """Adds the missing suffixes of every n-gram, with the value NaN."""

    def missing(trie: Trie) -> Iterator[Array]:
        for order in range(3, trie.order + 1):
            for where in blocks_of(trie.size(order)):
                absent = trie.suffixes(order)[where] < 0
                if absent.any():
                    rows = trie.rows(order, where)[absent]
                    yield from (rows[:, start:] for start in range(1, order - 1))

    return with_rows(table, missing(table.trie))


def positive(column: Readable) -> Readable:
    return computed(lambda values: values > 0, column)


def without_words(table: NgramTable, dropped: Array) -> NgramTable:
    """Removes these words and all n-grams of value 0, but for what a longer n-gram needs."""
    trie = table.trie
    wanted = list(map(positive, table.values))
    wanted[1] = ~dropped
    masks = trie.with_dependencies(wanted)
    stays = in_memory(masks[1]) != 0
    reduced = trie.selected(masks)
    values, reserves, schemes = (
        trie.select_values(columns, masks) for columns in (table.values, table.reserves, table.schemes)
    )
    values[1] = in_memory(values[1])[stays]
    if trie.order > 1:
        reserves[1], schemes[1] = in_memory(reserves[1])[stays], in_memory(schemes[1])[stays]
    result = NgramTable(reduced.of_words(stays, markers=True), values, reserves, schemes)
    return result.truncated(max(order for order in trie.orders if reduced.size(order)))
