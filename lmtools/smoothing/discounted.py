"""Discounted counts: what each n-gram keeps, and each history's reserve."""

from dataclasses import dataclass

import numpy as np

from lmtools.counts.files import read_sorted, write_counts
from lmtools.errors import InputError
from lmtools.files.inputs import Source, name_of
from lmtools.files.outputs import Target
from lmtools.ngrams.storage import Workspace, blocks_of, entry, first_where
from lmtools.ngrams.tables import BACKOFF, INTERPOLATE, NgramTable, table_of, with_suffixes
from lmtools.ngrams.trie import Span


@dataclass(repr=False)
class DiscountedCounts:
    """The result of `discount`, and all that `build_model` needs."""

    _table: NgramTable

    @property
    def order(self) -> int:
        return self._table.trie.order

    def write(self, target: Target = "-") -> None:
        """Writes count lines. The empty history's reserve is the last, so a truncated file shows."""
        trie = self._table.trie
        write_counts(self._table.records(), trie.vocabulary, target, trie.workspace)


def discounted_table(discounted: DiscountedCounts) -> NgramTable:
    return discounted._table  # noqa: SLF001


def read_discounted(
    source: Source, *, encoding: str | None = None, memory: int | None = None, jobs: int | None = None
) -> DiscountedCounts:
    """Reads discounted counts in any line order. An n-gram without a line keeps nothing."""
    workspace, name = Workspace(memory, jobs), name_of(source)
    stream = read_sorted([source], True, encoding, workspace)
    table = table_of(stream.records, stream.vocabulary, stream.most, workspace, reserves=True)
    if not entry(table.schemes[0], 0):
        if all(first_where(schemes, lambda scheme: scheme > 0) is None for schemes in table.schemes):
            raise InputError(f"{name}: these look like raw counts; pipe them through `discount` first")
        raise InputError(f"{name}: the line `<interpolate>` of the empty history is missing; is it truncated?")
    table = with_suffixes(table)
    for column in table.values[1:]:
        for where in blocks_of(len(column)):
            if np.isnan(values := column[where]).any():
                column[where] = np.nan_to_num(values)
    bos = table.trie.vocabulary.bos
    table.values[1][bos : bos + 1] = np.zeros(1)
    for order in table.trie.orders:
        _check_reserves(table, order, name)
    return DiscountedCounts(table)


def _check_reserves(table: NgramTable, order: int, name: str) -> None:
    def check(span: Span) -> None:
        schemes = table.schemes[order - 1][span.histories]
        faults = schemes == BACKOFF + INTERPOLATE
        lacking = (schemes == 0) & (np.diff(span.first) > 0)
        if lacking.any():
            faults |= lacking & (span.sums(table.values[order][span.ngrams]) > 0)
        if faults.any():
            history = table.trie.spell(order - 1, span.histories.start + int(faults.argmax()))
            raise InputError(
                f"{name}: the history '{history}' needs exactly one reserve line, "
                f"`{history} <backoff>` or `{history} <interpolate>`"
            )

    table.trie.workspace.run(check, table.trie.spans(order))
