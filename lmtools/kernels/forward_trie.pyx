"""Queries on a model's tables: a sorted trie that starts at an n-gram's first word."""
cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t
from libcpp.vector cimport vector

from lmtools.kernels.bisection cimport BATCH, Bisection, bisect
from lmtools.kernels.query cimport Gram, Probe, Query, missing
from lmtools.kernels.scan cimport prefetch

cdef struct Level:
    const int32_t* words
    const float* logprobs
    const float* backoffs  # and `first`: NULL at the top order
    const int64_t* first


cdef inline Gram gram_at(const Level* level, int64_t node) noexcept nogil:
    if level.first == NULL:
        return Gram(0, 0, level.logprobs[node], -0.0)
    cdef Gram gram = Gram(level.first[node], level.first[node + 1], level.logprobs[node], level.backoffs[node])
    if gram.backoff == 0:
        gram.backoff = -0.0 if gram.begin == gram.end else 0.0
    return gram


@cython.final
cdef class ForwardTrie(Query):
    cdef vector[Level] levels
    cdef object arrays

    def __init__(self, vocabulary, words, first, logprobs, backoffs):
        """Takes lists of arrays by level from 0."""
        cdef const int32_t[::1] word_view
        cdef const float[::1] logprob_view, backoff_view
        cdef const int64_t[::1] first_view
        super().__init__(vocabulary.table, len(vocabulary), vocabulary.unk, len(words) - 1, "model")
        self.arrays = words, first, logprobs, backoffs
        self.levels.resize(self.order + 1)
        for n in range(1, self.order + 1):
            if len(words[n]):
                word_view, logprob_view = words[n], logprobs[n]
                self.levels[n] = Level(&word_view[0], &logprob_view[0], NULL, NULL)
                if n < self.order:
                    backoff_view, first_view = backoffs[n], first[n]
                    self.levels[n].backoffs, self.levels[n].first = &backoff_view[0], &first_view[0]

    cdef void unigrams(self, const int32_t* words, int count, Gram* grams) noexcept nogil:
        cdef int i
        for i in range(count):
            grams[i] = gram_at(&self.levels[1], words[i]) if <uint32_t>words[i] < <uint32_t>self.size else missing()

    cdef void find(self, int order, Probe* probes, int count) noexcept nogil:
        cdef const Level* level = &self.levels[order]
        cdef Bisection[BATCH] searches
        cdef int size, i
        while count:
            size = min(count, <int>BATCH)
            for i in range(size):
                searches[i] = Bisection(probes[i].gram.begin, probes[i].gram.end - probes[i].gram.begin, probes[i].word)
            bisect(level.words, searches, size)
            for i in range(size):
                prefetch(level.logprobs + searches[i].low)
                if level.first != NULL:
                    prefetch(level.first + searches[i].low)
                    prefetch(level.backoffs + searches[i].low)
            for i in range(size):
                if searches[i].length:
                    probes[i].gram = gram_at(level, searches[i].low)
                else:
                    probes[i].place = -1
            probes, count = probes + size, count - size
