"""Split a text into lines of fields."""

from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memchr

from boxqp.files._names cimport Field
from boxqp.files._numbers cimport parse_number

from boxqp.files.errors import Malformed

cdef enum:
    LONGEST_LINE = 65536
    LINES_BETWEEN_POLLS = 16384
    FIXED_NAME_WIDTH = 8
    FIXED_LINE_WIDTH = 72


cdef class Scanner:
    """Steps through the lines that are neither blank nor comments.

    Attributes:
        annotations: The rest of each comment that begins with `*@`.
    """

    def __cinit__(self, bytes text not None):
        self.text, self.annotations = text, []
        self.line_start = text
        self.line_end, self.end = NULL, self.line_start + len(text)

    cdef int advance(self) except -1:
        """Move to the next line, or return 0 at the end."""
        cdef const unsigned char* start
        while True:
            start = self.line_start if self.line_end == NULL else self.line_end + 1
            if start >= self.end:
                return 0
            self.line += 1
            if self.line % LINES_BETWEEN_POLLS == 0:
                with nogil:  # names are Python objects, so this is other threads' only turn
                    pass
                PyErr_CheckSignals()
            self.line_start = start
            self.line_end = <const unsigned char*>memchr(start, c"\n", self.end - start)
            if self.line_end == NULL:
                self.line_end = self.end
            if start[0] == c"*":
                if start[1] == c"@":
                    self.annotations.append(start[2:self.line_end - start])
                continue
            if self.line_end - start > LONGEST_LINE:
                raise Malformed(f"the line is longer than {LONGEST_LINE} bytes", self.line)
            self.split()
            # Further in, only a star that stands alone is a comment: a name may begin with one.
            if self.count and not (self.fields[0].size == 1 and self.fields[0].start[0] == c"*"):
                return 1

    cdef void split(self) noexcept:
        cdef const unsigned char* at = self.line_start
        cdef Field* field
        self.count = 0
        while self.count < MOST_FIELDS:
            while at < self.line_end and is_blank(at[0]):
                at += 1
            if at == self.line_end:
                return
            field = &self.fields[self.count]
            field.start = at
            while at < self.line_end and not is_blank(at[0]):
                at += 1
            field.size = at - field.start
            self.count += 1

    cdef void join_by_columns(self) noexcept:
        """Join the words that share a name field of the fixed format, and drop card numbers."""
        cdef int k, kept = 0, place, last_place = -1
        cdef Py_ssize_t column = 0, first
        cdef const unsigned char* at = self.line_start
        cdef Field field
        for k in range(self.count):
            field = self.fields[k]
            first = column + characters(at, field.start)
            if first >= FIXED_LINE_WIDTH:
                break
            at = field.start + field.size
            column = first + characters(field.start, at)
            place = name_field(first, column)
            if place >= 0 and place == last_place:
                self.fields[kept - 1].size = at - self.fields[kept - 1].start
            else:
                self.fields[kept] = field
                kept += 1
            last_place = place
        self.count = kept

    cdef void join_between_tabs(self) noexcept:
        """If tabs separate any of the line's words, join those that only spaces separate."""
        cdef int k, kept = 1
        cdef Field* last = &self.fields[0]
        cdef Field field
        if not memchr(last.start, c"\t", self.fields[self.count - 1].start - last.start):
            return
        for k in range(1, self.count):
            field, last = self.fields[k], &self.fields[kept - 1]
            if memchr(last.start, c"\t", field.start - last.start):
                self.fields[kept] = field
                kept += 1
            else:
                last.size = field.start + field.size - last.start
        self.count = kept

    cdef bytes word(self, int k):
        return self.fields[k].start[:self.fields[k].size]

    cdef bytes rest(self, int k):
        """The line from field `k` on."""
        if k >= self.count:
            return b""
        return self.fields[k].start[:self.line_end - self.fields[k].start].strip()

    cdef double number(self, int k) except? -1:
        """Field `k` as a number, or NaN if it is none."""
        return parse_number(self.fields[k].start, self.fields[k].start + self.fields[k].size)


cdef inline bint is_blank(unsigned char byte) noexcept:
    return byte <= 32 and (byte == 32 or 9 <= byte <= 13 or byte == 26)  # 26 ends a DOS file


cdef Py_ssize_t characters(const unsigned char* start, const unsigned char* end) noexcept:
    cdef Py_ssize_t k, count = 0
    for k in range(end - start):
        count += start[k] & 0xC0 != 0x80
    return count


cdef int name_field(Py_ssize_t first, Py_ssize_t end) noexcept:
    """The column at which the name field that holds these columns begins, or -1."""
    cdef int begins = 39 if first >= 39 else 14 if first >= 14 else 4
    return begins if begins <= first and end <= begins + FIXED_NAME_WIDTH else -1
