"""A sparse simplex tableau for s = Ax, with variables 0 to n - 1 for x and the next m for s.

Each row has one basic variable. When a nonbasic variable j moves by t, the basic variable of
row i moves by T[i, j] t. Unlike a factorization, the tableau gives every edge's direction, and
the edges that a change affects, at the cost of their nonzeros alone.
"""

cimport numpy as cnp
from libc.math cimport NAN, fabs
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memset

from boxqp.linalg._arrays cimport ints, longs, zeros
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._bits cimport flip, lowest_bit

cnp.import_array()

cdef int64_t MOST_PATTERN_WORDS = 2**25
cdef int64_t MOST_TERMS = 2**24
cdef double CANCELLED = 1e-9


class TooLarge(Exception):
    """The tableau would take more than about half a gigabyte."""


cdef class Tableau:
    def __cinit__(self, int n, int m):
        self.n, self.m, self.words = n, m, (n + m + 63) // 64
        if <int64_t>m * self.words > MOST_PATTERN_WORDS:
            raise TooLarge
        self.columns = <Column*>calloc(n + m + 1, sizeof(Column))
        if self.columns == NULL:
            raise MemoryError
        self.arrays = [zeros(size, cnp.NPY_INT32) for size in (m, m, m, n + m, n + m)]
        self.basic, self.row_size = ints(self.arrays[0], m), ints(self.arrays[1], m)
        self.place = ints(self.arrays[2], m)
        self.row_of, self.listed = ints(self.arrays[3], n + m), ints(self.arrays[4], n + m)
        self.arrays.append(zeros(<int64_t>m * self.words, cnp.NPY_INT64))
        self.pattern = <uint64_t*>longs(self.arrays[5], 0)

    def __dealloc__(self):
        cdef int j
        if self.columns != NULL:
            for j in range(self.n + self.m):
                free(self.columns[j].terms)
            free(self.columns)

    cdef int load(self, Matrix A) except -1 nogil:
        """Start afresh with every s basic. A must be sparse."""
        cdef int i, j, k
        cdef Column* column
        memset(self.pattern, 0, <int64_t>self.m * self.words * sizeof(uint64_t))
        self.stored = 0
        for i in range(self.m):
            self.basic[i], self.row_of[self.n + i], self.row_size[i] = self.n + i, i, 0
            self.columns[self.n + i].size = 0
        for j in range(self.n):
            column = &self.columns[j]
            self.row_of[j], column.size, column.curvature = -1, 0, NAN
            self.reserve(column, A.start[j + 1] - A.start[j])
            for k in range(A.start[j], A.start[j + 1]):
                if A.value[k] != 0:
                    column.terms[column.size] = Term(A.row[k], A.value[k])
                    column.size += 1
                    self.toggle(A.row[k], j, 1)
        return 0

    cdef int list_row(self, int row) noexcept nogil:
        """Put the variables that have a term in the row in `listed`, and count them."""
        cdef int w, count = 0
        cdef uint64_t word
        cdef const uint64_t* bits = self.pattern + <int64_t>row * self.words
        for w in range(self.words):
            word = bits[w]
            while word:
                self.listed[count] = 64 * w + lowest_bit(word)
                word &= word - 1
                count += 1
        self.work += count + self.words // 4
        return count

    cdef int pivot(self, int row, int entering) except -1 nogil:
        """Exchange the row's basic variable for one with a term there. Twice restores it."""
        cdef int k, leaving = self.basic[row]
        cdef double inverse = 0
        cdef Column* source = &self.columns[leaving]
        source[0], self.columns[entering] = self.columns[entering], source[0]
        source.curvature = NAN
        for k in range(source.size):
            self.toggle(source.terms[k].row, entering, -1)
            if source.terms[k].row == row:
                inverse, source.terms[k].value = 1 / source.terms[k].value, 1
        for k in range(source.size):
            source.terms[k].value *= inverse
            self.place[source.terms[k].row] = k + 1
        for k in range(self.list_row(row)):
            self.eliminate(self.listed[k], row, source)
        for k in range(source.size):
            self.toggle(source.terms[k].row, leaving, 1)
            self.place[source.terms[k].row] = 0
        self.basic[row], self.row_of[entering], self.row_of[leaving] = entering, row, -1
        if self.stored > MOST_TERMS:
            with gil:
                raise TooLarge
        return 0

    cdef int eliminate(self, int variable, int row, Column* source) except -1 nogil:
        """Rewrite a column for the new basis. `place` holds where the source has each row."""
        cdef Column* column = &self.columns[variable]
        cdef int k, i, kept = 0
        cdef double factor = 0, old, new
        self.reserve(column, column.size + source.size)
        cdef Term* terms = column.terms
        for k in range(column.size):
            if terms[k].row == row:
                factor, terms[k].value = terms[k].value, 0
                break
        for k in range(column.size):
            i, old = terms[k].row, terms[k].value
            new = old
            if self.place[i]:
                new -= factor * source.terms[self.place[i] - 1].value
                self.place[i] = -self.place[i]
            if fabs(new) > CANCELLED * fabs(old):
                terms[kept] = Term(i, new)
                kept += 1
            else:
                self.toggle(i, variable, -1)
        for k in range(source.size):
            i = source.terms[k].row
            if self.place[i] > 0:
                terms[kept] = Term(i, -factor * source.terms[k].value)
                kept += 1
                self.toggle(i, variable, 1)
            self.place[i] = k + 1
        self.work += 2 * (column.size + source.size)
        column.size, column.curvature = kept, NAN
        return 0

    cdef void drop(self, int variable) noexcept nogil:
        """Empty the column of a nonbasic variable that will never move."""
        cdef Column* column = &self.columns[variable]
        cdef int k
        for k in range(column.size):
            self.toggle(column.terms[k].row, variable, -1)
        column.size = 0

    cdef int reserve(self, Column* column, int capacity) except -1 nogil:
        # Fill cannot be foreseen. Doubling makes growth rare after the first pivots.
        if column.capacity >= min(capacity, self.m):
            return 0
        capacity = min(2 * capacity, self.m)
        cdef Term* terms = <Term*>realloc(column.terms, capacity * sizeof(Term))
        if terms == NULL:
            with gil:
                raise MemoryError
        column.terms, column.capacity = terms, capacity
        return 0

    cdef inline void toggle(self, int row, int variable, int change) noexcept nogil:
        flip(self.pattern + <int64_t>row * self.words, variable)
        self.row_size[row] += change
        self.stored += change
