# The one definition of a field and of a number. Every block of text ends in white space.
from libc.math cimport INFINITY, pow
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

cdef extern from *:
    """
    static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "lmtools needs a little-endian machine");
    static const double EXACT_POWERS[] = {1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
        1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    """
    const double* EXACT_POWERS
    int trailing_zeros "__builtin_ctzll"(uint64_t) nogil
    int leading_zeros "__builtin_clzll"(uint64_t) nogil
    uint64_t swap_bytes "__builtin_bswap64"(uint64_t) nogil
    void prefetch "__builtin_prefetch"(const void*) nogil

cdef enum:
    MAX_ORDER = 64
    MAX_WORD_BYTES = 65535


cdef inline uint64_t load8(const uint8_t* p) noexcept nogil:
    cdef uint64_t x
    memcpy(&x, p, 8)
    return x


cdef inline bint is_blank(uint8_t byte) noexcept nogil:
    return byte == 32 or byte == 9


cdef inline bint is_space(uint8_t byte) noexcept nogil:
    return is_blank(byte) or byte == 10


cdef inline const uint8_t* word_end(const uint8_t* p, const uint8_t* end, uint64_t separators) noexcept nogil:
    """`separators` has a bit for each byte, up to the blank, that ends a word."""
    cdef uint64_t x, low
    while p + 8 <= end:
        # Flags the first of eight bytes that is below "!".
        x = load8(p)
        low = (x - 0x2121212121212121ULL) & ~x & 0x8080808080808080ULL
        if low == 0:
            p += 8
            continue
        p += trailing_zeros(low) >> 3
        if separators >> p[0] & 1:
            return p
        p += 1
    while not (p[0] <= 32 and separators >> p[0] & 1):
        p += 1
    return p


cdef inline const uint8_t* field_end(const uint8_t* p, const uint8_t* end) noexcept nogil:
    return word_end(p, end, 1ULL << 32 | 1 << 9 | 1 << 10)


cdef inline double power_of_ten(int64_t exponent) noexcept nogil:
    return EXACT_POWERS[exponent] if 0 <= exponent <= 22 else pow(10.0, <double>exponent)


cdef inline bint is_infinity(const uint8_t* p, const uint8_t* end) noexcept nogil:
    cdef const char* name = "infinity"
    cdef Py_ssize_t i
    for i in range(min(end - p, 8)):
        if p[i] | 32 != name[i]:
            return False
    return end - p == 3 or end - p == 8


cdef inline bint parse_number(const uint8_t* p, const uint8_t* end, double* value) noexcept nogil:
    """Reads a whole field. Unlike strtod it ignores the locale, and refuses nan and hexadecimal."""
    cdef uint64_t mantissa = 0
    cdef int64_t scale = 0, exponent = 0
    cdef double sign = -1.0 if p[0] == c"-" else 1.0
    cdef bint negative
    if p[0] == c"-" or p[0] == c"+":
        p += 1
    if p[0] | 32 == c"i":
        value[0] = sign * INFINITY
        return is_infinity(p, end)
    cdef const uint8_t* start = p
    while <uint8_t>(p[0] - 48) < 10:
        if mantissa < 100000000000000000ULL:
            mantissa = mantissa * 10 + (p[0] - 48)
        else:
            scale += 1
        p += 1
    if p[0] == c".":
        p += 1
        start += 1
        while <uint8_t>(p[0] - 48) < 10:
            if mantissa < 100000000000000000ULL:
                mantissa = mantissa * 10 + (p[0] - 48)
                scale -= 1
            p += 1
    if p == start:
        return False
    if p != end and p[0] | 32 == c"e":
        negative = p[1] == c"-"
        p += 2 if negative or p[1] == c"+" else 1
        if p == end:
            return False
        while <uint8_t>(p[0] - 48) < 10:
            exponent = min(exponent * 10 + (p[0] - 48), 100000)
            p += 1
        scale += -exponent if negative else exponent
    if scale < 0 or mantissa == 0:
        value[0] = sign * <int64_t>mantissa / power_of_ten(-scale if mantissa else 0)
    else:
        value[0] = sign * <int64_t>mantissa * power_of_ten(scale)
    return p == end
