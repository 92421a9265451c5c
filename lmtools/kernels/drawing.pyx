"""Draws sentences from a model's tables."""
cimport cython
from libc.math cimport pow
from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.algorithm cimport lower_bound, upper_bound
from libcpp.string cimport string
from libcpp.vector cimport vector

from lmtools.kernels.numbering cimport stirred
from lmtools.kernels.scan cimport MAX_ORDER
from lmtools.kernels.words cimport WordTable

from lmtools.errors import InputError

cdef enum:
    TRIES = 32
    LONGEST = 1 << 20  # words of a sentence

cdef struct Level:  # of histories, and of the n-grams after them
    const int64_t* first
    const double* totals  # of all words after each history
    const float* backoffs
    const int32_t* words
    const double* running  # the sum of the probabilities of a history's n-grams, up to each
    const int32_t* suffixes  # of the n-grams, one level down

cdef struct Ngram:  # by its history's level, and its node among the n-grams after that
    int level
    int64_t node


cdef inline uint64_t next_bits(uint64_t* state) noexcept nogil:
    """SplitMix64 (Steele, Lea and Flood)."""
    state[0] += 0x9E3779B97F4A7C15ULL
    return stirred(state[0])


cdef inline double uniform(uint64_t* state) noexcept nogil:
    return (next_bits(state) >> 11) * 2.0 ** -53


cdef inline int64_t child(const Level* level, int64_t node, int32_t word) noexcept nogil:
    cdef const int32_t* end = level.words + level.first[node + 1]
    cdef const int32_t* found = lower_bound(level.words + level.first[node], end, word)
    return found - level.words if found != end and found[0] == word else -1


def running_sums(double[::1] values, const int64_t[::1] first):
    """In place, and anew from each offset."""
    cdef Py_ssize_t group, i
    with nogil:
        for group in range(first.shape[0] - 1):
            for i in range(first[group] + 1, first[group + 1]):
                values[i] += values[i - 1]


@cython.final
cdef class Sampler:
    """Throughout, `nodes[k]` is the node of the last k words."""

    cdef vector[Level] levels
    cdef WordTable table
    cdef int32_t size, bos, eos
    cdef object arrays

    def __init__(self, vocabulary, list levels):
        cdef const int64_t[::1] first
        cdef const double[::1] totals, running
        cdef const float[::1] backoffs
        cdef const int32_t[::1] words, suffixes
        self.table, self.size, self.bos, self.eos = vocabulary.table, len(vocabulary), vocabulary.bos, vocabulary.eos
        self.arrays = levels
        for first, totals, backoffs, words, running, suffixes in levels:
            self.levels.push_back(Level(&first[0], &totals[0], &backoffs[0], &words[0], &running[0], &suffixes[0]))

    cdef Ngram draw(self, const int64_t* nodes, int k, uint64_t* random) noexcept nogil:
        """A listed word, or else one of the lower order that is not listed. Gives the longest n-gram that it makes."""
        cdef const Level* level = &self.levels[k]
        cdef int64_t start = level.first[nodes[k]], stop = level.first[nodes[k] + 1]
        cdef double point = uniform(random) * level.totals[nodes[k]]
        cdef Ngram found
        if k == 0 or (start < stop and point < level.running[stop - 1]):
            return Ngram(k, upper_bound(level.running + start, level.running + stop - 1, point) - level.running)
        for _ in range(TRIES):
            found = self.draw(nodes, k - 1, random)
            if child(level, nodes[k], self.levels[found.level].words[found.node]) < 0:
                return found
        # The listed words have nearly all of the lower order. Each other takes over by its share of those so far.
        cdef double total = 0, share
        cdef int32_t other, word = self.levels[found.level].words[found.node]
        for other in range(self.size):
            share = self.probability(nodes, k - 1, other) if child(level, nodes[k], other) < 0 else 0
            total += share
            word = other if uniform(random) * total < share else word
        while child(&self.levels[k], nodes[k], word) < 0:
            k -= 1
        return Ngram(k, child(&self.levels[k], nodes[k], word))

    cdef double probability(self, const int64_t* nodes, int k, int32_t word) noexcept nogil:
        cdef const Level* level = &self.levels[k]
        cdef int64_t at = child(level, nodes[k], word)
        if at >= 0:
            return level.running[at] - (level.running[at - 1] if at > level.first[nodes[k]] else 0)
        return self.probability(nodes, k - 1, word) * pow(10, level.backoffs[nodes[k]])

    def lines(self, uint64_t seed, uint64_t start, uint64_t stop):
        """The sentences of these numbers. Each has random numbers of its own, so that threads change nothing."""
        cdef int64_t[MAX_ORDER + 1] nodes
        cdef Ngram last
        cdef int top = self.levels.size() - 1, k
        cdef uint64_t number, random, origin = next_bits(&seed)
        cdef int32_t word, length = 0
        cdef const char* text = <const char*>self.table.text.data()
        cdef const int64_t* starts = self.table.starts.data()
        cdef string result
        with nogil:
            for number in range(start, stop):
                random = origin + number
                random, last, nodes[0] = next_bits(&random), Ngram(0, self.bos), 0
                for length in range(LONGEST + 1):
                    nodes[last.level + 1] = last.node
                    for k in range(last.level, 0, -1):
                        nodes[k] = self.levels[k].suffixes[nodes[k + 1]]
                    last = self.draw(nodes, min(last.level + 1, top), &random)
                    word = self.levels[last.level].words[last.node]
                    if word == self.eos:
                        break
                    if length:
                        result.push_back(b" ")
                    result.append(text + starts[word], starts[word + 1] - starts[word])
                if length == LONGEST:
                    break
                result.push_back(b"\n")
        if length == LONGEST:
            raise InputError(f"a sentence has not ended after {LONGEST} words; does the model ever predict </s>?")
        return <bytes>result
