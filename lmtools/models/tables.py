"""A back-off model's n-grams as arrays. Whatever builds, changes or lists a model works on these."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lmtools.kernels.forward_trie import ForwardTrie
from lmtools.kernels.query import Query
from lmtools.models.prediction import Predictor, by_tables
from lmtools.ngrams.storage import UNLIMITED, Column, Readable, Workspace, entry, in_memory
from lmtools.ngrams.trie import Trie
from lmtools.ngrams.vocabulary import Vocabulary

ZERO = -99.0  # log10 of a zero probability, as ARPA files have it
MOST_BACKOFF = 100
HUGE_BACKOFF = "a back-off weight above 99; it is kept, and is right only if that history never backs off"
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

    @cached_property
    def query(self) -> Query:
        """The tables must not change after this is asked for."""
        trie = self.loaded().trie
        columns = (trie.words, trie.first, self.logprobs, self.backoffs)
        return ForwardTrie(trie.vocabulary, *([column[:] for column in each] for each in columns))

    @cached_property
    def predictor(self) -> Predictor:
        return by_tables(self.query, self.trie, self.logprobs, self.backoffs)

    @property
    def words(self) -> list[str]:
        return self.trie.vocabulary.words

    @property
    def predicts_start(self) -> bool:
        """IRSTLM and QuickLM give <s> a share of the unigrams. No sentence uses it, but the sums count it."""
        return bool(entry(self.logprobs[1], self.trie.vocabulary.bos) > ZERO + 1)

    def __reduce__(self) -> tuple[Any, ...]:
        trie = self.loaded().trie
        columns = (
            [column[:] for column in each] for each in (trie.words[2:], trie.first[1:], self.logprobs, self.backoffs)
        )
        return _of_arrays, (self.words, *columns, self.free_start)

    def listed(self) -> "ModelTables":
        return self

    def truncated(self, order: int) -> "ModelTables":
        order = min(order, self.order)
        return ModelTables(self.trie.truncated(order), self.logprobs[: order + 1], self.backoffs[:order])

    def selected(self, masks: Sequence[Readable]) -> "ModelTables":
        trie = self.trie
        logprobs, backoffs = (trie.select_values(self.logprobs, masks), trie.select_values(self.backoffs, masks))
        return ModelTables(trie.selected(masks), logprobs, backoffs)


def _of_arrays(spellings: list[str], words: list[Column], first: list[Column], *rest: Any) -> ModelTables:
    return ModelTables(Trie(Vocabulary.of(spellings), words, first, Workspace(UNLIMITED)), *rest)
