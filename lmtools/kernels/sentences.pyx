"""Scores Python's strings. A call from Python costs as much as a word, so these do all of it in one."""
cimport cython
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy
from libcpp.string cimport string
from libcpp.vector cimport vector

from lmtools.kernels.query cimport Past, Query, Scored
from lmtools.kernels.scan cimport MAX_ORDER, word_end

import numpy as np

# A bit for each byte that parts words.
cdef uint64_t BLANKS = 1ULL << 32 | 1 << 9 | 1 << 10 | 1 << 13
cdef uint64_t ASCII_SPACES = BLANKS | 1 << 11 | 1 << 12


cdef inline const char* utf8(object text, Py_ssize_t* size) except NULL:
    if isinstance(text, str):
        return PyUnicode_AsUTF8AndSize(text, size)
    if not isinstance(text, bytes):
        raise TypeError(f"expected a string, not {type(text).__name__}")
    size[0] = len(<bytes>text)
    return <bytes>text


@cython.final
cdef class Batch:
    """Sentences end to end. Each has a place before its words, for <s>, and one after, for </s>."""

    cdef string text
    cdef vector[uint32_t] spans
    cdef vector[size_t] ends  # of each sentence's places
    cdef vector[int32_t] tokens
    cdef vector[double] logprobs
    cdef vector[uint8_t] orders

    cdef inline int add_span(self, size_t start, size_t length) except -1 nogil:
        self.spans.push_back(start)
        self.spans.push_back(length)
        return 0

    cdef int add(self, object sentence, uint64_t separators) except -1:
        """Takes a string, or its words."""
        cdef Py_ssize_t size, start = self.text.size()
        cdef const char* spelling
        self.add_span(0, 0)
        if isinstance(sentence, (str, bytes)):
            spelling = utf8(sentence, &size)
            self.text.append(spelling, size)
            self.spans.reserve(64)
            self.split(start, separators)
        else:
            for word in sentence:
                spelling = utf8(word, &size)
                self.add_span(self.text.size(), size)
                self.text.append(spelling, size)
        if self.text.size() >> 32:
            raise MemoryError
        self.add_span(0, 0)
        self.ends.push_back(self.spans.size() // 2)
        return 0

    cdef int split(self, size_t start, uint64_t separators) except -1 nogil:
        self.text.push_back(32)
        cdef const uint8_t* text = <const uint8_t*>self.text.data()
        cdef const uint8_t* end = text + self.text.size()
        cdef const uint8_t* p = text + start
        cdef const uint8_t* stop
        while p < end:
            stop = word_end(p, end, separators)
            if stop != p:
                self.add_span(p - text, stop - p)
            p = stop + 1
        return 0

    cdef int score(self, Query query, bint bos, int32_t restart) except -1 nogil:
        cdef const uint8_t* text = <const uint8_t*>self.text.data()
        cdef size_t size = self.spans.size() // 2, start = 0, end
        self.tokens.resize(size)
        self.logprobs.resize(size)
        self.orders.resize(size)
        query.look_up(text, text + self.text.size(), self.spans.data(), size, self.tokens.data())
        for end in self.ends:
            self.tokens[start], self.tokens[end - 1], start = query.bos if bos else -1, query.eos, end
        query.score(self.tokens.data(), size, restart, self.logprobs.data(), self.orders.data())
        return 0

    cdef double total(self, size_t sentence, bint eos) noexcept nogil:
        cdef double total = 0
        cdef size_t i
        for i in range((self.ends[sentence - 1] if sentence else 0) + 1, self.ends[sentence] - 1 + eos):
            total += self.logprobs[i]
        return total


def score_sentence(Query query not None, sentence, bint bos, bint eos):
    cdef Batch batch = Batch.__new__(Batch)
    batch.add(sentence, BLANKS)
    batch.score(query, bos, query.bos)
    query.check()
    return batch.total(0, eos)


def score_sentences(Query query not None, list sentences, bint bos, bint eos):
    result = np.empty(len(sentences))
    cdef double[::1] totals = result
    cdef Batch batch = Batch.__new__(Batch)
    cdef Py_ssize_t i
    for sentence in sentences:
        batch.add(sentence, BLANKS)
    with nogil:
        batch.score(query, bos, query.bos)
        for i in range(totals.shape[0]):
            totals[i] = batch.total(i, eos)
    query.check()
    return result


@cython.auto_pickle(False)
cdef class State:
    """The words that the next score depends on. Equal states score every future alike."""

    cdef vector[Past] context

    cdef tuple key(self):
        return self.context.size(), tuple([self.context[k].word for k in range(self.context.size())])

    def __eq__(self, other):
        return self.key() == (<State>other).key() if isinstance(other, State) else NotImplemented

    def __lt__(self, State other not None):
        return self.key() < other.key()

    def __le__(self, State other not None):
        return self.key() <= other.key()

    def __hash__(self):
        return hash(self.key())

    def __copy__(self):
        cdef State other = State()
        other.context = self.context
        return other

    def __deepcopy__(self, memo=None):
        return self.__copy__()

    def __reduce__(self):
        return State, (), [self.context[k] for k in range(self.context.size())]

    def __setstate__(self, context):
        self.context = context


@cython.auto_pickle(False)
cdef class KenlmCalls:
    """The methods of `kenlm.Model` that are called in loops. As there, <s> is a word like any other."""

    cdef Query query

    def __init__(self, Query query not None):
        self.query = query

    @property
    def order(self):
        return self.query.order

    cdef Batch scored(self, sentence, bint bos):
        cdef Batch batch = Batch.__new__(Batch)
        if not isinstance(sentence, (str, bytes)):
            raise TypeError(f"expected a string, not {type(sentence).__name__}")
        batch.add(sentence, ASCII_SPACES)
        batch.score(self.query, bos, -1)
        self.query.check()
        return batch

    def score(self, sentence, bint bos=True, bint eos=True):
        """The log10 probability of a sentence, after <s> and with </s> unless told otherwise."""
        cdef Batch batch = self.scored(sentence, bos)
        cdef float total = 0  # single precision, to give KenLM's digits
        cdef size_t i
        for i in range(1, batch.tokens.size() - 1 + eos):
            total += <float>batch.logprobs[i]
        return total

    def full_scores(self, sentence, bint bos=True, bint eos=True):
        """For each word: its log10 probability, the order of the n-gram that gave it, and whether it is unknown."""
        cdef Batch batch = self.scored(sentence, bos)
        cdef size_t i
        for i in range(1, batch.tokens.size() - 1 + eos):
            yield <float>batch.logprobs[i], batch.orders[i], batch.tokens[i] == self.query.unk

    def BeginSentenceWrite(self, State state not None):
        cdef Past start
        cdef int length = self.query.open_sentence(&start)
        state.context.assign(length, start)

    def NullContextWrite(self, State state not None):
        state.context.clear()

    cdef inline int32_t id_of(self, word) except -1:
        cdef Py_ssize_t size
        cdef const char* spelling = utf8(word, &size)
        return self.query.word_id(spelling, size)

    cdef inline Scored step(self, State before, int32_t word, State after) except *:
        cdef Past[MAX_ORDER] following
        cdef int length = min(<int>before.context.size(), self.query.order - 1)
        cdef Scored scored = self.query.step(before.context.data(), length, word, following)
        after.context.resize(scored.kept)
        if scored.kept:
            memcpy(after.context.data(), following, scored.kept * sizeof(Past))
        self.query.check()
        return scored

    def BaseScore(self, State in_state not None, word, State out_state not None):
        """The word's log10 probability after `in_state`. Writes the state after it."""
        return <float>self.step(in_state, self.id_of(word), out_state).logprob

    def _full_score(self, State in_state not None, word, State out_state not None):
        cdef int32_t found = self.id_of(word)
        cdef Scored scored = self.step(in_state, found, out_state)
        return <float>scored.logprob, scored.order, found == self.query.unk

    def __contains__(self, word):
        return self.id_of(word) != self.query.unk
