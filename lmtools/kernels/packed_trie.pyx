"""The bit-packed trie of KenLM and Sphinx, which starts at an n-gram's last word."""
cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy
from libcpp.vector cimport vector

from lmtools.kernels.query cimport Gram, Probe, Query, float_of, load4, missing
from lmtools.kernels.scan cimport load8, prefetch

import numpy as np

cdef enum:
    BATCH = 64
    INTERPOLATIONS = 6  # then bisection, which ends soon whatever the words are

cdef struct Field:
    int offset
    int bits
    const float* centres  # the values of the codes, or NULL if the bits are a float's

cdef struct Level:
    const uint8_t* data
    uint64_t size
    int width
    Field word, logprob, backoff, pointer
    const uint64_t* highs  # for each value of a pointer's upper bits, the first entry that has it
    uint64_t high_count

cdef struct Search:
    Probe* probe  # its range narrows to the entry
    int64_t pivot
    int64_t least  # and most: the words that the range can hold
    int64_t most


cdef inline uint64_t read(const Level* level, uint64_t entry, Field field) noexcept nogil:
    cdef uint64_t bit = entry * level.width + field.offset
    return load8(level.data + (bit >> 3)) >> (bit & 7) & ((1ULL << field.bits) - 1)


cdef inline float value(const Level* level, uint64_t entry, Field field, uint32_t sign) noexcept nogil:
    cdef uint64_t code = read(level, entry, field)
    return float_of(code | sign) if field.centres == NULL else field.centres[code]


cdef inline uint64_t high_part(const Level* level, uint64_t entry) noexcept nogil:
    cdef uint64_t low = 0, size = level.high_count, half
    while size > 1:
        half = size >> 1
        low += half & -<int64_t>(level.highs[low + half] <= entry)
        size -= half
    return low


cdef inline Gram gram_at(const Level* level, uint64_t entry, bint is_top) noexcept nogil:
    cdef float logprob = value(level, entry, level.logprob, 0x80000000U)
    if is_top:
        return Gram(0, 0, logprob, -0.0)
    cdef uint64_t high = high_part(level, entry), following = high
    if high + 1 < level.high_count and level.highs[high + 1] <= entry + 1:
        following = high_part(level, entry + 1)
    return Gram(high << level.pointer.bits | read(level, entry, level.pointer),
                following << level.pointer.bits | read(level, entry + 1, level.pointer),
                logprob, value(level, entry, level.backoff, 0))


cdef inline void aim(const Level* level, Search* search, bint interpolate) noexcept nogil:
    """KenLM numbers words by their hashes, so a word's id tells roughly where it is in a range."""
    cdef int64_t size = search.probe.gram.end - search.probe.gram.begin, step = size >> 1
    if interpolate:
        step = <int64_t>(<double>size * (search.probe.word - search.least + 0.5) / (search.most - search.least + 1))
    search.pivot = search.probe.gram.begin + min(step, size - 1)
    prefetch(level.data + (search.pivot * level.width >> 3))


cdef Field field_of(field):
    cdef const float[::1] centres = field.centres
    cdef Field result = Field(field.offset, field.bits, NULL)
    if centres is not None:
        result.centres = &centres[0]
    return result


@cython.final
cdef class PackedTrie(Query):
    cdef const uint8_t[:, ::1] words  # a probability, a back-off weight and the first bigram, in 16 bytes
    cdef vector[Level] levels
    cdef object arrays

    def __init__(self, index, size, unk, unigrams, levels, name):
        cdef const uint8_t[::1] data
        cdef const uint64_t[::1] highs
        super().__init__(index, size, unk, len(levels) + 1, name)
        self.words, self.arrays, self.grows_left = unigrams.view(np.uint8).reshape(-1, 16), levels, True
        self.levels.resize(2)
        for level in levels:
            data, highs = level.data, level.highs
            self.levels.push_back(Level(
                &data[0], level.size, level.width, field_of(level.word), field_of(level.logprob),
                field_of(level.backoff), field_of(level.pointer), &highs[0], highs.shape[0]))

    cdef void unigrams(self, const int32_t* words, int count, Gram* grams) noexcept nogil:
        cdef const uint8_t* p
        cdef int i
        for i in range(count):
            grams[i] = missing()
            if <uint32_t>words[i] < <uint32_t>self.size:
                p = &self.words[words[i], 0]
                grams[i] = Gram(load8(p + 8), load8(p + 24), float_of(load4(p)), float_of(load4(p + 4)))
                if self.order == 1:
                    grams[i].backoff = -0.0

    cdef void find(self, int order, Probe* probes, int count) noexcept nogil:
        cdef const Level* level = &self.levels[order]
        cdef Search[BATCH] searches
        cdef Search search
        cdef int waiting, left, rounds, i
        cdef int64_t word
        while count > 0:
            waiting = rounds = 0
            for i in range(min(count, <int>BATCH)):
                if probes[i].gram.begin < probes[i].gram.end <= level.size:
                    searches[waiting] = Search(&probes[i], 0, 0, self.size - 1)
                    aim(level, &searches[waiting], True)
                    waiting += 1
                else:
                    probes[i].place, self.damaged = -1, True
            while waiting:
                left, rounds = 0, rounds + 1
                for i in range(waiting):
                    search = searches[i]
                    word = read(level, search.pivot, level.word)
                    if word == search.probe.word:
                        search.probe.gram = gram_at(level, search.pivot, order == self.order)
                        continue
                    if word < search.probe.word:
                        search.probe.gram.begin, search.least = search.pivot + 1, word + 1
                    else:
                        search.probe.gram.end, search.most = search.pivot, word - 1
                    if search.probe.gram.begin == search.probe.gram.end:
                        search.probe.place = -1
                    else:
                        aim(level, &search, rounds < INTERPOLATIONS)
                        searches[left] = search
                        left += 1
                waiting = left
            probes, count = probes + BATCH, count - BATCH

    def children_before(self, int order, uint64_t entry):
        """Where the longer n-grams start that end in this entry, which may be one past the last."""
        cdef const Level* level = &self.levels[order]
        if entry > level.size:
            self.damaged = True
            self.check()
        return high_part(level, entry) << level.pointer.bits | read(level, entry, level.pointer)

    def unpack(self, int order, Py_ssize_t start, Py_ssize_t size):
        """The word, probability and back-off weight of some entries, and the offsets of their children."""
        arrays = (np.empty(size, np.int32), np.empty(size, np.float32), np.empty(size, np.float32),
                  np.zeros(size + 1, np.int64))
        cdef int32_t[::1] words = arrays[0]
        cdef float[::1] logprobs = arrays[1], backoffs = arrays[2]
        cdef int64_t[::1] first = arrays[3]
        cdef const Level* level = &self.levels[order]
        cdef Gram gram
        cdef Py_ssize_t i
        with nogil:
            for i in range(size):
                gram = gram_at(level, start + i, order == self.order)
                words[i], logprobs[i], backoffs[i] = read(level, start + i, level.word), gram.logprob, gram.backoff
                first[i], first[i + 1] = gram.begin, gram.end
        return arrays


ctypedef fused Code:
    uint32_t
    int64_t


def pack(uint8_t[::1] data, int width, field, const Code[::1] codes):
    """Writes the low bits of each code into one field of entries that are zero there."""
    cdef uint64_t bit = field.offset, mask = (1ULL << <int>field.bits) - 1, x
    cdef Py_ssize_t i
    with nogil:
        for i in range(codes.shape[0]):
            x = load8(&data[bit >> 3]) | (<uint64_t>codes[i] & mask) << (bit & 7)
            memcpy(&data[bit >> 3], &x, 8)
            bit += width
