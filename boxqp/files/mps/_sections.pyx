"""Record what each line of an MPS file says. `interpret` works out what the lines say together."""

from libc.math cimport INFINITY, isinf, isnan

from boxqp.files._entries cimport Entries
from boxqp.files._names cimport Names
from boxqp.files.mps._scanner cimport Scanner

from boxqp.files.errors import Malformed, decoded, quoted, undeclared
from boxqp.files.mps.keywords import (
    HEADINGS,
    MAXIMIZES,
    QUADRATIC,
    UNSUPPORTED_BOUNDS,
    UNSUPPORTED_SECTIONS,
)

cdef enum:
    # A range this long is more precise than a double, so its text is kept.
    LONG_RANGE = 30

ctypedef int (*LineReader)(Sections) except -1


cdef class Sections:
    """The contents of a file. Rows are numbered as declared, those of type N included.

    `layout` says what ends a field: any blank ("free"), its column ("fixed"), or a tab ("tabs").

    Attributes:
        maximize: None if the file has no OBJSENSE.
        marked: The columns between integer markers, as each is declared.
        whole: The columns that a bound makes integer.
        late: The columns that COLUMNS lacks, as each is first used.
    """

    cdef Scanner scanner
    cdef bint fixed, tabs, ended, in_markers
    cdef bytes section
    cdef LineReader read_line
    cdef Names rows, columns
    cdef readonly str name
    cdef readonly object maximize, objective, quadratic_section
    cdef bytes objective_name
    cdef readonly list row_names, column_names, annotations
    cdef readonly bytearray row_types
    cdef readonly Entries linear, quadratic, sides, ranges, lower, upper, marked, whole, late
    cdef readonly dict long_ranges, chosen_sets, ignored_sets

    def __init__(self, bytes text, str layout):
        self.scanner, self.fixed, self.tabs = Scanner(text), layout == "fixed", layout == "tabs"
        self.name, self.section, self.read_line = "", b"", read_stray_line
        self.rows, self.columns, self.chosen_sets = Names(), Names(), {}
        self.row_names, self.column_names, self.row_types = [], [], bytearray()
        self.linear, self.quadratic, self.sides = Entries(), Entries(), Entries()
        self.ranges, self.lower, self.upper = Entries(), Entries(), Entries()
        self.marked, self.whole, self.late = Entries(), Entries(), Entries()
        self.long_ranges, self.ignored_sets = {}, {}
        self.annotations = self.scanner.annotations
        while self.scanner.advance():
            if self.at_heading():
                self.begin_section()
                continue
            if self.fixed:
                self.scanner.join_by_columns()
            elif self.tabs:
                self.scanner.join_between_tabs()
            self.drop_comment()
            if self.scanner.count:
                self.read_line(self)
        if not self.section:
            raise Malformed("the file is empty")
        if self.section != b"ENDATA":
            raise self.fault("the file ends without ENDATA, so it may be cut short")
        if self.objective_name is not None and self.objective is None:
            raise self.fault(f"OBJNAME is {quoted(self.objective_name)}, but no N row is")

    cdef object fault(self, str cause):
        return Malformed(cause, self.scanner.line)

    cdef bint at_heading(self) except -1:
        # Free files need not indent their data, and RHS is the usual name of a set.
        cdef Scanner line = self.scanner
        cdef bint indented = line.fields[0].start != line.line_start
        if indented and line.count > 1 and self.section and self.read_line != read_stray_line:
            return False
        keyword = line.word(0).upper()
        if keyword not in HEADINGS:
            return False
        if line.count == 1 or self.read_line == read_stray_line or self.section == b"ENDATA":
            return True
        if line.fields[1].start[0] in b"$*":
            return not self.is_name(1)
        return line.count == 2 and (keyword != b"RHS" or isnan(line.number(1)))

    cdef int begin_section(self) except -1:
        cdef Scanner line = self.scanner
        keyword = line.word(0).upper()
        if keyword in UNSUPPORTED_SECTIONS:
            raise self.fault(
                f"{keyword.decode()} holds {UNSUPPORTED_SECTIONS[keyword]},"
                " which boxqp does not solve"
            )
        # An old convention puts the quadratic part after ENDATA, under a second NAME.
        if self.ended and keyword not in (b"NAME", b"ENDATA", *QUADRATIC):
            raise self.fault(f"{keyword.decode()} follows ENDATA, but a file holds one problem")
        self.section, self.read_line = keyword, read_stray_line
        if keyword == b"NAME":
            self.name = self.name or line.rest(1).decode(errors="replace")
        elif keyword == b"ROWS":
            self.read_line = read_row
        elif keyword == b"COLUMNS":
            self.read_line = read_column
        elif keyword in (b"RHS", b"RANGES"):
            self.read_line = read_row_values
        elif keyword == b"BOUNDS":
            self.read_line = read_bound
        elif keyword in QUADRATIC:
            self.begin_quadratic()
        elif keyword == b"ENDATA":
            self.ended = True
        else:
            self.read_line = read_objective_name if keyword == b"OBJNAME" else read_sense
            if line.count > 1 and line.fields[1].start[0] not in b"$*":
                line.fields[0], line.count = line.fields[1], 1
                self.read_line(self)
        return 0

    cdef int begin_quadratic(self) except -1:
        cdef Scanner line = self.scanner
        if self.quadratic.size:
            raise self.fault(f"{self.quadratic_section} has given the quadratic part already")
        if self.section == b"QSECTION" and line.count > 1:
            if self.row(1) != self.objective:
                raise self.fault(
                    f"QSECTION makes row {quoted(line.word(1))} a quadratic constraint,"
                    " which boxqp does not solve"
                )
        self.quadratic_section, self.read_line = self.section.decode(), read_quadratic
        return 0

    cdef int drop_comment(self) except -1:
        cdef int k
        for k in range(2, self.scanner.count):
            if self.scanner.fields[k].start[0] in b"$*" and not self.is_name(k):
                self.scanner.count = k
                break
        return 0

    cdef bint is_name(self, int k) noexcept:
        return self.rows.find(self.scanner.fields[k]) >= 0 or self.is_column(k)

    cdef bint is_column(self, int k) noexcept:
        return self.columns.find(self.scanner.fields[k]) >= 0

    cdef object wrong_shape(self, str expected):
        cdef Scanner line = self.scanner
        if line.fields[0].start == line.line_start and line.count == 1:
            return self.fault(f"unknown section {quoted(line.word(0))}")
        return self.fault(
            f"a line of {self.section.decode()} holds {expected}, not {quoted(line.rest(0))}"
        )

    cdef int row(self, int k) except -1:
        cdef int index = self.rows.find(self.scanner.fields[k])
        if index < 0:
            word = self.scanner.word(k).decode(errors="replace")
            raise self.fault(undeclared("row", word, self.row_names))
        return index

    cdef int column(self, int k, Entries if_new) except -1:
        """The column's index. A new one is declared, and noted in `if_new` unless that is None."""
        cdef int index = self.columns.add(self.scanner.fields[k])
        if index == len(self.column_names):
            self.column_names.append(decoded(self.scanner.word(k), self.scanner.line))
            if if_new is not None:
                if_new.add(0, index, 0, self.scanner.line)
        return index

    cdef double limit(self, int k) except? -1:
        cdef double value = self.scanner.number(k)
        if isnan(value):
            word = self.scanner.word(k)
            advice = ": write a decimal point and no commas" if b"," in word else ""
            raise self.fault(f"{quoted(word)} is not a number{advice}")
        return value

    cdef double coefficient(self, int k) except? -1:
        cdef double value = self.limit(k)
        if isinf(value):
            raise self.fault(f"the coefficient {quoted(self.scanner.word(k))} is not finite")
        return value

    cdef bint in_first_set(self, int k) except -1:
        """Whether field `k` names the section's first set. Later ones are alternatives to it."""
        word = self.scanner.word(k).upper()
        if self.chosen_sets.setdefault(self.section, word) == word:
            return True
        self.ignored_sets.setdefault(self.section, (self.scanner.line, self.scanner.word(k)))
        return False


cdef int read_stray_line(Sections file) except -1:
    if file.section == b"ENDATA":
        return 0
    raise file.fault(
        f"expected a section of an MPS file, such as ROWS, not {quoted(file.scanner.rest(0))}"
    )


cdef int read_sense(Sections file) except -1:
    word = file.scanner.word(0).upper()
    if word not in MAXIMIZES:
        raise file.fault(f"OBJSENSE must be MIN or MAX, not {quoted(file.scanner.word(0))}")
    file.maximize, file.read_line = MAXIMIZES[word], read_stray_line
    return 0


cdef int read_objective_name(Sections file) except -1:
    if file.rows.count:
        raise file.fault("OBJNAME must come before ROWS")
    file.objective_name, file.read_line = file.scanner.word(0), read_stray_line
    return 0


cdef int read_row(Sections file) except -1:
    if file.scanner.count != 2:
        raise file.wrong_shape("a type and a name")
    kind, word = file.scanner.word(0).upper(), file.scanner.word(1)
    if kind not in (b"N", b"E", b"L", b"G"):
        raise file.fault(f"a row's type is N, E, L or G, not {quoted(file.scanner.word(0))}")
    if file.rows.add(file.scanner.fields[1]) < len(file.row_names):
        raise file.fault(f"row {quoted(word)} is declared twice")
    if kind == b"N" and file.objective is None and (file.objective_name or word) == word:
        file.objective = len(file.row_names)
    file.row_names.append(decoded(word, file.scanner.line))
    file.row_types.append(kind[0])
    return 0


cdef int read_column(Sections file) except -1:
    cdef Scanner line = file.scanner
    cdef int k
    if line.count >= 2 and is_marker(file, line.count - 2):
        return read_marker(file)
    if line.count != 3 and line.count != 5:
        raise file.wrong_shape("a column and one or two pairs of a row and a value")
    cdef int column = file.column(0, file.marked if file.in_markers else None)
    for k in range(1, line.count, 2):
        file.linear.add(file.row(k), column, file.coefficient(k + 1), line.line)
    return 0


cdef int read_marker(Sections file) except -1:
    marker = file.scanner.word(file.scanner.count - 1).strip(b"'")
    if marker.upper() not in (b"INTORG", b"INTEND"):
        raise file.fault(f"boxqp takes the markers INTORG and INTEND, not {quoted(marker)}")
    file.in_markers = marker.upper() == b"INTORG"
    return 0


cdef bint is_marker(Sections file, int k) except -1:
    if file.scanner.fields[k].start[0] not in b"'Mm":
        return False
    word = file.scanner.word(k)
    return word.upper().strip(b"'") == b"MARKER" and not file.is_name(k)


cdef int read_row_values(Sections file) except -1:
    cdef Scanner line = file.scanner
    cdef int k, row, has_set = line.count % 2
    cdef bint is_range = file.section == b"RANGES"
    cdef Entries values = file.ranges if is_range else file.sides
    if not 2 <= line.count <= 5 or (line.count == 2 and isnan(line.number(1))):
        raise file.wrong_shape("a set and one or two pairs of a row and a value")
    for k in range(has_set, line.count, 2):
        row, value = file.row(k), file.limit(k + 1)
        if not has_set or file.in_first_set(0):
            values.add(row, 0, value, line.line)
            if is_range and line.fields[k + 1].size >= LONG_RANGE:
                file.long_ranges[row] = line.word(k + 1).decode()
    return 0


cdef int read_bound(Sections file) except -1:
    cdef Scanner line = file.scanner
    kind = line.word(0).upper()
    cdef bint has_value = kind in (b"LO", b"UP", b"FX", b"LI", b"UI")
    cdef bint has_set = line.count == 4
    if not 2 + has_value <= line.count <= 4:
        raise file.wrong_shape("a type, a set, a column and a value")
    if line.count == 3:
        # The field that is left out may be the set or the value.
        has_set = not has_value and (file.is_column(2) or not file.is_column(1))
        has_set = has_set or isnan(line.number(2))
    if kind in UNSUPPORTED_BOUNDS:
        raise file.fault(
            f"the bound {kind.decode()} makes {quoted(line.word(1 + has_set))}"
            f" {UNSUPPORTED_BOUNDS[kind]}, which boxqp does not solve"
        )
    if not has_value and kind not in (b"FR", b"MI", b"PL", b"BV"):
        raise file.fault(
            f"a bound's type is LO, UP, FX, FR, MI, PL, BV, LI or UI, not {quoted(line.word(0))}"
        )
    if has_value and line.count == 3 and has_set and not file.is_column(1):
        raise file.wrong_shape("a type, a set, a column and a value")
    has_set = line.count == 4 if has_value else has_set
    cdef int column = file.column(1 + has_set, file.late)
    cdef double lower = -INFINITY, upper = INFINITY
    if has_value:
        lower = upper = file.limit(2 + has_set)
    elif kind == b"BV":
        lower, upper = 0, 1
    if has_set and not file.in_first_set(1):
        return 0
    if kind not in (b"UP", b"UI", b"PL"):
        file.lower.add(0, column, lower, line.line)
    if kind not in (b"LO", b"LI", b"MI"):
        file.upper.add(0, column, upper, line.line)
    if kind in (b"BV", b"LI", b"UI"):
        file.whole.add(0, column, 0, line.line)
    return 0


cdef int read_quadratic(Sections file) except -1:
    cdef Scanner line = file.scanner
    cdef int k
    if line.count != 3 and line.count != 5:
        raise file.wrong_shape("two columns and a value")
    cdef int first = file.column(0, file.late)
    for k in range(1, line.count, 2):
        file.quadratic.add(first, file.column(k, file.late), file.coefficient(k + 1), line.line)
    return 0
