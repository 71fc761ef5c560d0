"""A good point in a box, quickly: tabu search over its vertices, then descent by coordinates."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, rint
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy

from boxqp.linalg._arrays cimport allocate, doubles, flags
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._loops cimport add_scaled
from boxqp.linalg._random cimport below

import numpy as np

cnp.import_array()

cdef enum:
    TENURE = 10  # a move may not be undone for up to this many more than n / 100 moves
    MOST_SWEEPS = 50


def tabu_search(P, q, lb, ub, integer, start, int moves, uint64_t random, Deadline deadline):
    """The best point met. P is a dense array, and the bounds are finite and whole if need be."""
    cdef int n = len(q), j, k, move
    cdef list owner = []
    point = np.where(start - lb < ub - start, lb, ub)
    slopes, jumps, best = P @ point + q, (lb - point) + (ub - point), point.copy()
    cdef const double* H = doubles(P, n * n)
    cdef const double* lower = doubles(lb, n)
    cdef const double* upper = doubles(ub, n)
    cdef const uint8_t* whole = flags(integer, n)
    cdef double* x = doubles(point, n)
    cdef double* gradient = doubles(slopes, n)
    cdef double* jump = doubles(jumps, n)
    cdef double* kept = doubles(best, n)
    cdef double* bend = <double*>allocate(owner, 2 * n, cnp.NPY_FLOAT64)
    cdef double* kept_gradient = bend + n
    cdef int* barred = <int*>allocate(owner, n, cnp.NPY_INT32)
    cdef double above = 0, least, change  # how far the point lies above the best
    with nogil:
        memcpy(kept_gradient, gradient, n * sizeof(double))
        for j in range(n):
            bend[j] = H[j * n + j] * jump[j] * jump[j] / 2 if jump[j] else INFINITY
        for move in range(moves):
            deadline.poll()
            k, least = -1, INFINITY
            for j in range(n):
                change = gradient[j] * jump[j] + bend[j]
                if change < least and (barred[j] <= move or above + change < -1e-9 * fabs(change)):
                    k, least = j, change
            if k < 0:
                continue
            add_scaled(jump[k], H + k * n, gradient, n)
            x[k], jump[k] = upper[k] if jump[k] > 0 else lower[k], -jump[k]
            barred[k] = move + 2 + n // 100 + below(&random, min(TENURE, n // 2 + 1))
            above += least
            if above < 0:
                above = 0
                memcpy(kept, x, n * sizeof(double))
                memcpy(kept_gradient, gradient, n * sizeof(double))
        for _ in range(MOST_SWEEPS):
            if not sweep(n, H, lower, upper, whole, kept, kept_gradient):
                break
    return best


cdef bint sweep(
    int n, const double* H, const double* lower, const double* upper, const uint8_t* whole,
    double* x, double* gradient,
) noexcept nogil:
    """Move each variable to its best value. Returns whether any moved by more than a trifle."""
    cdef int j
    cdef double curvature, target
    cdef bint moved = False
    for j in range(n):
        curvature = H[j * n + j]
        if curvature > 0:
            target = min(max(x[j] - gradient[j] / curvature, lower[j]), upper[j])
            target = rint(target) if whole[j] else target
        elif gradient[j] + curvature * ((lower[j] + upper[j]) / 2 - x[j]) >= 0:
            target = lower[j]
        else:
            target = upper[j]
        if target != x[j]:
            moved |= fabs(target - x[j]) > 1e-6 * (upper[j] - lower[j])
            add_scaled(target - x[j], H + j * n, gradient, n)
            x[j] = target
    return moved
