cimport cython
from libc.stdint cimport int32_t, uint8_t
from libcpp.vector cimport vector

cdef struct Prefix:
    int32_t first  # its children run from here to the next node's first
    int32_t string  # one that ends here, or -1
    float best  # the lowest cost of a string that starts so


cdef class PrefixTree:
    cdef vector[Prefix] nodes
    cdef vector[uint8_t] letters  # the last of each node
    cdef vector[int32_t] twins  # for each string, the next one with the same letters, or -1


@cython.final
cdef class Phrases(PrefixTree):
    cdef vector[int32_t] failures
    cdef vector[float] bonuses, advances, shares
    cdef double most_bonus
    cdef float read(self, int32_t* node, uint8_t letter) noexcept nogil


cdef inline int32_t child(PrefixTree tree, int32_t node, uint8_t letter) noexcept nogil:
    """-1 if there is none, or no node."""
    cdef int32_t found
    if node >= 0:
        for found in range(tree.nodes[node].first, tree.nodes[node + 1].first):
            if tree.letters[found] == letter:
                return found
    return -1


cdef inline int32_t string_at(PrefixTree tree, int32_t node) noexcept nogil:
    return tree.nodes[node].string if node >= 0 else -1
