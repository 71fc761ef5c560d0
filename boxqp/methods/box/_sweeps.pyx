"""Projected over-relaxation: improve one variable at a time, keeping the gradient up to date."""

from libc.math cimport fabs, isinf
from libc.stdint cimport int64_t

from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._loops cimport add_column
from boxqp.linalg._matrix cimport Matrix
from boxqp.methods.box._point cimport Point


def sweep(Point point not None, int count, double relaxation, bint leap, Deadline deadline):
    """Sweep up to `count` times, lowering the objective. The point's figures become stale.

    With `leap`, a variable of negative curvature may climb a hill to reach a lower bound.
    Returns how many moves left or reached a bound, the energies of the last two sweeps' moves,
    and a variable along which the objective is unbounded, or -1.
    """
    cdef double* x = point.value
    cdef double* g = point.slope
    cdef const double* diagonal = point.curvature
    cdef const double* limit = point.limit
    cdef const double* lower = point.qp.lower
    cdef const double* upper = point.qp.upper
    cdef Matrix P = point.qp.P
    cdef int j, n = P.rows, changes = 0, unbounded = -1
    cdef int64_t work = 0
    cdef double energy = 1, earlier = 1, old, new, factor, first = 0
    with nogil:
        while count > 0 and energy > 0 and unbounded < 0:
            count, earlier, energy = count - 1, energy, 0
            for j in range(n):
                old = x[j]
                if diagonal[j] > 0:
                    factor = relaxation / diagonal[j]
                    new = min(max(old - factor * g[j], lower[j]), upper[j])
                    if new == old or fabs(g[j]) <= 0.1 * limit[j]:
                        continue
                else:
                    new = better_end(old, g[j], diagonal[j], limit[j], lower[j], upper[j], leap)
                    if new == old:
                        continue
                    if isinf(new):
                        unbounded = j
                        break
                energy += fabs((new - old) * g[j]) + (diagonal[j] < 0) * (new - old) * (new - old)
                changes += (old == lower[j]) | (old == upper[j]) | (new == lower[j]) | (
                    new == upper[j]
                )
                x[j] = new
                work += add_column(P, j, new - old, g)
            first = first or energy
            if energy > 1e8 * first:
                break  # growth: the objective may be unbounded, which a factor will show
            work += n
            if work > 1000000:
                work = deadline.poll()
    return changes, earlier, energy, unbounded


cdef inline double better_end(
    double x, double slope, double curvature, double negligible, double lower, double upper,
    bint leap,
) noexcept nogil:
    """Where a variable without positive curvature should go."""
    cdef double down = lower - x, up = upper - x
    if fabs(slope) > negligible and not (leap and curvature < 0):
        return lower if slope > 0 else upper
    if curvature == 0:
        return x
    if isinf(down) or isinf(up):
        return lower if isinf(down) and not (isinf(up) and slope < 0) else upper
    cdef double fall = down * (slope + curvature * down / 2)
    cdef double rise = up * (slope + curvature * up / 2)
    if min(fall, rise) >= -negligible * (upper - lower) and (down == 0 or up == 0):
        return x
    return lower if fall < rise else upper
