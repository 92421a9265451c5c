"""Several models as one, mixed linearly at each query."""
cimport cython
from cpython.ref cimport PyObject
from libc.math cimport M_LN10, exp, log10
from libc.stdint cimport int32_t, uint8_t
from libcpp.vector cimport vector

from lmtools.kernels.query cimport Past, Query, Scored, missing
from lmtools.kernels.scan cimport MAX_ORDER

cdef enum:
    WINDOW = 256


@cython.final
cdef class MixedQuery(Query):
    """`own_ids` has a row for each part: its id of each word. A part gives nothing to a word that only others have."""

    cdef list held
    cdef vector[PyObject*] parts
    cdef const int32_t[:, ::1] own_ids
    cdef const double[::1] weights

    def __init__(self, index, int32_t unk, parts, own_ids, weights):
        name, self.held = " + ".join([part.name for part in parts]), list(parts)
        super().__init__(index, own_ids.shape[1], unk, max([part.order for part in parts]), name)
        self.own_ids, self.weights = own_ids, weights
        for part in self.held:
            self.parts.push_back(<PyObject*>part)

    cdef int check(self) except -1:
        for part in self.held:
            (<Query?>part).check()
        return 0

    cdef Scored step(self, const Past* context, int length, int32_t word, Past* following) noexcept nogil:
        """A context is only its words, which each part looks up again."""
        cdef int32_t[MAX_ORDER + 1] tokens
        cdef double[MAX_ORDER + 1] logprobs
        cdef uint8_t[MAX_ORDER + 1] orders
        cdef int k
        tokens[length], following[0] = word, Past(missing(), word)
        for k in range(length):
            tokens[length - 1 - k], following[k + 1] = context[k].word, context[k]
        self.score(tokens, length + 1, self.bos, logprobs, orders)
        return Scored(logprobs[length], orders[length], min(<int>orders[length], self.order - 1))

    cdef void score(self, const int32_t* tokens, Py_ssize_t size, int32_t restart, double* logprobs,
                    uint8_t* orders) noexcept nogil:
        cdef int32_t[WINDOW] own
        cdef double[WINDOW] own_logprobs
        cdef uint8_t[WINDOW] own_orders
        cdef Py_ssize_t done = 0, start, stop, i
        cdef size_t part
        cdef int32_t own_restart, word
        while done < size:
            start = max(done - self.order + 1, 0)
            stop = min(start + WINDOW, size)
            for i in range(done, stop):
                logprobs[i], orders[i] = 0, 1
            for part in range(self.parts.size()):
                for i in range(start, stop):
                    # A state of another model may have any ids.
                    word = tokens[i] if tokens[i] < self.own_ids.shape[1] else self.unk
                    own[i - start] = self.own_ids[part, word] if word >= 0 else -1
                own_restart = self.own_ids[part, restart] if restart >= 0 else restart
                (<Query>self.parts[part]).score(own, stop - start, own_restart, own_logprobs, own_orders)
                for i in range(done, stop):
                    orders[i] = max(orders[i], own_orders[i - start])
                    if tokens[i] == self.unk or own[i - start] != self.own_ids[part, self.unk]:
                        logprobs[i] += self.weights[part] * exp(M_LN10 * own_logprobs[i - start])
            for i in range(done, stop):
                logprobs[i] = log10(logprobs[i]) if logprobs[i] > 0 else -99
            done = stop
