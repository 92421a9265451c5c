cimport cython
from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector

from lmtools.kernels.numbering cimport Numbering
from lmtools.kernels.query cimport Past, Query

cdef struct Option:
    int32_t context
    float behind  # the best option, in nats

cdef struct Extension:
    int32_t context, word, target
    double cost


@cython.final
cdef class Histories:
    cdef Query query
    cdef Numbering contexts, choices
    cdef vector[Past] entries  # of all contexts, end to end
    cdef vector[Option] options  # of all choices
    cdef vector[int64_t] first_entry, first_option
    cdef vector[Extension] recent  # paths that differ further back ask for the same
    cdef int clear(self) except -1 nogil
    cdef int32_t open_sentence(self) except -1 nogil
    cdef int step(self, int32_t* history, const int32_t* rivals, int count, double* cost) except -1 nogil
    cdef int pack(self, int32_t history, vector[int32_t]* packed) except -1 nogil
    cdef int unpack(self, const int32_t** packed, int32_t* history) except -1 nogil
    cdef int32_t context(self, const Past* entries, int length) except -1 nogil
    cdef int extend(self, int32_t* context, int32_t word, double* cost) except -1 nogil
    cdef int choice(self, const Option* options, int count, int32_t* history) except -1 nogil
