"""Backing off, over any storage. A storage finds unigrams, and makes n-grams longer by one word."""
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t, uint32_t

from lmtools.kernels.scan cimport MAX_ORDER
from lmtools.kernels.words cimport WordIndex

import numpy as np

from lmtools.errors import InputError, log

cdef enum:
    WINDOW = 256


cdef inline double sound(Query query, double logprob) noexcept nogil:
    if -1e4 < logprob < 1e4:
        return logprob
    query.damaged |= logprob != -INFINITY
    return -99


cdef inline int32_t stored(Query query, int32_t word) noexcept nogil:
    return word if word < query.size else query.unk


cdef class Query:
    """Threads may share one. A file is mapped and not read through, so its damage shows only in a look-up."""

    def __init__(self, WordIndex index, int32_t size, int32_t unk, int order, str name):
        self.index, self.size, self.unk, self.order, self.name = index, size, unk, order, name
        self.bos, self.eos = self.word_id(b"<s>", 3), self.word_id(b"</s>", 4)
        if unk in (self.bos, self.eos):
            log.warning(f"{name}: it has no <s> or no </s>, so <unk> stands in, as in KenLM; or is it damaged?")
            # Past the words, so that sentences can still be told apart.
            self.bos, self.eos = size if self.bos == unk else self.bos, size + 1 if self.eos == unk else self.eos

    cdef void unigrams(self, const int32_t* words, int count, Gram* grams) noexcept nogil:
        pass

    cdef void find(self, int order, Probe* probes, int count) noexcept nogil:
        pass

    cdef int check(self) except -1:
        if self.damaged or self.index.damaged:
            raise InputError(f"{self.name}: the file is damaged; get it again")
        return 0

    cdef int look_up(self, const uint8_t* text, const uint8_t* end, const uint32_t* spans, Py_ssize_t size,
                     int32_t* ids) except -1 nogil:
        cdef Py_ssize_t i
        self.index.look_up(text, end, spans, size, ids)
        for i in range(size):
            ids[i] = ids[i] if <uint32_t>ids[i] < <uint32_t>self.size else self.unk
        return 0

    cdef int32_t word_id(self, const char* word, Py_ssize_t length) except -1 nogil:
        cdef uint32_t[2] span = [0, length]
        cdef int32_t found
        Query.look_up(self, <const uint8_t*>word, <const uint8_t*>word + length, span, 1, &found)
        return found

    cdef int open_sentence(self, Past* context) noexcept nogil:
        """Writes the context after <s>, and returns its length."""
        context.word = stored(self, self.bos)
        self.unigrams(&context.word, 1, &context.gram)
        return self.order > 1

    cdef Scored step(self, const Past* context, int length, int32_t word, Past* following) noexcept nogil:
        """Scores one word. `following` has room for one more entry than the context."""
        cdef Probe probe
        cdef int k
        word = stored(self, word)
        self.unigrams(&word, 1, &probe.gram)
        following[0] = Past(probe.gram, word)
        cdef Scored result = Scored(probe.gram.logprob, 1, is_context(&probe.gram))
        for k in range(length):
            if self.grows_left:
                probe.word = context[k].word
            else:
                probe.gram, probe.word = context[k].gram, word
            probe.place = -(probe.gram.begin == probe.gram.end)
            if probe.place == 0:
                self.find(k + 2, &probe, 1)
            if probe.place == 0:
                result.logprob, result.order = probe.gram.logprob, k + 2
                result.kept = k + 2 if is_context(&probe.gram) else result.kept
            else:
                probe.gram = missing()
                result.logprob += context[k].gram.backoff
            following[k + 1] = Past(probe.gram, context[k].word)
        result.logprob = sound(self, result.logprob)
        return result

    cdef void score(self, const int32_t* tokens, Py_ssize_t size, int32_t restart, double* logprobs,
                    uint8_t* orders) noexcept nogil:
        """Scores each token after those before it, but `restart` after none. No n-gram spans the token -1."""
        cdef double[WINDOW] window_logprobs
        cdef uint8_t[WINDOW] window_orders
        cdef Py_ssize_t done = 0, start, stop, i
        while done < size:
            start = max(done - self.order + 1, 0)
            stop = min(start + WINDOW, size)
            score_window(self, tokens + start, stop - start, restart, window_logprobs, window_orders)
            for i in range(done, stop):
                logprobs[i], orders[i] = sound(self, window_logprobs[i - start]), window_orders[i - start]
            done = stop

    def ids_in(self, const uint8_t[::1] data, const uint32_t[:, ::1] spans):
        """The id of each (start, length) of the data, or that of <unk>."""
        result = np.full(spans.shape[0], self.unk, np.int32)
        cdef int32_t[::1] ids = result
        if data.shape[0] and spans.shape[0]:
            with nogil:
                self.look_up(&data[0], &data[0] + data.shape[0], &spans[0, 0], spans.shape[0], &ids[0])
        return result

    def id_of(self, str word):
        cdef bytes spelling = word.encode("utf-8", "surrogateescape")
        return self.word_id(spelling, len(spelling))

    def token_scores(self, const int32_t[::1] tokens):
        """Each token's log probability, and the order of the n-gram that gave it. <s> has no context."""
        arrays = np.empty(tokens.shape[0]), np.empty(tokens.shape[0], np.uint8)
        cdef double[::1] logprobs = arrays[0]
        cdef uint8_t[::1] orders = arrays[1]
        if tokens.shape[0]:
            with nogil:
                self.score(&tokens[0], tokens.shape[0], self.bos, &logprobs[0], &orders[0])
        self.check()
        return arrays

    def after(self, tuple history, str word):
        """The word's log probability after a tuple of ids, and the tuple that follows."""
        cdef int32_t[MAX_ORDER + 1] tokens
        cdef double[MAX_ORDER + 1] logprobs
        cdef uint8_t[MAX_ORDER + 1] orders
        cdef int last = min(len(history), <Py_ssize_t>self.order), i
        for i in range(last):
            tokens[i] = history[len(history) - last + i]
        tokens[last] = self.id_of(word)
        self.score(tokens, last + 1, self.bos, logprobs, orders)
        self.check()
        return logprobs[last], tuple([tokens[i] for i in range(last + 1 - min(orders[last], self.order - 1), last + 1)])


cdef void score_window(Query query, const int32_t* tokens, int size, int32_t restart, double* logprobs,
                       uint8_t* orders) noexcept nogil:
    """One order at a time, so that the look-ups of many tokens wait for memory together."""
    cdef Gram[WINDOW] grams  # for each token, the n-gram of the current order that ends in it
    cdef Probe[WINDOW] probes
    cdef const Gram* parent
    cdef int order, count, i
    cdef bint left = query.grows_left
    cdef int32_t[WINDOW] words
    for i in range(size):
        words[i] = stored(query, tokens[i])
    query.unigrams(words, size, grams)
    for i in range(size):
        logprobs[i], orders[i] = grams[i].logprob, 1
    for order in range(2, query.order + 1):
        count = 0
        for i in range(size - 1, order - 2, -1):
            if tokens[i] != restart:
                logprobs[i] += grams[i - 1].backoff
                parent = &grams[i - 1 + left]
                probes[count] = Probe(parent[0], words[i - left * (order - 1)], i)
                count += (parent.begin != parent.end) & is_context(&grams[i - 1])
            grams[i] = missing()
        if count == 0:
            return
        query.find(order, probes, count)
        for i in range(count):
            if probes[i].place >= 0:
                grams[probes[i].place] = probes[i].gram
                logprobs[probes[i].place], orders[probes[i].place] = probes[i].gram.logprob, order
