"""The explicit inverse of a principal block of K = [P A'; A 0], under principal pivots.

Indices below n are variables and the others are rows. The members of the block are the free
variables and the held rows. In K (x, y) = (g, Ax), a member's right side is controlled and its
entry of (x, y) depends on that; for the other indices it is the other way round. A pivot exchanges
the two roles of an index, or of two indices at once where neither could go alone.

With u the members' response to an index's control, and p that index's own, every pivot is
G -= uu'/p on the inverse G. Small problems have sparse responses, so this is quicker than a
factorization would be. Its rounding errors are measured and removed by the caller.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport fabs
from libc.string cimport memcpy, memset

from boxqp.linalg._arrays cimport allocate, doubles, empty, ints
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._rows cimport Rows
from boxqp.methods.dense._vectors cimport add_multiple, clear, copy, vector_at

cnp.import_array()

cdef double DUST = 1e-14  # in an equilibrated problem, what is left of an entry that cancelled


cdef inline void list_nonzeros(Slots* vector, int size) noexcept nogil:
    cdef int i, count = 0
    cdef bint matters
    for i in range(size):
        matters = fabs(vector.value[i]) > DUST
        vector.nonzero[count] = i
        count += matters
        vector.value[i] = vector.value[i] if matters else 0
    vector.count = count


@cython.final
cdef class Inverse:
    def __cinit__(self, Matrix P not None, Rows rows not None):
        cdef int room = rows.n + rows.room
        self.P, self.rows, self.n, self.arrays = P, rows, rows.n, []
        self.stride = min(2 * self.n, room) + 2  # no more rows are held than variables are free
        self.member = <int*>allocate(self.arrays, self.stride, cnp.NPY_INT32)
        self.kept_member = <int*>allocate(self.arrays, self.stride, cnp.NPY_INT32)
        self.slot = <int*>allocate(self.arrays, room, cnp.NPY_INT32)
        self.start = <int*>allocate(self.arrays, room + 1, cnp.NPY_INT32)
        self.run = <int*>allocate(self.arrays, room, cnp.NPY_INT32)
        self.blend.value = <double*>allocate(self.arrays, self.stride, cnp.NPY_FLOAT64)
        self.blend.nonzero = <int*>allocate(self.arrays, self.stride, cnp.NPY_INT32)
        squares = empty(2 * <Py_ssize_t>self.stride * self.stride, cnp.NPY_FLOAT64)
        self.arrays.append(squares)
        self.G = doubles(squares, 0)
        self.kept_G = vector_at(self.G, self.stride, self.stride)
        self.reset()

    cdef void prepare(self, Response* response) except *:
        response.rate = <double*>allocate(self.arrays, self.n + self.rows.room, cnp.NPY_FLOAT64)
        response.members.value = <double*>allocate(self.arrays, self.stride, cnp.NPY_FLOAT64)
        response.members.nonzero = <int*>allocate(self.arrays, self.stride, cnp.NPY_INT32)

    cdef int load_rows(self) except -1 nogil:
        """Assemble the columns of K, after rows have come or gone."""
        cdef int n = self.n, m = self.rows.count, i, j, k, place
        cdef Py_ssize_t stored = self.P.stored + 2 * <Py_ssize_t>self.rows.start[m]
        with gil:
            self.entries = empty(stored, cnp.NPY_INT32), empty(stored, cnp.NPY_FLOAT64)
            self.index, self.value = ints(self.entries[0], 0), doubles(self.entries[1], 0)
        self.total = n + m
        for j in range(n):
            self.run[j] = self.P.start[j + 1] - self.P.start[j]
        for i in range(m):
            self.run[n + i] = self.rows.start[i + 1] - self.rows.start[i]
        for k in range(self.rows.start[m]):
            self.run[self.rows.index[k]] += 1
        for j in range(n + m):
            self.start[j + 1] = self.start[j] + self.run[j]
            self.run[j] = self.start[j]
        for j in range(n):
            for k in range(self.P.start[j], self.P.start[j + 1]):
                self.index[self.run[j]], self.value[self.run[j]] = self.P.row[k], self.P.value[k]
                self.run[j] += 1
        for i in range(m):
            for k in range(self.rows.start[i], self.rows.start[i + 1]):
                j, place = self.rows.index[k], self.run[n + i]
                self.index[place], self.value[place] = j, self.rows.value[k]
                self.index[self.run[j]], self.value[self.run[j]] = n + i, self.rows.value[k]
                self.run[j] += 1
                self.run[n + i] += 1
        for j in range(n + m):
            k = place = self.start[j]
            while k < self.start[j + 1] and self.index[k] - self.index[place] == k - place:
                k += 1
            self.run[j] = k - place if k - place >= 8 else 0
        return 0

    cdef void reset(self) noexcept nogil:
        self.size = 0
        memset(self.slot, -1, (self.n + self.rows.room) * sizeof(int))

    cdef void add_column(self, int k, double factor, double* out) noexcept nogil:
        cdef int e, first = self.start[k], run = self.run[k]
        cdef const int* index = self.index
        cdef const double* value = self.value
        if run:
            add_multiple(factor, value + first, out + index[first], run)
        for e in range(first + run, self.start[k + 1]):
            out[index[e]] += factor * value[e]

    cdef void solve(self, const double* right, double* out) noexcept nogil:
        """Both vectors are by slots."""
        cdef int i
        clear(out, self.size)
        for i in range(self.size):
            if right[i] != 0:
                add_multiple(right[i], vector_at(self.G, i, self.stride), out, self.size)

    cdef void respond(self, int k, Response* response) noexcept nogil:
        """The rates at which all moves as k's control rises (a member's) or falls (another's)."""
        cdef int e, i, size = self.size
        cdef double* u = response.members.value
        cdef double* rate = response.rate
        response.source = k
        clear(rate, self.total)
        if self.slot[k] >= 0:
            copy(vector_at(self.G, self.slot[k], self.stride), u, size)
        else:
            clear(u, size)
            for e in range(self.start[k], self.start[k + 1]):
                i = self.slot[self.index[e]]
                if i >= 0:
                    add_multiple(self.value[e], vector_at(self.G, i, self.stride), u, size)
            self.add_column(k, -1, rate)
        list_nonzeros(&response.members, size)
        for e in range(response.members.count):
            i = response.members.nonzero[e]
            self.add_column(self.member[i], u[i], rate)
        for i in range(size):
            rate[self.member[i]] = u[i]

    cdef int open_slot(self, Response* response) noexcept nogil:
        """Make the source a member if it is none, and say whether it was none."""
        cdef int i, last = self.size, k = response.source
        if self.slot[k] >= 0:
            return False
        self.member[last], self.slot[k] = k, last
        self.size += 1
        clear(vector_at(self.G, last, self.stride), last + 1)
        for i in range(last):
            vector_at(self.G, i, self.stride)[last] = 0
        response.members.value[last] = -1
        response.members.nonzero[response.members.count] = last
        response.members.count += 1
        return True

    cdef void close_slot(self, int k) noexcept nogil:
        cdef int i, hole = self.slot[k], last = self.size - 1
        cdef double* row = vector_at(self.G, hole, self.stride)
        if hole != last:
            copy(vector_at(self.G, last, self.stride), row, last + 1)
            row[hole] = row[last]
            for i in range(last):
                vector_at(self.G, i, self.stride)[hole] = row[i]
            self.member[hole] = self.member[last]
            self.slot[self.member[hole]] = hole
        self.slot[k], self.size = -1, last

    cdef void combine(self, double a, const Slots* u, double b, const Slots* v) noexcept nogil:
        cdef int i, count = 0
        cdef double* out = self.blend.value
        for i in range(self.size):
            out[i] = a * u.value[i] + b * v.value[i]
        for i in range(self.size):
            self.blend.nonzero[count] = i
            count += out[i] != 0
        self.blend.count = count

    cdef void subtract_outer(self, const Slots* left, const Slots* right) noexcept nogil:
        cdef int e, f, j, count = right.count
        cdef const int* nonzero = right.nonzero
        cdef const double* value = right.value
        cdef double factor
        cdef double* row
        for e in range(left.count):
            factor = left.value[left.nonzero[e]]
            row = vector_at(self.G, left.nonzero[e], self.stride)
            if 4 * count > self.size + 40:
                add_multiple(-factor, value, row, self.size)
            else:
                for f in range(count):
                    j = nonzero[f]
                    row[j] -= factor * value[j]

    cdef void pivot(self, Response* response) noexcept nogil:
        cdef bint joins = self.open_slot(response)
        self.combine(1 / response.rate[response.source], &response.members, 0, &response.members)
        self.subtract_outer(&response.members, &self.blend)
        if not joins:
            self.close_slot(response.source)

    cdef void pivot_pair(self, Response* first, Response* second) noexcept nogil:
        cdef double a = first.rate[first.source], b = first.rate[second.source]
        cdef double c = second.rate[second.source], determinant = a * c - b * b
        first.members.value[self.size] = first.members.value[self.size + 1] = 0
        second.members.value[self.size] = second.members.value[self.size + 1] = 0
        cdef bint first_joins = self.open_slot(first), second_joins = self.open_slot(second)
        self.combine(c / determinant, &first.members, -b / determinant, &second.members)
        self.subtract_outer(&first.members, &self.blend)
        self.combine(-b / determinant, &first.members, a / determinant, &second.members)
        self.subtract_outer(&second.members, &self.blend)
        if not first_joins:
            self.close_slot(first.source)
        if not second_joins:
            self.close_slot(second.source)

    cdef void renumber(self, const int* new_index) noexcept nogil:
        cdef int i, size = self.size
        self.reset()
        self.size = size
        for i in range(size):
            self.member[i] = new_index[self.member[i]]
            self.slot[self.member[i]] = i

    cdef void keep(self) noexcept nogil:
        cdef int i, size = self.size
        self.kept_size = size
        memcpy(self.kept_member, self.member, size * sizeof(int))
        for i in range(size):
            copy(vector_at(self.G, i, self.stride), vector_at(self.kept_G, i, size), size)

    cdef void recall(self) noexcept nogil:
        cdef int i, size = self.kept_size
        for i in range(self.size):
            self.slot[self.member[i]] = -1
        self.size = size
        for i in range(size):
            self.member[i] = self.kept_member[i]
            self.slot[self.member[i]] = i
            copy(vector_at(self.kept_G, i, size), vector_at(self.G, i, self.stride), size)
