"""The word sequences among a search's traces, each once and at its best cost.

This is pruned determinization (Povey et al., "Generating Exact Lattices in the WFST Framework"), from the
end to the start. A state is a set of traces. In that direction pruning is exact, since each trace leads
back to the start at no cost beyond the best path's.

Say that the best path is `a cat`, and that two others lost to it: `the cat` by 2 nats before `cat` began, and `a cot`
by 5 at the end. State 0 is the end. One word back from it are `cat`, at no cost, and `cot`, at 5. Before `cat` is the
fork between `a` and `the`, which is state 1. Before `cot` is `a` alone, state 2. Both lead back to the start:

    start -a/0-> 1    start -the/2-> 1    1 -cat/0-> 0    start -a/0-> 2    2 -cot/5-> 0
"""
cimport cython
from libc.math cimport INFINITY, exp, fabs, llround, log1p
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.queue cimport priority_queue
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from fst.kernels.traces cimport FORK, Trace, Traces
from fst.language.kernels.characters cimport SPACE
from lmtools.kernels.numbering cimport Key, Numbering, mixed

import numpy as np

# A key of two numbers, a cost and a frame. Pairs sort by themselves.
ctypedef pair[int64_t, pair[double, int32_t]] Item

cdef struct State:
    int64_t first, end  # its members: traces, each with its cost beyond the best one's
    double excess  # of the best path through it
    double start_cost  # of going back to the start without a word
    double before, after  # the log sums over the paths on each side

cdef struct WordArc:
    int32_t source, target, word, frame
    double cost, posterior

WORD_ARC = np.dtype({"names": "source target word frame cost posterior".split(), "formats": ["i4"] * 4 + ["f8"] * 2})


cdef inline Item item(int32_t high, int32_t low, double cost, int32_t frame) noexcept nogil:
    return Item(<int64_t>high << 32 | <uint32_t>low, pair[double, int32_t](cost, frame))


cdef inline double log_add(double a, double b) noexcept nogil:
    return max(a, b) + log1p(exp(-fabs(a - b))) if a > -INFINITY else b


@cython.final
cdef class WordGraph:
    """With `labels`, the labels are tokens, and a word is the number that `suffixes` gives to its letters."""

    cdef vector[Trace] traces
    cdef vector[int32_t] moved  # for each trace of the search, plus one: its place in `traces`
    cdef bint spells
    cdef Numbering subsets, suffixes  # a suffix's key is its first letter and the number of the rest
    cdef vector[State] states
    cdef vector[pair[int32_t, double]] members
    cdef vector[WordArc] found
    cdef priority_queue[pair[int32_t, int32_t]] waiting  # by the latest trace, so after all that follow them
    cdef priority_queue[Item] open  # by trace and suffix, with negated costs
    cdef vector[Item] words  # by word and the trace before it, plus one
    cdef double beam
    cdef int64_t budget

    def __init__(self, Traces traces, labels, double beam):
        self.beam, self.spells = beam, labels is not None
        self.subsets, self.suffixes = Numbering(), Numbering()
        self.suffixes.number(Key(256, 0))  # the empty one
        self.copy(traces, labels.text if self.spells else None, labels.spans if self.spells else None)

    cdef copy(self, Traces traces, const uint8_t[::1] text, const uint32_t[:, ::1] spans):
        """A token's trace becomes one for each byte that it writes, with the byte plus one as its word."""
        cdef Trace trace
        cdef uint32_t at, start
        self.moved.push_back(-1)
        for trace in traces.items:
            trace.previous, trace.other = self.moved[trace.previous + 1], self.moved[trace.other + 1]
            if self.spells and trace.word > 0:
                start = spans[trace.word, 0]
                for at in range(start, start + spans[trace.word, 1]):
                    trace.word = text[at] + 1
                    self.traces.push_back(trace)
                    trace.previous = self.traces.size() - 1
                self.moved.push_back(trace.previous)
            else:
                self.traces.push_back(trace)
                self.moved.push_back(self.traces.size() - 1)

    def build(self, ends, int64_t budget):
        """From the (trace, cost beyond the best) of each path. Gives up and returns False after so many steps."""
        cdef int32_t state
        self.budget = budget
        for trace, cost in ends:
            if cost <= max(self.beam, 0):
                self.words.push_back(item(0, self.moved[trace + 1] + 1, cost, 0))
        with nogil:
            sort(self.words.begin(), self.words.end())
            self.subset(0, self.words.size(), 0, 0)
            while not self.waiting.empty() and self.budget >= 0:
                state = self.waiting.top().second
                self.waiting.pop()
                self.go_back_a_word(state)
                self.add_arcs(state)
        return self.budget >= 0

    cdef int go_back_a_word(self, int32_t number) except -1 nogil:
        cdef State* state = &self.states[number]
        cdef Item top
        cdef const Trace* trace
        cdef int64_t i, last = -1
        cdef int32_t at, suffix, frame
        cdef double cost
        cdef bint is_blank
        self.words.clear()
        for i in range(state.first, state.end):
            self.open.push(item(self.members[i].first + 1, 0, -self.members[i].second, 0))
        while not self.open.empty() and self.budget >= 0:
            top = self.open.top()
            self.open.pop()
            if top.first == last:
                continue
            last, at, suffix, cost, frame = top.first, top.first >> 32, top.first, -top.second.first, top.second.second
            self.budget -= 1
            if at == 0:
                if suffix:
                    self.words.push_back(item(suffix, 0, cost, frame))
                else:
                    state.start_cost = cost
                continue
            trace = &self.traces[at - 1]
            if trace.word == FORK and state.excess + cost + trace.cost <= self.beam:
                self.open.push(item(trace.other + 1, suffix, -cost - trace.cost, frame))
            is_blank = self.spells and trace.word == SPACE + 1
            if trace.word > 0 and not is_blank:
                suffix = self.suffixes.number(Key(trace.word - 1, suffix)) if self.spells else trace.word
                frame = trace.frame
            if suffix and (is_blank or not self.spells):
                self.words.push_back(item(suffix, trace.previous + 1, cost, frame))
            else:
                self.open.push(item(trace.previous + 1, suffix, -cost, frame))
        return 0

    cdef int add_arcs(self, int32_t target) except -1 nogil:
        cdef size_t start = 0, stop = 0
        cdef pair[double, int32_t] best
        cdef int32_t source, word
        sort(self.words.begin(), self.words.end())
        while start < self.words.size():
            word, best = self.words[start].first >> 32, self.words[start].second
            while stop < self.words.size() and self.words[stop].first >> 32 == word:
                best = min(best, self.words[stop].second)
                stop += 1
            source = self.subset(start, stop, best.first, self.states[target].excess + best.first)
            self.found.push_back(WordArc(source, target, word, best.second, best.first, 0))
            start = stop
        return 0

    cdef int32_t subset(self, size_t start, size_t stop, double least, double excess) except -1 nogil:
        """The state of the traces before some of `words`. Costs that agree to 1/1024 count as equal."""
        cdef size_t i, first = self.members.size()
        cdef uint64_t key = 0
        cdef int32_t trace = -2
        for i in range(start, stop):
            if i == start or self.words[i].first != self.words[i - 1].first:
                trace = <int32_t>self.words[i].first - 1
                self.members.push_back(pair[int32_t, double](trace, self.words[i].second.first - least))
                key = mixed(mixed(key, trace + 2), llround(1024 * self.members.back().second))
        cdef int32_t number = self.subsets.number(Key(0, key))
        if <size_t>number == self.states.size():
            self.states.push_back(State(first, self.members.size(), excess, INFINITY, -INFINITY, -INFINITY))
            self.waiting.push(pair[int32_t, int32_t](trace, number))
        else:
            self.members.resize(first)
            self.states[number].excess = min(self.states[number].excess, excess)
        return number

    def arcs(self, double temperature):
        """The arcs from the end backwards, with their posteriors, and each state's cost from the start."""
        start_costs = np.empty(self.states.size())
        result = np.empty(self.found.size(), WORD_ARC)
        cdef double[::1] starts = start_costs
        cdef WordArc[::1] arcs = result
        cdef State* states = self.states.data()
        cdef WordArc arc
        cdef Py_ssize_t i
        for i in range(starts.shape[0]):
            starts[i], states[i].before = states[i].start_cost, -states[i].start_cost / temperature
            states[i].after = -INFINITY if i else 0
        for i in range(arcs.shape[0] - 1, -1, -1):
            arc = self.found[i]
            arc.posterior = states[arc.source].before - arc.cost / temperature
            arcs[i], states[arc.target].before = arc, log_add(states[arc.target].before, arc.posterior)
        for i in range(arcs.shape[0]):
            arc = arcs[i]
            arcs[i].posterior = exp(arc.posterior + states[arc.target].after - states[0].before)
            arc.posterior = states[arc.target].after - arc.cost / temperature
            states[arc.source].after = log_add(states[arc.source].after, arc.posterior)
        return result, start_costs

    def spelling(self, int32_t word):
        cdef vector[char] letters
        while word:
            letters.push_back(self.suffixes.keys[word].high)
            word = self.suffixes.keys[word].low
        return letters.data()[:letters.size()]
