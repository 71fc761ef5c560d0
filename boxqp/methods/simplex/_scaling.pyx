"""Units in which the entries of A, the limits and the costs are near one.

Rows and columns are divided by their largest entries. Where many entries stay small, they are
first divided by their geometric means in turn, which forgets the units that the user chose; on a
model in sensible units, that would cost steps. One factor on all of x and one on the objective
come from the limits and the costs. Every unit is a power of two, so that whole numbers stay exact.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, frexp, ldexp, log2, rint
from libc.string cimport memset

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport allocate, doubles, zeros
from boxqp.linalg._matrix cimport Matrix

cnp.import_array()

cdef double WELL_SCALED = 3  # halvings by which the mean entry may lie below the largest
cdef int MOST_PASSES = 12
cdef double SETTLED = 0.25  # a change of exponent that rounding to a power of two would lose
cdef int NOISE_BITS = 33  # data this far below both one and its like is a computed zero
cdef int WIDEST = 500  # exponent of a unit; products of two must not overflow

cdef enum:
    EXPONENTS = 4096


cdef struct Census:
    int total, top
    int count[EXPONENTS]


cdef inline void enter(Census* census, double value) noexcept nogil:
    cdef int exponent
    if 0 < fabs(value) < INFINITY:
        frexp(value, &exponent)
        census.count[EXPONENTS // 2 + exponent] += 1
        census.total += 1
        census.top = max(census.top, EXPONENTS // 2 + exponent)


cdef void forget_noise(Census* census, int top) noexcept nogil:
    cdef int place
    for place in range(min(top, EXPONENTS // 2) - NOISE_BITS):
        census.total -= census.count[place]
        census.count[place] = 0


cdef int quartile(const Census* census) noexcept nogil:
    """The exponent of the lower quartile, since huge values are often stand-ins for infinity."""
    cdef int place = 0, seen = 0
    if not census.total:
        return 0
    while 4.0 * seen < census.total:
        seen += census.count[place]
        place += 1
    return place - 2 - EXPONENTS // 2


cdef inline double power(double exponent) noexcept nogil:
    return ldexp(1, <int>rint(min(max(exponent, -WIDEST), WIDEST)))


cdef double by_largest(Matrix A, const double* size, double* exponent) noexcept nogil:
    """Make each row's largest entry one, then each column's. Returns the mean deficit in bits."""
    cdef double* row = exponent + A.columns
    cdef int i, j, e
    cdef double gap, deficit = 0
    for i in range(A.rows):
        row[i] = -WIDEST
    for j in range(A.columns):
        for e in range(A.start[j], A.start[j + 1]):
            row[A.row[e]] = max(row[A.row[e]], size[e] + exponent[j])
    for j in range(A.columns):
        gap = INFINITY if A.start[j] < A.start[j + 1] else 0
        for e in range(A.start[j], A.start[j + 1]):
            gap = min(gap, row[A.row[e]] - size[e])
            deficit += row[A.row[e]] - size[e]
        exponent[j], deficit = gap, deficit - gap * (A.start[j + 1] - A.start[j])
    for i in range(A.rows):
        row[i] = row[i] if row[i] > -WIDEST else 0
    return deficit / max(A.stored, 1)


cdef int balance(Matrix A, double* exponent) except -1:
    """The exponents of the units of (x, Ax), from zeros."""
    cdef list owner = []
    cdef int n = A.columns, m = A.rows, i, j, e, _
    cdef double* size = <double*>allocate(owner, A.stored, cnp.NPY_FLOAT64)
    cdef int* count = <int*>allocate(owner, m, cnp.NPY_INT32)
    cdef double* row = exponent + n
    cdef double change, mean
    for e in range(A.stored):
        size[e] = 0 if fabs(A.value[e]) == 1 else log2(fabs(A.value[e]))
        count[A.row[e]] += 1
    if by_largest(A, size, exponent) <= WELL_SCALED:
        return 0
    memset(exponent, 0, n * sizeof(double))
    for _ in range(MOST_PASSES):
        memset(row, 0, m * sizeof(double))
        for j in range(n):
            for e in range(A.start[j], A.start[j + 1]):
                row[A.row[e]] += size[e] + exponent[j]
        for i in range(m):
            row[i] /= max(count[i], 1)
        change = 0
        for j in range(n):
            mean = 0
            for e in range(A.start[j], A.start[j + 1]):
                mean += row[A.row[e]] - size[e]
            mean /= max(A.start[j + 1] - A.start[j], 1)
            change, exponent[j] = max(change, fabs(mean - exponent[j])), mean
        if change < SETTLED:
            break
    by_largest(A, size, exponent)
    return 0


def choose_units(QP qp not None):
    """The units of (x, Ax), and that of the objective. A is sparse, without stored zeros."""
    cdef int n = qp.n, m = qp.m, k
    units, diagonal = zeros(n + m, cnp.NPY_FLOAT64), qp.P.diagonal()
    cdef double* unit = doubles(units, n + m)
    cdef const double* curvature = doubles(diagonal, n)
    cdef Census bounds, rows, costs
    memset(&bounds, 0, sizeof(Census))
    rows = costs = bounds
    balance(qp.A, unit)
    for k in range(n):
        if qp.A.start[k] < qp.A.start[k + 1]:
            enter(&bounds, qp.lower[k] * power(-unit[k]))
            enter(&bounds, qp.upper[k] * power(-unit[k]))
    for k in range(m):
        enter(&rows, qp.row_lower[k] * power(-unit[n + k]))
        enter(&rows, qp.row_upper[k] * power(-unit[n + k]))
    forget_noise(&bounds, max(bounds.top, rows.top))
    forget_noise(&rows, max(bounds.top, rows.top))
    cdef int common = min(quartile(&rows if rows.total else &bounds),
                          quartile(&bounds if bounds.total else &rows))
    for k in range(n + m):
        unit[k] = power(unit[k] + common)
    for k in range(n):
        if qp.A.start[k] == qp.A.start[k + 1]:
            unit[k] = own_unit(qp.lower[k], qp.upper[k], qp.cost[k], curvature[k])
        enter(&costs, max(fabs(qp.cost[k]), curvature[k] * unit[k]) * unit[k])
    forget_noise(&costs, costs.top)
    return units, power(quartile(&costs))


cdef double own_unit(double lower, double upper, double cost, double curvature) noexcept nogil:
    """For a variable that is in no row."""
    cdef double size = max(fabs(lower) if lower > -INFINITY else 0,
                           fabs(upper) if upper < INFINITY else 0)
    if curvature > 0 and cost != 0:
        size = min(size if size else INFINITY, fabs(cost) / curvature)
    return power(log2(size)) if size else 1
