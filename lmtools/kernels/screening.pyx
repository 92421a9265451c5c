"""Finds the lines of running text that cannot be read, so that they can be skipped before any word is learned."""
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memchr, memcmp, memset
from libcpp.string cimport string
from libcpp.vector cimport vector

from lmtools.kernels.scan cimport MAX_WORD_BYTES, field_end, is_blank, load8


cdef bint is_text(const uint8_t* p, const uint8_t* feed) noexcept nogil:
    """Whether it is UTF-8 without a NUL. The line feed stops any sequence."""
    cdef uint64_t x
    cdef int follow
    while p < feed:
        if p + 8 <= feed:
            x = load8(p)
            if not (x | (x - 0x0101010101010101ULL)) & 0x8080808080808080ULL:
                p += 8
                continue
        if p[0] == 0 or 0x80 <= p[0] < 0xC2 or p[0] > 0xF4:
            return False
        # Overlong forms, surrogates, and code points beyond U+10FFFF.
        if (p[0] == 0xE0 and p[1] < 0xA0) or (p[0] == 0xF0 and p[1] < 0x90):
            return False
        if (p[0] == 0xED and p[1] > 0x9F) or (p[0] == 0xF4 and p[1] > 0x8F):
            return False
        follow = (p[0] >= 0xC0) + (p[0] >= 0xE0) + (p[0] >= 0xF0)
        p += 1
        for _ in range(follow):
            if p[0] & 0xC0 != 0x80:
                return False
            p += 1
    return True


cdef bint has_good_words(const uint8_t* p, const uint8_t* feed, bint characters,
                         const vector[string]& reserved) noexcept nogil:
    """What `tokenize` and `mark_sentences` demand."""
    if feed - p <= MAX_WORD_BYTES and memchr(p, c"<", feed - p) == NULL:
        return True
    cdef bint inside = False, ended = False
    cdef const uint8_t* word
    cdef size_t length, i
    while True:
        while is_blank(p[0]):
            p += 1
        if p == feed:
            return True
        word, p = p, field_end(p, feed + 1)
        length = p - word
        if inside if length == 3 and memcmp(word, b"<s>", 3) == 0 else ended:
            return False
        ended = length == 4 and memcmp(word, b"</s>", 4) == 0
        inside = not ended
        if not characters:
            for i in range(reserved.size()):
                if length == reserved[i].size() and memcmp(word, reserved[i].data(), length) == 0:
                    return False
            if length > MAX_WORD_BYTES:
                return False


def blank_bad_lines(bytes data, bint characters, vector[string] reserved):
    """Takes lines that all end in LF. Gives them with the bad ones blanked, their number, and the first's index."""
    result = bytearray(data)
    cdef uint8_t* p = result
    cdef uint8_t* end = p + len(data)
    cdef uint8_t* feed
    cdef Py_ssize_t line = 0, bad = 0, first = -1
    with nogil:
        while p < end:
            feed = <uint8_t*>memchr(p, 10, end - p)
            if not (is_text(p, feed) and has_good_words(p, feed, characters, reserved)):
                memset(p, 32, feed - p)
                first = first if bad else line
                bad += 1
            line += 1
            p = feed + 1
    return bytes(result) if bad else data, bad, first
