from libc.stdint cimport int32_t


cdef class Scorer:
    cdef float[:, ::1] rows
    cdef readonly Py_ssize_t frames
    cdef readonly double seconds
    cdef bint lazy
    cdef const float* row(self, Py_ssize_t frame) noexcept nogil
    cdef float compute(self, int32_t column) noexcept nogil
