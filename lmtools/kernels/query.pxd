from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from lmtools.kernels.words cimport WordIndex

cdef struct Gram:
    # What the storage needs to find the n-grams that are one word longer. They are equal if there are none.
    uint64_t begin
    uint64_t end
    float logprob
    float backoff  # -0.0 if no later word's score depends on this n-gram, as in KenLM

cdef struct Probe:
    Gram gram  # before `find`, an n-gram; after it, the one that `word` makes of it
    int32_t word
    int32_t place  # the caller's; `find` sets it to -1 if there is no such n-gram

# Entry k of a context is the word k places back, and the n-gram from there to the last word.
cdef struct Past:
    Gram gram
    int32_t word

cdef struct Scored:
    double logprob
    int order  # of the n-gram that gave it
    int kept  # the length of the next context


cdef class Query:
    cdef readonly int order
    cdef readonly int32_t size, bos, eos, unk
    cdef readonly str name
    cdef WordIndex index
    cdef bint grows_left  # whether the storage adds words before an n-gram, or after it
    cdef bint damaged
    cdef void unigrams(self, const int32_t* words, int count, Gram* grams) noexcept nogil
    cdef void find(self, int order, Probe* probes, int count) noexcept nogil
    cdef int look_up(self, const uint8_t* text, const uint8_t* end, const uint32_t* spans, Py_ssize_t size,
                     int32_t* ids) except -1 nogil
    cdef int32_t word_id(self, const char* word, Py_ssize_t length) except -1 nogil
    cdef Scored step(self, const Past* context, int length, int32_t word, Past* following) noexcept nogil
    cdef int open_sentence(self, Past* context) noexcept nogil
    cdef void score(self, const int32_t* tokens, Py_ssize_t size, int32_t restart, double* logprobs,
                    uint8_t* orders) noexcept nogil
    cdef int check(self) except -1


cdef inline Gram missing() noexcept nogil:
    """Its probability is KenLM's for an unknown word in a model without <unk>."""
    return Gram(0, 0, -100, -0.0)


cdef inline uint32_t bits_of(float x) noexcept nogil:
    cdef uint32_t bits
    memcpy(&bits, &x, 4)
    return bits


cdef inline float float_of(uint32_t bits) noexcept nogil:
    cdef float x
    memcpy(&x, &bits, 4)
    return x


cdef inline uint32_t load4(const uint8_t* p) noexcept nogil:
    cdef uint32_t x
    memcpy(&x, p, 4)
    return x


cdef inline bint is_context(const Gram* gram) noexcept nogil:
    return bits_of(gram.backoff) != 0x80000000U
