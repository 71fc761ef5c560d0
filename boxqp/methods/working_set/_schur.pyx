"""A small symmetric indefinite matrix S, kept as G S = R while rows and columns come and go.

G is orthogonal and R triangular, so every change is a sweep of plane rotations and is stable
whatever the inertia of S (Gill, Golub, Murray and Saunders 1974).
"""

cimport numpy as cnp
from libc.math cimport sqrt
from libc.string cimport memmove

from boxqp.linalg._arrays cimport doubles, empty
from boxqp.linalg._loops cimport inner

cnp.import_array()


cdef inline void mix(double* x, double* y, int size, double c, double s) noexcept nogil:
    cdef int i
    for i in range(size):
        x[i], y[i] = c * x[i] + s * y[i], c * y[i] - s * x[i]


cdef class SchurComplement:
    def __cinit__(self, int capacity):
        self.capacity = capacity
        self.storage = empty(2 * capacity * capacity, cnp.NPY_FLOAT64)
        self.G = doubles(self.storage, 0)
        self.R = self.G + capacity * capacity

    cdef void solve(self, const double* rhs, double* out) noexcept nogil:
        cdef int i
        for i in range(self.size):
            out[i] = inner(self.size, self.G + i * self.capacity, rhs)
        self.back_substitute(out)

    cdef void inverse_column(self, int p, double* out) noexcept nogil:
        cdef int i
        for i in range(self.size):
            out[i] = self.G[i * self.capacity + p]
        self.back_substitute(out)

    cdef void back_substitute(self, double* x) noexcept nogil:
        cdef int i
        cdef const double* row
        for i in range(self.size - 1, -1, -1):
            row = self.R + i * self.capacity + i
            x[i] = (x[i] - inner(self.size - i - 1, row + 1, x + i + 1)) / row[0]

    cdef void append(self, const double* column, double diagonal) noexcept nogil:
        cdef int i, k = self.size, ld = self.capacity
        for i in range(k):
            self.R[i * ld + k] = inner(k, self.G + i * ld, column)
            self.R[k * ld + i] = column[i]
            self.G[i * ld + k] = self.G[k * ld + i] = 0
        self.R[k * ld + k], self.G[k * ld + k] = diagonal, 1
        self.size += 1
        for i in range(k):
            self.rotate(i, k, self.R[i * ld + i], self.R[k * ld + i], i)
            self.R[k * ld + i] = 0

    cdef void remove(self, int p) noexcept nogil:
        """Take out row and column p; those after it move up."""
        cdef int i, ld = self.capacity
        self.isolate(p)
        self.size -= 1
        cdef size_t before = p * sizeof(double), after = (self.size - p) * sizeof(double)
        for i in range(self.size):
            memmove(self.G + i * ld, self.G + (i + 1) * ld, before)
            memmove(self.G + i * ld + p, self.G + (i + 1) * ld + p + 1, after)
            memmove(self.R + i * ld, self.R + (i + 1) * ld, before)
            memmove(self.R + i * ld + p, self.R + (i + 1) * ld + p + 1, after)
        self.triangularize(p)

    cdef void add_to_diagonal(self, int p, double amount) noexcept nogil:
        self.isolate(p)
        self.R[p] += amount * self.G[p]
        self.triangularize(0)

    cdef void isolate(self, int p) noexcept nogil:
        """Make row p of S the first row of R, which gains a subdiagonal."""
        cdef int i, ld = self.capacity
        for i in range(self.size - 2, -1, -1):
            self.rotate(i, i + 1, self.G[i * ld + p], self.G[(i + 1) * ld + p], i)

    cdef void triangularize(self, int first) noexcept nogil:
        cdef int i, ld = self.capacity
        for i in range(first, self.size - 1):
            self.rotate(i, i + 1, self.R[i * ld + i], self.R[(i + 1) * ld + i], i)
            self.R[(i + 1) * ld + i] = 0

    cdef void rotate(self, int i, int j, double a, double b, int first) noexcept nogil:
        """Apply to rows i and j the rotation that takes (a, b) to (r, 0)."""
        if b == 0:
            return
        cdef int ld = self.capacity
        cdef double r = sqrt(a * a + b * b)
        if r > 0:
            mix(self.R + i * ld + first, self.R + j * ld + first, self.size - first, a / r, b / r)
            mix(self.G + i * ld, self.G + j * ld, self.size, a / r, b / r)
