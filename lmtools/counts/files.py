"""Reads and writes counts and discounted counts: words, a tab and a number on each line."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from lmtools.base.arrays import Array
from lmtools.errors import log
from lmtools.files.inputs import Source
from lmtools.files.kinds import Kind
from lmtools.files.outputs import Target, open_output
from lmtools.files.text import TextBlock, open_text
from lmtools.kernels.parsing import parse_ngrams
from lmtools.kernels.printing import print_records
from lmtools.ngrams.records import Records, Stream, self_contained
from lmtools.ngrams.sorting import Sorter
from lmtools.ngrams.storage import Workspace
from lmtools.ngrams.vocabulary import MARKERS, Vocabulary, VocabularyBuilder

COUNT_LIMIT = 2.0**53


@dataclass
class SortedCounts:
    """A stream that can be read once. `most[n]` bounds the number of its n-grams of order n."""

    vocabulary: Vocabulary
    records: Iterator[Records]
    most: list[int]


def read_sorted(
    sources: Iterable[Source], discounted: bool, encoding: str | None, workspace: Workspace
) -> SortedCounts:
    """Reads lines in any order, and sums those that repeat. One file is open at a time."""
    builder, sorter = VocabularyBuilder(), Sorter(workspace)
    wanted = "discounted counts" if discounted else "counts"
    for source in sources:
        before = sorter.sizes.sum()
        with open_text(source, wanted, encoding, accept=[Kind.COUNTS], prefer_utf8=True) as text:
            sorter.add(workspace.map(lambda block: _parse(block, builder, discounted), text.blocks()))
            if sorter.sizes.sum() == before:
                raise text.error(None, f"the input is empty; expected {wanted}")
            if not text.ends_in_newline:
                log.warning(f"{text.name}: the last line has no newline; check that it was not cut short")
    vocabulary, ids = builder.finish()
    return SortedCounts(vocabulary, sorter.sorted(ids), sorter.sizes.tolist())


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
