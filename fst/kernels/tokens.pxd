# The hypotheses of one frame, in a hash table whose size follows their number.
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memset

cdef struct Token:
    double cost
    double graph_cost  # the part that came from the network and the LM, unscaled
    uint64_t history  # a hash of the words, if several histories are kept apart
    int32_t state  # of the network: where the token's arc leads
    int32_t node  # of the topology
    int32_t lm_state
    int32_t trace
    int32_t speech_end  # the frame after the last one that was neither silence nor blank
    bint queued

cdef struct Tokens:
    Token* items
    int32_t* slots
    Py_ssize_t size
    int bits  # there are 2^bits slots, and room for a quarter as many items
    int per_node  # how many histories a trellis node keeps


cdef inline uint32_t home(const Tokens* tokens, int32_t state, int32_t node, int32_t lm_state) noexcept nogil:
    cdef uint64_t key = (<uint64_t>node << 32 | <uint32_t>state) + <uint64_t>lm_state * 0xC2B2AE3D27D4EB4FULL
    return key * 0x9E3779B97F4A7C15ULL >> (64 - tokens.bits)


cdef inline int resize(Tokens* tokens, int bits) except -1 nogil:
    cdef void* items = realloc(tokens.items, sizeof(Token) << (bits - 2))
    if items != NULL:
        tokens.items = <Token*>items
    cdef void* slots = realloc(tokens.slots, sizeof(int32_t) << bits)
    if slots != NULL:
        tokens.slots = <int32_t*>slots
    if items == NULL or slots == NULL or bits > 31:
        raise MemoryError
    tokens.bits = bits
    memset(slots, 0xFF, sizeof(int32_t) << bits)
    cdef uint32_t at
    cdef Py_ssize_t i
    for i in range(tokens.size):
        at = home(tokens, tokens.items[i].state, tokens.items[i].node, tokens.items[i].lm_state)
        while tokens.slots[at] >= 0:
            at = (at + 1) & ((1U << bits) - 1)
        tokens.slots[at] = i
    return 0


cdef inline int clear(Tokens* tokens) except -1 nogil:
    cdef bint sparse = tokens.size << 6 < 1LL << tokens.bits
    tokens.size = 0
    return resize(tokens, max(tokens.bits - sparse, 8))


cdef inline void release(Tokens* tokens) noexcept nogil:
    free(tokens.items)
    free(tokens.slots)


cdef inline int make_room(Tokens* tokens) except -1 nogil:
    """Comes before each `place_of`, which then has no error to tell from a pointer: that would take the GIL."""
    return resize(tokens, tokens.bits + 1) if tokens.size << 2 == 1LL << tokens.bits else 0


cdef inline Token* place_of(Tokens* tokens, const Token* token) noexcept nogil:
    """The rival that a token has to beat, or a new place of infinite cost, which the caller must fill."""
    cdef uint32_t at = home(tokens, token.state, token.node, token.lm_state)
    cdef Token* rival
    cdef Token* worst = NULL
    cdef int rivals = 0
    while tokens.slots[at] >= 0:
        rival = &tokens.items[tokens.slots[at]]
        if rival.state == token.state and rival.node == token.node and rival.lm_state == token.lm_state:
            if rival.history == token.history:
                return rival
            rivals += 1
            if worst == NULL or rival.cost > worst.cost:
                worst = rival
            if rivals == tokens.per_node:
                return worst
        at = (at + 1) & ((1U << tokens.bits) - 1)
    tokens.slots[at] = tokens.size
    rival = &tokens.items[tokens.size]
    rival.cost, rival.queued = INFINITY, False
    tokens.size += 1
    return rival


cdef inline void take(Token* place, const Token* token) noexcept nogil:
    cdef bint queued = place.queued
    place[0] = token[0]
    place.queued = queued
