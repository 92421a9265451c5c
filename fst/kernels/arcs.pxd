from libc.stdint cimport int32_t

cdef struct Arc:
    int32_t ilabel
    int32_t olabel
    float weight
    int32_t target
