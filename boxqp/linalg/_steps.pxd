# The step of a sum of whole multiples of some numbers.

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, remainder, rint

from boxqp.linalg._loops cimport largest


cdef inline double common_step(const double* value, int count) noexcept nogil:
    """The largest number of which all are multiples up to their last digits, or else zero."""
    cdef int k
    cdef double top = largest(value, count), step = top, rest
    if top == 0:
        return 0
    for k in range(count):
        rest = fabs(remainder(value[k], step))
        while rest > 1e-9 * top:  # Euclid's algorithm, whose remainders gather rounding
            step, rest = rest, fabs(remainder(step, rest))
        if step < 1e-6 * top:  # any numbers at all are near the multiples of so fine a step
            return 0
        step = top / rint(top / step)
    for k in range(count):
        if fabs(value[k] - step * rint(value[k] / step)) > 4 * DBL_EPSILON * fabs(value[k]):
            return 0
    return step
