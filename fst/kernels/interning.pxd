# Gives each distinct 64-bit hash a number, as it comes.
from libc.stdint cimport int32_t, uint64_t
from libcpp.vector cimport vector

cdef struct Interned:
    vector[uint64_t] keys  # by number
    vector[int32_t] slots


cdef inline uint64_t mixed(uint64_t key, uint64_t more) noexcept nogil:
    return (key ^ key >> 29) * 0x9E3779B97F4A7C15ULL + more


cdef inline int32_t* slot_of(Interned* table, uint64_t key) noexcept nogil:
    cdef size_t mask = table.slots.size() - 1, at = mixed(key, 0) >> 32 & mask
    while table.slots[at] >= 0 and table.keys[table.slots[at]] != key:
        at = (at + 1) & mask
    return &table.slots[at]


cdef inline int32_t intern(Interned* table, uint64_t key) except -1 nogil:
    """A new key gets the number of those before it."""
    cdef size_t i
    if 2 * table.keys.size() >= table.slots.size():
        table.slots.assign(max(2 * table.slots.size(), <size_t>1024), -1)
        for i in range(table.keys.size()):
            slot_of(table, table.keys[i])[0] = i
    cdef int32_t* slot = slot_of(table, key)
    if slot[0] < 0:
        slot[0] = table.keys.size()
        table.keys.push_back(key)
    return slot[0]


cdef inline void forget(Interned* table) noexcept nogil:
    table.keys.clear()
    table.slots.clear()
