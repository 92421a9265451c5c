"""Where things are in a KenLM file. The reader and the writer walk the same layout."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lmtools.base.arrays import Array
from lmtools.models.packing import UNIGRAM, WHOLE_POINTERS, Codebook, PackedLevel, packed_level

MAGIC = b"mmap lm http://kheafield.com/code format version 5\n"
# Test values follow it, which come out otherwise on a machine of another byte order.
OPENING = struct.pack("<56s3f3IQ", MAGIC, 0, 1, -0.5, 1, 2**32 - 1, 0, 1)
PARAMETERS = struct.Struct("<B3xfi?3xI")  # order, load multiplier, type, whether it has words, version of the type

# A trie's type adds up from the last three.
PROBING, WITH_REST_COSTS, TRIE, QUANTIZED, COMPRESSED = 0, 1, 2, 1, 2
MOST_QUANTIZER_BITS = 25

_QUANTIZER_VERSION, _MOST_HIGH_BITS = 2, 22


class Sections(Protocol):
    at: int

    def take(self, size: int, content: bytes = b"") -> Array:
        """The next bytes. A writer starts them with `content`, and a reader gives what the file has."""

    def take_ngrams(self, size: int) -> Array:
        """The same for the entries of an order above 1, which a writer does not hold, but brings later."""

    def check(self, sound: object) -> None: ...


@dataclass(frozen=True)
class Header:
    counts: tuple[int, ...]
    type: int
    multiplier: float = 1.5  # buckets for each entry of a probing table

    def packed(self) -> bytes:
        parameters = PARAMETERS.pack(len(self.counts), self.multiplier, self.type, True, self.type >= TRIE)
        return OPENING + parameters + struct.pack(f"<{len(self.counts)}Q4x", *self.counts)


@dataclass(frozen=True)
class ProbingLayout:
    word_count: Array  # one number, which includes <unk>
    words: Array
    tables: list[Array]  # by order, each a row of bytes for each bucket


def probing_layout(file: Sections, header: Header) -> ProbingLayout:
    def table(entries: int, width: int, take: Callable[[int], Array] = file.take_ngrams) -> Array:
        buckets = max(entries + 1, int(np.float32(header.multiplier) * np.float32(entries)))
        return take(buckets * width).reshape(-1, width)

    unigrams, *middle, top = header.counts
    values = 12 if header.type == WITH_REST_COSTS else 8
    word_count, words = file.take(8).view("<u4")[1:], table(unigrams, 12, file.take)
    tables = [file.take((unigrams + 1) * values).reshape(-1, values), *(table(size, 8 + values) for size in middle)]
    return ProbingLayout(word_count, words, [*tables, table(top, 12)])


@dataclass(frozen=True)
class TrieLayout:
    hash_count: Array  # one number, which leaves out <unk>
    hashes: Array
    unigrams: Array
    levels: list[PackedLevel]


def trie_layout(file: Sections, header: Header, quantizer_bits: int = 0) -> TrieLayout:
    words, *sizes = header.counts
    hash_count, hashes = file.take(8).view("<u8"), file.take(8 * words).view("<u8")
    codebooks = _codebooks(file, len(sizes), quantizer_bits) if header.type & QUANTIZED else [None] * len(sizes)
    unigrams, levels = file.take((words + 2) * UNIGRAM.itemsize).view(UNIGRAM), []
    for size, children, codebook in zip(sizes, sizes[1:], codebooks, strict=False):
        compressed = (header.type - TRIE) & COMPRESSED
        bits, highs = _pointer_table(file, size, children) if compressed else (children.bit_length(), WHOLE_POINTERS)
        levels.append(packed_level(file.take_ngrams, size, words, codebook, bits, highs))
    return TrieLayout(
        hash_count, hashes, unigrams, [*levels, packed_level(file.take_ngrams, sizes[-1], words, codebooks[-1], None)]
    )


def _codebooks(file: Sections, count: int, bits: int) -> list[Codebook | None]:
    version, *widths = file.take(8, bytes([_QUANTIZER_VERSION, bits, bits]))[:3].tolist()
    file.check(version == _QUANTIZER_VERSION and all(1 <= width <= MOST_QUANTIZER_BITS for width in widths))
    tables = [file.take(4 << widths[index % 2]).view("<f4") for index in range(2 * count - 1)]
    return list(map(Codebook, tables[::2], [*tables[1::2], None]))


def _pointer_table(file: Sections, size: int, children: int) -> tuple[int, Array]:
    """The bits of a pointer that stay in its entry, and the table that holds the rest.

    The split is the one that takes the least room: a table entry costs 64 bits, and each pointer saves its share.
    """
    padding = -file.at % 8
    version, most = file.take(2, bytes([0, _MOST_HIGH_BITS])).tolist()
    file.check(version == 0)
    whole = children.bit_length()
    splits = range(whole, max(whole - most, 0) - 1, -1)
    low = min(splits, key=lambda bits: 64 * (children >> bits) + (size + 1) * bits)
    count = (children >> low) + 1
    return low, file.take(8 * count + 13)[padding + 6 :][: 8 * count].view("<u8")
