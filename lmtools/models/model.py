"""A back-off n-gram model, and how it scores words."""

from collections.abc import Iterable

import numpy as np

from lmtools.files.outputs import Target
from lmtools.files.text import split_fields
from lmtools.models.arpa.writer import write_arpa
from lmtools.models.tables import ModelTables

State = tuple[int, ...]


class Model:
    """A back-off model. Get one from `read_arpa`, `estimate` or `build_model`. Scores are log10."""

    def __init__(self, tables: ModelTables) -> None:
        self._tables = tables

    @property
    def order(self) -> int:
        return self._tables.order

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of n-grams of each order."""
        return self._tables.sizes

    @property
    def words(self) -> list[str]:
        """The vocabulary in byte order, with <s>, </s> and <unk>."""
        return list(self._tables.trie.vocabulary.words)

    def __contains__(self, word: str) -> bool:
        return bool(self._tables.trie.vocabulary.ids([word])[0] >= 0)

    def write(self, target: Target = "-") -> None:
        """Writes an ARPA file."""
        write_arpa(self._tables, target)

    def score(self, sentence: str | Iterable[str], bos: bool = True, eos: bool = True) -> float:
        """The log probability of a sentence, with <unk> for each unknown word."""
        words = split_fields(sentence) if isinstance(sentence, str) else sentence
        vocabulary = self._tables.trie.vocabulary
        tokens = np.array([*self.start(bos), *vocabulary.ids_or_unk(words), *[vocabulary.eos] * eos], np.int32)
        return float(self._tables.token_scores(tokens)[0][len(self.start(bos)) :].sum())

    def start(self, bos: bool = True) -> State:
        """The state after <s>, or that of no context."""
        return (self._tables.trie.vocabulary.bos,) if bos else ()

    def step(self, state: State, word: str) -> tuple[float, State]:
        """The word's log probability, and the next state. Equal states score every future alike."""
        tokens = np.array([*state, *self._tables.trie.vocabulary.ids_or_unk([word])], np.int32)
        logprobs, lengths = self._tables.token_scores(tokens)
        context = min(int(lengths[-1]), self.order - 1)
        return float(logprobs[-1]), tuple(tokens[len(tokens) - context :].tolist())


def tables_of(model: Model) -> ModelTables:
    return model._tables  # noqa: SLF001
