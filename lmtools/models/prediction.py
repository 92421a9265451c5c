"""The likeliest words after a history: all words are scored at once, and the best are scored again exactly."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lmtools.base.arrays import Array
from lmtools.kernels.query import Query
from lmtools.ngrams.storage import Column, blocks_of
from lmtools.ngrams.trie import Trie
from lmtools.ngrams.vocabulary import BOS, EOS, UNK, spans_of

_ROUNDING = 1e-4  # by which log probabilities of 32 bits may be off


@dataclass(frozen=True)
class Predictor:
    query: Query
    words: list[str]  # in byte order
    rough: Callable[[list[str], slice], Array]  # the log probabilities of some of them after a history, as float32

    @cached_property
    def _ids(self) -> Array:
        return self.query.ids_in(*spans_of(self.words))

    def best(self, history: list[str], prefix: str, top: int) -> list[tuple[str, float]]:
        """Ties go by byte order. </s> is a word unless there is a prefix."""
        words, history = self.words, history[max(len(history) - self.query.order + 1, 0) :]
        span = slice(bisect_left(words, prefix), bisect_left(words, f"{prefix}\U0010ffff"))
        logprobs = self.rough(history, span)
        for mark in [BOS, UNK, *[EOS] * bool(prefix)]:
            if span.start <= (at := bisect_left(words, mark)) < span.stop and words[at] == mark:
                logprobs[at - span.start] = -np.inf
        # The best of each row is quick to find, and the top-th of those is no better than the top-th of all.
        peaks = (
            np.maximum.reduceat(logprobs, np.arange(0, len(logprobs), 256)) if len(logprobs) > 512 * top else logprobs
        )
        bar = np.partition(peaks, -top)[-top] if top < len(peaks) else -np.inf
        places = np.flatnonzero(logprobs > bar - _ROUNDING) + span.start
        exact = scores_after(self.query, history, self._ids[places])
        return [(words[places[at]], float(exact[at])) for at in np.argsort(-exact, kind="stable")[:top].tolist()]


def scores_after(query: Query, history: list[str], ids: Array) -> Array:
    """The token -1 parts the n-grams."""
    tokens = np.empty((len(ids), len(history) + 2), np.int32)
    tokens[:, :-1], tokens[:, -1] = [-1, *(query.bos if w == BOS else query.id_of(w) for w in history)], ids
    return query.token_scores(tokens.ravel())[0].reshape(tokens.shape)[:, -1]


def by_tables(query: Query, trie: Trie, logprobs: Sequence[Column], backoffs: Sequence[Column]) -> Predictor:
    """From the unigrams up: all back off, and then the words that are listed after the history get their own."""

    def rough(history: list[str], span: slice) -> Array:
        ids, levels = np.array(list(map(query.id_of, history)), np.int32), []
        for size in range(1, len(ids) + 1):
            found, *later = ids[-size:, None]
            for order, word in enumerate(later, 2):
                found = trie.find(order, found, word)[:]
            levels += [(size, int(found[0]))] * bool(found[0] >= 0)
        weights = [float(backoffs[size][:][node]) for size, node in levels]
        result: Array = logprobs[1][span] + np.float32(sum(weights))
        for done, (size, node) in enumerate(levels, 1):
            start, stop = trie.first[size][node : node + 2]
            low, high = start + np.searchsorted(
                trie.words[size + 1][start:stop], np.array([span.start, span.stop], "i4")
            )
            result[trie.words[size + 1][low:high] - span.start] = logprobs[size + 1][low:high] + sum(weights[done:])
        return result

    return Predictor(query, trie.vocabulary.words, rough)


def by_queries(query: Query, words: Sequence[str]) -> Predictor:
    """For a model whose n-grams cannot be listed."""
    ids = query.ids_in(*spans_of(words := sorted(set(words))))

    def rough(history: list[str], span: slice) -> Array:
        parts = (scores_after(query, history, ids[span][where]) for where in blocks_of(span.stop - span.start))
        return np.concatenate([[], *parts], dtype=np.float32)

    return Predictor(query, words, rough)


def by_mixing(query: Query, words: list[str], parts: Sequence[Predictor], shares: Array) -> Predictor:
    places = [query.ids_in(*spans_of(part.words)) for part in parts]

    def rough(history: list[str], span: slice) -> Array:
        total = np.zeros(span.stop - span.start)
        for part, own, share in zip(parts, places, shares, strict=True):
            some = slice(*np.searchsorted(own, np.array([span.start, span.stop], "i4")).tolist())
            logprobs = part.rough(history[max(len(history) - part.query.order + 1, 0) :], some)
            total[own[some] - span.start] += share * np.exp(logprobs * np.float64(np.log(10)))
        return np.log10(np.maximum(total, 1e-99)).astype(np.float32)

    return Predictor(query, words, rough)
