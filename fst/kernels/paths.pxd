# The paths that are alive in one frame, in a hash table whose size follows their number.
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memset

cdef struct Path:
    double cost
    double graph_cost  # the part that came from the network and the LM, unscaled
    int32_t state  # of the network: where the path's arc leads
    int32_t node  # of the topology
    int32_t lm_state
    int32_t trace
    int32_t speech_end  # the frame after the last one that was neither silence nor blank
    bint queued

cdef struct Paths:
    Path* items
    int32_t* slots
    Py_ssize_t size
    int bits  # there are 2^bits slots, and room for a quarter as many items


cdef inline uint32_t home(const Paths* paths, int32_t state, int32_t node, int32_t lm_state) noexcept nogil:
    cdef uint64_t key = (<uint64_t>node << 32 | <uint32_t>state) + <uint64_t>lm_state * 0xC2B2AE3D27D4EB4FULL
    return key * 0x9E3779B97F4A7C15ULL >> (64 - paths.bits)


cdef inline int resize(Paths* paths, int bits) except -1 nogil:
    cdef void* items = realloc(paths.items, sizeof(Path) << (bits - 2))
    if items != NULL:
        paths.items = <Path*>items
    cdef void* slots = realloc(paths.slots, sizeof(int32_t) << bits)
    if slots != NULL:
        paths.slots = <int32_t*>slots
    if items == NULL or slots == NULL or bits > 31:
        raise MemoryError
    paths.bits = bits
    memset(slots, 0xFF, sizeof(int32_t) << bits)
    cdef uint32_t at
    cdef Py_ssize_t i
    for i in range(paths.size):
        at = home(paths, paths.items[i].state, paths.items[i].node, paths.items[i].lm_state)
        while paths.slots[at] >= 0:
            at = (at + 1) & ((1U << bits) - 1)
        paths.slots[at] = i
    return 0


cdef inline int clear(Paths* paths) except -1 nogil:
    cdef bint sparse = paths.size << 6 < 1LL << paths.bits
    paths.size = 0
    if paths.bits == 8 or (paths.bits and not sparse):
        memset(paths.slots, 0xFF, sizeof(int32_t) << paths.bits)
        return 0
    return resize(paths, max(paths.bits - sparse, 8))


cdef inline void release(Paths* paths) noexcept nogil:
    free(paths.items)
    free(paths.slots)


cdef inline int make_room(Paths* paths) except -1 nogil:
    """Comes before each `place_of`, which then has no error to tell from a pointer: that would take the GIL."""
    return resize(paths, paths.bits + 1) if paths.size << 2 == 1LL << paths.bits else 0


cdef inline Path* place_of(Paths* paths, int32_t state, int32_t node, int32_t lm_state) noexcept nogil:
    """The rival that a path has to beat, or a new place of infinite cost, which the caller must fill."""
    cdef uint32_t at = home(paths, state, node, lm_state)
    cdef Path* rival
    while paths.slots[at] >= 0:
        rival = &paths.items[paths.slots[at]]
        if rival.state == state and rival.node == node and rival.lm_state == lm_state:
            return rival
        at = (at + 1) & ((1U << paths.bits) - 1)
    paths.slots[at] = paths.size
    rival = &paths.items[paths.size]
    rival.cost, rival.queued = INFINITY, False
    paths.size += 1
    return rival


cdef inline void take(Path* place, const Path* path) noexcept nogil:
    cdef bint queued = place.queued
    place[0] = path[0]
    place.queued = queued
