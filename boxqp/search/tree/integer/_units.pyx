"""Powers of two that bring a problem's numbers near one, and so change none of their digits.

Integers keep their units. The others' exponents are fitted to the logarithms of the entries by
least squares, in which limits and bounds have a small say, since they are often loose.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, exp2, fabs, log2, rint
from libc.stdint cimport uint8_t

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport allocate, doubles, empty, flags
from boxqp.linalg._loops cimport largest

cnp.import_array()

cdef int SWEEPS = 40
cdef double SETTLED = 0.05  # binary digits
cdef double LIMIT_WEIGHT = 0.5
cdef double BOUND_WEIGHT = 0.25
cdef double NO_BOUND = 1e9  # this much or more is most often written for none
cdef double LARGEST_COST = 64  # the relaxation's tolerances suit costs up to about this


cdef struct Mean:
    double total
    double weight


cdef inline void count(Mean* mean, double exponent, double weight) noexcept:
    mean.total += weight * exponent
    mean.weight += weight


cdef inline void count_limit(Mean* mean, double limit, double sign, double weight) noexcept:
    if 0 < fabs(limit) < INFINITY:
        count(mean, sign * log2(fabs(limit)), weight * (0.01 if fabs(limit) >= NO_BOUND else 1))


cdef inline double value_of(Mean* mean) noexcept:
    return mean.total / mean.weight if mean.weight else 0


cdef void fit_columns(QP qp, double* column) except *:
    cdef int i, j, k, sweep, n = qp.n, m = qp.m
    cdef list arrays = []
    cdef const uint8_t* integer = flags(qp.integer, n)
    cdef double* entry = <double*>allocate(arrays, qp.A.stored, cnp.NPY_FLOAT64)
    cdef double* curve = <double*>allocate(arrays, 2 * n, cnp.NPY_FLOAT64)
    cdef double* cost = curve + n
    cdef Mean* given = <Mean*>allocate(arrays, 2 * (n + 2 * m), cnp.NPY_FLOAT64)
    cdef Mean* row = given + n + m
    cdef Mean mean, objective
    cdef double moved
    for k in range(qp.A.stored):
        entry[k] = log2(fabs(qp.A.value[k]))
    for j in range(n):
        curve[j] = log2(largest(qp.P.value + qp.P.start[j], qp.P.start[j + 1] - qp.P.start[j]))
        for k in range(qp.P.start[j], qp.P.start[j + 1]):
            if qp.P.row[k] == j:
                curve[j] = log2(fabs(qp.P.value[k]))
        # Beside a square, a cost only tells where the origin is.
        cost[j] = log2(fabs(qp.cost[j])) if curve[j] == -INFINITY else -INFINITY
        count_limit(&given[j], qp.lower[j], 1, BOUND_WEIGHT)
        count_limit(&given[j], qp.upper[j], 1, BOUND_WEIGHT)
        column[j] = 0
    for i in range(m):
        count_limit(&given[n + i], qp.row_lower[i], -1, LIMIT_WEIGHT)
        count_limit(&given[n + i], qp.row_upper[i], -1, LIMIT_WEIGHT)
    for sweep in range(SWEEPS):
        objective, moved = Mean(0, 0), 0
        for i in range(m):
            row[i] = given[n + i]
        for j in range(n):
            if sweep == 0 and not integer[j]:  # begin from what has units of its own
                continue
            for k in range(qp.A.start[j], qp.A.start[j + 1]):
                count(&row[qp.A.row[k]], -entry[k] - column[j], 1)
            if cost[j] > -INFINITY:
                count(&objective, -cost[j] - column[j], 1)
            if curve[j] > -INFINITY:
                count(&objective, -curve[j] - 2 * column[j], 1)
        for j in range(n):
            if integer[j]:
                continue
            mean = given[j]
            for k in range(qp.A.start[j], qp.A.start[j + 1]):
                if row[qp.A.row[k]].weight:
                    count(&mean, -entry[k] - value_of(&row[qp.A.row[k]]), 1)
            if objective.weight and cost[j] > -INFINITY:
                count(&mean, -cost[j] - value_of(&objective), BOUND_WEIGHT)
            if objective.weight and curve[j] > -INFINITY:
                count(&mean, -(curve[j] + value_of(&objective)) / 2, BOUND_WEIGHT)
            moved, column[j] = max(moved, fabs(value_of(&mean) - column[j])), value_of(&mean)
        if moved < SETTLED and sweep:
            break
    for j in range(n):
        column[j] = exp2(rint(column[j]))


cdef inline double power_near(double size) noexcept:
    return exp2(rint(log2(size))) if size > 0 else 1


def equilibrated(QP qp not None):
    """The scaled problem, the units of its variables, and that of its objective.

    The matrices must be compressed.
    """
    cdef int i, j, k, n = qp.n, m = qp.m
    columns, rows = empty(n, cnp.NPY_FLOAT64), empty(m, cnp.NPY_FLOAT64)
    P_data, A_data = qp.P.data.copy(), qp.A.data.copy()
    cdef double* column = doubles(columns, n)
    cdef double* row = doubles(rows, m)
    cdef double* P = doubles(P_data, 0)
    cdef double* A = doubles(A_data, 0)
    fit_columns(qp, column)
    rows.fill(0)
    for j in range(n):
        for k in range(qp.P.start[j], qp.P.start[j + 1]):
            P[k] *= column[j] * column[qp.P.row[k]]
        for k in range(qp.A.start[j], qp.A.start[j + 1]):
            A[k] *= column[j]
            row[qp.A.row[k]] = max(row[qp.A.row[k]], fabs(A[k]))
    for i in range(m):
        row[i] = power_near(row[i])
    for k in range(qp.A.stored):
        A[k] /= row[qp.A.row[k]]
    q = qp.q * columns
    cdef double unit = power_near(
        max(largest(P, qp.P.stored), largest(doubles(q, n), n)) / LARGEST_COST
    )
    scaled = QP(
        qp.P.with_values(P_data / unit), q / unit, qp.A.with_values(A_data), qp.l / rows,
        qp.u / rows, qp.lb / columns, qp.ub / columns, qp.r / unit, integer=qp.integer,
    )
    return scaled, columns, unit
