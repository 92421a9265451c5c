"""Prints numbers, count lines and ARPA lines."""
from libc.math cimport fabs, floor, isnan, log10
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset
from libcpp.vector cimport vector

from lmtools.kernels.scan cimport MAX_ORDER, leading_zeros, power_of_ten, prefetch, trailing_zeros
from lmtools.kernels.words cimport SLACK, WordTable

import numpy as np

cdef enum:
    COUNT_DIGITS = 10
    ARPA_DIGITS = 7
    NUMBER_BYTES = 24  # the longest has 19 characters
    AHEAD = 12

cdef uint64_t ZEROS = 0x3030303030303030ULL


cdef inline int decimals_for(double x, int digits) noexcept nogil:
    """The decimals that show `digits` significant digits of x > 0, and its whole part in any case."""
    if x < 1e-4:
        return min(digits - 1 - <int>floor(log10(x)), 300)
    cdef int decimals = digits + (x < 0.1) + (x < 0.01) + (x < 0.001) - (x >= 1)
    cdef double bound = 10
    while x >= bound and decimals > 0:
        decimals -= 1
        bound *= 10
    return decimals


cdef inline uint64_t eight_digits(uint64_t x) noexcept nogil:
    """The digits of x < 10^8, a byte each, the first lowest: halves, quarters and eighths in parallel."""
    cdef uint64_t high = x // 10000
    x = high | (x - high * 10000) << 32
    high = (x * 10486 >> 20) & 0x0000007F0000007FULL
    x = high | (x - high * 100) << 16
    high = (x * 103 >> 10) & 0x000F000F000F000FULL
    return high | (x - high * 10) << 8


cdef inline uint8_t* put_integer(uint8_t* out, uint64_t x) noexcept nogil:
    cdef uint64_t digits
    cdef int padding = 0
    if x < 10:
        out[0] = 48 + x
        return out + 1
    if x >= 100000000:
        out = put_integer(out, x // 100000000)
        digits = eight_digits(x % 100000000)
    else:
        digits = eight_digits(x)
        padding = trailing_zeros(digits) >> 3
    digits = (digits | ZEROS) >> (8 * padding)
    memcpy(out, &digits, 8)
    return out + 8 - padding


cdef inline uint8_t* put_number(uint8_t* out, double x, int digits) noexcept nogil:
    out[0] = c"-"
    out += x < 0
    x = fabs(x)
    cdef uint64_t whole = <int64_t>x
    if whole == x:
        return put_integer(out, whole)
    cdef int decimals = decimals_for(x, digits)
    cdef uint64_t scaled = <int64_t>(x * power_of_ten(decimals) + 0.5)
    if decimals > 16:
        out = put_integer(out, scaled)
        memcpy(out, b"e-", 2)
        return put_integer(out + 2, decimals)
    cdef uint64_t unit = <int64_t>power_of_ten(decimals)
    cdef uint64_t fraction = scaled - whole * unit
    if fraction == 0 or fraction == unit:
        return put_integer(out, whole + (fraction != 0))
    out = put_integer(out, whole)
    out[0] = c"."
    fraction *= <int64_t>power_of_ten(16 - decimals)
    cdef uint64_t head = eight_digits(fraction // 100000000), tail = fraction % 100000000, text
    if tail:
        text = head | ZEROS
        memcpy(out + 1, &text, 8)
        out += 8
        head = eight_digits(tail)
    text = head | ZEROS
    memcpy(out + 1, &text, 8)
    return out + 9 - (leading_zeros(head) >> 3)


def round_as_printed(double[::1] counts):
    """Rounds in place to what a count file holds, so that a file between two stages changes nothing."""
    cdef Py_ssize_t i
    cdef double x, unit, last = 0, rounded = 0
    with nogil:
        for i in range(counts.shape[0]):
            x = counts[i]
            if x != last:
                last = rounded = x
                if x > 0:
                    unit = power_of_ten(decimals_for(x, COUNT_DIGITS))
                    rounded = <int64_t>(x * unit + 0.5) / unit
            counts[i] = rounded


cdef inline void copy(uint8_t* out, const uint8_t* source, int64_t length) noexcept nogil:
    """May read and write up to SLACK bytes more than it is asked to."""
    cdef int64_t at = SLACK
    memcpy(out, source, SLACK)
    while at < length:
        memcpy(out + at, source + at, SLACK)
        at += SLACK


cdef inline int64_t put_word(uint8_t* out, WordTable table, int32_t word) noexcept nogil:
    cdef int64_t length = table.starts[word + 1] - table.starts[word]
    copy(out, &table.text[table.starts[word]], length)
    out[length] = 32
    return length + 1


cdef inline int64_t width(WordTable table, int32_t word) noexcept nogil:
    return table.starts[word + 1] - table.starts[word] + 1


def print_records(WordTable table, const uint8_t[::1] depths, const int32_t[::1] words,
                  const double[::1] values):
    """A count line for each record that has a value. The first record has depth 1."""
    cdef Py_ssize_t size = depths.shape[0], i
    cdef int64_t[MAX_ORDER + 1] ends
    cdef int64_t total = 0, longest = 0, length = 0
    cdef int depth
    ends[0] = 0
    with nogil:
        for i in range(size):
            depth = depths[i]
            ends[depth] = ends[depth - 1] + width(table, words[i])
            total += ends[depth]
            longest = max(longest, ends[depth])
    result = np.empty(total + (size + 2) * NUMBER_BYTES, np.uint8)
    cdef uint8_t[::1] buffer = result
    cdef uint8_t* out = &buffer[0]
    cdef vector[uint8_t] path = vector[uint8_t](longest + SLACK)
    cdef uint8_t[2 * NUMBER_BYTES] number
    cdef double last = -1
    memset(number, 0, sizeof(number))
    with nogil:
        for i in range(size):
            if i + AHEAD < size:
                prefetch(&table.text[table.starts[words[i + AHEAD]]])
            depth = depths[i]
            ends[depth] = ends[depth - 1] + put_word(&path[ends[depth - 1]], table, words[i])
            if isnan(values[i]):
                continue
            if values[i] != last:
                last = values[i]
                length = put_number(number, last, COUNT_DIGITS) - number
            # The word comes from the table again: reading back what was just stored would stall.
            copy(out, path.data(), ends[depth - 1])
            put_word(out + ends[depth - 1], table, words[i])
            out += ends[depth]
            (out - 1)[0] = 9
            copy(out, number, length)
            out[length] = 10
            out += length + 1
    return result[:out - &buffer[0]]


def print_arpa(WordTable table, const int32_t[:, ::1] rows, const float[::1] logprobs,
               const float[::1] backoffs):
    """An ARPA line for each row of words. `backoffs` is None at the top order."""
    cdef Py_ssize_t size = rows.shape[0], order = rows.shape[1], i, k
    cdef int64_t total = 0
    cdef bint lower = backoffs is not None
    with nogil:
        for i in range(size):
            for k in range(order):
                total += width(table, rows[i, k])
    result = np.empty(total + (2 * size + 2) * NUMBER_BYTES, np.uint8)
    cdef uint8_t[::1] buffer = result
    cdef uint8_t* out = &buffer[0]
    with nogil:
        for i in range(size):
            if i + AHEAD < size:
                prefetch(&table.text[table.starts[rows[i + AHEAD, order - 1]]])
            out = put_number(out, logprobs[i], ARPA_DIGITS)
            out[0] = 9
            out += 1
            for k in range(order):
                out += put_word(out, table, rows[i, k])
            if lower:
                (out - 1)[0] = 9
                out = put_number(out, backoffs[i], ARPA_DIGITS) + 1
            (out - 1)[0] = 10
    return result[:out - &buffer[0]]
