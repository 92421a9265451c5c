"""Loops over one level of a trie. The children of node h are the nodes first[h] to first[h + 1]."""
from libc.stdint cimport int32_t, int64_t

from lmtools.kernels.bisection cimport BATCH, Bisection, bisect
from lmtools.kernels.scan cimport prefetch

import numpy as np


def find_children(const int64_t[::1] first, const int32_t[::1] words, const int64_t[::1] parents,
                  const int32_t[::1] wanted):
    """The child of each parent that has the wanted word, or -1. `words` starts at node first[0]."""
    cdef Py_ssize_t size = parents.shape[0], base = 0, count, i
    result = np.full(size, -1, np.int64)
    if words.shape[0] == 0:
        return result
    cdef int64_t[::1] found = result
    cdef Bisection[BATCH] searches
    cdef int64_t origin = first[0], low
    with nogil:
        while base < size:
            count = min(<Py_ssize_t>BATCH, size - base)
            for i in range(count):
                prefetch(&first[max(parents[base + i], 0)])
            for i in range(count):
                low = first[max(parents[base + i], 0)]
                searches[i] = Bisection(low - origin, first[parents[base + i] + 1] - low, wanted[base + i])
            bisect(&words[0], searches, count)
            for i in range(count):
                if searches[i].length:
                    found[base + i] = searches[i].low + origin
            base += BATCH
    return result


def owners(const int64_t[::1] first, int64_t start, int64_t stop):
    """For the nodes from start to stop, the index in `first` of their parent."""
    result = np.zeros(stop - start + 1, np.int64)
    cdef int64_t[::1] owner = result
    cdef Py_ssize_t i
    cdef int64_t total = 0
    with nogil:
        for i in range(1, first.shape[0]):
            owner[min(max(first[i], start), stop) - start] = i
        for i in range(stop - start):
            total = max(total, owner[i])
            owner[i] = total
    return result[:stop - start]


def group_sums(const double[::1] values, const int64_t[::1] owner, Py_ssize_t groups):
    """The sum of the values of each owner, added in order, so the same however the work is cut."""
    result = np.zeros(groups)
    cdef double[::1] sums = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(values.shape[0]):
            sums[owner[i]] += values[i]
    return result
