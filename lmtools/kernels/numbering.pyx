"""Numbers distinct keys from 0, in the order that they come."""
from libc.stdint cimport int32_t, int64_t

from lmtools.kernels.scan cimport prefetch

import numpy as np


cdef class Numbering:
    def __cinit__(self):
        self.slots.assign(64, -1)

    cdef int32_t number(self, Key key) except -1 nogil:
        cdef size_t at = self.home(key)
        cdef const Key* held
        while self.slots[at] >= 0:
            held = &self.keys[self.slots[at]]
            if held.high == key.high and held.low == key.low:
                return self.slots[at]
            at = (at + 1) & (self.slots.size() - 1)
        self.slots[at] = self.keys.size()
        self.keys.push_back(key)
        if 3 * self.keys.size() > self.slots.size():
            self.grow()
        return self.keys.size() - 1

    cdef int clear(self) except -1 nogil:
        self.keys.clear()
        self.slots.assign(64, -1)
        return 0

    cdef void expect(self, Key key) noexcept nogil:
        prefetch(&self.slots[self.home(key)])

    cdef size_t home(self, Key key) noexcept nogil:
        return stirred(stirred(key.high) + key.low) & (self.slots.size() - 1)

    cdef int grow(self) except -1 nogil:
        cdef size_t i, at
        self.slots.assign(2 * self.slots.size(), -1)
        for i in range(self.keys.size()):
            self.expect(self.keys[min(i + AHEAD, self.keys.size() - 1)])
            at = self.home(self.keys[i])
            while self.slots[at] >= 0:
                at = (at + 1) & (self.slots.size() - 1)
            self.slots[at] = i
        return 0


def number_values(const int64_t[::1] values):
    result = np.empty(values.shape[0], np.int32)
    cdef int32_t[::1] numbers = result
    cdef Numbering numbering = Numbering()
    cdef Py_ssize_t i
    with nogil:
        for i in range(values.shape[0]):
            numbering.expect(Key(0, values[min(i + AHEAD, values.shape[0] - 1)]))
            numbers[i] = numbering.number(Key(0, values[i]))
    return result
