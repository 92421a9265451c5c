from libc.stdint cimport int32_t, uint32_t, uint64_t
from libcpp.vector cimport vector

cdef enum:
    AHEAD = 16  # how many steps early a loop asks for memory that it will reach at random

cdef struct Key:
    uint64_t high
    uint64_t low


cdef class Numbering:
    cdef vector[Key] keys
    cdef vector[int32_t] slots
    cdef int32_t number(self, Key key) except -1 nogil
    cdef int clear(self) except -1 nogil
    cdef void expect(self, Key key) noexcept nogil
    cdef size_t home(self, Key key) noexcept nogil
    cdef int grow(self) except -1 nogil


cdef inline uint64_t stirred(uint64_t bits) noexcept nogil:
    """The finalizer of SplitMix64."""
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EBULL
    return bits ^ bits >> 31


cdef inline uint64_t paired(uint32_t high, uint32_t low) noexcept nogil:
    return <uint64_t>high << 32 | low


cdef inline uint64_t mixed(uint64_t key, uint64_t more) noexcept nogil:
    """Adds one more number to the hash of a sequence."""
    return (key ^ key >> 29) * 0x9E3779B97F4A7C15ULL + more
