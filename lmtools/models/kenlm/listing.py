"""A model as KenLM needs it, and a file that is laid out before its n-grams are at hand."""

from collections.abc import Iterable, Iterator

import numpy as np

from lmtools.base.arrays import Array
from lmtools.errors import InputError
from lmtools.kernels.hashed import word_hashes
from lmtools.kernels.levels import owners
from lmtools.models.closure import completed
from lmtools.models.kenlm.layout import Header
from lmtools.models.tables import ABSENT_UNK, ModelTables
from lmtools.ngrams.storage import Column, Computed, Readable, entry
from lmtools.ngrams.trie import Trie
from lmtools.ngrams.vocabulary import spans_of


class Sections:
    """Parts that start as zeros. Those of the n-grams take no memory."""

    def __init__(self, header: Header) -> None:
        self._parts: list[Array | None] = []
        self.at = 0
        self.take(len(packed := header.packed()), packed)

    def take(self, size: int, content: bytes = b"") -> Array:
        self._parts.append(part := np.zeros(size, np.uint8))
        part[: len(content)] = np.frombuffer(content, np.uint8)
        self.at += size
        return part

    def take_ngrams(self, size: int) -> Array:
        self._parts.append(None)
        self.at += size
        return np.broadcast_to(np.uint8(0), size)

    def check(self, sound: object) -> None:
        assert sound

    def through(self, ngrams: Iterable[Array]) -> Iterator[Array]:
        """The parts before the next order's n-grams, which must be complete now, and then those."""
        while (part := self._parts.pop(0)) is not None:
            yield part
        yield from ngrams


class Listing:
    """Every suffix is listed, and the order is at least 2. The lists go by order.

    It keeps no reference to the model, so an order that has been written is freed, unless the caller keeps one.
    """

    def __init__(self, model: ModelTables) -> None:
        self.declared, free_start = [*model.sizes, 0][: max(model.order, 2)], model.free_start
        model = completed(model)
        if model.order == 1:
            trie, none = model.trie, np.empty(0, np.float32)
            trie = Trie(trie.vocabulary, [none.view("i4")], [np.zeros(trie.size(1) + 1, "i8")], trie.workspace)
            model = ModelTables(trie, [*model.logprobs, none], [*model.backoffs, np.zeros(trie.size(1), "f4")])
        if max(model.sizes) >= 2**31:
            raise InputError("an order has 2^31 n-grams or more, which is the limit; prune the model")
        trie, vocabulary = model.trie, model.trie.vocabulary
        self.order, self.sizes, self.workspace = model.order, model.sizes, trie.workspace
        self.lacks_unk = bool(entry(model.logprobs[1], vocabulary.unk) == ABSENT_UNK)

        hashes = word_hashes(*spans_of(spellings := list(map(vocabulary.table.spell, range(len(vocabulary))))))
        hashes[vocabulary.unk] = 0
        self.words = np.argsort(hashes, kind="stable")  # in KenLM's numbering, which starts with <unk>
        self.hashes, self.ids = hashes[self.words], np.argsort(self.words).astype(np.int32)
        self.spellings = "\0".join([*map(spellings.__getitem__, self.words.tolist()), ""]).encode()

        self.logprobs: dict[int, Readable] = dict(enumerate(model.logprobs))
        self.backoffs = {n: _signed(model.backoffs[n], trie.first[n]) for n in range(1, self.order)}
        self.suffixes: dict[int, Column] = {n: trie.suffixes(n) for n in trie.orders[1:]}
        self._bounds = {n: trie.by_first_word(n) for n in trie.orders[1:]}
        self.unigrams = np.stack([self.logprobs[1][:], self.backoffs[1][:]], axis=1)
        if free_start:
            self.unigrams[vocabulary.bos, 0] = 0
        if self.lacks_unk:
            self.unigrams[vocabulary.unk, 1] = 0

    def first_words(self, order: int, where: slice) -> Array:
        """Their ids in KenLM."""
        bounds = self._bounds[order]
        start, stop = np.searchsorted(bounds, [where.start, where.stop - 1], "right")
        return self.ids[start - 1 : stop].take(owners(bounds[start - 1 : stop], where.start, where.stop))

    def drop(self, order: int) -> None:
        for columns in (self.logprobs, self.backoffs, self.suffixes):
            columns.pop(order, None)


def _signed(backoffs: Column, first: Column) -> Readable:
    """A zero is negative unless the n-gram is the history of a longer one."""

    def compute(where: slice) -> Array:
        values, has_children = backoffs[where], np.diff(first[where.start : where.stop + 1]) > 0
        return np.where(values != 0, values, np.where(has_children, np.float32(0), np.float32(-0.0)))

    return Computed(len(backoffs), compute)
