"""Strings of bytes as a tree of their prefixes, and the automaton that finds phrases in a text."""
cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

cdef struct Group:
    uint32_t start
    uint32_t stop
    uint32_t depth


cdef class PrefixTree:
    """Nodes are numbered breadth first, from the empty prefix."""

    def __init__(self, bytes data, const uint32_t[:, ::1] spans, const float[::1] costs):
        cdef const uint8_t* text = data
        cdef vector[uint64_t] keys  # for each string, one more than its next byte, and its index
        cdef vector[Group] groups = [Group(0, spans.shape[0], 0)]
        cdef Group group
        cdef Prefix node
        cdef uint32_t i, string
        cdef uint64_t letter
        with nogil:
            for i in range(spans.shape[0]):
                keys.push_back(i)
            self.letters.push_back(0)
            while self.nodes.size() < groups.size():
                group, node = groups[self.nodes.size()], Prefix(groups.size(), -1, INFINITY)
                for i in range(group.start, group.stop):
                    string = <uint32_t>keys[i]
                    letter = text[spans[string, 0] + group.depth] + 1 if group.depth < spans[string, 1] else 0
                    keys[i], node.best = letter << 32 | string, min(node.best, costs[string])
                if group.stop > group.start + 1:
                    sort(keys.begin() + group.start, keys.begin() + group.stop)
                for i in range(group.start, group.stop):
                    letter, string = keys[i] >> 32, <uint32_t>keys[i]
                    if letter == 0:
                        node.string = string if node.string < 0 or costs[string] < costs[node.string] else node.string
                    elif i == group.start or letter != keys[i - 1] >> 32:
                        groups.push_back(Group(i, i + 1, group.depth + 1))
                        self.letters.push_back(letter - 1)
                    else:
                        groups[groups.size() - 1].stop = i + 1
                self.nodes.push_back(node)
            self.nodes.push_back(Prefix(groups.size(), -1, INFINITY))

    def find(self, bytes spelling):
        """The index of the string, or -1."""
        cdef int32_t node = 0
        for letter in spelling:
            node = child(self, node, letter)
        return self.nodes[node].string if node >= 0 else -1


@cython.final
cdef class Phrases(PrefixTree):
    """Aho and Corasick's automaton. A phrase's bonus is paid in equal shares along its letters.

    On the way to ` new york `, ` new` has earned 3/9 of it, which ` newt` pays back.
    """

    def __init__(self, bytes data, spans, const float[::1] bonuses, rates):
        """`rates` are the shares, or 0 for a phrase that is to be paid only at its end."""
        super().__init__(data, spans, -rates)
        cdef int32_t size = self.nodes.size() - 1, parent, node, failure
        cdef vector[int32_t] shares = vector[int32_t](size)
        self.failures.resize(size)
        self.bonuses.resize(size)
        self.advances.resize(size)
        for parent in range(size):
            for node in range(self.nodes[parent].first, self.nodes[parent + 1].first):
                shares[node] = shares[parent] + (parent != 0 or self.letters[node] != 32)
                failure = self.failures[parent]
                while failure and child(self, failure, self.letters[node]) < 0:
                    failure = self.failures[failure]
                self.failures[node] = max(child(self, failure, self.letters[node]), 0) if parent else 0
                self.advances[parent] = max(self.advances[parent], -self.nodes[node].best * shares[parent])
            failure = self.failures[parent]
            if self.nodes[parent].string >= 0:
                self.bonuses[parent] = bonuses[self.nodes[parent].string]
            self.bonuses[parent] += self.bonuses[failure]
            self.advances[parent] = max(self.advances[parent], self.advances[failure])
            self.most_bonus = max(self.most_bonus, self.bonuses[parent] + self.advances[parent])

    cdef float read(self, int32_t* node, uint8_t letter) noexcept nogil:
        """Moves on, and returns the bonus of the phrases that end here."""
        while node[0] and child(self, node[0], letter) < 0:
            node[0] = self.failures[node[0]]
        node[0] = max(child(self, node[0], letter), 0)
        cdef float bonus = self.bonuses[node[0]]
        while node[0] and self.nodes[node[0]].first == self.nodes[node[0] + 1].first:
            node[0] = self.failures[node[0]]
        return bonus
