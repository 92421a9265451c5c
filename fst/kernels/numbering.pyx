"""Numbers distinct keys from 0, in the order that they come."""
from libc.stdint cimport int32_t, int64_t

import numpy as np


cdef class Numbering:
    def __cinit__(self):
        self.slots.assign(64, -1)

    cdef int32_t number(self, Key key) except -1 nogil:
        cdef size_t at = self.slot_of(key), i
        if self.slots[at] >= 0:
            return self.slots[at]
        self.slots[at] = self.keys.size()
        self.keys.push_back(key)
        if 2 * self.keys.size() > self.slots.size():
            self.slots.assign(2 * self.slots.size(), -1)
            for i in range(self.keys.size()):
                self.slots[self.slot_of(self.keys[i])] = i
        return self.keys.size() - 1

    cdef size_t slot_of(self, Key key) noexcept nogil:
        cdef size_t mask = self.slots.size() - 1, at = mixed(mixed(key.high) + key.low) & mask
        cdef const Key* held
        while self.slots[at] >= 0:
            held = &self.keys[self.slots[at]]
            if held.high == key.high and held.low == key.low:
                break
            at = (at + 1) & mask
        return at


def number_values(const int64_t[::1] values):
    result = np.empty(values.shape[0], np.int32)
    cdef int32_t[::1] numbers = result
    cdef Numbering numbering = Numbering()
    cdef Py_ssize_t i
    with nogil:
        for i in range(values.shape[0]):
            numbers[i] = numbering.number(Key(0, values[i]))
    return result
