"""What a model remembers of the words so far, as one number.

Mostly that is a context, the last few words, and the number is 0 or more. But the tokens may have left a choice among
rivals: after "a us" the context is `a US` or, 3 nats behind, `a us`. Such a history is the set of these options, and
its number is negative. Later words settle it, so a path costs what its best choice of words costs.
"""
cimport cython
from libc.math cimport M_LN10
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from lmtools.kernels.numbering cimport Key, Numbering, mixed
from lmtools.kernels.query cimport Past, Query, Scored, bits_of, float_of
from lmtools.kernels.scan cimport MAX_ORDER

cdef enum:
    MOST_OPTIONS = 16
    RECENT = 1024


@cython.final
cdef class Histories:
    """History 0 is the empty context."""

    def __init__(self, Query query):
        self.query, self.contexts, self.choices = query, Numbering(), Numbering()
        self.clear()

    cdef int clear(self) except -1 nogil:
        self.contexts.clear()
        self.choices.clear()
        self.entries.clear()
        self.options.clear()
        self.first_entry.assign(1, 0)
        self.first_option.assign(1, 0)
        self.recent.assign(RECENT, Extension(-1, 0, 0, 0))
        return self.context(NULL, 0)

    cdef int32_t open_sentence(self) except -1 nogil:
        cdef Past start
        return self.context(&start, self.query.open_sentence(&start))

    cdef int step(self, int32_t* history, const int32_t* rivals, int count, double* cost) except -1 nogil:
        """Moves on by a word that may be any of the rivals, and adds its cost in nats."""
        if history[0] >= 0 and count == 1:
            return self.extend(history, rivals[0], cost)
        cdef Option only
        cdef Option[MOST_OPTIONS + 1] after
        cdef const Option* before
        cdef int size = options_of(self, history[0], &only, &before), kept = 0, i, k
        cdef int32_t context
        cdef double total
        after[0] = Option(0, 0)
        for i in range(size):
            for k in range(count):
                context, total = before[i].context, before[i].behind
                self.extend(&context, rivals[k], &total)
                kept = min(insert(after, kept, Option(context, total)), <int>MOST_OPTIONS)
        cost[0] += after[0].behind
        for i in range(kept - 1, -1, -1):
            after[i].behind -= after[0].behind
        return self.choice(after, kept, history)

    cdef int pack(self, int32_t history, vector[int32_t]* packed) except -1 nogil:
        """Appends the history's words, which outlast its number."""
        cdef Option only
        cdef const Option* options
        cdef int size = options_of(self, history, &only, &options), i
        cdef int64_t start, stop, at
        packed.push_back(size)
        for i in range(size):
            start, stop = self.first_entry[options[i].context], self.first_entry[options[i].context + 1]
            packed.push_back(bits_of(options[i].behind))
            packed.push_back(stop - start)
            for at in range(stop - 1, start - 1, -1):
                packed.push_back(self.entries[at].word)
        return 0

    cdef int unpack(self, const int32_t** packed, int32_t* history) except -1 nogil:
        """The reverse. It moves the pointer past what it has read."""
        cdef Option[MOST_OPTIONS] options
        cdef Past[2][MAX_ORDER] turns
        cdef const int32_t* at = packed[0] + 1
        cdef int size = packed[0][0], i, k
        for i in range(size):
            for k in range(at[1]):
                self.query.step(turns[k & 1], k, at[2 + k], turns[~k & 1])
            options[i] = Option(self.context(turns[at[1] & 1], at[1]), float_of(at[0]))
            at += 2 + at[1]
        packed[0] = at
        return self.choice(options, size, history)

    cdef int32_t context(self, const Past* entries, int length) except -1 nogil:
        cdef uint64_t key = 0
        cdef int k
        for k in range(length):
            key = mixed(key, entries[k].word + 1)
        cdef int32_t number = self.contexts.number(Key(length, key))
        if <size_t>number == self.first_entry.size() - 1:
            for k in range(length):
                self.entries.push_back(entries[k])
            self.first_entry.push_back(self.entries.size())
        return number

    cdef int extend(self, int32_t* context, int32_t word, double* cost) except -1 nogil:
        cdef Extension* known = &self.recent[(<uint32_t>context[0] * 61 + <uint32_t>word) % RECENT]
        cdef Past[MAX_ORDER] following
        cdef int64_t start
        cdef Scored scored
        if known.context != context[0] or known.word != word:
            start = self.first_entry[context[0]]
            scored = self.query.step(
                self.entries.data() + start, self.first_entry[context[0] + 1] - start, word, following)
            known[0] = Extension(context[0], word, self.context(following, scored.kept), -M_LN10 * scored.logprob)
        context[0] = known.target
        cost[0] += known.cost
        return 0

    cdef int choice(self, const Option* options, int count, int32_t* history) except -1 nogil:
        if count == 1:
            history[0] = options[0].context
            return 0
        cdef Key key = Key(count, 0)
        cdef int i
        for i in range(count):
            key = Key(mixed(key.high, options[i].context), mixed(key.low, bits_of(options[i].behind)))
        cdef int32_t number = self.choices.number(key)
        if <size_t>number == self.first_option.size() - 1:
            for i in range(count):
                self.options.push_back(options[i])
            self.first_option.push_back(self.options.size())
        history[0] = ~number
        return 0


cdef inline int options_of(Histories histories, int32_t history, Option* only, const Option** first) noexcept nogil:
    """Points at the history's options, and returns how many there are."""
    if history >= 0:
        only[0], first[0] = Option(history, 0), only
        return 1
    first[0] = &histories.options[histories.first_option[~history]]
    return histories.first_option[~history + 1] - histories.first_option[~history]


cdef inline int insert(Option* options, int size, Option option) noexcept nogil:
    """Keeps the options in order of cost, and each context once. Returns their new number."""
    cdef int at = 0
    while at < size and options[at].context != option.context:
        at += 1
    if at < size and options[at].behind <= option.behind:
        return size
    size += at == size
    while at and options[at - 1].behind > option.behind:
        options[at] = options[at - 1]
        at -= 1
    options[at] = option
    return size
