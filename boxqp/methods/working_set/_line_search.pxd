from boxqp.linalg._heap cimport Breakpoint
from boxqp.methods.working_set._point cimport Point


cdef class LineSearch:
    cdef object storage
    cdef Breakpoint* heap
    cdef int count
    cdef int passed  # how many breakpoints the last search went beyond
    cdef Breakpoint stop  # its index is -1 if the search ended between breakpoints

    cdef void minimize(
        self, Point point, const double* rate, double negligible, double slope, double curvature,
        bint must_stop,
    ) noexcept nogil
    cdef void choose_among_ties(self, Point point, const double* rate) noexcept nogil
    cdef void replace_first(self, Breakpoint following) noexcept nogil
