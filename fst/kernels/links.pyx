"""Takes chains out of a machine and puts them back. fst/networks/chains.py has the terms."""
from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.vector cimport vector

from fst.kernels.arcs cimport Arc, weight_bits
from lmtools.kernels.numbering cimport Key, Numbering, paired

import numpy as np

cdef enum:
    UNSEEN = -1
    ON_PATH = -2

cdef struct Entry:
    int32_t arc
    int32_t tail


cdef inline Key key_of(const Arc* arc, int32_t rest, double step) noexcept nogil:
    return Key(paired(arc.ilabel, arc.olabel), paired(weight_bits(arc.weight, step), rest))


def follow_chains(const int64_t[::1] first, const Arc[::1] arcs, const uint8_t[::1] is_link, double step):
    """For each state its tail and the hub where that ends. For each tail the bytes of its link, and its kind."""
    by_state = np.where(is_link, np.int32(UNSEEN), np.int32(0)), np.arange(is_link.shape[0], dtype=np.int32)
    cdef int32_t[::1] tails = by_state[0], ends = by_state[1]
    cdef Numbering exact = Numbering(), rounded = Numbering()
    cdef vector[Arc] links = [Arc(0, 0, 0, 0)]
    cdef vector[int32_t] kinds = [0], path
    cdef int32_t begin, state, rest
    cdef const Arc* arc
    with nogil:
        # Arcs mostly lead to higher numbers, so from the back the rest of a chain is known already.
        for begin in range(is_link.shape[0] - 1, -1, -1):
            state = begin
            while tails[state] == UNSEEN:
                tails[state] = ON_PATH
                path.push_back(state)
                state = arcs[first[state]].target
            if tails[state] == ON_PATH:
                tails[state] = 0  # a cycle of links needs a hub
            while not path.empty():
                state = path.back()
                path.pop_back()
                if tails[state] == 0:
                    continue
                arc = &arcs[first[state]]
                rest = tails[arc.target]
                tails[state], ends[state] = exact.number(key_of(arc, rest, 0)) + 1, ends[arc.target]
                if <size_t>tails[state] == links.size():
                    links.push_back(Arc(arc.ilabel, arc.olabel, arc.weight, rest))
                    kinds.push_back(rounded.number(key_of(arc, kinds[rest], step)) + 1)
    return *by_state, (<char*>links.data())[:links.size() * sizeof(Arc)], np.array(<int32_t[:kinds.size()]>kinds.data())


cdef class Layout:
    """Gives links their states. Those that lead to one hub lie together, so threads can each take some hubs."""

    cdef const Arc[::1] links
    cdef const int32_t[::1] kinds
    cdef vector[int32_t] first  # for each hub, where its entries begin
    cdef vector[Entry] entries  # the arcs that have a tail, by their hub

    def __init__(self, Py_ssize_t hubs, const Arc[::1] arcs, const int32_t[::1] tails, links, kinds):
        self.links, self.kinds = links, kinds
        cdef Py_ssize_t a, hub
        with nogil:
            self.first.resize(hubs + 1)
            for a in range(arcs.shape[0]):
                self.first[arcs[a].target] += tails[a] != 0
            for hub in range(hubs):
                self.first[hub + 1] += self.first[hub]
            self.entries.resize(self.first[hubs])
            for a in range(arcs.shape[0] - 1, -1, -1):
                if tails[a]:
                    self.first[arcs[a].target] -= 1
                    self.entries[self.first[arcs[a].target]] = Entry(a, tails[a])

    def lay(self, int32_t begin, int32_t end, int32_t base=0, Arc[::1] arcs=None, Arc[::1] laid=None):
        """Counts the links to these hubs.

        Given the hubs' `arcs`, it leads them into the links, which it writes to `laid` as the states from `base` on.
        """
        cdef vector[int32_t] place  # for each kind, the last link of it
        cdef int32_t size = 0, own, hub, i, tail, unused
        cdef int32_t* target
        cdef bint writes = arcs is not None
        with nogil:
            place.assign(self.kinds.shape[0], -1)
            for hub in range(begin, end):
                own = size
                for i in range(self.first[hub], self.first[hub + 1]):
                    tail, target = self.entries[i].tail, &arcs[self.entries[i].arc].target if writes else &unused
                    while tail and place[self.kinds[tail]] < own:
                        place[self.kinds[tail]], target[0] = size, base + size
                        if writes:
                            laid[size] = self.links[tail]
                            target = &laid[size].target
                        size, tail = size + 1, self.links[tail].target
                    target[0] = base + place[self.kinds[tail]] if tail else hub
        return size
