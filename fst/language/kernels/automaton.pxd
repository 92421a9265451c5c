cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from fst.language.kernels.prefix_tree cimport Phrases, PrefixTree
from lmtools.kernels.numbering cimport Numbering
from lmtools.kernels.query cimport Past, Query

cdef struct Step:
    int32_t state
    int32_t label
    int32_t target
    int32_t words  # that begin here
    float cost  # the model's, unscaled
    float bonus

cdef struct State:
    int32_t history  # of words
    int32_t phrase
    bint in_word
    # The rest is for a word that is being spelled.
    int32_t known  # and added: its prefix among the model's words and among the boosted ones, or -1
    int32_t added
    int32_t letters  # its history under the model of spellings
    float spelled  # what its letters cost there
    float paid  # in advance


@cython.final
cdef class Histories:
    cdef Query query
    cdef Numbering numbers
    cdef vector[Past] entries
    cdef vector[int64_t] first
    cdef int32_t number(self, const Past* context, int length) except -1 nogil
    cdef int32_t open_sentence(self) except -1 nogil
    cdef int step(self, int32_t* history, int32_t word, double* cost) except -1 nogil


cdef class Automaton:
    cdef const uint8_t[::1] text, starts_word
    cdef const uint32_t[:, ::1] spans
    cdef const int32_t[::1] word_of_label
    cdef const float[::1] surcharges
    cdef bint whole_words, has_spaces, is_sentence
    cdef Phrases phrases
    cdef Histories histories
    cdef Numbering numbers
    cdef vector[State] states
    cdef vector[Step] cache
    cdef int cache_bits
    cdef size_t states_kept, steps_made
    cdef int32_t start
    cdef double cost, bonus  # of the step that is being made
    cdef double most_refund, most_bonus
    cdef int32_t number(self, const State* state) except -1 nogil
    cdef int make(self, Step* step) except -1 nogil
    cdef Step end(self, int32_t state, bint is_final) except * nogil
    cdef int add_letter(self, State* state, uint8_t letter) except -1 nogil
    cdef int close_word(self, State* state) except -1 nogil
    cdef uint64_t extended(self, uint64_t words, int32_t state, int32_t label) noexcept nogil
    cdef int fit_cache(self) except -1 nogil
    cdef bint is_crowded(self) noexcept nogil
    cdef int keep_only(self, vector[int32_t]* alive) except -1 nogil


cdef inline Step* cached(Automaton lm, int32_t state, int32_t label) noexcept nogil:
    """The step's place. If that holds another, `make` has to fill it."""
    return &lm.cache[(<uint32_t>state * 0x9E3779B1U + <uint32_t>label) * 0x85EBCA6BU >> (32 - lm.cache_bits)]
