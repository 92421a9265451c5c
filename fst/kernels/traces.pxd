cimport cython
from libc.stdint cimport int32_t
from libcpp.vector cimport vector

cdef enum:
    FORK = -1

# A mark on a path or, for a lattice, a fork: another path met this one here, and lost.
cdef struct Trace:
    double cost  # the scaled acoustic cost so far; at a fork, how much more the other path cost
    int32_t previous  # a lower index, or -1 at the start
    int32_t other  # the same, at a fork
    int32_t word  # a label, 0, or FORK
    int32_t frame
    int32_t speech_end
    bint begins  # whether a word's first unit starts here


@cython.final
cdef class Traces:
    cdef vector[Trace] items
    cdef vector[int32_t] reported  # the marks of the path that `changes` last told of
    cdef size_t kept
    cdef double lattice_beam  # below 0 if no forks are made
    cdef int keep_only(self, vector[int32_t]* alive) except -1 nogil


cdef inline int32_t fork(Traces traces, int32_t winner, int32_t loser, double gap) except -2 nogil:
    """The trace that stands for both paths. In an HMM, the same two meet frame after frame."""
    cdef const Trace* last = traces.items.data() + winner
    if winner == loser or (winner >= 0 and last.word == FORK and last.other == loser and last.cost <= gap):
        return winner
    traces.items.push_back(Trace(gap, winner, loser, FORK, 0, 0, False))
    return traces.items.size() - 1
