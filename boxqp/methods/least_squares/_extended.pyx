"""The residual Cx - d and the gradient in about 79 bits, from doubles alone.

Each factor is cut into a head of 26 bits and a tail. The product of two heads is exact and is
added without error (Knuth's two-sum); all else is 2^26 times smaller and is summed plainly. The
cut is a bit mask, so a compiler that fuses multiplications with additions cannot spoil it.
"""

cimport numpy as cnp
from libc.math cimport fabs, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from boxqp.linalg._arrays cimport doubles, empty, zeros
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._widened cimport widened

cnp.import_array()

cdef double ROUNDOFF = 1.1102230246251565e-16
cdef enum:
    STRIP = 128  # rows, of which one cache line each fits the first cache


cdef inline double head(double value) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &value, 8)
    bits &= ~<uint64_t>0x7FFFFFF
    memcpy(&value, &bits, 8)
    return value


cdef inline void add_product(
    double* high, double* low, double a, double b_head, double b_tail
) noexcept nogil:
    cdef double a_head = head(a), term = a_head * b_head, old = high[0]
    cdef double total = old + term, taken = total - old
    high[0] = total
    low[0] += ((old - (total - taken)) + (term - taken)) + ((a - a_head) * b_head + a * b_tail)


cdef class Residual:
    """The residual at a point that is never rounded: x plus every step that it is moved by.

    Attributes:
        gradient: C'r + ridge x.
        noise: What rounding the entries of C would add to the gradient: u |C|'|r|.
        norm: The norm of the residual, with the ridge terms.
        floor: What rounding the entries of C and d would add to that norm.
    """

    cdef readonly object gradient, noise
    cdef readonly double norm, floor
    cdef Matrix C
    cdef object ridge, work
    cdef double* high
    cdef double* low
    cdef double* size  # |C||x| + |d|
    cdef double* x_high
    cdef double* x_low
    cdef double* scratch

    def __cinit__(self, problem, x):
        self.C, self.ridge = problem.C, problem.ridge
        cdef Py_ssize_t m = self.C.rows, n = self.C.columns, i
        cdef const double* d = doubles(problem.d, m)
        self.work = zeros(3 * m + 3 * n, cnp.NPY_FLOAT64)
        self.high = doubles(self.work, 0)
        self.low, self.size, self.x_high = self.high + m, self.high + 2 * m, self.high + 3 * m
        self.x_low, self.scratch = self.x_high + n, self.x_high + 2 * n
        for i in range(m):
            self.high[i], self.size[i] = -d[i], fabs(d[i])
        self.move(x)

    def move(self, step):
        """Add a step to the point. The error that this adds is relative to the step alone."""
        cdef int n = self.C.columns, j
        self.gradient, self.noise = zeros(n, cnp.NPY_FLOAT64), zeros(n, cnp.NPY_FLOAT64)
        cdef const double* p = doubles(step, n)
        cdef const double* ridge = doubles(self.ridge, n)
        cdef double* gradient = doubles(self.gradient, n)
        cdef double* noise = doubles(self.noise, n)
        cdef double* gradient_low = self.scratch
        cdef double squares, x
        with nogil:
            if self.C.is_dense:
                add_dense_product(self.C, p, self.high, self.low, self.size)
            else:
                self.add_sparse_product(p)
            squares = self.normalize()
            for j in range(n):
                gradient_low[j] = 0
                add_product(&self.x_high[j], &self.x_low[j], 1, p[j], 0)
                if ridge[j] != 0:
                    x = head(self.x_high[j])
                    add_product(&gradient[j], &gradient_low[j], ridge[j], x,
                                (self.x_high[j] - x) + self.x_low[j])
                    noise[j] = fabs(gradient[j])
                    squares += gradient[j] * x
            if self.C.is_dense:
                add_dense_gradient(self.C, self.high, self.low, gradient, gradient_low, noise)
            else:
                self.add_sparse_gradient(gradient, gradient_low, noise)
            for j in range(n):
                gradient[j] += gradient_low[j]
                noise[j] *= ROUNDOFF
            self.norm = sqrt(squares)

    def values(self):
        """Cx - d, rounded."""
        result = empty(self.C.rows, cnp.NPY_FLOAT64)
        cdef double* out = doubles(result, 0)
        cdef int i
        for i in range(self.C.rows):
            out[i] = self.high[i] + self.low[i]
        return result

    cdef double normalize(self) noexcept nogil:
        """Leave each residual as a head and a tail, and return the sum of their squares."""
        cdef double squares = 0, sizes = 0, value
        cdef int i
        for i in range(self.C.rows):
            value = head(self.high[i] + self.low[i])
            self.low[i] += self.high[i] - value
            self.high[i] = value
            value += self.low[i]
            squares += value * value
            sizes += self.size[i] * self.size[i]
        self.floor = ROUNDOFF * sqrt(sizes)
        return squares

    cdef void add_sparse_product(self, const double* p) noexcept nogil:
        cdef const int* row = self.C.row
        cdef const double* value = self.C.value
        cdef double p_head, p_tail
        cdef int j, k
        for j in range(self.C.columns):
            if p[j] == 0:
                continue
            p_head = head(p[j])
            p_tail = p[j] - p_head
            for k in range(self.C.start[j], self.C.start[j + 1]):
                add_product(&self.high[row[k]], &self.low[row[k]], value[k], p_head, p_tail)
                self.size[row[k]] += fabs(value[k] * p_head)

    cdef void add_sparse_gradient(self, double* high, double* low, double* size) noexcept nogil:
        cdef const int* row = self.C.row
        cdef const double* value = self.C.value
        cdef double total, error, magnitude
        cdef int j, k
        for j in range(self.C.columns):
            total, error, magnitude = high[j], low[j], size[j]
            for k in range(self.C.start[j], self.C.start[j + 1]):
                add_product(&total, &error, value[k], self.high[row[k]], self.low[row[k]])
                magnitude += fabs(value[k] * self.high[row[k]])
            high[j], low[j], size[j] = total, error, magnitude


cdef widened add_dense_product(
    Matrix C, const double* p, double* high, double* low, double* size
) noexcept nogil:
    """A strip of rows at a time, so that their sums share vectors and its columns stay cached."""
    cdef Py_ssize_t n = C.columns, top = 0, height, i, j
    cdef double[STRIP] column
    cdef double p_head, p_tail
    while top < C.rows:
        height = min(STRIP, C.rows - top)
        for j in range(n):
            if p[j] == 0:
                continue
            p_head = head(p[j])
            p_tail = p[j] - p_head
            for i in range(height):
                column[i] = C.value[(top + i) * n + j]
            for i in range(height):
                add_product(&high[top + i], &low[top + i], column[i], p_head, p_tail)
                size[top + i] += fabs(column[i] * p_head)
        top += height


cdef widened add_dense_gradient(
    Matrix C, const double* heads, const double* tails, double* high, double* low, double* size
) noexcept nogil:
    cdef Py_ssize_t n = C.columns, i, j
    cdef const double* entries
    cdef double r_head, r_tail, entry
    for i in range(C.rows):
        entries, r_head, r_tail = C.value + i * n, heads[i], tails[i]
        for j in range(n):
            entry = entries[j]
            add_product(&high[j], &low[j], entry, r_head, r_tail)
            size[j] += fabs(entry * r_head)
