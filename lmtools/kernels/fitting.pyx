"""The iteration that fits each history's interpolation weight (Antoniol et al., section 2.3)."""
from libc.math cimport fabs, log
from libc.stdint cimport int64_t

import numpy as np


cdef double update(const double* counts, const double* lower, Py_ssize_t size, double total,
                   double weight) noexcept nogil:
    """λ ← (1/C) Σ c λp / ((1−λ)(c−1)/(C−1) + λp), and at least 1/(C+1)."""
    cdef double share = 0, rest = (1 - weight) / (total - 1), backed_off
    cdef Py_ssize_t i
    for i in range(size):
        backed_off = weight * lower[i]
        share += counts[i] * backed_off / (rest * max(counts[i] - 1, 0.0) + backed_off)
    return min(max(share / total, 1 / (total + 1)), 1.0)


cdef double likelihood(const double* counts, const double* held_out, const double* lower, Py_ssize_t size,
                       double total, double weight) noexcept nogil:
    cdef double result = 0
    cdef Py_ssize_t i
    for i in range(size):
        if held_out[i]:
            result += held_out[i] * log((1 - weight) * counts[i] / total + weight * lower[i])
    return result


def leave_one_out(const int64_t[::1] first, const double[::1] counts, const double[::1] lower,
                  const double[::1] held_out, double too_few):
    """λ of each history; `too_few` where it has fewer than two occurrences.

    With `held_out` counts, the iteration also stops before their likelihood falls.
    """
    result = np.full(first.shape[0] - 1, too_few)
    cdef double[::1] weights = result
    cdef Py_ssize_t history, start, size, i
    cdef double total, weight, proposed, best = 0, score
    cdef bint validate = held_out is not None, settled
    with nogil:
        for history in range(weights.shape[0]):
            start, size = first[history], first[history + 1] - first[history]
            total, weight = 0, 0.5
            for i in range(start, start + size):
                total += counts[i]
            if total < 2:
                continue
            if validate:
                best = likelihood(&counts[start], &held_out[start], &lower[start], size, total, weight)
            for _ in range(100):
                proposed = update(&counts[start], &lower[start], size, total, weight)
                if validate:
                    score = likelihood(&counts[start], &held_out[start], &lower[start], size, total, proposed)
                    if score < best:
                        break
                    best = score
                settled = fabs(proposed - weight) < 1e-6
                weight = proposed
                if settled:
                    break
            weights[history] = weight
    return result
