from boxqp.methods.working_set._point cimport Point


cdef struct Breakpoint:
    double step
    int constraint
    int side


cdef class LineSearch:
    cdef object storage
    cdef Breakpoint* heap
    cdef int count
    cdef int passed  # how many breakpoints the last search went beyond
    cdef Breakpoint stop  # its constraint is -1 if the search ended between breakpoints

    cdef void minimize(
        self, Point point, const double* rate, double negligible, double slope, double curvature,
        bint must_stop,
    ) noexcept nogil
    cdef void choose_among_ties(self, Point point, const double* rate) noexcept nogil
    cdef void replace_first(self, Breakpoint following) noexcept nogil
    cdef void sift_down(self, int i, Breakpoint moving) noexcept nogil
