# A batch of binary searches that advance in step, so that their cache misses overlap.
from libc.stdint cimport int32_t, int64_t

from lmtools.kernels.scan cimport prefetch

cdef enum:
    BATCH = 128

cdef struct Bisection:
    int64_t low
    int64_t length
    int32_t wanted


cdef inline void bisect(const int32_t* words, Bisection* searches, int count) noexcept nogil:
    """Takes at most BATCH searches. Each ends with `low` at its word, or with the length 0."""
    cdef (Bisection*)[BATCH] unfinished
    cdef Bisection* search
    cdef int waiting = 0, left, i
    cdef int64_t half
    for i in range(count):
        search = unfinished[waiting] = &searches[i]
        prefetch(words + search.low + (search.length >> 1))
        waiting += search.length > 1
    while waiting:
        left = 0
        for i in range(waiting):
            search = unfinished[left] = unfinished[i]
            half = search.length >> 1
            search.low += half & -<int64_t>(words[search.low + half] <= search.wanted)
            search.length -= half
            prefetch(words + search.low + (search.length >> 1))
            left += search.length > 1
        waiting = left
    for i in range(count):
        searches[i].length = searches[i].length and words[searches[i].low] == searches[i].wanted
