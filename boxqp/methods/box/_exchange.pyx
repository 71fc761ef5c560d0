"""A primal-dual active-set step: go to the face's minimum, feasible or not, and swap by signs.

Binding every variable that has left the box cycles when P is ill-conditioned, because one
variable far outside drags its neighbours out with it. So a variable stays free if returning its
worse neighbours to their bounds would undo a given share of its own excess.
"""

cimport numpy as cnp
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint8_t

from boxqp.linalg._arrays cimport doubles, empty, flags
from boxqp.linalg._matrix cimport Matrix
from boxqp.methods.box._point cimport Point

cnp.import_array()

cdef int FEW_NEIGHBOURS = 40  # with more, some neighbour is always worse, and caution stalls


def exchange(Point trial not None, direction, free, double share):
    """Move the trial point. Returns the next free set, and how many variables were out of place."""
    cdef int n = trial.qp.n, j, misplaced = 0
    result, excesses = empty(n, cnp.NPY_BOOL), empty(n, cnp.NPY_FLOAT64)
    cdef const double* d = doubles(direction, n)
    cdef const uint8_t* was_free = flags(free, n)
    cdef uint8_t* is_free = flags(result, n)
    cdef double* excess = doubles(excesses, n)
    cdef double* x = trial.value
    cdef const double* lower = trial.qp.lower
    cdef const double* upper = trial.qp.upper
    cdef double inward
    cdef Matrix P = trial.qp.P
    with nogil:
        for j in range(n):
            x[j] += d[j]
            excess[j] = x[j] - min(max(x[j], lower[j]), upper[j])
        trial.evaluate()
        for j in range(n):
            if not was_free[j]:
                inward = -trial.slope[j] if x[j] == lower[j] else trial.slope[j]
                is_free[j] = inward > trial.limit[j] and lower[j] < upper[j]
                misplaced += is_free[j]
            else:
                is_free[j] = excess[j] == 0 or is_dragged(P, trial.curvature, excess, j, share)
                misplaced += excess[j] != 0
            if not is_free[j]:
                x[j] = min(max(x[j], lower[j]), upper[j])
        if misplaced:
            trial.evaluate()
    return result, misplaced


cdef bint is_dragged(
    Matrix P, const double* diagonal, const double* excess, int j, double share
) noexcept nogil:
    cdef double own = excess[j] * excess[j] * diagonal[j], pull = 0, term
    cdef int64_t k, begin = <int64_t>j * P.rows if P.is_dense else P.start[j]
    cdef int64_t end = begin + P.rows if P.is_dense else P.start[j + 1]
    cdef int i
    cdef bint local = end - begin <= FEW_NEIGHBOURS
    for k in range(begin, end):
        i = k - begin if P.is_dense else P.row[k]
        if excess[i] * excess[i] * diagonal[i] > own:
            term = P.value[k] * excess[i] * excess[j]
            if local and fabs(term) > share * own:
                return True  # one strong neighbour also acts through those that they share
            pull -= term
    return pull > (share if local else 0.5) * own
