"""Words to ids and back."""
from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

from lmtools.kernels.scan cimport load8, prefetch, swap_bytes

import numpy as np

cdef uint64_t MULTIPLIER = 0x9E3779B97F4A7C15ULL

cdef enum:
    BATCH = 32

cdef struct Spelling:
    uint64_t head
    const uint8_t* text
    uint32_t length
    int32_t word


cdef inline uint64_t head_of(const uint8_t* p, uint32_t length, const uint8_t* end) noexcept nogil:
    cdef uint64_t head = 0
    if length >= 8:
        return load8(p)
    if p + 8 <= end:
        return load8(p) & ((1ULL << (8 * length)) - 1)
    memcpy(&head, p, length)
    return head


cdef inline uint64_t key_of(const uint8_t* p, uint32_t length, const uint8_t* end) noexcept nogil:
    """A word of up to eight bytes is its own key; a longer one is hashed."""
    cdef uint64_t key = head_of(p, length, end)
    cdef uint32_t at = 8
    while at < length:
        key *= MULTIPLIER
        key = (key ^ (key >> 29)) + load8(p + min(at, length - 8))
        at += 8
    return key


cdef inline size_t home(uint64_t key, int shift) noexcept nogil:
    return ((key ^ (key >> 32)) * MULTIPLIER) >> shift


cdef bint precedes(const Spelling& a, const Spelling& b) noexcept nogil:
    if a.head != b.head:
        return a.head < b.head
    cdef int difference = memcmp(a.text, b.text, min(a.length, b.length))
    return difference < 0 if difference else a.length < b.length


cdef class WordIndex:
    """Finds words by their spelling."""

    cdef int look_up(self, const uint8_t* text, const uint8_t* end, const uint32_t* spans, Py_ssize_t size,
                     int32_t* ids) except -1 nogil:
        """The id of each (start, length) of the text; -1 for an unknown word, or for an empty span."""
        return 0


cdef class WordTable(WordIndex):
    """An open-addressing hash table. Look-ups may run in parallel; inserts need the caller's lock."""

    def __cinit__(self):
        self.slots.resize(1024, Slot(0, 0, -1))
        self.shift = 54
        self.starts.push_back(0)
        self.text.resize(SLACK)

    def __len__(self):
        return self.starts.size() - 1

    cdef int grow(self) except -1 nogil:
        cdef vector[Slot] old
        cdef size_t i, at
        old.swap(self.slots)
        self.slots.resize(2 * old.size(), Slot(0, 0, -1))
        self.shift -= 1
        for i in range(old.size()):
            if old[i].word >= 0:
                at = home(old[i].key, self.shift)
                while self.slots[at].word >= 0:
                    at = (at + 1) & (self.slots.size() - 1)
                self.slots[at] = old[i]
        return 0

    cdef int32_t find(self, const uint8_t* p, uint32_t length, uint64_t key, bint insert) except -2 nogil:
        cdef size_t at = home(key, self.shift)
        cdef Slot* slot = &self.slots[at]
        while slot.word >= 0:
            if slot.key == key and slot.length == length:
                if length <= 8 or memcmp(&self.text[self.starts[slot.word]], p, length) == 0:
                    return slot.word
            at = (at + 1) & (self.slots.size() - 1)
            slot = &self.slots[at]
        if not insert:
            return -1
        cdef int32_t word = self.starts.size() - 1
        slot[0] = Slot(key, length, word)
        self.text.resize(self.text.size() + length)
        memcpy(&self.text[self.starts.back()], p, length)
        self.starts.push_back(self.starts.back() + length)
        if 2 * self.starts.size() > self.slots.size():
            self.grow()
        return word

    cdef int find_all(self, const uint8_t* text, const uint8_t* end, const uint32_t* spans, Py_ssize_t size,
                      int32_t* ids, bint insert) except -1 nogil:
        cdef Py_ssize_t base = 0, i
        cdef uint64_t[BATCH] keys
        while base < size:
            # A batch waits for its cache misses together.
            for i in range(base, min(base + BATCH, size)):
                keys[i - base] = key_of(text + spans[2 * i], spans[2 * i + 1], end)
                prefetch(&self.slots[home(keys[i - base], self.shift)])
            for i in range(base, min(base + BATCH, size)):
                ids[i] = -1
                if spans[2 * i + 1]:
                    ids[i] = WordTable.find(self, text + spans[2 * i], spans[2 * i + 1], keys[i - base], insert)
            base += BATCH
        return 0

    cdef int look_up(self, const uint8_t* text, const uint8_t* end, const uint32_t* spans, Py_ssize_t size,
                     int32_t* ids) except -1 nogil:
        return self.find_all(text, end, spans, size, ids, False)

    def ids(self, const uint8_t[::1] data, const uint32_t[:, ::1] spans, bint insert):
        result = np.full(spans.shape[0], -1, np.int32)
        cdef int32_t[::1] ids = result
        if data.shape[0] and spans.shape[0]:
            with nogil:
                self.find_all(&data[0], &data[0] + data.shape[0], &spans[0, 0], spans.shape[0], &ids[0], insert)
        return result

    def sorted(self, int32_t skip):
        """A table of the words from id `skip` on, in byte order, and each old id's new one."""
        cdef Py_ssize_t size = self.starts.size() - 1, i
        cdef vector[Spelling] order
        cdef Spelling entry
        cdef WordTable table = WordTable()
        cdef const uint8_t* end = self.text.data() + self.text.size()
        result = np.full(size, -1, np.int32)
        cdef int32_t[::1] ranks = result
        with nogil:
            for i in range(skip, size):
                entry.text = &self.text[self.starts[i]]
                entry.length = self.starts[i + 1] - self.starts[i]
                entry.head = swap_bytes(head_of(entry.text, entry.length, end))
                entry.word = i
                order.push_back(entry)
            sort(order.begin(), order.end(), &precedes)
            while table.slots.size() < self.slots.size():
                table.grow()
            for entry in order:
                ranks[entry.word] = table.find(
                    entry.text, entry.length, key_of(entry.text, entry.length, end), True)
        return table, result

    def spell(self, Py_ssize_t word):
        if not 0 <= word < len(self):
            raise IndexError(word)
        return (<char*>self.text.data())[self.starts[word]:self.starts[word + 1]].decode()
