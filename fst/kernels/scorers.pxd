from libc.stdint cimport int32_t
from libcpp.vector cimport vector


cdef class Scorer:
    cdef readonly float[:, ::1] rows
    cdef readonly Py_ssize_t frames
    cdef readonly double seconds
    cdef readonly Py_ssize_t columns
    cdef bint lazy
    cdef vector[float] longer_row
    cdef const float* row(self, Py_ssize_t frame) noexcept nogil
    cdef const float* with_extra(self, const float* row, float score) noexcept nogil
    cdef float compute(self, int32_t column) noexcept nogil
