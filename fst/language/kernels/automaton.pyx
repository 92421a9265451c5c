"""The model and the boosts, as a deterministic automaton over the network's output labels.

Its states and arcs are made when the search first asks for them, so each search has one of its own.
A label is a word, or a token that writes some letters.
"""
cimport cython
from libc.math cimport INFINITY, M_LN10
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from fst.language.kernels.prefix_tree cimport Phrases, PrefixTree, child
from lmtools.kernels.numbering cimport Key, Numbering, mixed
from lmtools.kernels.query cimport Past, Query, Scored
from lmtools.kernels.scan cimport MAX_ORDER

cdef enum:
    SPACE = 32
    LEAST_CACHE_BITS = 10
    MOST_CACHE_BITS = 18


@cython.final
cdef class Histories:
    """Numbers a model's contexts. 0 is the empty one."""

    def __init__(self, Query query):
        self.query, self.numbers = query, Numbering()
        self.first.push_back(0)
        self.number(NULL, 0)

    cdef int32_t number(self, const Past* context, int length) except -1 nogil:
        cdef uint64_t key = length
        cdef int k
        for k in range(length):
            key = mixed(key, context[k].word)
        cdef int32_t history = self.numbers.number(Key(0, key))
        if <size_t>history == self.first.size() - 1:
            for k in range(length):
                self.entries.push_back(context[k])
            self.first.push_back(self.entries.size())
        return history

    cdef int32_t open_sentence(self) except -1 nogil:
        cdef Past start
        return self.number(&start, self.query.open_sentence(&start))

    cdef int step(self, int32_t* history, int32_t word, double* cost) except -1 nogil:
        """Moves on by a word, and adds its cost in nats."""
        cdef Past[MAX_ORDER] following
        cdef int64_t start = self.first[history[0]]
        cdef Scored scored = self.query.step(
            self.entries.data() + start, self.first[history[0] + 1] - start, word, following)
        history[0] = self.number(following, scored.kept)
        cost[0] -= M_LN10 * scored.logprob
        return 0


cdef class Automaton:
    """Each label is a word of the model, or -1 if it is none, and costs a surcharge on top."""

    def __init__(self, labels, Query query, word_of_label, surcharges, Phrases phrases, bint is_sentence=True):
        self.text, self.spans, self.starts_word = labels.text + b" ", labels.spans, labels.starts_word
        self.whole_words, self.has_spaces, self.is_sentence = labels.are_words, labels.has_spaces, is_sentence
        self.word_of_label, self.surcharges, self.phrases = word_of_label, surcharges, phrases
        self.numbers, self.cache_bits = Numbering(), LEAST_CACHE_BITS
        self.cache.resize(1 << self.cache_bits, Step(-1, 0, 0, 0, 0, 0))
        cdef State start = State(0, 0, False, 0, 0, 0, 0, 0)
        if query is not None:
            self.histories = Histories(query)
            start.history = self.histories.open_sentence() if is_sentence else 0
        if phrases is not None:
            self.most_bonus = phrases.most_bonus
            phrases.read(&start.phrase, SPACE)
        self.start = self.number(&start)

    cdef int32_t number(self, const State* state) except -1 nogil:
        cdef uint64_t key = mixed(<uint64_t>state.history << 32 | <uint32_t>state.known, 0)
        key = mixed(key + (<uint64_t>state.letters << 32 | <uint32_t>state.added), 2ULL * state.phrase + state.in_word)
        cdef int32_t number = self.numbers.number(Key(0, key))
        if <size_t>number == self.states.size():
            self.states.push_back(state[0])
        return number

    cdef int add_letter(self, State* state, uint8_t letter) except -1 nogil:
        if self.phrases is not None:
            self.bonus += self.phrases.read(&state.phrase, letter)
        state.in_word = True
        return 0

    cdef int close_word(self, State* state) except -1 nogil:
        if self.phrases is not None and self.has_spaces:
            self.bonus += self.phrases.read(&state.phrase, SPACE)
        state.in_word = False
        return 0

    cdef int make(self, Step* step) except -1 nogil:
        """Fills in the step from its state and label."""
        cdef State state = self.states[step.state]
        cdef int32_t label = step.label, before = state.phrase
        cdef uint32_t at
        self.cost, self.bonus = self.surcharges[label], 0
        self.steps_made += 1
        if state.in_word and self.starts_word[label]:
            self.close_word(&state)
        step.words = not state.in_word and self.spans[label, 1] > 0
        for at in range(self.spans[label, 0], self.spans[label, 0] + self.spans[label, 1]):
            self.add_letter(&state, self.text[at])
        if self.whole_words:
            self.close_word(&state)
        if self.word_of_label[label] >= 0:
            self.histories.step(&state.history, self.word_of_label[label], &self.cost)
        if self.phrases is not None:
            self.bonus += self.phrases.advances[state.phrase] - self.phrases.advances[before]
        step.target, step.cost, step.bonus = self.number(&state) if self.cost < INFINITY else 0, self.cost, self.bonus
        return 0

    cdef Step end(self, int32_t number, bint is_final) except * nogil:
        """Finishes the last word and takes back what was paid in advance. A final path also pays for </s>."""
        cdef State state = self.states[number]
        self.cost, self.bonus = 0, -self.phrases.advances[state.phrase] if self.phrases is not None else 0
        if state.in_word:
            self.close_word(&state)
        if self.cost == INFINITY and not is_final:
            self.cost = -self.states[number].paid
        if is_final and self.is_sentence and self.histories is not None:
            self.histories.step(&state.history, self.histories.query.eos, &self.cost)
        return Step(number, 0, 0, 0, self.cost, self.bonus)

    cdef uint64_t extended(self, uint64_t words, int32_t state, int32_t label) noexcept nogil:
        """A hash of the words so far, which does not depend on how they were cut into tokens."""
        cdef uint32_t at
        if self.states[state].in_word and self.starts_word[label]:
            words = mixed(words, SPACE)
        for at in range(self.spans[label, 0], self.spans[label, 0] + self.spans[label, 1]):
            words = mixed(words, self.text[at])
        return mixed(words, SPACE) if self.whole_words else words

    cdef int fit_cache(self) except -1 nogil:
        """Letters need a few steps a frame, and a large vocabulary on HMMs many thousands."""
        if self.steps_made > 2 * self.cache.size() and self.cache_bits < MOST_CACHE_BITS:
            self.cache_bits += 1
            self.cache.assign(1 << self.cache_bits, Step(-1, 0, 0, 0, 0, 0))
        return 0

    cdef bint is_crowded(self) noexcept nogil:
        return self.states.size() > 2 * self.states_kept + (1 << 18)

    cdef int keep_only(self, vector[int32_t]* alive) except -1 nogil:
        """Frees all other states, and renumbers these."""
        cdef vector[State] old
        cdef State state
        cdef size_t i
        cdef int64_t start, stop
        old.swap(self.states)
        self.numbers.clear()
        self.cache.assign(1 << self.cache_bits, Step(-1, 0, 0, 0, 0, 0))
        alive.push_back(self.start)
        with gil:
            histories = self.histories
            if histories is not None:
                self.histories = Histories(histories.query)
            for i in range(alive.size()):
                state = old[alive[0][i]]
                if histories is not None:
                    start, stop = histories.first[state.history], histories.first[state.history + 1]
                    state.history = self.histories.number(histories.entries.data() + start, stop - start)
                alive[0][i] = self.number(&state)
        self.start, self.states_kept = alive.back(), self.states.size()
        return 0

    def replay(self, labels, bint is_final):
        """The model's cost of a path, its bonuses, and its number of words."""
        cdef Step step = Step(0, 0, self.start, 0, 0, 0)
        cdef double cost = 0, bonus = 0
        cdef Py_ssize_t words = 0
        for step.label in labels:
            step.state = step.target
            self.make(&step)
            cost, bonus, words = cost + step.cost, bonus + step.bonus, words + step.words
        step = self.end(step.target, is_final)
        if self.histories is not None:
            self.histories.query.check()
        return cost + step.cost, bonus + step.bonus, words

    def spelled_words(self, list marks, int32_t speech_end):
        """The letters, first frame and end of each word that a path's tokens write."""
        cdef int32_t label, frame, ended, start = 0
        words, letters = [], bytearray()
        for label, frame, ended, _, _ in [*marks, (0, 0, speech_end, False, 0)]:
            if letters and self.starts_word[label]:
                words.append((bytes(letters), start, ended))
                del letters[:]
            start = start if letters else frame
            letters += (<const char*>&self.text[self.spans[label, 0]])[:self.spans[label, 1]]
        return words


@cython.final
cdef class OpenVocabulary(Automaton):
    """Reads words letter by letter. One that the model lacks costs its spelling, after backing off to no history.

    A prefix pays in advance for the cheapest word that it can become, known or not.
    """

    cdef PrefixTree known, added
    cdef const int32_t[::1] word_ids, letter_ids
    cdef Histories spellings
    cdef int32_t no_letters
    cdef double unknown_cost, added_cost, unk_unigram, spelling_weight

    def __init__(self, labels, vocabulary, Phrases phrases, PrefixTree added, double unknown_cost, bint is_sentence):
        super().__init__(labels, vocabulary.query, labels.nothing, labels.free, phrases, is_sentence)
        self.known, self.word_ids, self.added = vocabulary.tree, vocabulary.ids, added
        self.unknown_cost, self.added_cost, self.unk_unigram = unknown_cost, vocabulary.rare_cost, vocabulary.unk_cost
        self.most_refund, self.spelling_weight = vocabulary.rare_cost, vocabulary.spelling_weight
        if unknown_cost < INFINITY:
            self.spellings, self.letter_ids = Histories(vocabulary.spellings), vocabulary.letter_ids
            self.no_letters = self.spellings.open_sentence()

    cdef int spell(self, State* state, int32_t letter) except -1 nogil:
        cdef double cost = 0
        if not state.in_word:
            state.letters = self.no_letters
        self.spellings.step(&state.letters, letter, &cost)
        state.spelled += self.spelling_weight * cost
        return 0

    cdef int add_letter(self, State* state, uint8_t letter) except -1 nogil:
        if self.spellings is not None:
            self.spell(state, self.letter_ids[letter])
        state.known, state.added = child(self.known, state.known, letter), child(self.added, state.added, letter)
        cdef double due = self.unknown_cost + state.spelled
        if state.known >= 0:
            due = min(due, self.known.nodes[state.known].best)
        if state.added >= 0:
            due = min(due, self.added_cost)
        if due == INFINITY:
            self.cost = INFINITY
        else:
            self.cost, state.paid = self.cost + (due - state.paid), due
        if state.known < 0 and state.added < 0:
            # From here on only its last letters matter, so it can meet other unknown words.
            state.spelled, state.paid = 0, self.unknown_cost if due < INFINITY else 0
        return Automaton.add_letter(self, state, letter)

    cdef int close_word(self, State* state) except -1 nogil:
        cdef int32_t word = self.histories.query.unk
        if state.known >= 0 and self.known.nodes[state.known].string >= 0:
            word = self.word_ids[self.known.nodes[state.known].string]
        elif state.added >= 0 and self.added.nodes[state.added].string >= 0:
            self.cost += self.added_cost - self.unk_unigram
        else:
            if self.spellings is not None:
                self.spell(state, self.spellings.query.eos)
            self.cost += self.unknown_cost + state.spelled - self.unk_unigram
        self.histories.step(&state.history, word, &self.cost)
        self.cost -= state.paid
        state.known = state.added = state.letters = 0
        state.spelled = state.paid = 0
        return Automaton.close_word(self, state)
