"""Builds a model's tables from n-grams in any order, a level at a time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from lmtools.base.arrays import Array, offsets
from lmtools.errors import log
from lmtools.models.closure import with_ngrams
from lmtools.models.tables import ABSENT_UNK, ZERO, ModelTables
from lmtools.ngrams.storage import UNLIMITED, Workspace
from lmtools.ngrams.trie import Trie
from lmtools.ngrams.vocabulary import Vocabulary

Part = TypeVar("Part")

_MOST_NAMED = 100  # repeated n-grams of an order


@dataclass
class Entries:
    words: Array  # a row for each n-gram, until it has a parent; then its last word
    logprobs: Array
    backoffs: Array
    lines: Array  # always in the order of the file
    parents: Array

    @staticmethod
    def of(rows: Array, logprobs: Array, backoffs: Array, lines: Array) -> "Entries":
        return Entries(rows, logprobs.astype("f4"), backoffs.astype("f4"), lines, np.zeros(len(lines), np.int64))


class Assembly:
    """Of an n-gram that is on several lines the first counts, as in KenLM. `repeated` is told of it and two lines."""

    def __init__(self, vocabulary: Vocabulary, unigrams: Entries, repeated: Callable[[str, int, int], object]) -> None:
        self._repeated, self._workspace = repeated, Workspace(UNLIMITED)
        logprobs, backoffs = np.full(len(vocabulary), ABSENT_UNK, "f4"), np.zeros(len(vocabulary), "f4")
        trie = Trie(vocabulary, [], [], self._workspace)
        self._model = ModelTables(trie, [np.zeros(1, "f4"), logprobs], [np.zeros(1, "f4"), backoffs])
        unigrams = self._sorted(unigrams, 1)
        logprobs[unigrams.words], backoffs[unigrams.words] = unigrams.logprobs, unigrams.backoffs
        self._free_start = bool(logprobs[vocabulary.bos] == 0)
        if self._free_start:
            logprobs[vocabulary.bos] = ZERO

    def add_level(self, order: int, read: Callable[[Part], Entries], parts: Iterable[Part]) -> int:
        """Reads the parts on several threads. Returns the number of n-grams."""

        def locate(part: Part) -> tuple[Entries, Array]:
            entries = read(part)
            rows = entries.words
            entries.parents, entries.words = self._histories(rows), rows[:, -1].copy()
            return entries, rows[entries.parents < 0]

        self._add_empty_levels(order - 1)
        located = list(self._workspace.map(locate, parts))
        if not located:
            return 0
        orphans = np.concatenate([rows for _, rows in located])
        entries = joined(entries for entries, _ in located)
        del located
        if len(orphans):
            log.debug(f"adding the missing prefixes of {len(orphans)} {order}-grams")
            self._model, old = with_ngrams(self._model, [orphans[:, :-1]])
            adopted = entries.parents < 0
            entries.parents[~adopted] = np.flatnonzero(old[order - 1])[entries.parents[~adopted]]
            entries.parents[adopted] = self._histories(orphans)
        self._append(self._sorted(entries, order))
        return len(entries.words)

    def finish(self, order: int) -> ModelTables:
        self._add_empty_levels(order)
        return ModelTables(self._model.trie, self._model.logprobs, self._model.backoffs[:-1], self._free_start)

    def _histories(self, rows: Array) -> Array:
        nodes = rows[:, 0].astype(np.int64)
        for order in range(2, rows.shape[1]):
            nodes = self._model.trie.find(order, nodes, rows[:, order - 1])
        return nodes

    def _sorted(self, entries: Entries, order: int) -> Entries:
        trie = self._model.trie
        keys = entries.parents * len(trie.vocabulary) + entries.words
        if (keys[1:] > keys[:-1]).all():
            return entries
        permutation, keys = _sorting_order(keys)
        columns = [entries.words, entries.logprobs, entries.backoffs]
        words, logprobs, backoffs = self._workspace.map(lambda column: column.take(permutation), columns)
        entries = Entries(words, logprobs, backoffs, entries.lines, keys // len(trie.vocabulary))
        is_first = np.r_[True, keys[1:] != keys[:-1]]
        for at in np.flatnonzero(~is_first[1:])[:_MOST_NAMED]:
            ngram = f"{trie.spell(order - 1, entries.parents[at])} {trie.vocabulary.spell([entries.words[at]])}"
            self._repeated(ngram.strip(" "), *entries.lines[permutation[at : at + 2]])
        return entries if is_first.all() else Entries(*(column[is_first] for column in vars(entries).values()))

    def _append(self, entries: Entries) -> None:
        model, trie = self._model, self._model.trie
        trie.first.append(offsets(np.bincount(entries.parents, minlength=trie.size(trie.order))))
        trie.words.append(entries.words)
        model.logprobs.append(entries.logprobs)
        model.backoffs.append(entries.backoffs)

    def _add_empty_levels(self, up_to: int) -> None:
        while self._model.order < up_to:
            self._append(Entries.of(*[np.empty(0, np.int32)] * 4))


def joined(parts: Iterable[Entries]) -> Entries:
    return Entries(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def _sorting_order(keys: Array) -> tuple[Array, Array]:
    """argsort, and the sorted keys. Sorting keys that carry their index is much faster, if both fit in 63 bits."""
    bits = len(keys).bit_length()
    if int(keys.max()).bit_length() + bits > 63:
        order = np.argsort(keys, kind="stable")
        return order, keys[order]
    packed = np.arange(len(keys))
    packed |= keys << bits
    packed.sort()
    return packed & ((1 << bits) - 1), packed >> bits
