"""A back-off n-gram model, whatever holds its n-grams."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice
from typing import Any, Protocol

import numpy as np

from lmtools.base.arrays import Array
from lmtools.base.parallel import ordered_map
from lmtools.errors import OptionError
from lmtools.files.outputs import Target
from lmtools.files.text import split_fields
from lmtools.kernels.drawing import Sampler
from lmtools.kernels.query import Query
from lmtools.kernels.sentences import score_sentence, score_sentences
from lmtools.models.arpa.writer import write_arpa
from lmtools.models.kenlm.listing import Listing
from lmtools.models.kenlm.writer import KenlmFormat, write_kenlm
from lmtools.models.prediction import Predictor
from lmtools.models.sampling import sampled_lines, sampler_of
from lmtools.models.tables import ModelTables
from lmtools.ngrams.vocabulary import BOS, UNK

State = tuple[int, ...]
Sentence = str | Iterable[str]

_BATCH = 1024  # sentences


class Storage(Protocol):
    """`ModelTables`, a `BinaryModel` or a mixture."""

    @property
    def order(self) -> int: ...
    @property
    def sizes(self) -> tuple[int, ...]: ...
    @property
    def query(self) -> Query: ...
    @property
    def predictor(self) -> Predictor: ...
    @property
    def words(self) -> list[str]:
        """By the query's ids."""

    def listed(self) -> ModelTables: ...


class Model:
    """A back-off model. Get one from `read_model`, `estimate` or `build_model`. Scores are log10."""

    def __init__(self, storage: Storage, reopen: tuple[Any, ...] = ()) -> None:
        self._storage, self._reopen = storage, reopen

    @property
    def order(self) -> int:
        return self._storage.order

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of n-grams of each order."""
        return self._storage.sizes

    @property
    def words(self) -> list[str]:
        """The vocabulary in byte order, with <s>, </s> and <unk>."""
        return sorted(set(self._storage.words))

    def __contains__(self, word: str) -> bool:
        return self._storage.query.id_of(word) != self._storage.query.unk or word == UNK

    def __reduce__(self) -> tuple[Any, ...]:
        """A binary is opened again, from its path if it was mapped. Of any other model, the arrays go."""
        return self._reopen or (Model, (self._storage,))

    def write(self, target: Target = "-") -> None:
        """Writes an ARPA file."""
        write_arpa(self._storage.listed(), target)

    def compile(
        self, target: Target, *, layout: str = "probing", quantize: int | None = None, compress_pointers: bool = False
    ) -> None:
        """Writes a KenLM binary: "probing", or a "trie", whose numbers can be quantized to so many bits."""
        write_kenlm(Listing(self._storage.listed()), target, KenlmFormat(layout, quantize, compress_pointers))

    def score(self, sentence: Sentence, bos: bool = True, eos: bool = True) -> float:
        """The log probability of a sentence, with <unk> for each unknown word."""
        return score_sentence(self._storage.query, sentence, bos, eos)

    def score_many(self, sentences: Iterable[Sentence], bos: bool = True, eos: bool = True) -> Array:
        """`score` for each sentence, on all cores."""
        if isinstance(sentences, str):
            raise TypeError("score_many takes a list of sentences; for one sentence, use score")
        query, source = self._storage.query, iter(sentences)
        batches: Iterator[list[Sentence]] = iter(lambda: list(islice(source, _BATCH)), [])
        work = list(batches) if isinstance(sentences, list) else batches  # a single batch needs no threads
        return np.concatenate([[], *ordered_map(lambda batch: score_sentences(query, batch, bos, eos), work)])

    def start(self, bos: bool = True) -> State:
        """The state after <s>, or that of no context."""
        return (self._storage.query.bos,) if bos else ()

    def step(self, state: State, word: str) -> tuple[float, State]:
        """The word's log probability, and the next state. Equal states score every future alike."""
        return self._storage.query.after(tuple(state), word)

    def predict(
        self, context: Sentence = (), top: int = 10, *, complete: bool = False, bos: bool = True
    ) -> list[tuple[str, float]]:
        """The likeliest words after the start of a sentence, with their log probabilities. </s> may be one.

        With `complete`, the last word is only begun, unless the text ends in a blank.
        """
        if top < 1:
            raise OptionError("top must be 1 or more")
        words = split_fields(context) if isinstance(context, str) else list(context)
        is_begun = complete and words and (not isinstance(context, str) or context.endswith(words[-1]))
        prefix = words.pop() if is_begun else ""
        return self._storage.predictor.best([BOS] * (bos and words[:1] != [BOS]) + words, prefix, top)

    def sample(self, sentences: int = 10, seed: int = 0) -> list[str]:
        """Sentences drawn from the model, which may be empty or have <unk>. A seed always gives the same ones."""
        return b"".join(sampled_lines(self._sampler, sentences, seed)).decode().split("\n")[:-1]

    @cached_property
    def _sampler(self) -> Sampler:
        return sampler_of(self._storage.listed())


def storage_of(model: Model) -> Storage:
    return model._storage  # noqa: SLF001


def tables_of(model: Model) -> ModelTables:
    return storage_of(model).listed()
