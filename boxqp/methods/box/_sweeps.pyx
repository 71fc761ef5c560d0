"""Projected over-relaxation: improve one variable at a time, keeping the gradient up to date.

A large banded P is cut into strips at least twice as wide as its band. The even strips are swept
first and then the odd ones. Strips of one kind touch no common entry of the gradient, so threads
can share them out, and the order does not depend on how many threads there are.
"""

cimport numpy as cnp
from libc.math cimport fabs, isinf
from libc.stdint cimport int64_t

from boxqp.linalg._arrays cimport allocate
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._loops cimport add_column
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._team cimport Team
from boxqp.methods.box._point cimport Point

from boxqp.linalg.threads import available_threads

cnp.import_array()

cdef int64_t STRIP_ENTRIES = 100_000  # at least; sweeping them repays a thread's waking
cdef int LEAST_STRIPS = 6
cdef int64_t WORK_BETWEEN_POLLS = 1_000_000


cdef double IDLE = 1e-14  # a variable is not moved by less than this share of itself


cdef struct Tally:
    double energy
    int changes, unbounded


cdef class Sweeper:
    """With `leap`, a variable of negative curvature may climb a hill to reach a lower bound."""

    cdef Matrix P
    cdef Point point
    cdef Team team
    cdef list owned
    cdef Tally* tallies  # by task
    cdef int strips
    cdef double relaxation
    cdef bint leap

    def __cinit__(self, Matrix P not None, bint leap):
        self.P, self.leap, self.strips, self.owned = P, leap, count_strips(P), []
        self.team = Team(available_threads() if self.strips > 1 else 1, self.strips)
        self.tallies = <Tally*>allocate(self.owned, self.strips * sizeof(Tally), cnp.NPY_UINT8)

    def sweep(self, Point point not None, int count, double relaxation, Deadline deadline not None):
        """Sweep up to `count` times, lowering the objective. The point's figures become stale.

        Returns how many moves left or reached a bound, the energies of the last two sweeps' moves,
        and a variable along which the objective is unbounded, or -1.
        """
        cdef int task, changes = 0, unbounded = -1
        cdef int64_t work = 0
        cdef double energy = 1, earlier = 1, first = 0
        self.point, self.relaxation = point, relaxation
        with nogil:
            while count > 0 and energy > 0 and unbounded < 0:
                count, earlier, energy = count - 1, energy, 0
                self.team.run(run_task, <void*>self, self.strips, deadline)
                for task in range(self.strips):
                    energy += self.tallies[task].energy
                    changes += self.tallies[task].changes
                    unbounded = max(unbounded, self.tallies[task].unbounded)
                first = first or energy
                if energy > 1e8 * first:
                    break  # growth: the objective may be unbounded, which a factor will show
                work += self.P.rows + self.P.stored
                if work > WORK_BETWEEN_POLLS:
                    work = deadline.poll()
        return changes, earlier, energy, unbounded

    cdef int sweep_strip(self, int task, int worker) except -1 nogil:
        cdef int even = (self.strips + 1) // 2
        cdef int64_t strip = 2 * task if task < even else 2 * (task - even) + 1, n = self.P.rows
        if task < even or (
            self.team.wait_for(task - even, worker)
            and self.team.wait_for(min(task - even + 1, even - 1), worker)
        ):
            self.tallies[task] = self.sweep_range(
                strip * n // self.strips, (strip + 1) * n // self.strips
            )
        return 0

    cdef Tally sweep_range(self, int begin, int end) noexcept nogil:
        cdef double* x = self.point.value
        cdef double* g = self.point.slope
        cdef const double* diagonal = self.point.curvature
        cdef const double* limit = self.point.limit
        cdef const double* lower = self.point.qp.lower
        cdef const double* upper = self.point.qp.upper
        cdef int j, changes = 0
        cdef double energy = 0, relaxation = self.relaxation, old, new
        for j in range(begin, end):
            old = x[j]
            if diagonal[j] > 0:
                new = min(max(old - relaxation / diagonal[j] * g[j], lower[j]), upper[j])
                if new == old or fabs(g[j]) <= min(0.1 * limit[j], IDLE * fabs(diagonal[j] * old)):
                    continue
            else:
                new = better_end(old, g[j], diagonal[j], limit[j], lower[j], upper[j], self.leap)
                if new == old:
                    continue
                if isinf(new):
                    return Tally(energy, changes, j)
            energy += fabs((new - old) * g[j]) + (diagonal[j] < 0) * (new - old) * (new - old)
            changes += (old == lower[j]) | (old == upper[j]) | (new == lower[j]) | (new == upper[j])
            x[j] = new
            add_column(self.P, j, new - old, g)
        return Tally(energy, changes, -1)


cdef int run_task(void* context, int task, int worker) except -1 nogil:
    return (<Sweeper>context).sweep_strip(task, worker)


cdef int count_strips(Matrix P) noexcept:
    cdef int j, band = 1
    if P.is_dense or P.stored < LEAST_STRIPS * STRIP_ENTRIES:
        return 1
    for j in range(P.rows):
        if P.start[j] < P.start[j + 1]:
            band = max(band, j - P.row[P.start[j]])
    cdef int strips = min(P.stored // STRIP_ENTRIES, P.rows // band // 2)
    return strips if strips >= LEAST_STRIPS else 1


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
