from libc.math cimport rint
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.string cimport memcpy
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


cdef inline uint32_t weight_bits(float weight, double step) noexcept nogil:
    """Equal for weights that round to the same multiple of the step or, with a step of 0, that are equal."""
    cdef uint32_t bits
    weight = (rint(weight / step) * step if step else weight) + 0.0  # the sum is never -0
    memcpy(&bits, &weight, 4)
    return bits
