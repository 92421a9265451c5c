"""A back-off n-gram model, and how it scores words."""

from collections.abc import Iterable, Sequence

import numpy as np

from lmtools.base.arrays import Array, lookup
from lmtools.files.outputs import Target
from lmtools.files.text import split_fields
from lmtools.models.arpa.writer import write_arpa
from lmtools.ngrams.storage import UNLIMITED, Column, Readable, in_memory
from lmtools.ngrams.trie import Trie

ZERO = -99.0  # log10 of a zero probability, as ARPA files have it
ABSENT_UNK = -100.0  # KenLM's score for an unknown word when the model has no <unk>

State = tuple[int, ...]


class Model:
    """A back-off model. Get one from `read_arpa`, `estimate` or `build_model`. Scores are log10."""

    def __init__(self, trie: Trie, logprobs: Sequence[Column], backoffs: Sequence[Column]) -> None:
        # Both lists go by level from 0. The top order has no back-off weights.
        self._trie = trie
        self._logprobs = list(logprobs)
        self._backoffs = list(backoffs)

    @property
    def order(self) -> int:
        return self._trie.order

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of n-grams of each order."""
        return tuple(map(self._trie.size, self._trie.orders))

    @property
    def words(self) -> list[str]:
        """The vocabulary in byte order, with <s>, </s> and <unk>."""
        return list(self._trie.vocabulary.words)

    def __contains__(self, word: str) -> bool:
        return bool(self._trie.vocabulary.ids([word])[0] >= 0)

    def write(self, target: Target = "-") -> None:
        """Writes an ARPA file."""
        write_arpa(self._trie, self._logprobs, self._backoffs, target)

    def score(self, sentence: str | Iterable[str], bos: bool = True, eos: bool = True) -> float:
        """The log probability of a sentence, with <unk> for each unknown word."""
        words = split_fields(sentence) if isinstance(sentence, str) else sentence
        vocabulary = self._trie.vocabulary
        tokens = np.array([*self.start(bos), *self._ids(words), *[vocabulary.eos] * eos], np.int32)
        return float(self._token_scores(tokens)[0][len(self.start(bos)) :].sum())

    def start(self, bos: bool = True) -> State:
        """The state after <s>, or that of no context."""
        return (self._trie.vocabulary.bos,) if bos else ()

    def step(self, state: State, word: str) -> tuple[float, State]:
        """The word's log probability, and the next state. Equal states score every future alike."""
        tokens = np.array([*state, *self._ids([word])], np.int32)
        logprobs, lengths = self._token_scores(tokens)
        context = min(int(lengths[-1]), self.order - 1)
        return float(logprobs[-1]), tuple(tokens[len(tokens) - context :].tolist())

    def _ids(self, words: Iterable[str]) -> Array:
        ids = self._trie.vocabulary.ids(words)
        return np.where(ids < 0, self._trie.vocabulary.unk, ids)

    def _in_memory(self) -> "Model":
        """Look-ups need random access, so this loads any column that is on disk."""
        if self._trie.workspace.memory != UNLIMITED:
            self._logprobs = list(map(in_memory, self._logprobs))
            self._backoffs = list(map(in_memory, self._backoffs))
            self._trie = self._trie.loaded()
        return self

    def _token_scores(self, tokens: Array) -> tuple[Array, Array]:
        """Each token's log probability after those before it, and the length of the n-gram that gave it."""
        self._in_memory()
        logprobs = self._logprobs[1][:].take(tokens).astype(np.float64)
        lengths = np.ones(len(tokens), np.int8)
        continues = tokens[1:] != self._trie.vocabulary.bos
        nodes = tokens
        for order in range(2, min(self.order, len(tokens)) + 1):
            histories = np.r_[-1, np.where(continues, nodes[:-1], -1)]
            nodes = self._trie.find(order, histories, tokens)
            logprobs += lookup(self._backoffs[order - 1][:], histories, 0)
            found = np.flatnonzero(nodes >= 0)
            logprobs[found], lengths[found] = self._logprobs[order][:].take(nodes.take(found)), order
        return logprobs, lengths

    def _selected(self, masks: Sequence[Readable]) -> "Model":
        trie = self._trie
        logprobs, backoffs = (trie.select_values(self._logprobs, masks), trie.select_values(self._backoffs, masks))
        return Model(trie.selected(masks), logprobs, backoffs)
