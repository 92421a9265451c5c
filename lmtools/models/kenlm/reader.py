"""Opens any of KenLM's six types of file, and reads nothing but its header and its words."""

import re

import numpy as np

from lmtools.base.arrays import Array
from lmtools.errors import InputError, log
from lmtools.files.binary_reader import Cursor
from lmtools.kernels.hashed import ProbingTables, ProbingWords, SortedWords
from lmtools.kernels.packed_trie import PackedTrie
from lmtools.kernels.parsing import ORDER_LIMIT
from lmtools.kernels.words import WordIndex
from lmtools.models.binary import BinaryModel, decoded_words, is_utf8, word_table
from lmtools.models.kenlm.layout import MAGIC, OPENING, PARAMETERS, TRIE, Header, probing_layout, trie_layout
from lmtools.models.packing import level_sizes
from lmtools.ngrams.vocabulary import VOCABULARY_LIMIT


class _Views:
    """Sections of the file, without a copy."""

    def __init__(self, cursor: Cursor) -> None:
        self._cursor, self.at, self.check = cursor, cursor.at, cursor.check

    def take(self, size: int, content: bytes = b"") -> Array:
        self.at += size
        return np.frombuffer(self._cursor.take(size), np.uint8)

    def take_ngrams(self, size: int) -> Array:
        return self.take(size)


def open_kenlm(cursor: Cursor, encoding: str | None) -> BinaryModel:
    header, has_words = _read_header(cursor)
    index: WordIndex
    if header.type < TRIE:
        tables = probing_layout(_Views(cursor), header)
        size, index = int(tables.word_count[0]), ProbingWords(tables.words)
    else:
        trie = trie_layout(_Views(cursor), header)
        size = int(trie.hash_count[0]) + 1
        index = SortedWords(trie.hashes[: size - 1])
    cursor.check(1 <= size <= header.counts[0] + 1)
    spellings: Array | list[str] | None = None
    if has_words:
        spellings = np.frombuffer(cursor.data[cursor.at :], np.uint8)
        cursor.check(spellings[:6].tobytes() == b"<unk>\0" and len(spellings) - np.count_nonzero(spellings) == size)
        cursor.check(spellings[-1] == 0)
        if not is_utf8(spellings):
            words = decoded_words(spellings, encoding, cursor.name)
            cursor.check(len(words) == size)
            spellings, index = words, word_table(words, cursor.name)  # text comes as UTF-8, which hashes otherwise
    elif encoding:
        log.warning(f"{cursor.name}: `build_binary -v` left out its words, so they are taken to be UTF-8")
    if header.type < TRIE:
        return BinaryModel(
            ProbingTables(index, size, tables.tables, cursor.name), (size, *header.counts[1:]), spellings
        )
    query = PackedTrie(index, size, 0, trie.unigrams, trie.levels, cursor.name)
    return BinaryModel(query, level_sizes(query, trie.unigrams), spellings, trie.unigrams)


def _read_header(cursor: Cursor) -> tuple[Header, bool]:
    start = bytes(cursor.data[: len(OPENING)])
    if b"incomplete" in start:
        raise InputError(f"{cursor.name}: build_binary did not finish this file; build it again")
    if (version := re.search(rb"version (\d+)\n", start)) and not start.startswith(MAGIC):
        raise InputError(f"{cursor.name}: it has KenLM's format {int(version[1])}, and only 5 is read; build it again")
    if bytes(cursor.take(len(OPENING))) != OPENING:
        raise InputError(f"{cursor.name}: it is damaged, or from a big-endian or an old 32-bit machine; build it again")
    order, multiplier, kind, has_words, kind_version = PARAMETERS.unpack(cursor.take(PARAMETERS.size))
    cursor.check(2 <= order <= ORDER_LIMIT and 0 <= kind <= 5 and kind_version == (kind >= TRIE))
    counts = cursor.unpack(f"{order}Q4x")
    cursor.check(1 <= multiplier < 1e6 and counts[0] <= VOCABULARY_LIMIT and max(counts) <= 8 * len(cursor.data))
    return Header(counts, kind, multiplier), has_words
