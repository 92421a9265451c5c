"""The k-TSS automaton as the search walks it: it backs off only where a word has no arc."""
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint32_t

cdef enum:
    CACHE_BITS = 14


cdef class FailureLm:
    """One for each search, since it caches steps. State 0 is the empty history."""

    def __init__(self, automaton, word_of_label):
        self.first, self.words, self.targets = automaton.first, automaton.words, automaton.targets
        self.costs, self.finals, self.start = automaton.costs, automaton.finals, automaton.start
        self.backoff_targets, self.backoff_costs = automaton.backoff_targets, automaton.backoff_costs
        self.word_of_label = word_of_label
        self.cache.resize(1 << CACHE_BITS, Step(-1, 0, 0, 0))

    cdef const Step* step(self, int32_t state, int32_t label) noexcept nogil:
        cdef uint32_t key = (<uint32_t>state * 0x9E3779B1U + <uint32_t>label) * 0x85EBCA6BU
        cdef Step* step = &self.cache[key >> (32 - CACHE_BITS)]
        if step.state == state and step.label == label:
            return step
        cdef int32_t word = self.word_of_label[label]
        cdef int64_t low, size, half
        step[0] = Step(state, label, 0, 0)
        while True:
            low, size = self.first[state], self.first[state + 1] - self.first[state]
            while size > 1:
                half = size >> 1
                low += half & -<int64_t>(self.words[low + half] <= word)
                size -= half
            if size and self.words[low] == word:
                step.target, step.cost = self.targets[low], step.cost + self.costs[low]
                return step
            if state == 0:
                step.cost = INFINITY
                return step
            step.cost += self.backoff_costs[state]
            state = self.backoff_targets[state]

    cdef double end(self, int32_t state) noexcept nogil:
        cdef double cost = 0
        while state != 0 and self.finals[state] == INFINITY:
            cost += self.backoff_costs[state]
            state = self.backoff_targets[state]
        return cost + self.finals[state]

    def sentence_cost(self, labels):
        cdef Step step = Step(0, 0, self.start, 0)
        cdef double cost = 0
        for label in labels:
            step = self.step(step.target, label)[0]
            cost += step.cost
        return cost, self.end(step.target)
