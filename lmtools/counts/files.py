"""Reads and writes counts and discounted counts: words, a tab and a number on each line."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lmtools.base.arrays import Array
from lmtools.counts.dialects import Dialect
from lmtools.errors import log
from lmtools.files.inputs import Source
from lmtools.files.kinds import Kind
from lmtools.files.outputs import Target, open_output
from lmtools.files.text import TextBlock, TextInput, open_text
from lmtools.kernels.parsing import parse_ngrams
from lmtools.kernels.printing import print_records
from lmtools.ngrams.records import Records, Stream, self_contained
from lmtools.ngrams.sorting import Run, Sorter
from lmtools.ngrams.storage import Workspace
from lmtools.ngrams.vocabulary import MARKERS, Vocabulary, VocabularyBuilder

COUNT_LIMIT = 2.0**53


@dataclass
class SortedCounts:
    """A stream that can be read once. `most[n]` bounds the number of its n-grams of order n."""

    vocabulary: Vocabulary
    records: Iterator[Records]
    most: list[int]


class CountFiles:
    """Files whose lines come in any order, sorted under one vocabulary. One is open at a time."""

    def __init__(
        self, sources: Iterable[Source], discounted: bool, encoding: str | None, workspace: Workspace, dialects: bool
    ) -> None:
        self.workspace = workspace
        self.names: list[str] = []
        self._sizes: list[Array] = []
        self._sorter, builder = Sorter(workspace), VocabularyBuilder()
        wanted = "discounted counts" if discounted else "counts"
        for source in sources:
            before = self._sorter.sizes.copy()
            with open_text(source, wanted, encoding, accept=[Kind.COUNTS], prefer_utf8=True) as text:
                blocks = _in_srilms_format(text) if dialects else text.blocks()
                self._sorter.add(workspace.map(lambda block: _parse(block, builder, discounted), blocks))
                self.names.append(text.name)
                self._sizes.append(self._sorter.sizes - before)
                if not self._sizes[-1].any():
                    raise text.error(None, f"the input is empty; expected {wanted}")
                if not text.ends_in_newline:
                    log.warning(f"{text.name}: the last line has no newline; check that it was not cut short")
        self.vocabulary, ids = builder.finish()
        self._runs: list[list[Run]] = self._sorter.runs(ids)
        if dialects and (self.vocabulary.ids(["<S>", "</S>"]) >= 0).all():
            log.warning("<S> and </S> count as words in a file that has <s> or </s>; give each corpus its own file")

    def sum_of(self, chosen: Sequence[int], last: bool = True) -> SortedCounts:
        """Sums the lines that repeat. The `last` reading of a file lets go of it."""
        runs = [run if last else list(run) for index in chosen for run in self._runs[index]]
        most = sum((self._sizes[index] for index in chosen), np.zeros_like(self._sorter.sizes))
        return SortedCounts(self.vocabulary, self._sorter.merge(runs), most.tolist())


def read_sorted(
    sources: Iterable[Source], discounted: bool, encoding: str | None, workspace: Workspace
) -> SortedCounts:
    """The plain sum of lines in our own format."""
    files = CountFiles(sources, discounted, encoding, workspace, dialects=False)
    return files.sum_of(range(len(files.names)))


def _in_srilms_format(text: TextInput) -> Iterator[TextBlock]:
    dialect = None
    for block in text.blocks():  # a fault of the encoding is reported first
        dialect = dialect or Dialect.of(text)
        yield dialect.converted(block)


def _parse(block: TextBlock, builder: VocabularyBuilder, discounted: bool) -> Records:
    with block.located():
        depths, spans, values, _, _ = parse_ngrams(block.data, block.line_count, 0)
    words = builder.add_spans(block.data, spans)

    def refuse(faults: Array, message: str) -> None:
        if faults.any():
            raise block.error_at(spans[faults.argmax(), 0], message)

    refuse((values < 0) | (values > COUNT_LIMIT), "a count must be from 0 to 2^53")
    markers = words < len(MARKERS)
    if not discounted:
        refuse(markers, "a reserve marker: these counts are discounted already, and go to `build-arpa`")
    is_child = np.zeros(len(depths) + 1, bool)
    np.greater(depths[1:], depths[:-1], out=is_child[1:-1])
    refuse(is_child[1:] & markers, "a reserve marker may only be the last word; respell the word")
    refuse(
        (is_child[1:] & (words == builder.eos)) | ((words == builder.bos) & (depths > 1)),
        "<s> may only start an n-gram and </s> only end one; remove the lines with padding or two sentences",
    )
    return Records(depths, words, values)


def write_counts(stream: Stream, vocabulary: Vocabulary, target: Target, workspace: Workspace) -> None:
    with open_output(target) as output:
        for text in workspace.map(lambda block: print_records(vocabulary.table, *block), self_contained(stream)):
            output.write(text.data)
