from libc.math cimport rint
from libc.stdint cimport int32_t, uint32_t
from libc.string cimport memcpy

cdef struct Arc:
    int32_t ilabel
    int32_t olabel
    float weight
    int32_t target


cdef inline uint32_t weight_bits(float weight, double step) noexcept nogil:
    """Equal for weights that round to the same multiple of the step or, with a step of 0, that are equal."""
    cdef uint32_t bits
    weight = (rint(weight / step) * step if step else weight) + 0.0  # the sum is never -0
    memcpy(&bits, &weight, 4)
    return bits
