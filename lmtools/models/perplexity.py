"""Perplexity, as SRILM and KenLM define it."""

from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass

import numpy as np

from lmtools.base.arrays import Array
from lmtools.base.parallel import ordered_map
from lmtools.files.running_text import RunningText, TextFormat
from lmtools.files.sentences import Text, sources_of
from lmtools.kernels.query import Query
from lmtools.kernels.rows import row_totals
from lmtools.models.model import Model, storage_of
from lmtools.models.tables import ZERO
from lmtools.ngrams.corpus import no_text, read_tokens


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
        return self._figure("ppl")

    @property
    def ppl1(self) -> float | None:
        """SRILM's ppl1: sentence ends are scored but not counted."""
        return self._figure("ppl1")

    @property
    def ppl_with_oovs(self) -> float | None:
        """KenLM's perplexity including OOVs, which are scored as <unk>."""
        return self._figure("ppl_with_oovs")

    def _figure(self, name: str) -> float | None:
        (value,) = figures_of(np.array([astuple(self)]))[name].tolist()
        return None if np.isnan(value) else value

    def __add__(self, other: "Perplexity") -> "Perplexity":
        return Perplexity(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))


def as_perplexity(totals: Array) -> Perplexity:
    """The sum of rows of totals."""
    sentences, words, oovs, zeroprobs, logprob, with_oovs = totals.sum(axis=0).tolist()
    return Perplexity(int(sentences), int(words), int(oovs), int(zeroprobs), logprob, with_oovs)


def figures_of(totals: Array) -> dict[str, Array]:
    """From rows that hold a Perplexity's fields, a column for each figure. NaN if there is nothing to divide by."""
    sentences, words, oovs, zeroprobs, logprob, with_oovs = totals.T

    def per_token(logprobs: Array, tokens: Array) -> Array:
        result: Array = 10 ** np.minimum(-logprobs / np.where(tokens > 0, tokens, np.nan), 308)
        return result

    counts = {"sentences": sentences, "words": words, "oovs": oovs, "zeroprobs": zeroprobs}
    return {
        **{name: column.astype(np.int64) for name, column in counts.items()},
        "logprob": logprob,
        "ppl": per_token(logprob, words - oovs - zeroprobs + sentences),
        "ppl1": per_token(logprob, words - oovs - zeroprobs),
        "ppl_with_oovs": per_token(with_oovs, words + sentences),
        "logprob_with_oovs": with_oovs,
    }


def totals_of(query: Query, tokens: Array, logprobs: Array, first: Array) -> Array:
    """A row of totals for the tokens from each offset to the next."""
    return row_totals(tokens, logprobs, first, query, ZERO + 0.01)


def score_tokens(query: Query, tokens: Array, context: int = 0) -> Perplexity:
    """Scores all but the first `context` tokens."""
    return as_perplexity(totals_of(query, tokens, query.token_scores(tokens)[0], np.array([context, len(tokens)])))


def _with_context(blocks: Iterable[Array], order: int) -> Iterator[tuple[Array, int]]:
    """A sentence may go on in the next block."""
    context = np.empty(0, np.int32)
    for block in blocks:
        tokens = np.concatenate([context, block])
        yield tokens, len(context)
        context = tokens[-order:]


def perplexity(
    model: Model,
    text: Text,
    *,
    unit: str = "word",
    encoding: str | None = None,
    bad_lines: str = "error",
    field: str | None = None,
) -> Perplexity:
    """Scores a text that has a sentence a line. A literal <unk> is an OOV, as in KenLM."""
    query, sources = storage_of(model).query, sources_of(text)
    tokens = read_tokens(RunningText(TextFormat(unit, encoding, bad_lines, field)).read(sources), query, unit)
    total = sum(ordered_map(lambda part: score_tokens(query, *part), _with_context(tokens, query.order)), Perplexity())
    if not total.sentences:
        raise no_text(sources)
    return total
