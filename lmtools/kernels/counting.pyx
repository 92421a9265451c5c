"""Counts n-grams by sorting the positions of a text on the words that follow them."""
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

from lmtools.kernels.scan cimport prefetch

import numpy as np

cdef enum:
    RADIX_BITS = 9
    BUCKETS = 512

cdef struct Counter:
    const int32_t* tokens
    uint64_t* spare
    int order
    int32_t eos
    int32_t vocabulary_size
    Py_ssize_t size
    uint8_t* depths
    int32_t* words
    double* counts


def group_positions(const int32_t[::1] tokens, Py_ssize_t vocabulary_size):
    """The positions grouped by their word, and where each word's group starts."""
    arrays = np.empty(tokens.shape[0], np.uint32), np.zeros(vocabulary_size + 2, np.int64)
    cdef uint32_t[::1] positions = arrays[0]
    cdef int64_t[::1] cursor = arrays[1]
    cdef Py_ssize_t i
    with nogil:
        for i in range(tokens.shape[0]):
            cursor[tokens[i] + 2] += 1
        for i in range(vocabulary_size):
            cursor[i + 2] += cursor[i + 1]
        for i in range(tokens.shape[0]):
            positions[cursor[tokens[i] + 1]] = i
            cursor[tokens[i] + 1] += 1
    return arrays[0], arrays[1][:vocabulary_size + 1]


cdef void sort_by_word(Counter* counter, uint64_t* keys, Py_ssize_t size) noexcept nogil:
    if size < 64:
        sort(keys, keys + size)
        return
    cdef uint32_t[BUCKETS + 1] cursor
    cdef uint64_t* source = keys
    cdef uint64_t* target = counter.spare
    cdef Py_ssize_t i
    cdef int shift = 32, digit
    while shift < 64 and (counter.vocabulary_size - 1) >> (shift - 32):
        memset(cursor, 0, sizeof(cursor))
        for i in range(size):
            cursor[(source[i] >> shift & (BUCKETS - 1)) + 1] += 1
        for i in range(BUCKETS):
            cursor[i + 1] += cursor[i]
        for i in range(size):
            digit = source[i] >> shift & (BUCKETS - 1)
            target[cursor[digit]] = source[i]
            cursor[digit] += 1
        source, target = target, source
        shift += RADIX_BITS
    if source != keys:
        memcpy(keys, source, size * sizeof(uint64_t))


cdef void descend(Counter* counter, int depth, int32_t word, uint64_t* keys, Py_ssize_t size) noexcept nogil:
    """Records an n-gram and its extensions. The low half of each key is a position where it starts."""
    cdef Py_ssize_t i, start = 0
    while True:
        counter.depths[counter.size] = depth
        counter.words[counter.size] = word
        counter.counts[counter.size] = size
        counter.size += 1
        if depth == counter.order or word == counter.eos:
            return
        if size != 1:
            break
        word = counter.tokens[<uint32_t>keys[0] + depth]
        depth += 1
    for i in range(size):
        keys[i] = <uint64_t>counter.tokens[<uint32_t>keys[i] + depth] << 32 | <uint32_t>keys[i]
    sort_by_word(counter, keys, size)
    for i in range(1, size + 1):
        if i == size or keys[i] >> 32 != keys[start] >> 32:
            descend(counter, depth + 1, keys[start] >> 32, keys + start, i - start)
            start = i


def count_ngrams(const int32_t[::1] tokens, const uint32_t[::1] positions, const int64_t[::1] first,
                 int32_t start, int32_t stop, int order, int32_t eos, int32_t unk):
    """Sorted records of the n-grams whose first word is in [start, stop).

    A word that does not occur has the count 0, but for <unk>, which is then left out.
    """
    cdef Py_ssize_t most = (first[stop] - first[start]) * order + stop - start, i, size, largest = 1
    arrays = np.empty(most, np.uint8), np.empty(most, np.int32), np.empty(most)
    cdef uint8_t[::1] depths = arrays[0]
    cdef int32_t[::1] words = arrays[1]
    cdef double[::1] counts = arrays[2]
    cdef int32_t word
    for word in range(start, stop):
        largest = max(largest, first[word + 1] - first[word])
    cdef vector[uint64_t] keys = vector[uint64_t](2 * largest)
    cdef Counter counter = Counter(&tokens[0], &keys[largest], order, eos, first.shape[0] - 1, 0,
                                   &depths[0], &words[0], &counts[0])
    with nogil:
        for word in range(start, stop):
            size = first[word + 1] - first[word]
            for i in range(first[word], first[word + 1]):
                keys[i - first[word]] = positions[i]
                if size < 64 and i + 16 < positions.shape[0]:
                    prefetch(counter.tokens + positions[i + 16] + 1)
            if size or word != unk:
                descend(&counter, 1, word, keys.data(), size)
    return tuple([array[:counter.size] for array in arrays])
