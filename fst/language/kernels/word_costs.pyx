"""What a model makes of the labels and letters that the automaton hands it. Each call adds to a cost, in nats."""
cimport cython
from libc.math cimport INFINITY, M_LN2, exp, log1p
from libc.stdint cimport int32_t, uint8_t
from libcpp.vector cimport vector

from fst.language.kernels.characters cimport Letters
from fst.language.kernels.histories cimport Histories
from fst.language.kernels.prefix_tree cimport PrefixTree, child, string_at
from lmtools.kernels.query cimport Query

cdef enum:
    RAREST = 12  # nats: the most that a word costs by Q, so that none earns without bound


cdef inline bint goes_on(PrefixTree tree, int32_t node, const Letters* letters) noexcept nogil:
    """All bytes of a character count: the Arabic comma has the same first byte as Arabic letters."""
    cdef int i
    for i in range(letters.size):
        node = child(tree, node, letters.text[i])
    return node >= 0 and letters.size > 0


cdef class WordCosts:
    """As it is, there is no model and all is free. Without `is_sentence`, there is no <s> and no </s>."""

    def __init__(self, Query query=None, bint is_sentence=True):
        self.histories, self.is_sentence = Histories(query) if query else None, is_sentence and query is not None

    cdef int check(self) except -1:
        """Raises an error if a look-up has met damage in the model's file."""
        return self.histories.query.check() if self.histories is not None else 0

    cdef int start(self, Reading* reading) except -1 nogil:
        reading.history = self.histories.open_sentence() if self.is_sentence else 0
        return 0

    cdef int add_label(self, Reading* reading, int32_t label, double* cost) except -1 nogil:
        return 0

    cdef bint has_prefix(self, const Reading* reading, const Letters* letters) noexcept nogil:
        """Whether some word that is known goes on with these letters."""
        return False

    cdef int add_letter(self, Reading* reading, uint8_t letter, bint is_punctuation, double* cost) except -1 nogil:
        return 0

    cdef int close_word(self, Reading* reading, double* cost) except -1 nogil:
        return 0

    cdef int end(self, Reading* reading, double* cost) except -1 nogil:
        return self.histories.step(&reading.history, &self.histories.query.eos, 1, cost) if self.is_sentence else 0

    cdef int pack(self, Reading* reading, vector[int32_t]* packed) except -1 nogil:
        """Moves the history out of the reading, as words."""
        if self.histories is not None:
            self.histories.pack(reading.history, packed)
        reading.history = 0
        return 0

    cdef int unpack(self, const int32_t** packed, Reading* reading) except -1 nogil:
        return self.histories.unpack(packed, &reading.history) if self.histories is not None else 0

    cdef int clear(self) except -1 nogil:
        return self.histories.clear() if self.histories is not None else 0

    cdef size_t size(self) noexcept nogil:
        return self.histories.first_entry.size() if self.histories is not None else 0


@cython.final
cdef class LabelCosts(WordCosts):
    """Each label is a word of the model, or -1 if it is none, and costs a surcharge on top."""

    cdef const int32_t[::1] word_of_label
    cdef const float[::1] surcharges

    def __init__(self, Query query, word_of_label, surcharges):
        super().__init__(query)
        self.word_of_label, self.surcharges = word_of_label, surcharges

    cdef int add_label(self, Reading* reading, int32_t label, double* cost) except -1 nogil:
        cost[0] += self.surcharges[label]
        if self.word_of_label[label] >= 0:
            self.histories.step(&reading.history, &self.word_of_label[label], 1, cost)
        return 0


cdef class TreeCosts(WordCosts):
    """Finds each word, letter by letter, in the tree of a model's words."""

    cdef PrefixTree known
    cdef const int32_t[::1] word_ids  # by the tree's strings
    cdef vector[int32_t] rivals

    def __init__(self, vocabulary, bint is_sentence):
        super().__init__(vocabulary.model.query, is_sentence)
        self.known, self.word_ids = vocabulary.tree, vocabulary.ids

    cdef bint has_prefix(self, const Reading* reading, const Letters* letters) noexcept nogil:
        return goes_on(self.known, reading.known, letters)

    cdef inline void descend(self, Reading* reading, uint8_t letter, bint is_punctuation) noexcept nogil:
        reading.known = child(self.known, reading.known, letter)
        reading.bare = reading.bare if is_punctuation else reading.known

    cdef inline int32_t string_of(self, const Reading* reading) noexcept nogil:
        """The word in the tree, or -1. `no.` is `no` if that is a word."""
        cdef int32_t string = string_at(self.known, reading.bare)
        return string if string >= 0 else string_at(self.known, reading.known)

    cdef int look_up(self, Reading* reading, double* cost) except -1 nogil:
        """Moves on by the word, or else by <unk>, and returns whether it is known."""
        cdef int32_t string = self.string_of(reading)
        cdef bint is_known = string >= 0
        self.rivals.assign(not is_known, self.histories.query.unk)
        while string >= 0:
            self.rivals.push_back(self.word_ids[string])
            string = self.known.twins[string]
        self.histories.step(&reading.history, self.rivals.data(), self.rivals.size(), cost)
        return is_known


@cython.final
cdef class SpelledCosts(TreeCosts):
    """A word that the model lacks costs its spelling, after backing off to no history.

    A prefix pays in advance for the cheapest word that it can become, known or not.
    """

    cdef PrefixTree added
    cdef const int32_t[::1] letter_ids
    cdef Histories spellings
    cdef int32_t no_letters
    cdef vector[int32_t] context
    cdef double unknown_cost, added_cost, unk_unigram, spelling_weight

    def __init__(self, vocabulary, PrefixTree added, double unknown_cost, bint is_sentence, context):
        """`context` is None, or the words that came before, which then stand in place of <s>."""
        super().__init__(vocabulary, is_sentence)
        self.context = [self.histories.query.bos] * is_sentence if context is None else context
        self.added, self.unknown_cost, self.unk_unigram = added, unknown_cost, vocabulary.model.unk_cost
        self.most_refund = self.added_cost = vocabulary.model.rare_cost
        if unknown_cost < INFINITY:
            self.spellings, self.letter_ids = Histories(vocabulary.spellings), vocabulary.letter_ids
            self.no_letters, self.spelling_weight = self.spellings.open_sentence(), vocabulary.spelling_weight

    cdef int start(self, Reading* reading) except -1 nogil:
        cdef double cost = 0
        cdef int32_t word
        for word in self.context:
            if word == self.histories.query.bos:
                reading.history = self.histories.open_sentence()
            else:
                self.histories.extend(&reading.history, word, &cost)
        return 0

    cdef bint has_prefix(self, const Reading* reading, const Letters* letters) noexcept nogil:
        return goes_on(self.known, reading.known, letters) or goes_on(self.added, reading.added, letters)

    cdef int spell(self, Reading* reading, int32_t letter) except -1 nogil:
        cdef double cost = 0
        if reading.known == 0:
            reading.letters = self.no_letters
        self.spellings.extend(&reading.letters, letter, &cost)
        reading.spelled += self.spelling_weight * cost
        return 0

    cdef int add_letter(self, Reading* reading, uint8_t letter, bint is_punctuation, double* cost) except -1 nogil:
        if self.spellings is not None:
            self.spell(reading, self.letter_ids[letter])
        self.descend(reading, letter, is_punctuation)
        reading.added = child(self.added, reading.added, letter)
        cdef double due = self.unknown_cost + reading.spelled
        if reading.known >= 0:
            due = min(due, self.known.nodes[reading.known].best)
        if is_punctuation and string_at(self.known, reading.bare) >= 0:
            due = min(due, self.known.nodes[reading.bare].best)
        if reading.added >= 0:
            due = min(due, self.added_cost)
        if due == INFINITY:
            cost[0] = INFINITY
        else:
            cost[0], reading.advance = cost[0] + (due - reading.advance), due
        if reading.known < 0 and reading.bare < 0 and reading.added < 0:
            # From here on only its last letters matter, so it can meet other unknown words.
            reading.spelled, reading.advance = 0, self.unknown_cost if due < INFINITY else 0
        return 0

    cdef int close_word(self, Reading* reading, double* cost) except -1 nogil:
        if not self.look_up(reading, cost):
            if string_at(self.added, reading.added) >= 0:
                cost[0] += self.added_cost - self.unk_unigram
            else:
                if self.spellings is not None:
                    self.spell(reading, self.spellings.query.eos)
                cost[0] += self.unknown_cost + reading.spelled - self.unk_unigram
        cost[0] -= reading.advance
        reading[0] = Reading(reading.history, 0, 0, 0, 0, 0, 0, 0)
        return 0


@cython.final
cdef class ContrastCosts(TreeCosts):
    """A word costs -ln(1/2 + P / 2Q), where P is its probability under the model, and Q what is known without it.

    Q is the word's unigram probability, or the geometric mean of that and a general model's. So a word that the model
    favours earns, and one that it lacks costs ln 2. No sentence pays for its end.
    """

    cdef Histories general
    cdef const int32_t[::1] general_ids  # by the tree's strings
    cdef const float[::1] unigrams  # the same: their costs under the model, with no context

    def __init__(self, vocabulary, Query general, general_ids, unigrams):
        super().__init__(vocabulary, True)
        self.general = Histories(general) if general else None
        self.general_ids, self.unigrams = general_ids, unigrams

    cdef int check(self) except -1:
        if self.general is not None:
            self.general.query.check()
        return TreeCosts.check(self)

    cdef int start(self, Reading* reading) except -1 nogil:
        reading.background = self.general.open_sentence() if self.general is not None else 0
        return TreeCosts.start(self, reading)

    cdef int add_letter(self, Reading* reading, uint8_t letter, bint is_punctuation, double* cost) except -1 nogil:
        self.descend(reading, letter, is_punctuation)
        return 0

    cdef int close_word(self, Reading* reading, double* cost) except -1 nogil:
        cdef int32_t string = self.string_of(reading)
        cdef double own = 0, general = 0
        self.look_up(reading, &own)
        if self.general is not None:
            # A word that the model lacks is unknown to both, so that they have the same context.
            self.general.extend(
                &reading.background, self.general_ids[string] if string >= 0 else self.general.query.unk, &general)
        cost[0] += M_LN2
        if string >= 0:
            general = (general + self.unigrams[string]) / 2 if self.general is not None else self.unigrams[string]
            cost[0] -= log1p(exp(min(general, <double>RAREST) - own))
        reading.known = reading.bare = 0
        return 0

    cdef int end(self, Reading* reading, double* cost) except -1 nogil:
        return 0

    cdef int pack(self, Reading* reading, vector[int32_t]* packed) except -1 nogil:
        if self.general is not None:
            self.general.pack(reading.background, packed)
        reading.background = 0
        return TreeCosts.pack(self, reading, packed)

    cdef int unpack(self, const int32_t** packed, Reading* reading) except -1 nogil:
        if self.general is not None:
            self.general.unpack(packed, &reading.background)
        return TreeCosts.unpack(self, packed, reading)

    cdef int clear(self) except -1 nogil:
        if self.general is not None:
            self.general.clear()
        return TreeCosts.clear(self)
