"""Step through the tokens of an LP file. What a word is depends on its place, so the parser asks.

Every look ahead stops at the zero byte that ends a `bytes`.
"""

from cpython.exc cimport PyErr_CheckSignals

from boxqp.files._names cimport Field

cdef enum:
    LINES_BETWEEN_POLLS = 16384


cdef class Cursor:
    """Always stands at a token, or at the end.

    Attributes:
        spaced: Whether only blanks end a name, as in Gurobi's files. Elsewhere operators do too.
    """

    def __cinit__(self, bytes text not None, bint spaced):
        self.text, self.spaced, self.start = text, spaced, text
        self.end = self.start + len(text)
        self.place = Place(self.start, 1, 0)
        self.advance(0)
        self.place.last_line = 0

    cdef int advance(self, Py_ssize_t size) except -1:
        """Pass a token of this size, and the blanks and comments that follow."""
        cdef const unsigned char* at = self.place.at + size
        self.place.last_line = self.place.line
        while at < self.end and (is_blank(at[0]) or at[0] == c"\\"):
            if at[0] == c"\\":
                while at < self.end and at[0] != c"\n":
                    at += 1
                continue
            if at[0] == c"\n":
                self.place.line += 1
                if self.place.line % LINES_BETWEEN_POLLS == 0:
                    with nogil:  # names are Python objects, so this is other threads' only turn
                        pass
                    PyErr_CheckSignals()
            at += 1
        self.place.at = at
        return 0

    cdef bint take(self, unsigned char symbol) except -1:
        if self.place.at[0] != symbol:
            return False
        self.advance(1)
        return True

    cdef int take_signs(self) except? -1:
        """The product of the signs that stand here, or 0 if none does."""
        cdef int sign = 0
        while self.place.at[0] in b"+-":
            sign = (sign or 1) * (-1 if self.place.at[0] == c"-" else 1)
            self.advance(1)
        return sign

    cdef int take_comparison(self) except -1:
        cdef const unsigned char* at = self.place.at
        if at[0] not in b"<>=":
            return NONE
        cdef bint is_pair = at[1] == c"=" or (at[0] == c"=" and at[1] in b"<>")
        cdef unsigned char symbol = at[1] if is_pair and at[0] == c"=" else at[0]
        self.advance(1 + is_pair)
        return LESS if symbol == c"<" else GREATER if symbol == c">" else EQUAL

    cdef int take_label(self, Field* label) except -1:
        """Take a word and its colon if they stand here, and say whether they did."""
        cdef const unsigned char* at = self.place.at
        while at[0] > 32 and at[0] not in b":<>=\\":
            at += 1
        label[0] = Field(self.place.at, at - self.place.at)
        while at[0] in b" \t":
            at += 1
        if at[0] != c":" or not label.size:
            return False
        self.advance(at + 1 - self.place.at)
        return True

    cdef Field word(self) noexcept:
        """The name that would begin here, of size 0 if none can."""
        cdef const unsigned char* at = self.place.at
        cdef Py_ssize_t depth = 0  # an index such as x[-1] may hold operators
        if at[0] in b"+-*/<>=[]":
            return Field(at, 0)
        while at[0] > 32 and at[0] not in b":^\\":
            if at[0] in b"[(":
                depth += 1
            elif depth:
                depth -= at[0] in b"])"
            elif not self.spaced and (at[0] in b"+-*<>=]" or (at[0] == c"/" and at[1] < c"A")):
                break
            at += 1
        return Field(self.place.at, at - self.place.at)

    cdef Field numeral(self) noexcept:
        """The number without a sign that begins here, of size 0 if none does."""
        cdef const unsigned char* start = self.place.at
        cdef const unsigned char* at = past_digits(start)
        if at[0] == c"." and (at > start or is_digit(at[1])):
            at = past_digits(at + 1)
        if at > start and at[0] in b"eE" and is_digit(at[1 + (at[1] in b"+-")]):
            at = past_digits(at + 2)
        return Field(start, at - start)

    cdef bytes rest_of_line(self):
        return self.place.at[:min(200, self.end - self.place.at)].partition(b"\n")[0].strip()


cdef inline bint is_blank(unsigned char byte) noexcept:
    return byte == 32 or 9 <= byte <= 13 or byte == 26  # 26 ends a DOS file


cdef inline bint is_digit(unsigned char byte) noexcept:
    return c"0" <= byte <= c"9"


cdef inline const unsigned char* past_digits(const unsigned char* at) noexcept:
    while is_digit(at[0]):
        at += 1
    return at
