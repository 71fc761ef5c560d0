"""Grow the free set one variable at a time (Lawson and Hanson 1974; Stark and Parker 1995).

From a vertex, the variable that the gradient pulls hardest is freed, and x moves towards the
minimizer of the face, binding whatever stops it. The faces stay as small as the answer's and their
columns independent. So this is quick just where block pivoting crawls: when few of many similar
columns are used. The Cholesky factor R'R of the face is updated, and only the face's columns of
C'C are ever asked for.
"""

cimport numpy as cnp
from libc.math cimport fabs, hypot, sqrt
from libc.stdint cimport int8_t, int64_t
from libc.string cimport memcpy, memmove, memset
from scipy.linalg.cython_blas cimport dgemv

from boxqp.linalg._arrays cimport doubles, empty, ints, sides, zeros
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._loops cimport add_scaled, inner
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._products cimport subtract_combination
from boxqp.methods.least_squares._point cimport Point

cnp.import_array()

cdef double INDEPENDENT = 1e-13  # a pivot this far below its column's square has no digits
cdef double NOISE = 1e-12  # of the first pull; smaller ones are left to `finish`

cdef enum:
    HELD, FREE, REFUSED  # a refused variable waits until the face has changed


cdef class Greedy:
    """Begins at `point`, and moves it. M is C'C if `is_gram`, and otherwise C; both dense."""

    cdef Point point
    cdef Matrix M
    cdef bint is_gram
    cdef int n, size, capacity
    cdef int slots  # that have ever held a column
    cdef double work
    cdef list owned
    cdef int8_t* state
    cdef int* member
    cdef int* slot  # where each member's column is stored
    cdef double* x
    cdef double* gradient
    cdef const double* lower
    cdef const double* upper
    cdef const double* norm
    cdef const double* ridge
    cdef double* R  # by rows
    cdef double* reciprocal  # of its diagonal
    cdef double* columns
    cdef double* step
    cdef double* scratch

    def __cinit__(self, Matrix M not None, bint is_gram, ridge, Point point not None, gradient,
                  int capacity):
        cdef int n = M.columns, k
        self.M, self.is_gram, self.n, self.capacity = M, is_gram, n, capacity
        self.point = point
        self.owned = [
            empty(2 * capacity, cnp.NPY_INT32),
            empty(<int64_t>capacity * (capacity + n + 2) + max(capacity, M.rows), cnp.NPY_FLOAT64),
            zeros(n, cnp.NPY_INT8), ridge, gradient,
        ]
        self.state, self.member = sides(self.owned[2], n), ints(self.owned[0], 0)
        self.slot, self.R = self.member + capacity, doubles(self.owned[1], 0)
        self.columns = self.R + <int64_t>capacity * capacity
        self.step = self.columns + <int64_t>capacity * n
        self.reciprocal, self.scratch = self.step + capacity, self.step + 2 * capacity
        self.x, self.gradient, self.ridge = point.value, doubles(gradient, n), doubles(ridge, n)
        self.lower, self.upper = point.lower, point.upper
        self.norm = point.norm
        for k in range(capacity):
            self.slot[k] = k

    def run(self, double budget, Deadline deadline not None):
        """Say whether the face settled within so many multiplications."""
        cdef double pull = 0, negligible
        cdef int j, k
        with nogil:
            j = self.hardest_pulled(0, &pull)
            negligible = NOISE * pull
            while j >= 0 and self.work < budget and self.size < self.capacity:
                deadline.poll()
                if self.append(j):
                    self.descend(j)
                j = self.hardest_pulled(negligible, &pull)
        for k in range(self.n):
            self.point.is_free[k] = (
                self.state[k] == FREE or self.lower[k] < self.x[k] < self.upper[k]
            )
        return j < 0

    cdef int hardest_pulled(self, double negligible, double* pull) noexcept nogil:
        cdef int j, best = -1
        cdef double g
        pull[0] = negligible
        for j in range(self.n):
            g = self.gradient[j]
            if fabs(g) > pull[0] * self.norm[j] and self.state[j] == HELD and (
                self.x[j] < self.upper[j] if g < 0 else self.x[j] > self.lower[j]
            ):
                best, pull[0] = j, fabs(g) / self.norm[j]
        self.work += 4.0 * self.n
        return best

    cdef bint append(self, int j) noexcept nogil:
        """Free a variable, unless its column depends on those of the face."""
        cdef int size = self.size, i
        cdef double* column = self.columns + <int64_t>self.slot[size] * self.n
        self.fetch_column(j, column)
        for i in range(size):
            self.step[i] = column[self.member[i]]
        self.solve_transposed(self.step)
        cdef double pivot = column[j] - inner(size, self.step, self.step)
        if not pivot > INDEPENDENT * column[j]:
            self.state[j] = REFUSED
            return False
        self.step[size] = sqrt(pivot)
        self.reciprocal[size] = 1 / self.step[size]
        for i in range(size + 1):
            self.row(i)[size] = self.step[i]
        self.member[size], self.state[j], self.size = j, FREE, size + 1
        self.slots = max(self.slots, self.size)
        return True

    cdef void fetch_column(self, int j, double* column) noexcept nogil:
        cdef int n = self.n, m = self.M.rows, unit = 1, i
        cdef double one = 1, zero = 0
        if self.is_gram:
            memcpy(column, self.M.value + <int64_t>j * n, n * sizeof(double))
        else:
            for i in range(m):
                self.scratch[i] = self.M.value[<int64_t>i * n + j]
            dgemv("N", &n, &m, &one, <double*>self.M.value, &n, self.scratch, &unit, &zero, column,
                  &unit)
            self.work += <double>m * n
        column[j] += self.ridge[j]

    cdef void descend(self, int newcomer) noexcept nogil:
        """Go to the minimizer of the face, or of a smaller one."""
        cdef int i, j, blocking = 0
        cdef double length, room, target, entry = self.x[newcomer]
        while blocking >= 0:
            for i in range(self.size):
                self.step[i] = -self.gradient[self.member[i]]
            self.solve_transposed(self.step)
            for i in range(self.size - 1, -1, -1):
                self.step[i] -= inner(self.size - i - 1, self.row(i) + i + 1, self.step + i + 1)
                self.step[i] *= self.reciprocal[i]
            blocking, length = -1, 1
            for i in range(self.size):
                room = self.bound_ahead(i) - self.x[self.member[i]]
                if fabs(room) < length * fabs(self.step[i]):
                    blocking, length = i, fabs(room / self.step[i])
            memset(self.scratch, 0, self.slots * sizeof(double))
            for i in range(self.size):
                j = self.member[i]
                target = min(max(self.x[j] + length * self.step[i], self.lower[j]), self.upper[j])
                target = self.bound_ahead(i) if i == blocking else target
                self.scratch[self.slot[i]], self.x[j] = self.x[j] - target, target
            subtract_combination(self.n, self.slots, self.columns, self.n, self.scratch, 1,
                                 self.gradient)
            self.work += <double>self.size * (self.n + 2 * self.size)
            if blocking >= 0:
                self.remove(blocking)
        if self.x[newcomer] == entry and self.state[newcomer] == HELD:  # rounding turned it back
            self.state[newcomer] = REFUSED
            return
        for j in range(self.n):
            self.state[j] = self.state[j] == FREE

    cdef inline double bound_ahead(self, int i) noexcept nogil:
        return self.upper[self.member[i]] if self.step[i] > 0 else self.lower[self.member[i]]

    cdef void remove(self, int p) noexcept nogil:
        """Take out a member's column, and rotate R back to a triangle."""
        cdef int i, k, vacant = self.slot[p], size = self.size - 1
        cdef double length, c, s
        cdef double* above
        cdef double* below
        self.state[self.member[p]], self.size = HELD, size
        memmove(self.member + p, self.member + p + 1, (size - p) * sizeof(int))
        memmove(self.slot + p, self.slot + p + 1, (size - p) * sizeof(int))
        self.slot[size] = vacant
        for i in range(size + 1):
            k = max(p, i - 1)
            memmove(self.row(i) + k, self.row(i) + k + 1, (size - k) * sizeof(double))
        for i in range(p, size):
            above, below = self.row(i), self.row(i + 1)
            length = hypot(above[i], below[i])
            c, s = above[i] / length, below[i] / length
            self.reciprocal[i] = 1 / length
            for k in range(i, size):
                above[k], below[k] = c * above[k] + s * below[k], c * below[k] - s * above[k]

    cdef void solve_transposed(self, double* v) noexcept nogil:
        cdef int i
        for i in range(self.size):
            v[i] *= self.reciprocal[i]
            add_scaled(-v[i], self.row(i) + i + 1, v + i + 1, self.size - i - 1)

    cdef inline double* row(self, int i) noexcept nogil:
        return self.R + <int64_t>i * self.capacity
