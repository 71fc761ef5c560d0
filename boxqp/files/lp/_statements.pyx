"""Record what each statement of an LP file says. `interpret` works out what they say together."""

from libc.math cimport INFINITY, NAN, isnan

from boxqp.files._entries cimport Entries
from boxqp.files._names cimport Field
from boxqp.files._numbers cimport parse_number
from boxqp.files.lp._cursor cimport EQUAL, GREATER, LESS, NONE, Cursor, Place
from boxqp.files.lp._sums cimport OBJECTIVE, Sums

from boxqp.files.errors import Malformed, decoded
from boxqp.files.lp.keywords import UNSUPPORTED


cdef struct Operand:
    Field name  # of size 0 if it cannot be a variable
    double value  # NaN if it cannot be a number


cdef class Statements(Sums):
    """The contents of a file.

    Attributes:
        row_lower, row_upper: One entry for each row.
        general, binary: The value is 1 where the list is the first to name the column.
    """

    cdef readonly bint maximize
    cdef readonly Entries row_lower, row_upper, lower, upper, general, binary

    def __init__(self, bytes text, bint spaced):
        self.row_lower, self.row_upper = Entries(), Entries()
        self.lower, self.upper = Entries(), Entries()
        self.general, self.binary = Entries(), Entries()
        while self.section != "end":
            heading = self.heading()
            if heading is not None:
                self.begin_section(heading)
            elif self.section == "rows":
                self.read_row()
            elif self.section == "bounds":
                self.read_bound()
            elif self.section in ("general", "binary"):
                self.read_integer()
            elif self.section in UNSUPPORTED and self.cursor.place.at < self.cursor.end:
                raise self.unsupported(f"the file has {UNSUPPORTED[self.section]}")
            else:
                raise self.expected("+, - or a heading" if self.section else "Minimize or Maximize")
        if self.heading() is not None:
            raise self.fault("a section follows End, but a file holds one problem")
        self.settle_lone_numbers()

    cdef int begin_section(self, heading) except -1:
        cdef Field label
        is_objective = heading.lastgroup in ("minimize", "maximize")
        if is_objective and self.section is not None:
            raise self.fault("a file has one objective, and it comes first")
        self.section = heading.lastgroup
        self.cursor.advance(len(heading[0]))
        if is_objective:
            self.maximize = self.section == "maximize"
            self.cursor.take_label(&label)
            if self.heading() is None:
                self.constant = self.read_sum(OBJECTIVE)
        return 0

    cdef int take_operand(self, Operand* operand) except -1:
        """Take a limit or a name, and say whether one stood here."""
        cdef Cursor cursor = self.cursor
        cdef int sign = cursor.take_signs()
        cdef Field word = cursor.word(), numeral = cursor.numeral()
        operand.value = NAN
        if numeral.size >= word.size:
            word = numeral
        if not word.size:
            return False
        if numeral.size == word.size or word.start[0] in b"iI":
            operand.value = (sign or 1) * parse_number(word.start, word.start + word.size)
        if sign and isnan(operand.value):
            return False
        operand.name = Field(word.start, 0 if sign else word.size)
        cursor.advance(word.size)
        return True

    cdef double take_limit(self) except? -1:
        cdef Place before = self.cursor.place
        cdef Operand operand
        if self.take_operand(&operand) and not isnan(operand.value):
            return operand.value
        self.cursor.place = before
        self.cursor.take_signs()
        if self.cursor.numeral().size:
            raise self.not_a_number(self.cursor.word())
        raise self.expected("a number on the right of the comparison")

    cdef int read_row(self) except -1:
        cdef Cursor cursor = self.cursor
        cdef Py_ssize_t line = cursor.place.line
        cdef int row = len(self.row_names), left = NONE, right
        cdef double constant = 0
        cdef double[2] limits = [-INFINITY, INFINITY]
        cdef Field label
        cdef Operand first
        if cursor.take_label(&label):
            self.row_names.append(decoded(label.start[:label.size], line))
        elif row and not self.starts_line():
            if cursor.rest_of_line().startswith(b"->"):
                raise self.unsupported(f"{self.last_row()} is an indicator constraint")
            raise self.expected("the row to end with the number on its right")
        else:
            self.row_names.append(None)
        cdef Place before = cursor.place
        if not cursor.spaced and self.take_operand(&first) and not isnan(first.value):
            left = cursor.take_comparison()
        if left == NONE:
            cursor.place = before
        else:
            apply(limits, mirrored(left), first.value)
        if cursor.place.at[0] not in b"<>=":
            constant = self.read_sum(row)
        right = cursor.take_comparison()
        if right == NONE and left == NONE:
            raise self.expected("+, - or a comparison")
        if right != NONE:
            self.check_range(left, right)
            apply(limits, right, self.take_limit())
        if constant:
            self.doubt("a constant on a row's left is moved to its right; some programs drop it")
        self.row_lower.add(row, 0, limits[0] - constant, line)
        return self.row_upper.add(row, 0, limits[1] - constant, line)

    cdef int check_range(self, int left, int right) except -1:
        if left != NONE and (left != right or left == EQUAL):
            cause = "the two comparisons of a range are both <= or both >="
            raise Malformed(cause, self.cursor.place.last_line)
        return 0

    cdef int read_bound(self) except -1:
        cdef Cursor cursor = self.cursor
        cdef Place before = cursor.place
        cdef Operand first, second
        cdef double[2] limits = [NAN, NAN]
        cdef Field name = Field(NULL, 0), word
        cdef int left = NONE, right
        if self.take_operand(&first):
            left, word = cursor.take_comparison(), cursor.word()
            if left == NONE and word.start[:word.size].lower() == b"free":
                name, limits = first.name, [-INFINITY, INFINITY]
                cursor.advance(word.size)
        if left != NONE and self.take_operand(&second):
            right = cursor.take_comparison()
            if right == NONE and self.is_first_the_variable(first, second, left):
                name = first.name if not isnan(second.value) else name
                apply(limits, left, second.value)
            elif not isnan(first.value):
                name = second.name
                apply(limits, mirrored(left), first.value)
                if right != NONE:
                    self.check_range(left, right)
                    apply(limits, right, self.take_limit())
        if not name.size:
            cursor.place = before
            raise self.expected("a bound, such as 0 <= x <= 1.5, x >= -1 or x free")
        cdef int column = self.column(name, before.line)
        if not isnan(limits[0]):
            self.lower.add(0, column, limits[0], before.line)
        if not isnan(limits[1]):
            self.upper.add(0, column, limits[1], before.line)
        return 0

    cdef bint is_first_the_variable(self, Operand first, Operand second, int comparison) except -1:
        if isnan(first.value) or isnan(second.value):
            return isnan(first.value)
        if self.cursor.spaced or comparison == EQUAL:  # programs write the variable first
            return True
        cdef bint first_known = first.name.size and self.columns.find(first.name) >= 0
        cdef bint second_known = second.name.size and self.columns.find(second.name) >= 0
        if first_known == second_known:
            cause = "either number may be the variable's name: give both of its bounds"
            raise Malformed(cause, self.cursor.place.last_line)
        return first_known

    cdef int read_integer(self) except -1:
        cdef Py_ssize_t line = self.cursor.place.line, known = len(self.column_names)
        cdef int column = self.take_column()
        cdef Entries entries = self.binary if self.section == "binary" else self.general
        return entries.add(0, column, column == known, line)


cdef inline int mirrored(int comparison) noexcept:
    return LESS if comparison == GREATER else GREATER if comparison == LESS else comparison


cdef inline void apply(double* limits, int comparison, double value) noexcept:
    if comparison != LESS:
        limits[0] = value
    if comparison != GREATER:
        limits[1] = value
