from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libcpp.vector cimport vector

cdef struct Slot:
    uint64_t key
    uint32_t length
    int32_t word

cdef enum:
    SLACK = 16


cdef class WordIndex:
    cdef bint damaged
    cdef int look_up(self, const uint8_t* text, const uint8_t* end, const uint32_t* spans, Py_ssize_t size,
                     int32_t* ids) except -1 nogil


cdef class WordTable(WordIndex):
    cdef vector[Slot] slots
    cdef vector[uint8_t] text  # ends in SLACK spare bytes, so that short words are copied in one move
    cdef vector[int64_t] starts
    cdef int shift
    cdef int32_t find(self, const uint8_t* p, uint32_t length, uint64_t key, bint insert) except -2 nogil
    cdef int find_all(self, const uint8_t* text, const uint8_t* end, const uint32_t* spans, Py_ssize_t size,
                      int32_t* ids, bint insert) except -1 nogil
    cdef int grow(self) except -1 nogil
