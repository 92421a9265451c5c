"""Makes a probing file, with one order's table in memory at a time."""

from collections.abc import Iterator

import numpy as np

from lmtools.base.arrays import Array
from lmtools.kernels.hashed import fill_table, ngram_hashes
from lmtools.models.kenlm import layout
from lmtools.models.kenlm.listing import Listing, Sections
from lmtools.ngrams.random_access import gather
from lmtools.ngrams.storage import Column, blocks_of

_SIGN = np.uint32(1 << 31)


def probing_parts(listing: Listing) -> Iterator[Array]:
    # Suffixes that pruning had removed go into the tables' spare room if they can, as in KenLM.
    counts = [old if new < 1.3 * old else new for old, new in zip(listing.declared, listing.sizes, strict=True)]
    header = layout.Header((counts[0] - listing.lacks_unk, *counts[1:]), layout.PROBING)
    tables = layout.probing_layout(file := Sections(header), header)
    tables.word_count[0] = len(listing.words)
    fill_table(tables.words, listing.hashes[1:], np.arange(1, len(listing.words), dtype="u4")[:, None])
    logprobs, backoffs = listing.unigrams.T
    tables.tables[0].view(np.uint32)[listing.ids] = _values(logprobs, backoffs, _are_suffixes(listing, 1))
    hashes: Column = listing.ids.astype(np.uint64)
    for order, shape in enumerate((table.shape for table in tables.tables[1:]), 2):
        hashes = _fill(table := np.zeros(shape, np.uint8), listing, order, hashes)
        listing.drop(order)
        yield from file.through([table.ravel()])
        del table


def _fill(table: Array, listing: Listing, order: int, lower_hashes: Column) -> Column:
    """Returns the hashes of this order, if there is a higher one."""
    workspace, size, is_top = listing.workspace, listing.sizes[order - 1], order == listing.order
    of_suffixes, hashes = gather(workspace, lower_hashes, listing.suffixes[order]), workspace.zeros(size, np.uint64)
    is_suffix = None if is_top else _are_suffixes(listing, order)

    def entries(where: slice) -> tuple[Array, Array]:
        keys, logprobs = (
            ngram_hashes(of_suffixes[where], listing.first_words(order, where)),
            listing.logprobs[order][where],
        )
        if is_suffix is None:
            return keys, logprobs.view(np.uint32)[:, None] | _SIGN
        hashes[where] = keys
        return keys, _values(logprobs, listing.backoffs[order][where], is_suffix[where])

    for keys, values in workspace.map(entries, blocks_of(size)):
        fill_table(table, keys, values)
    return hashes


def _are_suffixes(listing: Listing, order: int) -> Array:
    is_suffix, suffixes = np.zeros(listing.sizes[order - 1], bool), listing.suffixes[order + 1]
    listing.workspace.run(lambda where: is_suffix.__setitem__(suffixes[where], True), blocks_of(len(suffixes)))
    return is_suffix


def _values(logprobs: Array, backoffs: Array, is_suffix: Array) -> Array:
    """A probability loses its sign if a longer n-gram ends in its own."""
    return np.stack([(logprobs.view(np.uint32) | _SIGN) ^ _SIGN * is_suffix, backoffs.view(np.uint32)], axis=1)
