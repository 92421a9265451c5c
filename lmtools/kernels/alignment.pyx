"""sclite's alignment. kaldialign has its costs but breaks ties otherwise, and knows no alternatives."""
from cython cimport floating
from libc.stdint cimport int64_t, uint8_t
from libcpp.vector cimport vector

import numpy as np

cdef enum:
    TOKEN, BEFORE, OTHER

cdef enum:
    BOTH, INSERT, DELETE, FIRST, SECOND


def cheapest_steps(
    const int64_t[:, ::1] reference,
    const floating[::1] deletions,
    const int64_t[:, ::1] hypothesis,
    const floating[::1] insertions,
    double substitution,
    bint gaps_win_ties,
):
    """The pairs of nodes on the cheapest alignment of two graphs, with 0 for a gap.

    Node 0 is the start, and the last is the end. A node has a token, or -1, and the node before it.
    Where two branches join, it has the end of the other one too; elsewhere that is -1.
    """
    cdef Py_ssize_t rows = reference.shape[0], columns = hypothesis.shape[0], i, j, before, other, left
    cdef uint8_t[:, ::1] moves = np.empty((rows, columns), np.uint8)
    cdef vector[vector[floating]] costs
    cdef vector[Py_ssize_t] last_use
    cdef vector[floating] freed
    cdef floating best, cost, mismatch = substitution, never = float("inf")
    cdef floating *row
    cdef floating *above
    cdef int64_t token
    cdef uint8_t move
    costs.resize(rows)
    last_use.resize(rows)
    with nogil:
        for i in range(1, rows):
            last_use[reference[i, BEFORE]] = i
        for i in range(rows):
            token, before, other = reference[i, TOKEN], reference[i, BEFORE], reference[i, OTHER]
            costs[i].resize(columns)
            row, above = costs[i].data(), costs[before].data()
            for j in range(columns):
                left = hypothesis[j, BEFORE]
                if other >= 0:
                    best, move = above[j], FIRST
                    if costs[other][j] < best:
                        best, move = costs[other][j], SECOND
                elif hypothesis[j, OTHER] >= 0:
                    best, move = row[left], FIRST
                    if row[hypothesis[j, OTHER]] < best:
                        best, move = row[hypothesis[j, OTHER]], SECOND
                else:
                    # Ties: an insertion, then a deletion. The diagonal is first for sclite, and last for Kaldi.
                    best, move = never if i or j else 0, BOTH
                    if token >= 0 and hypothesis[j, TOKEN] >= 0:
                        best = above[left] if token == hypothesis[j, TOKEN] else above[left] + mismatch
                    cost = row[left] + insertions[j]
                    if j and (cost < best or (cost == best and gaps_win_ties)):
                        best, move = cost, INSERT
                    cost = above[j] + deletions[i]
                    if i and (cost < best or (cost == best and gaps_win_ties and move == BOTH)):
                        best, move = cost, DELETE
                row[j], moves[i, j] = best, move
            if i and last_use[before] == i:
                costs[before].swap(freed)
                freed.clear()
                freed.shrink_to_fit()
    steps = []
    i, j = rows - 1, columns - 1
    while i or j:
        move = moves[i, j]
        if move < FIRST:
            steps.append((i if move != INSERT else 0, j if move != DELETE else 0))
            i = reference[i, BEFORE] if move != INSERT else i
            j = hypothesis[j, BEFORE] if move != DELETE else j
        elif reference[i, OTHER] >= 0:
            i = reference[i, BEFORE if move == FIRST else OTHER]
        else:
            j = hypothesis[j, BEFORE if move == FIRST else OTHER]
    steps.reverse()
    return steps
