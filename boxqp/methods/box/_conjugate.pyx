"""Conjugate gradients on a face, for when a factorization would cost more.

As in Moré and Toraldo (1991), an iterate that has left the box is improved only while that pays.
"""

cimport numpy as cnp
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy

from boxqp.linalg._arrays cimport doubles, flags, zeros
from boxqp.linalg._deadline cimport Deadline
from boxqp.methods.box._point cimport Point

cnp.import_array()

cdef double STILL_PAYING = 0.01  # of the best step's decrease


def conjugate_gradients(Point point not None, free, int most, Deadline deadline not None):
    """A direction of descent, the steps taken, and whether it reaches the face's minimum."""
    cdef int n = point.qp.n, j, steps = 0
    result, work = zeros(n, cnp.NPY_FLOAT64), zeros(4 * <int64_t>n, cnp.NPY_FLOAT64)
    cdef const uint8_t* moves = flags(free, n)
    cdef const double* x = point.value
    cdef const double* limit = point.limit
    cdef const double* lower = point.qp.lower
    cdef const double* upper = point.qp.upper
    cdef double* d = doubles(result, 0)
    cdef double* r = doubles(work, 0)
    cdef double* p = r + n
    cdef double* Pp = p + n
    cdef double* weight = Pp + n  # the inverse diagonal on the face, and zero off it
    cdef double fit = 0, next_fit, curvature, size, length, best = 0
    cdef bint solved = False, outside
    with nogil:
        for j in range(n):
            r[j] = -point.slope[j]
            if moves[j]:
                weight[j] = 1 / fabs(point.curvature[j]) if point.curvature[j] else 1
            p[j] = weight[j] * r[j]
            fit += p[j] * r[j]
        solved = fit == 0
        while steps < most and not solved:
            deadline.poll()
            steps += 1
            point.qp.P.multiply_transposed(p, Pp)
            curvature = size = next_fit = 0
            for j in range(n):
                curvature += p[j] * Pp[j]
                size += p[j] * p[j] * fabs(point.curvature[j])
            if curvature <= 1e-13 * size:
                memcpy(d, p, n * sizeof(double))  # it descends at x too, and without end
                break
            length, solved, outside = fit / curvature, True, False
            for j in range(n):
                d[j] += length * p[j]
                r[j] -= length * Pp[j]
                next_fit += weight[j] * r[j] * r[j]
                solved &= moves[j] * fabs(r[j]) <= 0.5 * limit[j]
                outside |= (x[j] + d[j] < lower[j]) | (x[j] + d[j] > upper[j])
            best = max(best, length * fit)
            if outside and length * fit < STILL_PAYING * best:
                break
            length, fit = next_fit / fit, next_fit
            for j in range(n):
                p[j] = weight[j] * r[j] + length * p[j]
    return result, steps, solved
