"""N-gram counts: from text, from any toolkit's files, and to files."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lmtools.counts.completion import completed, summed
from lmtools.counts.cut_off import Removed, removed_from
from lmtools.counts.files import CountFiles, SortedCounts, read_sorted, write_counts
from lmtools.counts.from_text import check_order, count_records, read_corpus, text_to_count
from lmtools.files.inputs import Source, name_of
from lmtools.files.outputs import Target
from lmtools.files.running_text import TextFormat
from lmtools.files.sentences import Text, sources_of
from lmtools.ngrams.corpus import no_text
from lmtools.ngrams.records import Records
from lmtools.ngrams.storage import Workspace
from lmtools.ngrams.tables import NgramTable, table_of
from lmtools.ngrams.vocabulary import Vocabulary, given_words

Sources = Source | Sequence[Source]


def as_list(sources: Sources) -> list[Source]:
    one = isinstance(sources, str | os.PathLike) or not isinstance(sources, Sequence)
    return [sources] if one else list(sources)  # type: ignore[list-item, arg-type]


@dataclass(repr=False)
class Counts:
    """The count of every n-gram up to some order. Every prefix and suffix of an n-gram is there too."""

    _table: NgramTable
    _name: str
    _may_be_cut: bool = False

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


def removed_counts(counts: Counts) -> dict[int, Removed]:
    """What a cut-off took from each order before the counts were read."""
    return removed_from(counts._table) if counts._may_be_cut else {}  # noqa: SLF001


def count_stream(
    texts: Sources, order: int, vocab: Iterable[str] | None, text_format: TextFormat, workspace: Workspace
) -> SortedCounts:
    check_order(order)
    sources = as_list(texts)
    vocabulary = None if vocab is None else Vocabulary.of(given_words(vocab), markers=True)
    corpus = read_corpus(
        text_to_count(text_format, vocab is None).read(sources), vocabulary, text_format.unit, workspace
    )
    if not len(corpus.tokens):
        raise no_text(sources)
    most = [min(len(corpus.vocabulary) ** n, len(corpus.tokens)) for n in range(order + 1)]
    return SortedCounts(corpus.vocabulary, count_records(corpus, order, workspace), most)


def count(
    texts: Text,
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
    workspace, sources = Workspace(memory, jobs), sources_of(texts)
    stream = count_stream(sources, order, vocab, TextFormat(unit, encoding, bad_lines, field), workspace)
    table = table_of(stream.records, stream.vocabulary, stream.most, workspace)
    table.values[1] = np.nan_to_num(table.values[1][:])
    return Counts(table, ", ".join(map(name_of, sources)))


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
    """Reads and sums the count files of any toolkit, and derives the lower orders that they lack."""
    workspace = Workspace(memory, jobs)
    files = CountFiles(as_list(sources), False, encoding, workspace, dialects=True)
    name = ", ".join(files.names)
    return Counts(completed(summed(files, workspace), name, workspace), name, True)


def merge_counts(
    sources: Sources,
    target: Target = "-",
    *,
    encoding: str | None = None,
    memory: int | None = None,
    jobs: int | None = None,
    verbatim: bool = False,
) -> None:
    """Writes the sum of any number of count files, without holding them in memory.

    `verbatim` adds the lines as they stand: no other toolkit's layout is looked for, and no file is completed.
    """
    workspace = Workspace(memory, jobs)
    if verbatim:
        stream = read_sorted(as_list(sources), False, encoding, workspace)
    else:
        stream = summed(CountFiles(as_list(sources), False, encoding, workspace, dialects=True), workspace)
    write_counts(stream.records, stream.vocabulary, target, workspace)
