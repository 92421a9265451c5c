"""Derives the n-grams that count files lack, and sums files so that one's gaps do not hide behind another's counts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lmtools.base.arrays import Array
from lmtools.counts.files import CountFiles, SortedCounts
from lmtools.errors import log
from lmtools.kernels.parsing import ORDER_LIMIT
from lmtools.ngrams.records import Records, self_contained
from lmtools.ngrams.sorting import Sorter
from lmtools.ngrams.storage import Workspace, blocks_of, first_where, in_memory
from lmtools.ngrams.tables import NgramTable, table_of, with_suffixes

# OpenGrm holds counts as 32-bit logs, and prints 63 as 62.99999.
ROUNDING = 1e-5


def completed(counts: SortedCounts, name: str, workspace: Workspace) -> NgramTable:
    table = with_suffixes(table_of(counts.records, counts.vocabulary, counts.most, workspace))
    _undo_rounding(table)
    _derive_missing(table, name)
    return table


def summed(files: CountFiles, workspace: Workspace) -> SortedCounts:
    """Completes the counts of each corpus before they are added, but not the parts of one corpus's counts."""
    every = range(len(files.names))
    contents = [_Contents.of(files.sum_of([index], last=False)) for index in every] if len(every) > 1 else []
    parts = [index for index, each in enumerate(contents) if each.is_part]
    if len(parts) == len(contents) or not any(each.has_gaps for each in contents) or _fit_together(files, contents):
        return files.sum_of(every)
    sorter = Sorter(workspace)
    for group in filter(None, [parts, *([index] for index in every if index not in parts)]):
        counts = files.sum_of(group)
        if any(contents[index].has_gaps for index in group):
            table = completed(counts, ", ".join(files.names[index] for index in group), workspace)
            counts = replace(counts, records=_without_unseen(table, [contents[index].unigrams for index in group]))
        sorter.add(self_contained(counts.records))
    return SortedCounts(files.vocabulary, sorter.sorted(), sorter.sizes.tolist())


@dataclass(frozen=True)
class _Contents:
    """What one pass over a file shows."""

    is_part: bool  # one order, as Web 1T and SRILM's -write2 give, or a stretch of a sorted file
    has_gaps: bool
    unigrams: Array  # the words that have a line of their own

    @staticmethod
    def of(counts: SortedCounts) -> "_Contents":
        used, listed = np.zeros((2, len(counts.vocabulary)), bool)
        orders, endings = np.zeros(ORDER_LIMIT + 1, bool), np.zeros(ORDER_LIMIT + 1)
        lacks_prefixes, first_words = False, 0
        for block in counts.records:
            used[block.words] = True
            first_words += int((block.depths == 1).sum())
            if (lacking := np.isnan(block.values)).any():
                block, lacks_prefixes = block.part(~lacking), True
            orders[block.depths], listed[block.words[block.depths == 1]] = True, True
            ends = block.part(np.flatnonzero(block.words == counts.vocabulary.eos))
            endings += np.bincount(ends.depths, ends.values, len(endings))
        # An n-gram that ends in </s> is the prefix of none, so its absence shows only in these sums.
        lacks_suffixes = (used > listed).any() or (endings[2:] > endings[1:-1] * (1 + ROUNDING)).any()
        used[[counts.vocabulary.bos, counts.vocabulary.eos]] = False
        is_stretch = (used > listed).any() if orders[1] else first_words == 1
        return _Contents(
            bool(orders.sum() == 1 or is_stretch), bool(lacks_prefixes or lacks_suffixes), np.flatnonzero(listed)
        )


def _fit_together(files: CountFiles, contents: Sequence[_Contents]) -> bool:
    """Whether the files fit together as one: no word is counted twice, and no n-gram is rarer than its extensions."""
    unigrams = np.concatenate([each.unigrams for each in contents])
    if len(np.unique(unigrams)) < len(unigrams):
        return False
    counts = files.sum_of(range(len(contents)), last=False)
    table = table_of(counts.records, counts.vocabulary, counts.most, files.workspace)
    return not any(
        (span.sums(np.nan_to_num(longer[span.ngrams])) > shorter[span.histories] * (1 + ROUNDING)).any()
        for order, shorter, longer in zip(table.trie.orders[1:], table.values[1:], table.values[2:], strict=False)
        for span in table.trie.spans(order)
    )


def _without_unseen(table: NgramTable, listed: Sequence[Array]) -> Iterator[Records]:
    """The vocabulary is that of all the files, and these have only some of its words."""
    unigrams = in_memory(table.values[1])
    unseen = unigrams == 0
    unseen[np.concatenate(listed)] = False
    table.values[1] = np.where(unseen, np.nan, unigrams)
    return table.records()


def _undo_rounding(table: NgramTable) -> None:
    """If all counts are that close to whole numbers, they are whole."""

    def all_within(share: float) -> bool:
        return all(first_where(column, lambda c: np.abs(c - np.rint(c)) > share * c) is None for column in table.values)

    if not all_within(0) and all_within(ROUNDING):
        for column in table.values:
            for where in blocks_of(len(column)):
                column[where] = np.rint(column[where])


def _derive_missing(table: NgramTable, name: str) -> None:
    """An n-gram occurs as often as its extensions to the right do, and as those to the left.

    Only one side exists next to <s> or </s>. Elsewhere the sums differ only if extensions were cut off,
    and the larger is the best that is known.
    """
    trie, vocabulary = table.trie, table.trie.vocabulary
    if trie.order == 1:
        table.values[1] = np.nan_to_num(table.values[1][:])
    for order in range(trie.order - 1, 0, -1):
        counts, longer = table.values[order], table.values[order + 1]
        if first_where(counts, np.isnan) is None:
            continue
        from_left = trie.workspace.zeros(len(counts), np.float64)
        trie.into_suffixes(order + 1, np.add, from_left, longer)
        uncertain = None
        for span in trie.spans(order + 1):
            known, left = counts[span.histories], from_left[span.histories]
            right = span.sums(longer[span.ngrams])
            differ = np.isnan(known) & ~np.isclose(left, right)
            if uncertain is None and differ.any():
                rows = trie.rows(order, span.histories)
                differ &= (rows[:, 0] != vocabulary.bos) & (rows[:, -1] != vocabulary.eos)
                uncertain = vocabulary.spell(rows[differ.argmax()]) if differ.any() else None
            counts[span.histories] = np.where(np.isnan(known), np.maximum(left, right), known)
        if uncertain:
            log.warning(
                f"{name}: '{uncertain}' has no count, and the longer n-grams give only a lower bound for it; "
                "using that. Count all orders without a cut-off for exact values"
            )
