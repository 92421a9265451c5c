"""Makes a trie file as `build_binary` would, an order at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lmtools.base.arrays import Array, offsets
from lmtools.kernels.packed_trie import pack
from lmtools.models.kenlm import layout
from lmtools.models.kenlm.listing import Listing, Sections
from lmtools.models.packing import Field, PackedLevel
from lmtools.ngrams.buckets import BUCKETS, Buckets, sorted_floats, sorting_order
from lmtools.ngrams.random_access import gather, scatter
from lmtools.ngrams.storage import Column, Computed, Readable, Workspace, blocks_of
from lmtools.ngrams.trie import select


class _Level(NamedTuple):
    """The n-grams of one order, by the place of their suffix in the order below and then by their first word."""

    first: Column  # where the n-grams of each suffix start
    columns: list[Column]  # first words, and the codes of probabilities and of any back-off weights
    places: Column  # of the model's nodes among them, unless this is the top order


def trie_parts(listing: Listing, quantize: int | None, compress_pointers: bool) -> Iterator[Array]:
    header = layout.Header(
        listing.sizes, layout.TRIE + layout.QUANTIZED * bool(quantize) + layout.COMPRESSED * compress_pointers
    )
    tables, size = layout.trie_layout(file := Sections(header), header, quantize or 0), len(listing.words)
    tables.hash_count[0], tables.hashes[: size - 1] = size - 1, listing.hashes[1:]
    tables.unigrams["logprob"][:size], tables.unigrams["backoff"][:size] = listing.unigrams[listing.words].T
    for order, packed in enumerate(tables.levels if quantize else [], 2):
        _train_quantizer(listing, order, packed)
    level = _arranged(listing, 2, tables.levels[0], listing.ids)
    tables.unigrams["first"][: size + 1] = level.first[:]
    for order, packed in enumerate(tables.levels, 2):
        fields: list[tuple[Field, Column]] = list(
            zip((packed.word, packed.logprob, packed.backoff), level.columns, strict=False)
        )
        if order < listing.order:
            level = _arranged(listing, order + 1, tables.levels[order - 1], level.places)
            fields.append((packed.pointer, level.first))
            _set_highs(packed, level.first)
        yield from file.through(_packed(listing.workspace, packed, fields))


def _set_highs(packed: PackedLevel, first: Column) -> None:
    """Of compressed pointers: for each value of their high bits, how many have a lower one."""
    if len(packed.highs) > 1:
        sizes = np.zeros(len(packed.highs), np.int64)
        for where in blocks_of(len(first)):
            np.add.at(sizes, first[where] >> packed.pointer.bits, 1)
        packed.highs[1:] = sizes.cumsum()[:-1]


def _arranged(listing: Listing, order: int, packed: PackedLevel, lower_places: Column) -> _Level:
    reach = len(lower_places) // BUCKETS + 1  # the suffixes of a bucket
    first, columns = _sorted(listing, _dealt(listing, order, packed, lower_places, reach), len(lower_places), reach)
    places = listing.workspace.zeros(packed.size * (order < listing.order), np.int32)
    if order < listing.order:
        counting = Computed(packed.size, lambda where: np.arange(where.start, where.stop))
        scatter(listing.workspace, np.add, places, columns.pop(), counting)
    return _Level(first, columns, places)


def _dealt(listing: Listing, order: int, packed: PackedLevel, lower_places: Column, reach: int) -> Buckets:
    """A row has the suffix's place, the first word and the probability; below the top, a weight and the node too."""
    workspace, is_top = listing.workspace, order == listing.order
    buckets, suffixes = Buckets(workspace, 3 if is_top else 5), gather(workspace, lower_places, listing.suffixes[order])

    def deal(where: slice) -> tuple[Array, Array]:
        logprobs = _codes(listing.logprobs[order][where], packed.logprob)
        columns = [suffixes[where], listing.first_words(order, where), logprobs]
        if not is_top:
            columns.append(_backoff_codes(listing.backoffs[order][where], packed.backoff))
            columns.append(np.arange(where.start, where.stop))
        return Buckets.dealt(np.stack(columns, axis=1, dtype=np.int32), (columns[0] // reach).astype(np.uint8))

    for piece in workspace.map(deal, blocks_of(packed.size)):
        buckets.put(*piece)
    listing.drop(order)
    return buckets


def _sorted(listing: Listing, buckets: Buckets, suffixes: int, reach: int) -> tuple[Column, list[Column]]:
    def sort(part: tuple[int, int]) -> tuple[Array, Array]:
        rows, (low, high) = buckets.get(*part), (min(bucket * reach, suffixes) for bucket in part)
        own = rows[:, 0] - np.int64(low)
        permutation = sorting_order(own * len(listing.ids) + rows[:, 1])[0]
        return np.bincount(own, minlength=high - low), rows.take(permutation, axis=0)

    workspace, suffix, done = listing.workspace, 0, 0
    first = workspace.zeros(suffixes + 1, np.int64)
    columns = [workspace.zeros(int(buckets.sizes.sum()), np.int32) for _ in range(buckets.width - 1)]
    for sizes, rows in workspace.map(sort, buckets.parts(np.full(BUCKETS, reach // 4))):
        first[suffix : suffix + len(sizes) + 1] = done + offsets(sizes)
        for column, values in zip(columns, rows.T[1:], strict=True):
            column[done : done + len(rows)] = values
        suffix, done = suffix + len(sizes), done + len(rows)
    return first, columns


def _packed(workspace: Workspace, level: PackedLevel, fields: list[tuple[Field, Column]]) -> Iterator[Array]:
    """A block of entries ends with a whole byte. After the last come one more entry, and some spare bytes."""

    def block(where: slice) -> Array:
        data = np.zeros(((where.stop - where.start) * level.width + 7) // 8 + 8, np.uint8)
        for field, column in fields:
            codes = column[where]
            pack(data, level.width, field, codes.view(np.uint32) if codes.itemsize == 4 else codes)
        return data if where.stop > level.size else data[:-8]

    return workspace.map(block, blocks_of(level.size + 1))


def _train_quantizer(listing: Listing, order: int, level: PackedLevel) -> None:
    """The two zeros among back-off weights keep codes of their own."""
    workspace = listing.workspace
    _set_centres(workspace, listing.logprobs[order], level.logprob.centres)
    if (centres := level.backoff.centres) is not None:
        backoffs, centres[:2] = workspace.store(listing.backoffs[order], np.float32), (-0.0, 0.0)
        _set_centres(workspace, select(workspace, backoffs, backoffs), centres[2:])


def _set_centres(workspace: Workspace, values: Readable, centres: Array | None) -> None:
    """To the means of equally full bins (Federico and Bertoldi)."""
    assert centres is not None
    bounds, ordered = np.arange(len(centres) + 1) * len(values) // len(centres), sorted_floats(workspace, [values])
    full = np.flatnonzero(np.diff(bounds))
    starts, sums = bounds[full], np.zeros(len(full))
    for where in blocks_of(len(values)):
        low, high = np.searchsorted(starts, [where.start, where.stop - 1], "right")
        inside = np.maximum(starts[low - 1 : high] - where.start, 0)
        sums[low - 1 : high] += np.add.reduceat(ordered[where], inside, dtype=np.float64)
    centres[:] = -np.inf
    centres[full] = sums / np.diff(bounds)[full]
    np.maximum.accumulate(centres, out=centres)  # an empty bin repeats the one before it


def _codes(values: Array, field: Field) -> Array:
    return values.view(np.int32) if field.centres is None else _nearest(values, field.centres)


def _backoff_codes(values: Array, field: Field) -> Array:
    if field.centres is None:
        return values.view(np.int32)
    codes: Array = (values.view(np.int32) == 0).astype(np.int32)
    codes[values != 0] = 2 + _nearest(values[values != 0], field.centres[2:])
    return codes


def _nearest(values: Array, centres: Array) -> Array:
    above = np.clip(np.searchsorted(centres, values), 1, len(centres) - 1)
    codes: Array = above - (values - centres[above - 1] < centres[above] - values)
    return codes
