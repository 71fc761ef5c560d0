from boxqp.search.tree.integer._subproblem cimport Subproblem


cdef enum Decision:
    SPLIT
    NARROWED  # one side was closed, so the node is to be solved again
    CLOSED
    NOTHING_LEFT  # every integer is fixed


cdef struct Split:
    int variable
    double[2] end  # the upper bound of side 0, and the lower one of side 1
    double[2] bound
    double[2] distance  # from the relaxation's point; zero if there is nothing to learn
    int first  # the side to visit first


cdef class Branching:
    cdef Subproblem problem
    cdef double* gains  # for each variable and side, and last for all: their sum and count
    cdef double* box
    cdef double* score
    cdef int* candidate
    cdef double trial_work
    cdef list arrays

    cdef void learn(self, int j, int side, double distance, double gain) noexcept nogil
    cdef double expected(self, int j, int side) noexcept nogil
    cdef int choose(self, const double* x, double value, Split* split) except -1 nogil
    cdef int try_sides(self, Split* split, double value, double* gain) except -1 nogil
    cdef int choose_whole(self, const double* x, bint solved, Split* split) noexcept nogil
    cdef void take_side(self, const Split* split, int side) noexcept nogil
