"""Strings of bytes as a tree of their prefixes, and the automaton that finds phrases in a text."""
cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

import numpy as np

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
            self.twins.resize(spans.shape[0])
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
                        self.twins[string], node.string = node.string, string
                    elif i == group.start or letter != keys[i - 1] >> 32:
                        groups.push_back(Group(i, i + 1, group.depth + 1))
                        self.letters.push_back(letter - 1)
                    else:
                        groups[groups.size() - 1].stop = i + 1
                self.nodes.push_back(node)
            self.nodes.push_back(Prefix(groups.size(), -1, INFINITY))

    def find(self, bytes spelling):
        """The indices of the strings that have these letters."""
        cdef int32_t node = 0, string
        for letter in spelling:
            node = child(self, node, letter)
        found, string = [], string_at(self, node)
        while string >= 0:
            found.append(string)
            string = self.twins[string]
        return found

    def distinct(self):
        """The index of one string for each spelling, by length and then by letters, whatever order they came in."""
        strings = np.empty(self.nodes.size(), np.int32)
        cdef int32_t[::1] view = strings
        cdef size_t node
        for node in range(self.nodes.size()):
            view[node] = self.nodes[node].string
        return strings[strings >= 0]


@cython.final
cdef class Phrases(PrefixTree):
    """Aho and Corasick's automaton. A part of a phrase's bonus is paid in advance along its letters."""

    def __init__(self, bytes data, const uint32_t[:, ::1] spans, const float[::1] bonuses, const float[::1] shares):
        """`shares` has that part for each byte of the data. A bonus below 0 is paid only at the end."""
        super().__init__(data, spans, bonuses)
        cdef const uint8_t* text = data
        cdef int32_t size = self.nodes.size() - 1, parent, node, failure
        cdef uint32_t phrase, at
        self.failures.resize(size)
        self.bonuses.resize(size)
        self.advances.resize(size)
        self.shares.resize(size)
        for phrase in range(spans.shape[0]):
            node = 0
            for at in range(spans[phrase, 0], spans[phrase, 0] + (spans[phrase, 1] - 1) * (bonuses[phrase] > 0)):
                node = child(self, node, text[at])
                self.advances[node] = max(self.advances[node], bonuses[phrase] * shares[at])
                self.shares[node] = max(self.shares[node], shares[at])
        for parent in range(size):
            for node in range(self.nodes[parent].first, self.nodes[parent + 1].first):
                failure = self.failures[parent]
                while failure and child(self, failure, self.letters[node]) < 0:
                    failure = self.failures[failure]
                self.failures[node] = max(child(self, failure, self.letters[node]), 0) if parent else 0
            failure = self.failures[parent]
            if self.nodes[parent].string >= 0:
                self.bonuses[parent] = bonuses[self.nodes[parent].string]
            self.bonuses[parent] += self.bonuses[failure]
            self.advances[parent] = max(self.advances[parent], self.advances[failure])
            self.shares[parent] = max(self.shares[parent], self.shares[failure])
            self.most_bonus = max(self.most_bonus, self.bonuses[parent])

    cdef float read(self, int32_t* node, uint8_t letter) noexcept nogil:
        """Moves on, and returns the bonus of the phrases that end here."""
        while node[0] and child(self, node[0], letter) < 0:
            node[0] = self.failures[node[0]]
        node[0] = max(child(self, node[0], letter), 0)
        cdef float bonus = self.bonuses[node[0]]
        while node[0] and self.nodes[node[0]].first == self.nodes[node[0] + 1].first:
            node[0] = self.failures[node[0]]
        return bonus
