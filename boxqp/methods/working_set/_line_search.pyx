"""The first local minimizer of the penalty function along a line (Gould and Toint, section 2.2).

The function is piecewise quadratic with one curvature throughout. Where a constraint crosses a
limit, the slope rises by its weight times its rate of change. A heap gives these breakpoints in
order, so those beyond the minimizer are never sorted.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from boxqp.linalg._arrays cimport empty
from boxqp.linalg._heap cimport Breakpoint, make_heap, remove_first, sift_down
from boxqp.methods.working_set._point cimport Point

cnp.import_array()

cdef Breakpoint NONE = Breakpoint(INFINITY, -1, 0)


cdef inline Breakpoint next_breakpoint(Point point, int k, double rate) noexcept nogil:
    """The step is negative for a constraint that rounding has already carried past its limit."""
    cdef int heading = 1 if rate > 0 else -1, region = point.region[k]
    if region == heading:
        return NONE
    cdef int side = region or heading
    cdef double limit = point.upper[k] if side > 0 else point.lower[k]
    return Breakpoint((limit - point.value[k]) / rate, k, side)


cdef class LineSearch:
    def __cinit__(self, Py_ssize_t size):
        self.storage = empty((size + 1) * sizeof(Breakpoint), cnp.NPY_UINT8)
        self.heap = <Breakpoint*>cnp.PyArray_DATA(self.storage)

    cdef void minimize(
        self, Point point, const double* rate, double negligible, double slope, double curvature,
        bint must_stop,
    ) noexcept nogil:
        """Find `stop`, whose step is infinite if there is no minimizer, and update the regions.

        With `must_stop`, a search that passes breakpoints ends on the last of them.
        """
        cdef int k, region
        cdef double reach = -slope / curvature if curvature > 0 else INFINITY
        cdef double scale = fabs(slope)
        cdef Breakpoint first, last = NONE
        self.count = self.passed = 0
        for k in range(point.size):
            if fabs(rate[k]) > negligible:
                first = next_breakpoint(point, k, rate[k])
                if first.step < reach:
                    self.heap[self.count] = first
                    self.count += 1
        make_heap(self.heap, self.count)

        while self.count and self.heap[0].step < reach:
            first = self.heap[0]
            k, region = first.index, 0 if point.region[first.index] else first.side
            slope += fabs(rate[k]) * (point.cap[k] if region else point.slope_of(k))
            # A slope that cancels to rounding must not pass for descent without end.
            if slope + max(first.step, 0.0) * curvature >= -1e-12 * scale:
                self.choose_among_ties(point, rate)
                return
            point.place(k, region)
            self.replace_first(next_breakpoint(point, k, rate[k]))
            self.passed, last = self.passed + 1, first
            reach = -slope / curvature if curvature > 0 else INFINITY
        self.stop = Breakpoint(reach, -1, 0)
        if must_stop and self.passed and reach < INFINITY:
            self.stop = last
            self.stop.step = max(last.step, 0.0)

    cdef void choose_among_ties(self, Point point, const double* rate) noexcept nogil:
        """Of the breakpoints within rounding of the first, take the steepest (Harris 1973)."""
        cdef double reach = INFINITY, steepest = 0, speed
        cdef Breakpoint first
        while self.count and self.heap[0].step <= reach:
            first = self.heap[0]
            speed = fabs(rate[first.index])
            reach = min(reach, max(first.step + point.near[first.index] / speed, 0.0))
            if speed > steepest:
                self.stop, steepest = first, speed
            self.replace_first(NONE)
        self.stop.step = max(self.stop.step, 0.0)

    cdef inline void replace_first(self, Breakpoint following) noexcept nogil:
        if following.step == INFINITY:
            self.count = remove_first(self.heap, self.count)
        else:
            sift_down(self.heap, self.count, 0, following)
