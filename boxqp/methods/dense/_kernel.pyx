"""What the primal and the dual loop share: the constraints, the point and the multipliers.

Constraints are numbered together: c < n is the bound on x[c], and n + i is row i. So `value`,
the constraints' values, begins with x.
"""

cimport numpy as cnp
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport fabs
from libc.stdint cimport int8_t
from libc.string cimport memcpy, memset

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport doubles, empty, sides
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._loops cimport largest
from boxqp.methods.dense._vectors cimport clear, copy, dot_size, norm, vector_at

cnp.import_array()


cdef class Workspace:
    """One allocation, handed out in pieces. Pages that are never touched cost nothing."""

    cdef int reserve(self, Py_ssize_t size) except -1:
        self.memory = <char*>PyMem_Malloc(size * sizeof(double))
        if self.memory == NULL:
            raise MemoryError(
                f"method='dense' needs {size * 8e-9:.1f} GB for this problem: use method='auto'"
            )
        return 0

    cdef double* take(self, Py_ssize_t size) noexcept:
        self.used += size
        return <double*>self.memory + self.used - size

    def __dealloc__(self):
        PyMem_Free(self.memory)


cdef class Kernel(Workspace):
    cdef int allocate(self, int n, int m, double tol, Py_ssize_t extra) except -1:
        cdef Py_ssize_t total = <Py_ssize_t>n + m
        self.n, self.m, self.tol = n, m, tol
        self.reserve(6 * total + extra)
        self.x = self.value = self.take(total)
        self.lower, self.upper = self.take(total), self.take(total)
        self.multiplier, self.length = self.take(total), self.take(total)
        self.side = <int8_t*>self.take(total)
        memset(self.side, 0, total)
        return 0

    cdef bint load(self, QP qp, Deadline deadline) except -1:
        """Take up a problem of the same shape. Returns whether A is the one from before."""
        cdef int n = self.n, m = self.m
        if qp.n != n or qp.m != m:
            raise ValueError("a kernel was given a problem of another shape")
        cdef bint same_rows = self.qp is not None and qp.A is self.qp.A
        if not same_rows:
            self.dense_rows = qp.A.data if qp.A.is_dense else qp.A.to_dense()
            self.A = doubles(self.dense_rows, <Py_ssize_t>m * n)
            clear(self.length, n + m)
        self.qp, self.deadline, self.steps = qp, deadline, 0
        copy(qp.lower, self.lower, n)
        copy(qp.upper, self.upper, n)
        copy(qp.row_lower, self.lower + n, m)
        copy(qp.row_upper, self.upper + n, m)
        clear(self.value, n + m)
        clear(self.multiplier, n + m)
        return same_rows

    cdef void evaluate(self) noexcept nogil:
        self.qp.A.multiply(self.x, self.value + self.n)

    cdef double normal_length(self, int c) noexcept nogil:
        if c < self.n:
            return 1
        if self.length[c] == 0:
            self.length[c] = max(norm(vector_at(self.A, c - self.n, self.n), self.n), 1e-300)
        return self.length[c]

    cdef double term_size(self, int c) noexcept nogil:
        """The scale against which a constraint's value is rounded."""
        if c < self.n:
            return fabs(self.x[c])
        return dot_size(vector_at(self.A, c - self.n, self.n), self.x, self.n)

    cdef int8_t reached_side(self, int c, double distance) noexcept nogil:
        """The limit that x has passed or lies within `distance` of, or 0."""
        cdef double below = self.value[c] - self.lower[c], above = self.upper[c] - self.value[c]
        if min(below, above) > distance * self.normal_length(c):
            return 0
        return -1 if below <= above else 1

    cdef int advance(self, long long limit) except -1 nogil:
        with gil:
            raise NotImplementedError

    cpdef int run(self, long long limit) except -1:
        """Iterate to an `Outcome`: RUNNING if that takes `steps` past the limit."""
        cdef int outcome
        with nogil:
            outcome = self.advance(limit)
        return outcome

    cpdef tuple point(self):
        """Copies of x, y and z: x within its bounds, and no multiplier of the wrong sign."""
        cdef int n = self.n, m = self.m, c
        x, y, z = empty(n, cnp.NPY_FLOAT64), empty(m, cnp.NPY_FLOAT64), empty(n, cnp.NPY_FLOAT64)
        cdef double* position = doubles(x, n)
        cdef double* of_rows = doubles(y, m)
        cdef double* of_bounds = doubles(z, n)
        cdef const double* value = self.value
        cdef const double* lower = self.lower
        cdef const double* upper = self.upper
        copy(self.x, position, n)
        for c in range(n + m - 1, n - 1, -1):
            of_rows[c - n] = hold(self, c, position) if self.side[c] else 0
            if not self.side[c] and (value[c] < lower[c] or value[c] > upper[c]):
                place(self, c, min(max(value[c], lower[c]), upper[c]), position)
        for c in range(n):  # the bounds have the last word
            of_bounds[c] = hold(self, c, position) if self.side[c] else 0
            position[c] = min(max(position[c], lower[c]), upper[c]) + 0.0
        return x, y, z

    def working_set(self):
        """The side at which each bound, and then each row, is held."""
        held = empty(self.n + self.m, cnp.NPY_INT8)
        memcpy(sides(held, 0), self.side, self.n + self.m)
        return held


cdef double hold(Kernel self, int c, double* x) noexcept:
    """Put x on a member's limit, and give its multiplier unless that has the wrong sign."""
    place(self, c, self.upper[c] if self.side[c] > 0 else self.lower[c], x)
    if self.multiplier[c] * self.side[c] <= 0 and self.lower[c] < self.upper[c]:
        return 0
    return self.multiplier[c]


cdef void place(Kernel self, int c, double limit, double* x) noexcept:
    """Put x exactly on a bound, or on a row of one entry that it meets up to rounding."""
    if c < self.n:
        x[c] = limit + 0.0
        return
    cdef const double* row = vector_at(self.A, c - self.n, self.n)
    cdef int j, only = -1
    for j in range(self.n):
        if row[j] != 0:
            if only >= 0:
                return
            only = j
    if only >= 0 and fabs(limit / row[only] - x[only]) <= 1e-13 * largest(self.x, self.n):
        x[only] = limit / row[only] + 0.0
