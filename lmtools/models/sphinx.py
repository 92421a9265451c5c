"""Opens Sphinx's .lm.bin: a bit-packed trie with 16-bit codes, in logs to the base 1.0001."""

import numpy as np

from lmtools.base.arrays import Array
from lmtools.files.binary_reader import Cursor
from lmtools.kernels.packed_trie import PackedTrie
from lmtools.models.binary import BinaryModel, decoded_words, word_table
from lmtools.models.packing import UNIGRAM, Codebook, level_sizes, packed_level
from lmtools.models.tables import ABSENT_UNK
from lmtools.ngrams.vocabulary import UNK

MAGIC = b"Trie Language Model"

_UNIGRAM = np.dtype([("logprob", "<f4"), ("backoff", "<f4"), ("first", "<u4")])


def _log10(logs: Array) -> Array:
    """No zero stays negative: here that would not say that the n-gram is no history."""
    with np.errstate(invalid="ignore"):
        return np.asarray(logs.astype(np.float64) * np.log10(1.0001) + 0.0, np.float32)


def open_sphinx(cursor: Cursor, encoding: str | None) -> BinaryModel:
    def take(size: int) -> Array:
        return np.frombuffer(cursor.take(size), np.uint8)

    order = cursor.take(len(MAGIC) + 1)[-1]
    size, *counts = cursor.unpack(f"{order}I")
    cursor.take(4 * (order > 1))
    tables = [_log10(cursor.array(np.float32, 1 << 16)) for _ in range(2 * order - 3)]
    stored = cursor.array(_UNIGRAM, size + 1)
    pointer_bits = [*(count.bit_length() for count in counts[1:]), None]
    cursor.check(max(counts, default=0) <= len(cursor.data))
    codebooks = map(Codebook, tables[::2], [*tables[1::2], None])
    levels = [
        packed_level(take, n, size, book, bits) for n, book, bits in zip(counts, codebooks, pointer_bits, strict=False)
    ]
    words = decoded_words(take(cursor.int32()), encoding, cursor.name)
    cursor.check(len(words) == size)

    # One more unigram stands for <unk> if the model has none.
    unigrams = np.zeros(size + 2, UNIGRAM)
    unigrams["logprob"][: size + 1] = np.r_[_log10(stored["logprob"][:size]), ABSENT_UNK]
    unigrams["backoff"][:size] = _log10(stored["backoff"][:size])
    unigrams["first"] = np.r_[stored["first"], stored["first"][-1]] * (order > 1)
    if UNK not in words:
        words = [UNK if word == "<UNK>" else word for word in words] + [UNK] * ("<UNK>" not in words)
    query = PackedTrie(word_table(words, cursor.name), len(words), words.index(UNK), unigrams, levels, cursor.name)
    return BinaryModel(query, level_sizes(query, unigrams), words, unigrams)
