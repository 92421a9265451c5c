"""The body of an OpenFst vector file: for each state a final weight, an arc count and the arcs."""
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy

import numpy as np

cdef enum:
    STATE_BYTES = 12
    ARC_BYTES = 16


def unpack_states(const uint8_t[::1] data, int64_t declared):
    """Final weights, arc offsets and the bytes of the arcs; None if the data ends too soon.

    A negative number of states means as many as there are.
    """
    cdef int64_t size = data.shape[0], at = 0, states = 0, count, total = 0, state
    while states != declared and at + STATE_BYTES <= size:
        memcpy(&count, &data[at + 4], 8)
        if not 0 <= count <= (size - at - STATE_BYTES) // ARC_BYTES:
            return None
        at += STATE_BYTES + count * ARC_BYTES
        total += count
        states += 1
    if states != declared and (declared >= 0 or at != size):
        return None
    arrays = np.empty(states, np.float32), np.zeros(states + 1, np.int64), np.empty(total * ARC_BYTES, "u1")
    cdef float[::1] finals = arrays[0]
    cdef int64_t[::1] first = arrays[1]
    cdef uint8_t[::1] arcs = arrays[2]
    at = 0
    with nogil:
        for state in range(states):
            memcpy(&finals[state], &data[at], 4)
            memcpy(&count, &data[at + 4], 8)
            if count:
                memcpy(&arcs[first[state] * ARC_BYTES], &data[at + STATE_BYTES], count * ARC_BYTES)
            first[state + 1] = first[state] + count
            at += STATE_BYTES + count * ARC_BYTES
    return arrays


def pack_states(const float[::1] finals, const int64_t[::1] first, const uint8_t[::1] arcs):
    result = np.empty(finals.shape[0] * STATE_BYTES + arcs.shape[0], np.uint8)
    cdef uint8_t[::1] data = result
    cdef int64_t at = 0, count, state
    with nogil:
        for state in range(finals.shape[0]):
            count = first[state + 1] - first[state]
            memcpy(&data[at], &finals[state], 4)
            memcpy(&data[at + 4], &count, 8)
            if count:
                memcpy(&data[at + STATE_BYTES], &arcs[first[state] * ARC_BYTES], count * ARC_BYTES)
            at += STATE_BYTES + count * ARC_BYTES
    return result
