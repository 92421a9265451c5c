"""Hashes of what states do next. States whose hashes differ have different futures."""
from libc.stdint cimport int32_t, int64_t, uint64_t

from fst.kernels.arcs cimport Arc, weight_bits
from lmtools.kernels.numbering cimport paired, stirred

import numpy as np


def sign(
    const int64_t[::1] first,
    const Arc[::1] arcs,
    const float[::1] finals,
    const int32_t[::1] kinds,
    double step,
    const int64_t[::1] known,
    const int64_t[::1] states,
):
    """Signatures that look one arc further than the `known` ones. The order of a state's arcs does not count."""
    result = np.empty(states.shape[0], np.int64)
    cdef int64_t[::1] signatures = result
    cdef int64_t i, a
    cdef uint64_t total, code
    with nogil:
        for i in range(states.shape[0]):
            total = stirred(weight_bits(finals[states[i]], step))
            for a in range(first[states[i]], first[states[i] + 1]):
                code = stirred(paired(arcs[a].ilabel + 1, arcs[a].olabel))
                code = stirred(code + paired(weight_bits(arcs[a].weight, step), kinds[a]))
                total += stirred(code + known[arcs[a].target])
            signatures[i] = total
    return result
