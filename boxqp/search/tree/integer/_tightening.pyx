"""Tighten a problem's bounds, limits and coefficients without changing its integer points."""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, ceil, copysign, fabs, floor, rint
from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport doubles, empty, flags, ints, zeros
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._rows cimport Rows
from boxqp.linalg._steps cimport common_step
from boxqp.search.tree.integer._domain cimport Domain

from boxqp.linalg._rows import compressed

cnp.import_array()

cdef double NEARLY_WHOLE = 1e-6  # of a step: a limit such as 0.3 / 0.1 is meant to be whole
cdef double DUST = 1e-15  # of a coefficient: an excess that is what rounding left of a zero limit
cdef double LEAST_EXCESS = 1e-7  # of a row's terms; a smaller one is mostly rounding and leeway


def step_of(values):
    """The largest number of which all the values are multiples, or zero."""
    return common_step(doubles(values, 0), len(values))


def tightened(QP qp not None):
    """The problem with compressed matrices and no idle rows, or None if it has no integer point."""
    cdef int i, j
    qp = qp.replace(P=compressed(qp.P), A=compressed(qp.A))
    cdef Rows rows = Rows(qp.A, qp.l, qp.u)
    cdef Domain domain = Domain(qp, rows)
    for j in range(qp.n):
        if domain.integer[j]:
            domain.lower[j] = ceil(domain.lower[j] - slack_of(domain.lower[j])) + 0.0
            domain.upper[j] = floor(domain.upper[j] + slack_of(domain.upper[j]))
            if domain.lower[j] > domain.upper[j]:
                return None
    steps, idle = zeros(qp.m, cnp.NPY_FLOAT64), zeros(qp.m, cnp.NPY_BOOL)
    cdef double* step = doubles(steps, qp.m)
    cdef uint8_t* is_idle = flags(idle, qp.m)
    for i in range(qp.m):
        step[i] = round_limits(rows, i, domain.integer)
        if rows.lower[i] > rows.upper[i]:
            return None
    domain.wake_all()
    if not domain.propagate():
        return None
    for i in range(qp.m):
        if excess(rows, i, 1, domain) <= 0:
            rows.upper[i] = INFINITY
        if excess(rows, i, -1, domain) <= 0:
            rows.lower[i] = -INFINITY
        is_idle[i] = rows.lower[i] == -INFINITY and rows.upper[i] == INFINITY
        if not is_idle[i] and (rows.lower[i] == -INFINITY or rows.upper[i] == INFINITY):
            shrink_coefficients(rows, i, domain, step[i])
    rows.remove(is_idle)
    A, l, u = rows.stated()
    lb, ub = empty(qp.n, cnp.NPY_FLOAT64), empty(qp.n, cnp.NPY_FLOAT64)
    memcpy(doubles(lb, qp.n), domain.lower, qp.n * sizeof(double))
    memcpy(doubles(ub, qp.n), domain.upper, qp.n * sizeof(double))
    return qp.replace(A=A, l=l, u=u, lb=lb, ub=ub)


cdef inline double slack_of(double bound) noexcept:
    """What a few operations may have left of a whole bound."""
    return min(1e-12 * max(1.0, fabs(bound)), NEARLY_WHOLE)


cdef double round_limits(Rows rows, int i, const uint8_t* integer) noexcept:
    """Move the limits of a row of integers to values that it can take. Returns its step."""
    cdef int k, first = rows.start[i], end = rows.start[i + 1]
    for k in range(first, end):
        if not integer[rows.index[k]]:
            return 0
    cdef double step = common_step(rows.value + first, end - first)
    if step:
        rows.upper[i] = rounded_down(rows.upper[i], step)
        rows.lower[i] = -rounded_down(-rows.lower[i], step)
    return step


cdef inline double rounded_down(double limit, double step) noexcept:
    cdef double steps = limit / step
    return step * floor(steps + NEARLY_WHOLE) if fabs(steps) < 1e9 else limit


cdef double excess(Rows rows, int i, double sign, Domain domain, double* size=NULL) noexcept:
    """By how much a point of the box can violate the upper (1) or the lower (-1) limit."""
    cdef int k, j
    cdef double a, term, total = -rows.upper[i] if sign > 0 else rows.lower[i]
    if total == -INFINITY:
        return total
    for k in range(rows.start[i], rows.start[i + 1]):
        j, a = rows.index[k], sign * rows.value[k]
        term = a * (domain.upper[j] if a > 0 else domain.lower[j])
        total += term
        if size != NULL:
            size[0] += fabs(term) + fabs(total)
    return total


cdef void shrink_coefficients(Rows rows, int i, Domain domain, double step) noexcept:
    """An integer that frees a one-sided row by one step needs no larger coefficient than that."""
    cdef int k, j
    cdef double sign = 1 if rows.upper[i] < INFINITY else -1, size = 0, end, smaller
    cdef double enough = excess(rows, i, sign, domain, &size)
    cdef double* limit = &rows.upper[i] if sign > 0 else &rows.lower[i]
    cdef bint changed = False, stepped = step and size < 1e9 * step
    if stepped:
        enough = step * max(1.0, ceil(enough / step - NEARLY_WHOLE))
    elif not enough > LEAST_EXCESS * size:
        return
    else:
        enough += DBL_EPSILON * size
    for k in range(rows.start[i], rows.start[i + 1]):
        j = rows.index[k]
        if domain.integer[j] and 1.001 * enough < fabs(rows.value[k]) < enough / DUST:
            end = domain.upper[j] if sign * rows.value[k] > 0 else domain.lower[j]
            smaller = copysign(enough, rows.value[k])
            limit[0] = (limit[0] - rows.value[k] * end) + smaller * end
            rows.value[k], changed = smaller, True
    if changed and stepped:
        limit[0] = step * rint(limit[0] / step)
    elif changed and size > 1e3 * enough:  # the rounding of the old terms would show in the new
        limit[0] += sign * DBL_EPSILON * size


def switches(QP qp not None, Deadline deadline not None):
    """For each variable, a binary of which one value fixes it, or -1; that value; and its own."""
    cdef int j, k, side, n = qp.n
    cdef Domain domain = Domain(qp, Rows(qp.A, qp.l, qp.u))
    found, values = empty(n, cnp.NPY_INT32), zeros(4 * n, cnp.NPY_FLOAT64)
    found.fill(-1)
    cdef int* switch = ints(found, n)
    cdef double* off = doubles(values, 4 * n)
    cdef double* box = off + 2 * n
    domain.store(box)
    for k in range(n):
        if not (domain.integer[k] and qp.upper[k] - qp.lower[k] == 1):
            continue
        deadline.poll()
        for side in range(2):
            domain.narrow(k, qp.lower[k] + side, qp.lower[k] + side)
            for j in range(n if domain.propagate() else 0):
                if domain.lower[j] == domain.upper[j] and box[j] < box[n + j] and switch[j] < 0:
                    if not domain.integer[j]:
                        switch[j], off[j], off[n + j] = k, qp.lower[k] + side, domain.lower[j]
            domain.load(box)
    return found, values[:n], values[n:2 * n]
