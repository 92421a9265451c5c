"""sclite's alignment. kaldialign has its costs but breaks ties otherwise, which changes the totals."""
from libc.stdint cimport int64_t, uint8_t
from libcpp.vector cimport vector

import numpy as np


def sclite_steps(const int64_t[::1] reference, const int64_t[::1] hypothesis):
    """For each aligned pair, whether it uses a reference token and whether it uses a hypothesis token."""
    cdef Py_ssize_t rows = reference.shape[0], columns = hypothesis.shape[0], i, j
    cdef uint8_t[:, ::1] moves = np.empty((rows + 1, columns + 1), np.uint8)
    cdef vector[int64_t] costs = [3 * j for j in range(columns + 1)]
    cdef int64_t diagonal, best
    with nogil:
        for i in range(1, rows + 1):
            diagonal, costs[0] = costs[0], 3 * i
            for j in range(1, columns + 1):
                # On a tie: the diagonal, then an insertion, then a deletion.
                best, moves[i, j] = diagonal + 4 * (reference[i - 1] != hypothesis[j - 1]), 0
                if costs[j - 1] + 3 < best:
                    best, moves[i, j] = costs[j - 1] + 3, 1
                if costs[j] + 3 < best:
                    best, moves[i, j] = costs[j] + 3, 2
                diagonal, costs[j] = costs[j], best
    steps = []
    i, j = rows, columns
    while i or j:
        best = 1 if i == 0 else 2 if j == 0 else moves[i, j]
        steps.append((best != 1, best != 2))
        i -= best != 1
        j -= best != 2
    steps.reverse()
    return steps
