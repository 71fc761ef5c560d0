"""Convert between text and doubles exactly.

Python's own conversions use long arithmetic, and would take most of a large file's time. They are
kept for the numbers that a product in twice the precision cannot settle.
"""

from cpython.conversion cimport Py_DTSF_ADD_DOT_0, PyOS_double_to_string, PyOS_string_to_double
from cpython.mem cimport PyMem_Free
from libc.math cimport INFINITY, NAN, fabs, floor, fma, isnan, rint
from libc.stdint cimport int64_t
from libc.string cimport memcmp, memcpy, strlen

cdef enum:
    LONGEST_NUMBER = 400

cdef int64_t LONG_MANTISSA = 10**18
cdef double[23] POWERS_OF_TEN = [float(10**k) for k in range(23)]


cdef double parse_number(const unsigned char* at, const unsigned char* end) except? -1:
    """The text correctly rounded, or NaN if it is no number. Exponents may be Fortran's."""
    cdef char[LONGEST_NUMBER + 2] plain
    cdef int size = 0, digits = 0, decimals = 0, exponent = 0, exponent_sign = 1
    cdef bint past_point = False
    cdef int64_t mantissa = 0
    cdef double sign = 1, value
    if end - at > LONGEST_NUMBER:
        return NAN
    if end - at > 3 and memcmp(at, b"\xe2\x88\x92", 3) == 0:  # the typographic minus
        sign, at = -1, at + 3
    elif at[0] == c"-" or at[0] == c"+":
        sign, at = -1 if at[0] == c"-" else 1, at + 1
    while at < end and (is_digit(at[0]) or (at[0] == c"." and not past_point)):
        if at[0] == c".":
            past_point = True
        else:
            mantissa = 10 * min(mantissa, LONG_MANTISSA // 10) + (at[0] - c"0")
            digits += 1
            decimals += past_point
        plain[size] = at[0]
        size, at = size + 1, at + 1
    if not digits:
        if not size and at[:end - at].lower() in (b"inf", b"infinity"):
            return sign * INFINITY
        return NAN
    if at < end:
        plain[size] = c"e"
        size += 1
        if at[0] in b"eEdD":
            at += 1
        elif not past_point:  # Fortran may leave out the letter, but never the point
            return NAN
        if at < end and (at[0] == c"-" or at[0] == c"+"):
            exponent_sign, plain[size] = -1 if at[0] == c"-" else 1, at[0]
            size, at = size + 1, at + 1
        if at == end:
            return NAN
        while at < end:
            if not is_digit(at[0]):
                return NAN
            exponent, plain[size] = min(10 * exponent + (at[0] - c"0"), 99999), at[0]
            size, at = size + 1, at + 1
    exponent = exponent_sign * exponent - decimals
    value = scaled(mantissa, exponent)
    if isnan(value):
        plain[size] = 0
        value = PyOS_string_to_double(plain, NULL, NULL)
    return sign * value


cdef int write_number(double value, char* out) except -1:
    """Write the fewest digits that read back as the value, and say how many bytes that took."""
    cdef int decimals = 0, size
    cdef int64_t mantissa = shortest_mantissa(fabs(value), &decimals)
    if mantissa:
        out[0] = c"-"
        return (value < 0) + write_decimal(mantissa, decimals, out + (value < 0))
    cdef char* text = PyOS_double_to_string(value, c"r", 0, Py_DTSF_ADD_DOT_0, NULL)
    size = strlen(text)
    memcpy(out, text, size)
    PyMem_Free(text)
    return size


cdef int64_t shortest_mantissa(double value, int* decimals) noexcept:
    """The first of 15, 16 or 17 digits that give the value back; 0 if it needs an exponent."""
    if not 1e-4 <= value < 1e14:
        return 0
    cdef int power = 3, dropped
    while value * POWERS_OF_TEN[power] < 1e16:
        power += 1
    cdef double high = value * POWERS_OF_TEN[power], low = fma(value, POWERS_OF_TEN[power], -high)
    cdef int64_t below = <int64_t>high + <int64_t>floor(low)
    cdef int64_t[3] rounded = [
        <int64_t>high + <int64_t>rint(low), (below + 5) // 10, (below + 50) // 100
    ]
    for dropped in range(2, -1, -1):
        decimals[0] = power - dropped
        if scaled(rounded[dropped], -decimals[0]) == value:
            return rounded[dropped]
    return 0


cdef int write_decimal(int64_t mantissa, int decimals, char* out) noexcept:
    """Write mantissa / 10^decimals, with at least one digit on each side of the point."""
    cdef char[LONGEST_WRITTEN] text
    cdef int at = LONGEST_WRITTEN
    while decimals > 1 and mantissa % 10 == 0:
        mantissa, decimals = mantissa // 10, decimals - 1
    while mantissa or decimals >= 0:
        at -= 1
        text[at], mantissa, decimals = c"0" + mantissa % 10, mantissa // 10, decimals - 1
        if decimals == 0:
            at -= 1
            text[at] = c"."
    memcpy(out, text + at, LONGEST_WRITTEN - at)
    return LONGEST_WRITTEN - at


cdef inline double scaled(int64_t mantissa, int exponent) noexcept:
    """The double nearest to mantissa * 10^exponent, or NaN if that is not quick to tell."""
    if mantissa >= LONG_MANTISSA or not -22 <= exponent <= 22:
        return NAN
    # The power is exact, high + low is the mantissa, and fma gives a product's rounding error.
    cdef double power = POWERS_OF_TEN[abs(exponent)], high = mantissa, value, rest
    cdef double low = mantissa - <int64_t>high
    value = high / power if exponent < 0 else high * power
    if low == 0:
        return value
    if exponent < 0:
        rest = (fma(-value, power, high) + low) / power
    else:
        rest = fma(high, power, -value) + low * power
    cdef double outer = value + rest * (1 + 1e-9), inner = value + rest * (1 - 1e-9)
    return outer if outer == inner else NAN


cdef inline bint is_digit(unsigned char byte) noexcept:
    return c"0" <= byte <= c"9"
