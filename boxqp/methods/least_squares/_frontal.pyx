"""The R of a sparse QR factorization, stored as the factor L D L' = R'R without forming R'R.

Each supernode has a triangular front, into which LAPACK's reflections merge its rows of C and
what its children left over (Matstoms 1994). Q is not kept. A column that depends on those before
it is dropped, and the rest of its row is merged again (Heath 1982).
"""

cimport numpy as cnp
from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memset
from scipy.linalg.cython_lapack cimport dtpqrt

from boxqp.linalg._arrays cimport doubles, empty, ints, zeros
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._stored cimport StoredFactor
from boxqp.linalg._structure cimport Structure

cnp.import_array()

cdef enum:
    BATCH = 96  # rows that are merged at once
    REFLECTIONS = 16  # that LAPACK applies as a block


cdef class Front:
    """An upper triangle, by columns, and a batch of rows that wait to be merged into it."""

    cdef object storage
    cdef double* triangle
    cdef double* batch
    cdef int order, waiting, leftmost
    cdef int node
    cdef Deadline deadline

    def __cinit__(self, int node, int order, workspace, Deadline deadline):
        self.storage = zeros(<int64_t>order * order, cnp.NPY_FLOAT64)
        self.triangle, self.batch = doubles(self.storage, 0), doubles(workspace, 0)
        self.node, self.order, self.leftmost, self.deadline = node, order, order, deadline

    cdef inline double* at(self, int row, int column) noexcept nogil:
        return self.triangle + <int64_t>column * self.order + row

    cdef double* new_row(self, int leftmost) except NULL nogil:
        """A row of zeros, with stride BATCH, that will have no entry before `leftmost`."""
        if self.waiting == BATCH:
            self.merge()
        self.waiting += 1
        self.leftmost = min(self.leftmost, leftmost)
        return self.batch + self.waiting - 1

    cdef int merge(self) except -1 nogil:
        cdef int width = self.order - self.leftmost, block = min(REFLECTIONS, width)
        cdef int zero = 0, stride = BATCH, info
        cdef double* rows = self.batch + <int64_t>self.leftmost * BATCH
        cdef double* work = self.batch + <int64_t>self.order * BATCH
        if width:
            dtpqrt(&self.waiting, &width, &zero, &block, self.at(self.leftmost, self.leftmost),
                   &self.order, rows, &stride, work, &block, work + block * width, &info)
            memset(rows, 0, <int64_t>width * (BATCH + 2 * REFLECTIONS) * sizeof(double))
        self.waiting, self.leftmost = 0, self.order
        return self.deadline.poll()

    cdef int absorb(self, Front child, Structure s, const int* place) except -1 nogil:
        """Take in the rows that a child has left. One whose place is empty needs no reflection."""
        cdef const int* rows = s.rows + s.row_start[child.node]
        cdef int i, j, stride, lead
        cdef double* row
        for i in range(s.first[child.node + 1] - s.first[child.node], child.order):
            lead = i
            while lead < child.order and child.at(i, lead)[0] == 0:
                lead += 1
            if lead == child.order:
                continue
            if self.is_empty(place[rows[lead]]):
                row, stride = self.at(place[rows[lead]], 0), self.order
            else:
                row, stride = self.new_row(place[rows[lead]]), BATCH
            for j in range(lead, child.order):
                row[<int64_t>place[rows[j]] * stride] = child.at(i, j)[0]
        return 0

    cdef bint is_empty(self, int row) noexcept nogil:
        cdef int j
        for j in range(row, self.order):
            if self.at(row, j)[0] != 0:
                return False
        return True

    cdef int store(self, StoredFactor factor, const double* smallest) except -1 nogil:
        """Write the finished rows of R into the factor, and count the columns that are dropped."""
        cdef int first = factor.structure.first[self.node], k, j, dropped = 0
        cdef double* column = factor.L + factor.structure.value_start[self.node]
        cdef double* row
        cdef double diagonal
        for k in range(factor.structure.first[self.node + 1] - first):
            diagonal = self.at(k, k)[0]
            factor.included[first + k] = True
            if fabs(diagonal) > smallest[factor.structure.order[first + k]]:
                factor.inverse[first + k] = 1 / (diagonal * diagonal)
                for j in range(k + 1, self.order):
                    column[j] = self.at(k, j)[0] / diagonal
            else:
                factor.inverse[first + k] = 0
                row = self.new_row(k + 1)
                for j in range(k + 1, self.order):
                    row[<int64_t>j * BATCH], column[j] = self.at(k, j)[0], 0
                self.merge()
                dropped += 1
            column += self.order
        return dropped


def factorize_rows(
    StoredFactor factor not None, Matrix rows not None, diagonal, smallest,
    Deadline deadline not None,
):
    """Factorize [C; diag(diagonal)] on the structure's columns, and count those that are dropped.

    Args:
        rows: The transpose of C.
        smallest: For each column, the diagonal entry of R at which it is dropped.
    """
    cdef Structure s = factor.structure
    cdef const double* extra = doubles(diagonal, s.size)
    cdef const double* least = doubles(smallest, s.size)
    workspace = zeros(<int64_t>s.tallest * (BATCH + 2 * REFLECTIONS), cnp.NPY_FLOAT64)
    lists = empty(<int64_t>s.n + s.supernodes + rows.columns, cnp.NPY_INT32)
    cdef int* place = ints(lists, 0)
    cdef int* first_row = place + s.n
    cdef int* next_row = first_row + s.supernodes
    cdef int node, i, j, k, dropped = 0
    cdef double* row
    cdef Front front, child
    cdef list finished = []
    assign_rows(s, rows, first_row, next_row)
    for node in range(s.supernodes):
        front = Front(node, s.row_start[node + 1] - s.row_start[node], workspace, deadline)
        for k in range(front.order):
            place[s.rows[s.row_start[node] + k]] = k
        while finished and s.above[(<Front>finished[len(finished) - 1]).node] == node:
            child = finished.pop()
            with nogil:
                front.absorb(child, s, place)
        with nogil:
            i = first_row[node]
            while i >= 0:
                row = front.new_row(0)
                for k in range(rows.start[i], rows.start[i + 1]):
                    j = s.position[rows.row[k]]
                    if j >= 0:
                        row[<int64_t>place[j] * BATCH] = rows.value[k]
                i = next_row[i]
            for j in range(s.first[node], s.first[node + 1]):
                if extra[s.order[j]] != 0:
                    front.new_row(place[j])[<int64_t>place[j] * BATCH] = extra[s.order[j]]
            front.merge()
            dropped += front.store(factor, least)
        if s.above[node] >= 0:
            finished.append(front)
    return dropped


cdef void assign_rows(Structure s, Matrix rows, int* first_row, int* next_row) noexcept nogil:
    """List each row under the supernode of its first column."""
    cdef int i, k, first
    for k in range(s.supernodes):
        first_row[k] = -1
    for i in range(rows.columns):
        first = s.n
        for k in range(rows.start[i], rows.start[i + 1]):
            if s.position[rows.row[k]] >= 0:
                first = min(first, s.position[rows.row[k]])
        if first < s.n:
            next_row[i] = first_row[s.owner[first]]
            first_row[s.owner[first]] = i
