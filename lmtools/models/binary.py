"""A model that stays in the binary file that it came in."""

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import cast

import numpy as np

from lmtools.base.arrays import Array
from lmtools.errors import InputError, log
from lmtools.kernels.packed_trie import PackedTrie
from lmtools.kernels.query import Query
from lmtools.kernels.words import WordTable
from lmtools.models.assembly import Assembly, Entries
from lmtools.models.prediction import Predictor, by_queries
from lmtools.models.tables import ABSENT_UNK, HUGE_BACKOFF, MOST_BACKOFF, ZERO, ModelTables
from lmtools.ngrams.storage import UNLIMITED, Column, Workspace, blocks_of, entry
from lmtools.ngrams.trie import Trie
from lmtools.ngrams.vocabulary import BOS, EOS, UNK, Vocabulary, spans_of


def damaged(name: str) -> InputError:
    return InputError(f"{name}: the file is truncated or damaged; get it again")


def decoded_words(spellings: Array, encoding: str | None, name: str) -> list[str]:
    """Words that each end in a NUL. As in ARPA files, the encoding applies only if they are not UTF-8."""
    data = spellings.tobytes()
    with contextlib.suppress(UnicodeDecodeError):
        return data.decode().split("\0")[:-1]
    if not encoding:
        log.warning(f"{name}: words that are not UTF-8 match no text; name their encoding with --encoding")
    try:
        return data.decode(encoding or "utf-8", "strict" if encoding else "surrogateescape").split("\0")[:-1]
    except (LookupError, UnicodeError):
        raise InputError(f"{name}: its words are not in the encoding '{encoding}'; check --encoding") from None


def is_utf8(spellings: Array) -> bool:
    try:
        spellings.tobytes().decode()
    except UnicodeDecodeError:
        return False
    return True


def word_table(words: list[str], name: str) -> WordTable:
    """An index in which each word's id is its place."""
    table = WordTable()
    if not np.array_equal(table.ids(*spans_of(words), True), np.arange(len(words))):
        raise damaged(name)
    return table


@dataclass(eq=False)
class BinaryModel:
    query: Query
    sizes: tuple[int, ...]
    spellings: Array | list[str] | None  # the words as the file has them, or decoded
    unigrams: Array | None = None  # of a trie
    memory: int = UNLIMITED  # for its n-grams, if they are listed

    @property
    def order(self) -> int:
        return self.query.order

    @cached_property
    def words(self) -> list[str]:
        if self.spellings is None:
            raise InputError(
                f"{self.query.name}: it can only score text, since `build_binary -v` left out its words; "
                "`check-arpa --vocab` gives them back from a list"
            )
        return (
            self.spellings if isinstance(self.spellings, list) else decoded_words(self.spellings, None, self.query.name)
        )

    @cached_property
    def predictor(self) -> Predictor:
        return by_queries(self.query, self.words) if self.unigrams is None else self._tables.predictor

    def learn_spellings(self, candidates: Iterable[str]) -> None:
        """For a file that has only its words' hashes. One that no candidate has is called <word-ID>."""
        given, query = [*candidates, BOS, EOS], self.query
        words = np.array([f"<word-{at}>" for at in range(query.size)], object)
        words[ids := query.ids_in(*spans_of(given))] = given
        words[query.unk] = UNK
        self.spellings = words.tolist()
        if lacking := query.size - len(np.union1d(ids, query.unk)):
            log.warning(
                f"{query.name}: {lacking} of its {query.size} words are not in the list, and are called <word-N>"
            )
        else:
            log.info(f"{query.name}: all of its {query.size} words are in the list")

    def listed(self) -> ModelTables:
        return self._tables

    @cached_property
    def _tables(self) -> ModelTables:
        name, unigrams = self.query.name, self.unigrams
        if unigrams is None or not isinstance(self.query, PackedTrie):
            raise InputError(
                f"{name}: a probing file holds only hashes of its n-grams, so it can be queried but not listed; "
                "use its ARPA file, or a trie from `compile-arpa --layout trie`"
            )
        vocabulary, workspace = self._vocabulary(), Workspace(self.memory)
        ids, size = vocabulary.ids(self.words), len(self.words)
        entries = self._entries(ids[:, None], unigrams["logprob"][:size], unigrams["backoff"][:size])
        if unigrams["logprob"][self.query.unk] == ABSENT_UNK:
            entries.logprobs[self.query.unk] = ABSENT_UNK
        # Of a word that is there twice, the one that a look-up finds comes first.
        places = np.argsort(self.query.ids_in(*spans_of(self.words)) != np.arange(size), kind="stable")
        lacking = vocabulary.ids([mark for mark in (BOS, EOS) if self.query.id_of(mark) == self.query.unk])
        places = np.r_[places, np.full(len(lacking), self.query.unk)]  # which score as <unk> does
        entries = Entries(*(column[places] for column in vars(entries).values()))
        entries.words[size:, 0] = lacking
        assembly = Assembly(
            vocabulary, entries, lambda ngram, *_: log.warning(f"{name}: '{ngram}' is there twice"), workspace
        )
        # The file's trie under the file's ids. Its rows are n-grams from the last word to the first.
        backwards = Trie(cast(Vocabulary, self.words), [], [], workspace)  # which only counts the words
        first: Column = unigrams["first"][: size + 1].astype("i8")
        for order, count in enumerate(self.sizes[1:], 2):
            steps = (np.diff(first[where.start : where.stop + 1]) for where in blocks_of(len(first)))
            if entry(first, 0) != 0 or entry(first, len(first) - 1) != count or any((each < 0).any() for each in steps):
                raise damaged(name)
            backwards.first.append(first)
            words, first = workspace.zeros(count, np.int32), workspace.zeros(count + 1, np.int64)
            backwards.words.append(words)
            assembly.add_level(order, partial(self._ngrams, backwards, ids, first), blocks_of(count))
        return assembly.finish(self.order)

    def _vocabulary(self) -> Vocabulary:
        for word in self.words:
            if not word.isprintable() and word != word.encode(errors="replace").decode():
                raise InputError(
                    f"{self.query.name}: the word {word!a} is not UTF-8; name its encoding with --encoding"
                )
        vocabulary, text = Vocabulary.of(self.words), "".join(self.words)
        if (
            len(vocabulary) != len({*self.words, BOS, EOS})
            or not all(self.words)
            or any(space in text for space in " \t\r\n")
        ):
            raise damaged(self.query.name)
        return vocabulary

    def _ngrams(self, backwards: Trie, ids: Array, first: Column, where: slice) -> Entries:
        """Also fills in these entries of the last level, and where their children start."""
        order = backwards.order
        words, logprobs, backoffs, starts = cast(PackedTrie, self.query).unpack(
            order, where.start, where.stop - where.start
        )
        if words.view(np.uint32).max() >= len(ids):
            raise damaged(self.query.name)
        backwards.words[order][where] = words
        if order < self.order:
            first[where.start : where.stop + 1] = starts
        return self._entries(ids.take(backwards.rows(order, where)[:, ::-1]), logprobs, backoffs)

    def _entries(self, words: Array, logprobs: Array, backoffs: Array) -> Entries:
        if not ((logprobs <= 99).all() and (backoffs <= MOST_BACKOFF).all()):
            raise damaged(self.query.name)
        if (backoffs > 99).any():
            log.warning(f"{self.query.name}: {HUGE_BACKOFF}")
        return Entries(words, np.clip(logprobs, ZERO, 0), np.maximum(backoffs, ZERO), np.zeros(len(words), np.uint8))
