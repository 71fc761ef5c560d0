"""Read the names, numbers and sums of an LP file.

HiGHS, SCIP and Gurobi keep names that the format forbids, such as 3z or 57. The first two write
every coefficient, so the word after one is a name whatever it looks like. Gurobi leaves out a
coefficient of 1, but never joins one to a name, and puts no constant in a row.
"""

from libc.math cimport NAN, isfinite, isnan

from boxqp.files._entries cimport Entries
from boxqp.files._names cimport Field, Names
from boxqp.files._numbers cimport parse_number
from boxqp.files.lp._cursor cimport Cursor, Place

from boxqp.files.errors import Malformed, decoded, quoted
from boxqp.files.lp.keywords import HEADING, LINE_END

cdef enum:
    LONGEST_NAME = 65536


cdef class Sums:
    """The terms of the objective and the rows. Columns are numbered as they first appear.

    Attributes:
        quadratic: The terms of twice the objective.
        doubts: Each kind of input on which programs disagree, with its first line.
    """

    def __cinit__(self, bytes text, bint spaced):
        self.cursor, self.columns = Cursor(text, spaced), Names()
        self.column_names, self.row_names, self.lone_numbers, self.doubts = [], [], [], {}
        self.costs, self.quadratic, self.linear = Entries(), Entries(), Entries()

    cdef object fault(self, str cause):
        return Malformed(cause, self.cursor.place.line)

    cdef object unsupported(self, str what):
        return self.fault(f"{what}, which boxqp does not solve")

    cdef object expected(self, str what):
        if self.cursor.place.at >= self.cursor.end:
            cause = "the file ends without End, so it may be cut short"
            return Malformed(cause, self.cursor.place.last_line)
        return self.fault(f"expected {what}, not {quoted(self.cursor.rest_of_line())}")

    cdef int doubt(self, str cause) except -1:
        self.doubts.setdefault(cause, self.cursor.place.last_line)
        return 0

    cdef bint starts_line(self) noexcept:
        return self.cursor.place.line > self.cursor.place.last_line

    cdef object heading(self):
        """The match of the heading that stands here, or None."""
        cdef Cursor cursor = self.cursor
        if not self.starts_line() or cursor.place.at[0] < c"A":
            return None
        match = HEADING.match(cursor.text, cursor.place.at - cursor.start)
        cdef Field word = cursor.word()
        if match is None or len(match[0]) > word.size or self.columns.find(word) < 0:
            return match
        # A variable has this name. Programs write a heading alone, and do not indent it.
        if cursor.place.at[-1] != c"\n" or not LINE_END.match(cursor.text, match.end()):
            return None
        if self.section in ("general", "binary") and match.lastgroup != "end":
            cause = f"{quoted(match[0])} is read as a heading: indent it if it is the variable"
            self.doubts.setdefault(cause, cursor.place.line)
        return match

    cdef int take_column(self) except -1:
        cdef Field word = self.cursor.word()
        if not word.size:
            raise self.expected("a variable")
        cdef int column = self.column(word, self.cursor.place.line)
        self.cursor.advance(word.size)
        return column

    cdef int column(self, Field word, Py_ssize_t line) except -1:
        if word.size > LONGEST_NAME:
            raise Malformed(f"a name is longer than {LONGEST_NAME} bytes", line)
        cdef int column = self.columns.add(word)
        if column == len(self.column_names):
            name = decoded(word.start[:word.size], line)
            if word.start[0] == c"(" and not self.cursor.spaced:
                raise Malformed(f"{quoted(name)} is no name: multiply parentheses out", line)
            self.column_names.append(name)
        return column

    cdef double take_coefficient(self) except? -1:
        """The number that stands here, or NaN if none does."""
        cdef Cursor cursor = self.cursor
        cdef Field numeral = cursor.numeral(), word
        if not numeral.size:
            return NAN
        word = cursor.word()
        if word.size > numeral.size:  # 3z is a name, or three times z
            if cursor.spaced or self.columns.find(word) >= 0:
                return NAN
            if word.start[numeral.size] in b".,":
                raise self.not_a_number(word)
        cdef double value = parse_number(numeral.start, numeral.start + numeral.size)
        if not isfinite(value):
            text = quoted(numeral.start[:numeral.size])
            raise self.fault(f"the coefficient {text} is not a finite number")
        cursor.advance(numeral.size)
        return value

    cdef object not_a_number(self, Field word):
        text = word.start[:word.size]
        advice = ": write a decimal point and no commas" if b"," in text else ""
        return self.fault(f"{quoted(text)} is not a number{advice}")

    cdef double read_sum(self, int row) except? -1:
        """Record terms for as long as signs join them, and return the sum of the constants."""
        cdef Cursor cursor = self.cursor
        cdef double constant = 0
        cdef int sign = cursor.take_signs() or 1
        while sign:
            if cursor.place.at[0] != c"[":
                constant += self.read_term(row, sign)
            elif row == OBJECTIVE:
                self.read_brackets(sign)
            else:
                raise self.unsupported(f"{self.last_row()} is a quadratic constraint")
            sign = cursor.take_signs()
        return constant

    cdef double read_term(self, int row, int sign) except? -1:
        """Record a linear term, or return a constant one."""
        cdef Cursor cursor = self.cursor
        cdef Place before = cursor.place
        cdef double value = self.take_coefficient()
        if isnan(value):
            value = 1
        elif not cursor.take(c"*") and (not cursor.word().size or self.heading() is not None):
            if not cursor.spaced:
                return sign * value
            cursor.place, value = before, 1
            if row == OBJECTIVE:
                self.lone_numbers.append((before.at - cursor.start, sign, before.line))
                cursor.advance(cursor.numeral().size)
                return 0
        cdef int column = self.take_column()
        if cursor.place.at[0] in b"^*":
            raise self.fault("quadratic terms go in brackets, as in [ 2 x ^2 + 4 x * y ] / 2")
        cdef Entries entries = self.costs if row == OBJECTIVE else self.linear
        return entries.add(row, column, sign * value, before.line)

    cdef int settle_lone_numbers(self) except -1:
        """In Gurobi's objective, a number alone is a variable if the rest of the file has it."""
        cdef Field numeral
        for offset, sign, line in self.lone_numbers:
            self.cursor.place = Place(self.cursor.start + <Py_ssize_t>offset, line, line)
            numeral = self.cursor.numeral()
            if self.columns.find(numeral) >= 0:
                self.costs.add(OBJECTIVE, self.columns.find(numeral), sign, line)
            else:
                self.constant += sign * self.take_coefficient()
                self.doubt("a number alone is read as a constant, though Gurobi writes names so")
        return 0

    cdef int read_brackets(self, int outer_sign) except -1:
        cdef Cursor cursor = self.cursor
        cdef Py_ssize_t k, first_entry = self.quadratic.size
        cursor.advance(1)
        cdef int sign = 0 if cursor.place.at[0] == c"]" else cursor.take_signs() or 1
        while sign:
            self.read_product(outer_sign * sign)
            sign = cursor.take_signs()
        if not cursor.take(c"]"):
            raise self.expected("+, - or ]")
        if cursor.take(c"/"):
            return self.take_two("2 after the brackets' /")
        self.doubt("the brackets lack their / 2, so their terms count in full")
        for k in range(first_entry, self.quadratic.size):
            self.quadratic.entries[k].value *= 2
        return 0

    cdef int read_product(self, int sign) except -1:
        cdef Cursor cursor = self.cursor
        cdef Place before = cursor.place
        cdef double value = self.take_coefficient()
        if isnan(value) or (cursor.spaced and not cursor.word().size):
            cursor.place, value = before, 1
        else:
            cursor.take(c"*")
        cdef int first = self.take_column(), second = first
        if cursor.take(c"*"):
            second = self.take_column()
        elif cursor.take(c"^"):
            self.take_two("the power 2")
        else:
            raise self.expected("^2 or * in a quadratic term")
        return self.quadratic.add(first, second, sign * value, before.line)

    cdef int take_two(self, str what) except -1:
        cdef Field numeral = self.cursor.numeral()
        if not numeral.size or parse_number(numeral.start, numeral.start + numeral.size) != 2:
            raise self.expected(what)
        return self.cursor.advance(numeral.size)

    cdef str last_row(self):
        name = self.row_names[len(self.row_names) - 1]
        return "this row" if name is None else f"row {quoted(name)}"
