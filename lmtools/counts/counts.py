"""N-gram counts: from text, from any toolkit's files, and to files."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lmtools.counts.files import SortedCounts, read_sorted, write_counts
from lmtools.counts.from_text import check_order, count_records, read_corpus, text_to_count
from lmtools.errors import log
from lmtools.files.inputs import Source, name_of
from lmtools.files.outputs import Target
from lmtools.files.running_text import TextFormat
from lmtools.ngrams.corpus import no_text
from lmtools.ngrams.records import Records
from lmtools.ngrams.storage import Workspace, blocks_of, first_where
from lmtools.ngrams.tables import NgramTable, table_of, with_suffixes
from lmtools.ngrams.vocabulary import Vocabulary

Sources = Source | Sequence[Source]


def as_list(sources: Sources) -> list[Source]:
    one = isinstance(sources, str | os.PathLike) or not isinstance(sources, Sequence)
    return [sources] if one else list(sources)  # type: ignore[list-item, arg-type]


@dataclass(repr=False)
class Counts:
    """The count of every n-gram up to some order. Every prefix and suffix of an n-gram is there too."""

    _table: NgramTable
    _name: str

    @property
    def order(self) -> int:
        return self._table.trie.order

    def write(self, target: Target = "-") -> None:
        """Writes SRILM's format, in its `-sort` order."""
        trie = self._table.trie

        def without_unseen_unk() -> Iterator[Records]:
            for block in self._table.records():
                unseen = (block.words == trie.vocabulary.unk) & (block.depths == 1) & (block.values == 0)
                block.values[unseen] = np.nan
                yield block

        write_counts(without_unseen_unk(), trie.vocabulary, target, trie.workspace)


def table_and_name(counts: Counts) -> tuple[NgramTable, str]:
    """The name is that of the files that were counted or read, for messages."""
    return counts._table, counts._name  # noqa: SLF001


def count_stream(
    texts: Sources, order: int, vocab: Iterable[str] | None, text_format: TextFormat, workspace: Workspace
) -> SortedCounts:
    check_order(order)
    sources = as_list(texts)
    vocabulary = None if vocab is None else Vocabulary.of(vocab, markers=True)
    corpus = read_corpus(
        text_to_count(text_format, vocab is None).read(sources), vocabulary, text_format.unit, workspace
    )
    if not len(corpus.tokens):
        raise no_text(sources)
    most = [min(len(corpus.vocabulary) ** n, len(corpus.tokens)) for n in range(order + 1)]
    return SortedCounts(corpus.vocabulary, count_records(corpus, order, workspace), most)


def count(
    texts: Sources,
    order: int = 3,
    *,
    vocab: Iterable[str] | None = None,
    unit: str = "word",
    encoding: str | None = None,
    bad_lines: str = "error",
    field: str | None = None,
    memory: int | None = None,
    jobs: int | None = None,
) -> Counts:
    """Counts the n-grams of one or more texts that have a sentence a line.

    With `vocab`, other words become <unk>. Beyond `memory` bytes the counts live in temporary files.
    `bad_lines` may be "skip". With `field`, the texts are JSON lines, and that field has the sentences.
    """
    workspace = Workspace(memory, jobs)
    stream = count_stream(texts, order, vocab, TextFormat(unit, encoding, bad_lines, field), workspace)
    table = table_of(stream.records, stream.vocabulary, stream.most, workspace)
    table.values[1] = np.nan_to_num(table.values[1][:])
    return Counts(table, ", ".join(map(name_of, as_list(texts))))


def count_to_file(
    texts: Sources,
    target: Target,
    *,
    order: int,
    vocab: Iterable[str] | None,
    text_format: TextFormat,
    memory: int | None,
    jobs: int | None,
) -> None:
    """`count(...).write(target)`, but the counts are written as they are made."""
    workspace = Workspace(memory, jobs)
    stream = count_stream(texts, order, vocab, text_format, workspace)
    write_counts(stream.records, stream.vocabulary, target, workspace)


def read_counts(
    sources: Sources, *, encoding: str | None = None, memory: int | None = None, jobs: int | None = None
) -> Counts:
    """Reads and sums count files of SRILM, OpenGrm or MITLM, and derives the lower orders that they lack."""
    workspace = Workspace(memory, jobs)
    stream = read_sorted(as_list(sources), False, encoding, workspace)
    table = with_suffixes(table_of(stream.records, stream.vocabulary, stream.most, workspace))
    name = ", ".join(map(name_of, as_list(sources)))
    _undo_rounding(table)
    _derive_missing(table, name)
    return Counts(table, name)


def merge_counts(
    sources: Sources,
    target: Target = "-",
    *,
    encoding: str | None = None,
    memory: int | None = None,
    jobs: int | None = None,
) -> None:
    """Writes the sum of any number of count files, without holding them in memory."""
    workspace = Workspace(memory, jobs)
    stream = read_sorted(as_list(sources), False, encoding, workspace)
    write_counts(stream.records, stream.vocabulary, target, workspace)


def _undo_rounding(table: NgramTable) -> None:
    """OpenGrm holds counts as 32-bit logs, and prints 63 as 62.99999. If all are that close, they are whole."""

    def all_within(share: float) -> bool:
        return all(first_where(column, lambda c: np.abs(c - np.rint(c)) > share * c) is None for column in table.values)

    if not all_within(0) and all_within(1e-5):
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
