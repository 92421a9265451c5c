# The hypotheses of one frame, in a hash table whose size follows their number.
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
    """Comes before each `admit`, which then has no error to tell from NULL: that would take the GIL."""
    return resize(tokens, tokens.bits + 1) if tokens.size << 2 == 1LL << tokens.bits else 0


cdef inline Token* admit(Tokens* tokens, const Token* token) noexcept nogil:
    """Viterbi recombination. Stores a copy and returns it, or NULL if the node holds better ones."""
    cdef uint32_t at = home(tokens, token.state, token.node, token.lm_state)
    cdef Token* rival
    cdef Token* worst = NULL
    cdef int rivals = 0
    cdef bint queued = False
    while tokens.slots[at] >= 0 and rivals < tokens.per_node:
        rival = &tokens.items[tokens.slots[at]]
        if rival.state == token.state and rival.node == token.node and rival.lm_state == token.lm_state:
            if rival.history == token.history:
                worst, rivals = rival, tokens.per_node
                break
            rivals += 1
            if worst == NULL or rival.cost > worst.cost:
                worst = rival
        at = (at + 1) & ((1U << tokens.bits) - 1)
    if rivals < tokens.per_node:
        tokens.slots[at] = tokens.size
        worst = &tokens.items[tokens.size]
        tokens.size += 1
    elif worst.cost <= token.cost:
        return NULL
    else:
        queued = worst.queued
    worst[0] = token[0]
    worst.queued = queued
    return worst
