"""Guess a ray as soon as the iterates begin to run off, which spares following them far out.

A ray keeps each value with two limits as it is, and lies in the null space of P. With those values
held, the regularized system magnifies that null space's part of -q over all others, and each
further solve takes out more of what K does not annul. Values that the result moves towards a limit
are held too.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport doubles, empty
from boxqp.methods.interior._limits cimport Limits
from boxqp.methods.interior._system cimport NewtonSystem

cnp.import_array()

cdef double RHO = 1e-10, DELTA = 1e-6  # a smaller delta would bury P under its rounding
cdef double NOISE = 1e-12  # of the largest entry, in units
cdef double FLAT = 0.9  # the share of a direction that one more solve leaves, if it is a ray
cdef int ROUNDS = 3, SOLVES = 6


def flat_ray(QP qp not None, Limits limits not None, NewtonSystem system not None, double ratio):
    """A direction for the verifier to examine. `ratio` is that of the multipliers to the values."""
    cdef int j, n = qp.n, size = limits.size
    storage, result = empty(2 * <Py_ssize_t>size, cnp.NPY_FLOAT64), empty(size, cnp.NPY_FLOAT64)
    cdef double* rhs = doubles(storage, 0)
    cdef double* change = rhs + size
    cdef double* ray = doubles(result, 0)
    cdef double length = 0
    with nogil:
        for j in range(size):
            system.added[j] = 0
            system.member[j] = (limits.high[j] - limits.low[j] < INFINITY) == (j >= n)
        for _ in range(ROUNDS):
            system.factorize(RHO * ratio, DELTA / ratio)
            for j in range(size):
                rhs[j], ray[j] = qp.cost[j] if j < n else 0, 0
            for _ in range(SOLVES):
                system.solve_into(rhs, change, 0)
                length = 1e-300
                for j in range(n):
                    length = max(length, fabs(ray[j] - change[j]) / system.unit[j])
                for j in range(size):
                    ray[j] = (ray[j] - change[j]) / length
                system.K.multiply_transposed(ray, rhs)
            qp.A.multiply(ray, ray + n)
            if length < FLAT or not hold_blocked(limits, system, ray):
                break
    return result[:n]


cdef bint hold_blocked(Limits limits, NewtonSystem system, const double* rate) noexcept nogil:
    cdef bint changed = False
    cdef int j
    for j in range(limits.size):
        if fabs(limits.high[j] if rate[j] > 0 else limits.low[j]) < INFINITY:
            if fabs(rate[j]) > NOISE * limits.unit[j] and system.member[j] == (j < limits.n):
                system.member[j], changed = j >= limits.n, True
    return changed
