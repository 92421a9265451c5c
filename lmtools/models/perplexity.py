"""Perplexity, as SRILM and KenLM define it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lmtools.base.arrays import Array
from lmtools.base.parallel import ordered_map
from lmtools.files.inputs import Source
from lmtools.files.running_text import RunningText, TextFormat
from lmtools.models.model import Model, tables_of
from lmtools.models.tables import ZERO, ModelTables
from lmtools.ngrams.corpus import no_text, read_tokens
from lmtools.ngrams.storage import BLOCK
from lmtools.ngrams.vocabulary import VocabularyBuilder


@dataclass(frozen=True)
class Perplexity:
    """Totals over a text. `logprob` is log10, over the known words and each </s>."""

    sentences: int = 0
    words: int = 0
    oovs: int = 0
    zeroprobs: int = 0  # known words of probability zero, which SRILM leaves out too
    logprob: float = 0.0
    logprob_with_oovs: float = 0.0

    @property
    def ppl(self) -> float | None:
        """SRILM's ppl, and KenLM's perplexity excluding OOVs."""
        return _per_token(self.logprob, self.words - self.oovs - self.zeroprobs + self.sentences)

    @property
    def ppl1(self) -> float | None:
        """SRILM's ppl1: sentence ends are scored but not counted."""
        return _per_token(self.logprob, self.words - self.oovs - self.zeroprobs)

    @property
    def ppl_with_oovs(self) -> float | None:
        """KenLM's perplexity including OOVs, which are scored as <unk>."""
        return _per_token(self.logprob_with_oovs, self.words + self.sentences)

    def __add__(self, other: "Perplexity") -> "Perplexity":
        return Perplexity(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))


def _per_token(logprob: float, tokens: int) -> float | None:
    return float(10 ** min(-logprob / tokens, 308)) if tokens > 0 else None


@dataclass(frozen=True)
class ScoredTokens:
    """Consecutive words and sentence ends, with the length of the n-gram that scored each."""

    logprobs: Array
    lengths: Array
    is_end: Array
    is_oov: Array

    def totals(self, where: slice = slice(None)) -> Perplexity:
        logprobs, is_oov = self.logprobs[where], self.is_oov[where]
        is_zero = (logprobs <= ZERO + 0.01) & ~is_oov
        sentences = int(np.count_nonzero(self.is_end[where]))
        counts = sentences, len(logprobs) - sentences, int(is_oov.sum()), int(is_zero.sum())
        return Perplexity(*counts, float((logprobs * ~(is_oov | is_zero)).sum()), float(logprobs.sum()))


def score_tokens(model: ModelTables, tokens: Array, context: int = 0) -> ScoredTokens:
    """Scores all but the first `context` tokens and the sentence starts."""
    vocabulary = model.trie.vocabulary
    logprobs, lengths = model.token_scores(tokens)
    predicted = np.flatnonzero(tokens[context:] != vocabulary.bos) + context
    tokens = tokens.take(predicted)
    return ScoredTokens(
        logprobs.take(predicted), lengths.take(predicted), tokens == vocabulary.eos, tokens == vocabulary.unk
    )


def score_blocks(model: ModelTables, blocks: Iterable[Array]) -> Iterator[ScoredTokens]:
    """A sentence may go on in the next block."""

    def with_context() -> Iterator[tuple[Array, int]]:
        context = np.empty(0, np.int32)
        for block in blocks:
            for start in range(0, len(block), BLOCK):
                tokens = np.concatenate([context, block[start : start + BLOCK]])
                yield tokens, len(context)
                context = tokens[-model.order :]

    model.loaded()
    return ordered_map(lambda part: score_tokens(model, *part), with_context())


def perplexity(
    model: Model,
    text: Source,
    *,
    unit: str = "word",
    encoding: str | None = None,
    bad_lines: str = "error",
    field: str | None = None,
) -> Perplexity:
    """Scores a text that has a sentence a line. A literal <unk> is an OOV, as in KenLM."""
    tokens = read_tokens(
        RunningText(TextFormat(unit, encoding, bad_lines, field)).read([text]), tables_of(model).trie.vocabulary, unit
    )
    total = sum((scored.totals() for scored in score_blocks(tables_of(model), tokens)), Perplexity())
    if not total.sentences:
        raise no_text([text])
    return total


@dataclass(frozen=True)
class ScoredSentence:
    """A sentence's tokens as they are spelled in the text, the last being </s>."""

    tokens: list[str]
    logprobs: list[float]
    lengths: list[int]
    oovs: list[bool]
    totals: Perplexity


def score_sentences(model: Model, text: Source, text_format: TextFormat) -> Iterator[ScoredSentence]:
    builder = VocabularyBuilder(markers=False)
    blocks = list(read_tokens(RunningText(text_format).read([text]), builder, text_format.unit))
    if not blocks:
        raise no_text([text])
    spellings, ids = builder.finish()
    tokens = ids[np.concatenate(blocks)]
    tables = tables_of(model)
    scored = score_tokens(tables, tables.trie.vocabulary.ids_or_unk(spellings.words)[tokens])
    words = np.array(spellings.words, object)[tokens[tokens != spellings.bos]]
    for start, stop in pairwise([0, *np.flatnonzero(scored.is_end) + 1]):
        where = slice(start, stop)
        columns = (words, scored.logprobs, scored.lengths, scored.is_oov)
        tokens_of, logprobs, lengths, oovs = (column[where].tolist() for column in columns)
        yield ScoredSentence(tokens_of, logprobs, lengths, oovs, scored.totals(where))
