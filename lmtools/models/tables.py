"""A back-off model's n-grams as arrays. Whatever builds, changes or lists a model works on these."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lmtools.base.arrays import Array, lookup
from lmtools.ngrams.storage import UNLIMITED, Column, Readable, in_memory
from lmtools.ngrams.trie import Trie

ZERO = -99.0  # log10 of a zero probability, as ARPA files have it
ABSENT_UNK = -100.0  # KenLM's score for an unknown word when the model has no <unk>


@dataclass(eq=False)
class ModelTables:
    """Both lists go by level from 0, in log10. The top order has no back-off weights."""

    trie: Trie
    logprobs: list[Column]
    backoffs: list[Column]
    free_start: bool = False  # whether the file gave <s> the probability one, as KenLM's do

    @property
    def order(self) -> int:
        return self.trie.order

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(map(self.trie.size, self.trie.orders))

    def loaded(self) -> "ModelTables":
        """Look-ups need random access, so this loads any column that is on disk."""
        if self.trie.workspace.memory != UNLIMITED:
            self.logprobs = list(map(in_memory, self.logprobs))
            self.backoffs = list(map(in_memory, self.backoffs))
            self.trie = self.trie.loaded()
        return self

    def token_scores(self, tokens: Array) -> tuple[Array, Array]:
        """Each token's log probability after those before it, and the length of the n-gram that gave it."""
        self.loaded()
        logprobs = self.logprobs[1][:].take(tokens).astype(np.float64)
        lengths = np.ones(len(tokens), np.int8)
        continues = tokens[1:] != self.trie.vocabulary.bos
        nodes = tokens
        for order in range(2, min(self.order, len(tokens)) + 1):
            histories = np.r_[-1, np.where(continues, nodes[:-1], -1)]
            nodes = self.trie.find(order, histories, tokens)
            logprobs += lookup(self.backoffs[order - 1][:], histories, 0)
            found = np.flatnonzero(nodes >= 0)
            logprobs[found], lengths[found] = self.logprobs[order][:].take(nodes.take(found)), order
        return logprobs, lengths

    def selected(self, masks: Sequence[Readable]) -> "ModelTables":
        trie = self.trie
        logprobs, backoffs = (trie.select_values(self.logprobs, masks), trie.select_values(self.backoffs, masks))
        return ModelTables(trie.selected(masks), logprobs, backoffs)
