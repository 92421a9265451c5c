"""Loops over records: the nodes of a trie in depth-first order, as (depth, word, value)."""
from libc.math cimport isnan
from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t
from libcpp.vector cimport vector

from lmtools.kernels.scan cimport MAX_ORDER

import numpy as np


def last_path(const uint8_t[::1] depths, const int32_t[::1] words, list before):
    """The words of the last record's n-gram; `before` is that of the record before these."""
    cdef Py_ssize_t i = depths.shape[0] - 1
    cdef int depth = depths[i]
    tail = []
    while i >= 0 and depth > 0:
        if depths[i] == depth:
            tail.append(words[i])
            depth -= 1
        i -= 1
    tail.reverse()
    return before[:depth] + tail


def ascend(const uint8_t[::1] depths, const int32_t[::1] words, list before):
    """Whether each n-gram comes strictly after the one before it."""
    cdef int32_t[MAX_ORDER + 2] sibling
    cdef Py_ssize_t i
    cdef bint ascending = True
    for i, word in enumerate([*before, -1]):
        sibling[i + 1] = word
    with nogil:
        for i in range(depths.shape[0]):
            ascending &= words[i] > sibling[depths[i]]
            sibling[depths[i]] = words[i]
            sibling[depths[i] + 1] = -1
    return ascending


def merge_pair(left, right):
    """Merges two sorted blocks until one ends. Returns the records, and how many each block gave.

    The parents of both next records lie on the path that was written last. So the deeper record
    comes first, and at equal depth the smaller word: no n-gram has to be compared in full.
    """
    cdef const uint8_t[::1] left_depths = left[0], right_depths = right[0]
    cdef const int32_t[::1] left_words = left[1], right_words = right[1]
    cdef const double[::1] left_values = left[2], right_values = right[2]
    cdef Py_ssize_t most = left_depths.shape[0] + right_depths.shape[0], i = 0, j = 0, size = 0
    arrays = np.empty(most, np.uint8), np.empty(most, np.int32), np.empty(most)
    cdef uint8_t[::1] depths = arrays[0]
    cdef int32_t[::1] words = arrays[1]
    cdef double[::1] values = arrays[2]
    cdef int64_t a, b
    with nogil:
        while i < left_depths.shape[0] and j < right_depths.shape[0]:
            a = left_words[i] - (<int64_t>left_depths[i] << 32)
            b = right_words[j] - (<int64_t>right_depths[j] << 32)
            if a <= b:
                depths[size], words[size], values[size] = left_depths[i], left_words[i], left_values[i]
                i += 1
                if a == b:
                    if isnan(values[size]):
                        values[size] = right_values[j]
                    elif not isnan(right_values[j]):
                        values[size] += right_values[j]
                    j += 1
            else:
                depths[size], words[size], values[size] = right_depths[j], right_words[j], right_values[j]
                j += 1
            size += 1
    return tuple([array[:size] for array in arrays]), i, j


def full_rows(const uint8_t[::1] depths, const int32_t[::1] words, Py_ssize_t count, int order):
    """The `count` n-grams of this order, none being longer, as rows of words."""
    result = np.empty((count, order), np.int32)
    cdef int32_t[:, ::1] rows = result
    cdef int32_t[MAX_ORDER] path
    cdef Py_ssize_t i, k, row = 0
    with nogil:
        for i in range(depths.shape[0]):
            path[depths[i] - 1] = words[i]
            if depths[i] == order:
                for k in range(order):
                    rows[row, k] = path[k]
                row += 1
    return result


def split_levels(const uint8_t[::1] depths, const int32_t[::1] words, const double[::1] values,
                 int32_t first_marker, int64_t[::1] sizes):
    """Groups records: n-grams of order n in group 2n, and the reserve markers among them in group 2n + 1.

    `sizes` counts the n-grams of each order so far. The link of an n-gram is the index of its first
    child; that of a marker is the index of its history. Returns group bounds, words, values and links.
    """
    cdef Py_ssize_t size = depths.shape[0], i, at
    arrays = (np.zeros(2 * MAX_ORDER + 4, np.int64), np.empty(size, np.int32), np.empty(size),
              np.empty(size, np.int64))
    cdef int64_t[::1] cursor = arrays[0], links = arrays[3]
    cdef int32_t[::1] grouped_words = arrays[1]
    cdef double[::1] grouped_values = arrays[2]
    cdef int depth, marker
    with nogil:
        for i in range(size):
            cursor[2 * depths[i] + (words[i] >= first_marker) + 2] += 1
        for i in range(1, cursor.shape[0]):
            cursor[i] += cursor[i - 1]
        for i in range(size):
            depth, marker = depths[i], words[i] >= first_marker
            at = cursor[2 * depth + marker + 1]
            cursor[2 * depth + marker + 1] = at + 1
            grouped_words[at] = words[i]
            grouped_values[at] = values[i]
            links[at] = sizes[depth + 1 - 2 * marker] - marker
            sizes[depth] += 1 - marker
    return arrays


cdef struct Level:
    const int32_t* words
    const double* values
    const int64_t* first
    const double* reserves
    const int8_t* schemes
    int64_t origin  # the index of the first entry in these windows
    int64_t cursor
    int64_t stop  # of the siblings that are being walked
    double reserve  # and scheme: of their history
    int8_t scheme


cdef class Walk:
    """Turns the levels of a trie into records, a window of each level at a time."""

    cdef vector[Level] levels
    cdef int order, depth
    cdef int32_t first_marker

    def __init__(self, int order, int32_t first_marker, int64_t unigrams, double reserve, int8_t scheme):
        self.levels.resize(order + 1)
        self.order, self.depth, self.first_marker = order, 1, first_marker
        self.levels[1].stop, self.levels[1].reserve, self.levels[1].scheme = unigrams, reserve, scheme

    def cursor(self, int depth):
        return self.levels[depth].cursor

    def show(self, int depth, const int32_t[::1] words, const double[::1] values, const int64_t[::1] first,
             const double[::1] reserves, const int8_t[::1] schemes):
        """Sets a level's windows, which start at its cursor. The caller keeps them alive."""
        cdef Level* level = &self.levels[depth]
        level.origin = level.cursor
        if words.shape[0]:
            level.words, level.values = &words[0], &values[0]
            if first is not None:
                level.first = &first[0]
            if schemes is not None:
                level.reserves, level.schemes = &reserves[0], &schemes[0]

    def take(self, Py_ssize_t most):
        """Up to `most` records; the windows must be that long, or reach their level's end."""
        arrays = np.empty(most, np.uint8), np.empty(most, np.int32), np.empty(most)
        cdef uint8_t[::1] depths = arrays[0]
        cdef int32_t[::1] words = arrays[1]
        cdef double[::1] values = arrays[2]
        cdef Py_ssize_t size = 0, at
        cdef int depth = self.depth
        cdef Level* level
        with nogil:
            while size < most and depth > 0:
                level = &self.levels[depth]
                depths[size] = depth
                if level.cursor == level.stop:
                    words[size], values[size] = self.first_marker + level.scheme - 1, level.reserve
                    size += level.scheme != 0
                    depth -= 1
                    continue
                at = level.cursor - level.origin
                level.cursor += 1
                words[size], values[size] = level.words[at], level.values[at]
                size += 1
                if depth < self.order:
                    depth += 1
                    level[1].stop = level.first[at + 1]
                    if level.schemes != NULL:
                        level[1].reserve, level[1].scheme = level.reserves[at], level.schemes[at]
        self.depth = depth
        return tuple([array[:size] for array in arrays])
