"""Text to sorted n-gram counts."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lmtools.base.arrays import Array
from lmtools.errors import OptionError
from lmtools.files.running_text import RunningText, TextFormat
from lmtools.files.text import TextBlock
from lmtools.kernels.counting import count_ngrams, group_positions
from lmtools.kernels.parsing import ORDER_LIMIT
from lmtools.ngrams.corpus import read_tokens
from lmtools.ngrams.records import Records
from lmtools.ngrams.sorting import Spool
from lmtools.ngrams.storage import BLOCK, Column, DiskArray, Workspace, blocks_of
from lmtools.ngrams.vocabulary import MARKERS, Vocabulary, VocabularyBuilder

_BYTES_PER_TOKEN = 24


@dataclass
class Corpus:
    """A text as ids, under which `ids[token]` is the token's place in the vocabulary."""

    vocabulary: Vocabulary
    tokens: Column
    ids: Array


def check_order(order: int) -> None:
    if not 1 <= order <= ORDER_LIMIT:
        raise OptionError(f"the order must be from 1 to {ORDER_LIMIT}, not {order}")


def text_to_count(text_format: TextFormat, learns_words: bool) -> RunningText:
    """A given vocabulary reads the reserve markers as <unk>."""
    return RunningText(text_format, reserved=MARKERS if learns_words else ())


def read_corpus(blocks: Iterable[TextBlock], vocabulary: Vocabulary | None, unit: str, workspace: Workspace) -> Corpus:
    builder = VocabularyBuilder()
    held: list[Array] = []
    spilled = None
    for tokens in read_tokens(blocks, vocabulary or builder, unit, workspace.jobs):
        held.append(tokens)
        if spilled is None and not workspace.admit(tokens):
            spilled = DiskArray(0, np.int32)
        while spilled is not None and held:
            spilled.append(held.pop(0))
    column = np.concatenate([np.empty(0, np.int32), *held]) if spilled is None else spilled
    if vocabulary:
        return Corpus(vocabulary, column, np.arange(len(vocabulary), dtype=np.int32))
    vocabulary, ids = builder.finish()
    return Corpus(vocabulary, column, ids)


def count_records(corpus: Corpus, order: int, workspace: Workspace) -> Iterator[Records]:
    """Counts as much text at a time as fits in memory, and merges the runs."""
    workspace.expect(2 * len(corpus.tokens))  # each token, and its position
    chunks = blocks_of(len(corpus.tokens), min(max(workspace.memory // _BYTES_PER_TOKEN, 256), 1 << 31))
    if len(chunks) == 1:
        return _count_chunk(corpus, chunks[0], order, workspace)
    spool = Spool(workspace)
    return spool.merge([list(map(spool.put, _count_chunk(corpus, chunk, order, workspace))) for chunk in chunks])


def _count_chunk(corpus: Corpus, chunk: slice, order: int, workspace: Workspace) -> Iterator[Records]:
    """The n-grams that start in the chunk. They may end beyond it."""
    vocabulary = corpus.vocabulary
    tokens = corpus.tokens[chunk.start : chunk.stop + order - 1].copy()
    for where in blocks_of(len(tokens)):
        tokens[where] = corpus.ids.take(tokens[where])
    positions, first = group_positions(tokens[: chunk.stop - chunk.start], len(vocabulary))
    cuts = np.searchsorted(first, np.arange(0, first[-1], BLOCK // order + 1))

    def count(words: tuple[int, int]) -> Records:
        return Records(*count_ngrams(tokens, positions, first, *words, order, vocabulary.eos, vocabulary.unk))

    for block in workspace.map(count, pairwise(np.union1d(cuts, [len(vocabulary)]).tolist())):
        yield from map(block.part, blocks_of(block.size))
