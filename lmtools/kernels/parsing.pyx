"""The tokenizer of running text, and the line parser of counts, discounted counts and ARPA."""
from libc.math cimport NAN
from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp

from lmtools.kernels.scan cimport (
    MAX_ORDER,
    MAX_WORD_BYTES,
    field_end,
    is_blank,
    is_space,
    load8,
    parse_number,
    trailing_zeros,
)

import numpy as np

from lmtools.errors import LineError

ORDER_LIMIT = MAX_ORDER
LONG_WORD = f"a word is longer than the limit of {MAX_WORD_BYTES} bytes; put blanks between the words"

cdef enum Fault:
    NONE, MALFORMED, TOO_LONG, TOO_DEEP


def survey(const uint8_t[::1] data):
    """The number of line feeds, and whether there is a NUL, a CR and a byte outside ASCII."""
    cdef Py_ssize_t size = data.shape[0], lines = 0, base = 0, i
    cdef uint8_t feeds, byte, lowest = 255, bits = 0, returns = 0
    with nogil:
        while base < size:
            feeds = 0  # one byte wide, so that the loop is vectorized
            for i in range(base, min(base + 240, size)):
                byte = data[i]
                feeds += byte == 10
                returns |= byte == 13
                bits |= byte
                lowest = min(lowest, byte)
            lines += feeds
            base += 240
    return lines, lowest == 0, returns != 0, bits >= 128


cdef inline bint is_special(const uint8_t* p, Py_ssize_t length) noexcept nogil:
    return ((length == 3 and memcmp(p, b"<s>", 3) == 0) or (length == 4 and memcmp(p, b"</s>", 4) == 0)
            or (length == 5 and memcmp(p, b"<unk>", 5) == 0))


def tokenize(const uint8_t[::1] data, bint characters):
    """The (start, length) of each word or character. A line end has length 0."""
    result = np.empty((data.shape[0], 2), np.uint32)
    cdef uint32_t[:, ::1] spans = result
    cdef const uint8_t* text = &data[0]
    cdef const uint8_t* end = text + data.shape[0]
    cdef const uint8_t* p = text
    cdef const uint8_t* stop
    cdef const uint8_t* cut
    cdef Py_ssize_t size = 0, line = 0
    with nogil:
        while p < end:
            if is_space(p[0]):
                if p[0] == 10:
                    spans[size, 0] = p - text
                    spans[size, 1] = 0
                    size += 1
                    line += 1
                p += 1
                continue
            stop = field_end(p, end)
            if characters and not is_special(p, stop - p):
                while True:
                    cut = p + 1
                    while cut[0] & 0xC0 == 0x80:
                        cut += 1
                    if cut == stop:
                        break
                    spans[size, 0] = p - text
                    spans[size, 1] = cut - p
                    size += 1
                    p = cut
            elif stop - p > MAX_WORD_BYTES:
                break
            spans[size, 0] = p - text
            spans[size, 1] = stop - p
            size += 1
            p = stop
    if p < end:
        raise LineError(line, LONG_WORD)
    return result[:size]


def mark_sentences(const int32_t[::1] ids, int32_t bos, int32_t eos, int32_t line_end, int32_t previous):
    """Puts one <s> and one </s> around each line that has words. `previous` is the id before these."""
    result = np.empty(2 * ids.shape[0], np.int32)
    cdef int32_t[::1] tokens = result
    cdef Py_ssize_t size = 0, line = 0, i
    cdef int32_t word
    cdef bint inside, misplaced = False
    with nogil:
        for i in range(ids.shape[0]):
            word = ids[i]
            inside = previous != line_end and previous != eos
            if word == line_end:
                line += 1
                if inside:
                    tokens[size] = eos
                    size += 1
            else:
                misplaced = inside if word == bos else previous == eos
                if misplaced:
                    break
                if word != bos and not inside:
                    tokens[size] = bos
                    size += 1
                tokens[size] = word
                size += 1
            previous = word
    if misplaced:
        raise LineError(line, "<s> or </s> stands inside a line; remove any utterance id, or else the mark")
    return result[:size].copy()


cdef inline Py_ssize_t common_bytes(
    const uint8_t* p, const uint8_t* earlier, Py_ssize_t most, const uint8_t* end
) noexcept nogil:
    cdef Py_ssize_t same = 0
    cdef uint64_t difference
    while same < most and p + same + 8 <= end:
        difference = load8(p + same) ^ load8(earlier + same)
        if difference:
            return same + (trailing_zeros(difference) >> 3)
        same += 8
    while same < most and p[same] == earlier[same]:
        same += 1
    return same


cdef Py_ssize_t blanks_in(const uint8_t[::1] data) noexcept:
    cdef Py_ssize_t blanks = 0, base = 0, i
    cdef uint8_t some
    with nogil:
        while base < data.shape[0]:
            some = 0
            for i in range(base, min(base + 240, data.shape[0])):
                some += (data[i] == 32) | (data[i] == 9)
            blanks += some
            base += 240
    return blanks


def parse_ngrams(const uint8_t[::1] data, Py_ssize_t line_count, int arpa_order):
    """Parses `words count` lines, or `logprob words [backoff]` lines of the order given. The last ends in LF too.

    Returns depths, spans and values: a record for each word that the line before does not have at
    that place, whose value is NaN unless it ends the line. Then the back-off and line of each entry.
    """
    cdef Py_ssize_t most = min(line_count * arpa_order, data.shape[0]) if arpa_order else blanks_in(data)
    arrays = (np.empty(most, np.uint8), np.empty((most, 2), np.uint32), np.empty(most),
              np.empty(line_count), np.empty(line_count, np.int32))
    cdef uint8_t[::1] depths = arrays[0]
    cdef uint32_t[:, ::1] spans = arrays[1]
    cdef double[::1] values = arrays[2], backoffs = arrays[3]
    cdef int32_t[::1] lines = arrays[4]
    cdef const uint8_t* text = &data[0]
    cdef const uint8_t* end = text + data.shape[0]
    cdef const uint8_t* p = text
    cdef const uint8_t* base
    cdef const uint8_t* earlier = text
    cdef Py_ssize_t[MAX_ORDER + 2] starts, ends  # of the fields, from the line's first word
    cdef Py_ssize_t size = 0, entries = 0, line = -1, same
    cdef int order = 0, shared, fields, k
    cdef double value = 0, backoff = 0
    cdef Fault fault = NONE
    with nogil:
        while p < end and not fault:
            line += 1
            while is_blank(p[0]):
                p += 1
            if p[0] == 10:
                p += 1
                continue
            if arpa_order:
                base, p = p, field_end(p, end)
                if not parse_number(base, p, &value):
                    fault = MALFORMED
                while is_blank(p[0]):
                    p += 1
            base = p
            shared = 0
            if order:
                same = common_bytes(base, earlier, ends[order - 1], end)
                while shared < order and ends[shared] <= same and is_space(base[ends[shared]]):
                    p = base + ends[shared]
                    shared += 1
            fields = shared
            while True:
                while is_blank(p[0]):
                    p += 1
                if p[0] == 10:
                    break
                starts[fields] = p - base
                p = field_end(p, end)
                ends[fields] = p - base
                if fields > MAX_ORDER:
                    fault = TOO_DEEP
                else:
                    fields += 1
            p += 1
            earlier = base
            if arpa_order:
                order, backoff = arpa_order, 0
                if fields != order and fields != order + 1:
                    fault = MALFORMED
                elif fields > order and not parse_number(base + starts[order], base + ends[order], &backoff):
                    fault = MALFORMED
            else:
                order = fields - 1
                if order == 0 or not parse_number(base + starts[order], base + ends[order], &value):
                    if base[0] == c"#" and base[1] == c"#":  # a comment of SRILM's
                        order, fault = 0, NONE
                        continue
                    fault = fault or MALFORMED
            if fault:
                break
            for k in range(min(shared, order - 1), order):
                if ends[k] - starts[k] > MAX_WORD_BYTES:
                    fault = TOO_LONG
                depths[size] = k + 1
                spans[size, 0] = base + starts[k] - text
                spans[size, 1] = ends[k] - starts[k]
                values[size] = NAN
                size += 1
            values[size - 1] = value
            backoffs[entries] = backoff
            lines[entries] = line
            entries += 1
    if fault:
        raise LineError(line, describe(fault, arpa_order))
    return *[array[:size] for array in arrays[:3]], *[array[:entries] for array in arrays[3:]]


cdef str describe(Fault fault, int arpa_order):
    if fault == TOO_LONG:
        return LONG_WORD
    if fault == TOO_DEEP:
        return f"more than {MAX_ORDER} words, the limit on the order; plain text goes through `count` first"
    if arpa_order:
        return f"expected a log probability, {arpa_order} word(s) and perhaps a back-off weight"
    return "expected words and then a count; plain text goes through `count` first"
