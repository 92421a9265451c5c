from libc.stdint cimport int32_t, uint8_t
from libcpp.vector cimport vector

from fst.language.kernels.characters cimport Letters
from fst.language.kernels.histories cimport Histories

# Where a model stands. All but the histories is for the word that is being spelled, and is 0 between words.
cdef struct Reading:
    int32_t history
    int32_t background  # the history of a general model
    int32_t known  # the word's prefix in the tree of the model's words, or -1
    int32_t bare  # the same without the punctuation at its end
    int32_t added  # its prefix among the boosted words that the model lacks, or -1
    int32_t letters  # its history under the model of spellings
    float spelled  # what its letters cost there
    float advance  # what it has paid so far


cdef class WordCosts:
    cdef Histories histories
    cdef bint is_sentence
    cdef double most_refund  # of an advance
    cdef int check(self) except -1
    cdef int start(self, Reading* reading) except -1 nogil
    cdef int add_label(self, Reading* reading, int32_t label, double* cost) except -1 nogil
    cdef bint has_prefix(self, const Reading* reading, const Letters* letters) noexcept nogil
    cdef int add_letter(self, Reading* reading, uint8_t letter, bint is_punctuation, double* cost) except -1 nogil
    cdef int close_word(self, Reading* reading, double* cost) except -1 nogil
    cdef int end(self, Reading* reading, double* cost) except -1 nogil
    cdef int pack(self, Reading* reading, vector[int32_t]* packed) except -1 nogil
    cdef int unpack(self, const int32_t** packed, Reading* reading) except -1 nogil
    cdef int clear(self) except -1 nogil
    cdef size_t size(self) noexcept nogil
