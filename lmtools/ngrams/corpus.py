"""Running text as word ids, each sentence between <s> and </s>."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from lmtools.base.arrays import Array
from lmtools.base.parallel import ordered_map
from lmtools.errors import InputError, log
from lmtools.files.inputs import Source, name_of
from lmtools.files.running_text import RunningText, TextFormat
from lmtools.files.sentences import Text, sources_of
from lmtools.files.text import TextBlock
from lmtools.kernels.parsing import mark_sentences, tokenize
from lmtools.kernels.query import Query
from lmtools.ngrams.vocabulary import MARKERS, Vocabulary, VocabularyBuilder, marker_collision

LINE_END = -1


@dataclass(frozen=True)
class TokenBlock:
    """`spans` and `ids` have an entry for each word and line end of the text. `tokens` has the sentence marks."""

    text: TextBlock
    spans: Array
    ids: Array
    tokens: Array


def read_token_blocks(
    blocks: Iterable[TextBlock],
    vocabulary: Vocabulary | Query | VocabularyBuilder,
    unit: str,
    jobs: int | None = None,
    is_waiting: Callable[[], bool] = bool,
) -> Iterator[TokenBlock]:
    """A builder learns new words; the others map them to <unk>."""

    def split(block: TextBlock) -> tuple[TextBlock, Array, Array]:
        with block.located():
            spans = tokenize(block.data, unit == "char")
        if isinstance(vocabulary, VocabularyBuilder):
            return block, spans, _learn(vocabulary, block, spans)
        return block, spans, _look_up(vocabulary, block, spans)

    previous, words, unknown = LINE_END, 0, 0
    for block, spans, ids in ordered_map(split, blocks, jobs, is_waiting):
        if len(ids):
            with block.located():
                tokens = mark_sentences(ids, vocabulary.bos, vocabulary.eos, LINE_END, previous)
            previous = ids[-1]
            words += len(ids) - block.line_count
            unknown += int(np.count_nonzero(ids == vocabulary.unk))
            yield TokenBlock(block, spans, ids, tokens)
    if not isinstance(vocabulary, VocabularyBuilder) and unknown > 0.8 * words:
        log.warning(f"{unknown} of {words} tokens are not in the vocabulary; do letter case and --unit match it?")


def read_tokens(
    blocks: Iterable[TextBlock], vocabulary: Vocabulary | Query | VocabularyBuilder, unit: str, jobs: int | None = None
) -> Iterator[Array]:
    return (block.tokens for block in read_token_blocks(blocks, vocabulary, unit, jobs) if len(block.tokens))


def _learn(builder: VocabularyBuilder, block: TextBlock, spans: Array) -> Array:
    ids = builder.add_spans(block.data, spans)
    for at in np.flatnonzero(ids.view(np.uint32) < len(builder.markers))[:1]:
        raise block.error_at(spans[at, 0], marker_collision(MARKERS[ids[at]]))
    return ids


def _look_up(vocabulary: Vocabulary | Query, block: TextBlock, spans: Array) -> Array:
    ids = vocabulary.ids_in(block.data, spans)
    ids[ids < 0] = vocabulary.unk
    ids[spans[:, 1] == 0] = LINE_END
    return ids


def read_all_tokens(text: Text, vocabulary: Vocabulary | Query, text_format: TextFormat) -> Array:
    """A whole held-out text."""
    sources = sources_of(text)
    blocks = list(read_tokens(RunningText(text_format).read(sources), vocabulary, text_format.unit))
    if not blocks:
        raise no_text(sources)
    return np.concatenate(blocks)


def no_text(sources: Iterable[Source]) -> InputError:
    return InputError(f"{', '.join(map(name_of, sources))}: the text is empty; expected a sentence a line")
