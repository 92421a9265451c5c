"""The layout of a bit-packed trie, which KenLM's and Sphinx's files share.

The trie is reversed: the children of `b c` are `a b c`, `x b c`… An entry of a level holds a word, its
values, and where its children start. One more entry says where the last one's end.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lmtools.base.arrays import Array
from lmtools.kernels.packed_trie import PackedTrie

UNIGRAM = np.dtype([("logprob", "<f4"), ("backoff", "<f4"), ("first", "<u8")])
WHOLE_POINTERS = np.zeros(1, np.uint64)


class Field(NamedTuple):
    offset: int
    bits: int
    centres: Array | None = None  # the value of each code, if the field is quantized


class Codebook(NamedTuple):
    logprobs: Array
    backoffs: Array | None  # the top order has none


@dataclass(frozen=True)
class PackedLevel:
    size: int
    word: Field
    logprob: Field
    backoff: Field
    pointer: Field
    highs: Array  # for each value of a pointer's upper bits, the first entry that has it (Raj and Whittaker)
    data: Array

    @property
    def width(self) -> int:
        return self.pointer.offset + self.pointer.bits


def packed_level(
    take: Callable[[int], Array],
    size: int,
    words: int,
    codebook: Codebook | None,
    pointer_bits: int | None,
    highs: Array = WHOLE_POINTERS,
) -> PackedLevel:
    """`take` gives the next bytes of the file. The top order has no pointers."""
    word = Field(0, words.bit_length())
    if codebook is None:
        logprob = Field(word.bits, 31)  # a float without its sign
        backoff = Field(word.bits + 31, 0 if pointer_bits is None else 32)
    else:
        backoff = Field(word.bits, _bits(codebook.backoffs), codebook.backoffs)
        logprob = Field(word.bits + backoff.bits, _bits(codebook.logprobs), codebook.logprobs)
    pointer = Field(word.bits + logprob.bits + backoff.bits, pointer_bits or 0)
    data = take(((size + 1) * (pointer.offset + pointer.bits) + 7) // 8 + 8)
    return PackedLevel(size, word, logprob, backoff, pointer, highs, data)


def _bits(centres: Array | None) -> int:
    return 0 if centres is None else (len(centres) - 1).bit_length()


def level_sizes(trie: PackedTrie, unigrams: Array) -> tuple[int, ...]:
    """By the pointers. A header may overstate them, as that of PocketSphinx's own model does."""
    sizes = [trie.size, int(unigrams["first"][trie.size])]
    for order in range(2, trie.order + 1):
        sizes.append(trie.children_before(order, sizes[-1]))
    return tuple(sizes[: trie.order])
