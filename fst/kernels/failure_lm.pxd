from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector

cdef struct Step:
    int32_t state
    int32_t label
    int32_t target
    float cost


cdef class FailureLm:
    cdef const int64_t[::1] first
    cdef const int32_t[::1] words, targets, backoff_targets, word_of_label
    cdef const float[::1] costs, backoff_costs, finals
    cdef int32_t start
    cdef vector[Step] cache
    cdef const Step* step(self, int32_t state, int32_t label) noexcept nogil
    cdef double end(self, int32_t state) noexcept nogil
