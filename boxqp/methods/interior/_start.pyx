"""The first iterate, after Mehrotra (1992), and a fresh one when the steps have jammed."""

cimport numpy as cnp
from libc.math cimport INFINITY, exp, fabs, log
from libc.string cimport memcpy

from boxqp.linalg._arrays cimport doubles, empty
from boxqp.methods.interior._limits cimport Limits
from boxqp.methods.interior._point cimport Point, Sizes

cnp.import_array()

cdef double REGULARIZATION = 1e-7
cdef double STAND_IN = 1e9  # a limit this large is usually written in place of infinity
cdef double LOOSE = 1e3  # and so is a bound this far beyond all the limits that exclude zero,
# unless those are so small that they are rounded zeros.
cdef double DISTANT = 1e3  # a slack this many times the largest value has no say in the start
cdef double SHARE_OF_RESIDUAL = 0.03, LEAST_COLD_SHARE = 1e-5, MOST_COLD_SHARE = 0.05
cdef double DUAL_MARGIN = 10.0  # duals that start too large cost an iteration, and too small many
cdef double WEIGHT_SHARE = 0.1  # of the typical weight of soft rows, which duals start with
cdef double MOST_RAISED = 1e4  # a weight further above the duals' size is hardly meant to be paid


cdef int place_start(Point point, Sizes* expected) except -1:
    """Minimize with a spring in place of each inequality, then move into the interior."""
    cdef Limits limits = point.limits
    cdef double typical = typical_value(limits), slope = typical_slope(point), size
    cdef double stiffness = slope / typical if slope and typical else 1.0
    cdef double weight = typical_weight(limits)
    with nogil:
        size = max(solve_with_springs(point, stiffness), 1e-2 * (typical or slope or 1.0))
        expected.primal, expected.dual = size, size * stiffness
        # A multiplier may have to reach its row's weight, and grows but slowly.
        weight = min(WEIGHT_SHARE * weight, MOST_RAISED * expected.dual) / DUAL_MARGIN
        move_inside(point, size, 1e-4 * size, max(1e-4 * expected.dual, weight))
    return 0


cdef inline double anchor(Limits limits, int j) noexcept nogil:
    """Where a spring draws its value."""
    return min(max(limits.low[j], 0.0), limits.high[j])


cdef double typical_value(Limits limits) except -1:
    cdef int j, k, count = 0
    cdef double total = 0, asked = 0
    for j in range(limits.size):
        total += fabs(anchor(limits, j)) / limits.unit[j]
        asked = max(asked, fabs(anchor(limits, j)) / limits.unit[j])
        count += anchor(limits, j) != 0
    total, count = total / max(count, 1), 0
    sizes = empty(limits.count, cnp.NPY_FLOAT64)
    cdef double* size = doubles(sizes, 0)
    for k in range(limits.count):
        j = limits.owner[k]
        if 0 < fabs(limits.limit[k]) < STAND_IN and limits.low[j] < limits.high[j]:
            size[count] = fabs(limits.limit[k]) / limits.unit[j]
            count += j >= limits.n or not LOOSE * asked < size[count] < 1e10 * asked
    return max(total, median(sizes[:count]))


cdef double typical_slope(Point point) noexcept:
    cdef int j, count = 0
    cdef double total = 0
    for j in range(point.qp.n):
        total += fabs(point.qp.cost[j]) * point.limits.unit[j]
        count += point.qp.cost[j] != 0
    return total / max(count, 1)


cdef double typical_weight(Limits limits) except -1:
    cdef int j, k
    sizes = empty(limits.count - limits.hard, cnp.NPY_FLOAT64)
    cdef double* size = doubles(sizes, 0)
    for k in range(limits.hard, limits.count):
        j = limits.owner[k]
        size[k - limits.hard] = limits.weight[j] * limits.unit[j]
    return median(sizes)


cdef double median(sizes) except -1:
    if not len(sizes):
        return 0
    cdef Py_ssize_t middle = (len(sizes) - 1) // 2
    sizes.partition(middle)
    return doubles(sizes, 0)[middle]


cdef inline double spring(Limits limits, int j, double stiffness) noexcept nogil:
    """Its stiffness: infinite for a hard equality, and zero where there is no limit."""
    if limits.low[j] == limits.high[j] and limits.weight[j] == INFINITY:
        return INFINITY
    if limits.low[j] == -INFINITY and limits.high[j] == INFINITY:
        return 0
    return stiffness / (limits.unit[j] * limits.unit[j])


cdef double solve_with_springs(Point point, double stiffness) except -1 nogil:
    """Set the point, whose slacks and duals may be negative. Returns the largest value."""
    cdef int j, k, n = point.limits.n, size = point.limits.size
    cdef double* rhs = point.residual
    cdef double* change = point.multiplier
    cdef double force, largest = 0
    point.system.K.multiply_transposed(point.unknown, rhs)
    for j in range(size):
        force = spring(point.limits, j, stiffness)
        point.system.member[j] = force < INFINITY if j < n else force > 0
        if not point.system.member[j]:
            point.system.added[j] = 0
        elif j < n:
            point.system.added[j] = force
            rhs[j] = force * anchor(point.limits, j) - point.qp.cost[j] - rhs[j]
        else:
            point.system.added[j], rhs[j] = -1 / force, anchor(point.limits, j) - rhs[j]
    point.system.factorize(REGULARIZATION * stiffness, REGULARIZATION / stiffness)
    point.system.solve_into(rhs, change, 0)
    for j in range(size):
        point.unknown[j] += change[j]
    evaluate(point, point.unknown)
    for j in range(size):
        largest = max(largest, fabs(point.value[j]) / point.limits.unit[j])
    for k in range(point.limits.count):
        j = point.limits.owner[k]
        force = spring(point.limits, j, stiffness) * (point.value[j] - anchor(point.limits, j))
        point.t[k] = point.limits.sign[k] * (point.limits.limit[k] - point.value[j])
        point.w[k] = point.limits.sign[k] * force
        if point.limits.low[j] == point.limits.high[j]:
            point.t[k], point.w[k] = fabs(point.t[k]), 0
    return largest


cdef void evaluate(Point point, const double* x) noexcept nogil:
    memcpy(point.value, x, point.qp.n * sizeof(double))
    point.qp.A.multiply(x, point.value + point.qp.n)


cdef int lean_towards(Point point, x, y, z) except -1:
    """Mix an earlier solution with some of the cold start, which keeps it off the limits
    (Skajaa, Andersen and Ye 2013). A soft row's y must be within its weight.

    Slacks and duals far below the residuals would jam the steps, so those set the share.
    """
    cdef Limits limits = point.limits
    cdef int j, k, size = limits.size, pairs = limits.pairs
    storage = empty(size + 2 * <Py_ssize_t>pairs, cnp.NPY_FLOAT64)
    cdef double* cold = doubles(storage, 0)
    cdef double slacks = 0, duals = 0, share
    memcpy(cold, point.unknown, size * sizeof(double))
    memcpy(cold + size, point.t, pairs * sizeof(double))
    memcpy(cold + size + pairs, point.w, pairs * sizeof(double))
    for k in range(limits.count):
        j = limits.owner[k]
        slacks += log(point.t[k] / limits.unit[j])
        duals += log(point.w[k] * limits.unit[j])
    slacks, duals = exp(slacks / max(limits.count, 1)), exp(duals / max(limits.count, 1))
    place_at(point, doubles(x, limits.n), doubles(y, size - limits.n), doubles(z, limits.n))
    point.measure()
    share = SHARE_OF_RESIDUAL * max(point.primal_norm / slacks, point.dual_norm / duals)
    share = min(max(share, LEAST_COLD_SHARE), MOST_COLD_SHARE)
    mix(point.unknown, cold, size, share)
    mix(point.t, cold + size, pairs, share)
    mix(point.w, cold + size + pairs, pairs, share)
    return 0


cdef void place_at(Point point, const double* x, const double* y, const double* z) noexcept:
    cdef Limits limits = point.limits
    cdef int j, k, e, n = limits.n
    cdef double slack, dual, most
    for j in range(n):
        point.unknown[j] = limits.low[j] if limits.low[j] == limits.high[j] else x[j]
    for j in range(n, limits.size):
        point.unknown[j] = y[j - n] if spring(limits, j, 1) else 0
    evaluate(point, point.unknown)
    for k in range(limits.count):
        j, e = limits.owner[k], k + limits.count - limits.hard
        slack = limits.sign[k] * (limits.limit[k] - point.value[j])
        dual, most = limits.sign[k] * (z[j] if j < n else y[j - n]), limits.weight[j]
        if limits.low[j] == limits.high[j]:
            dual, most = most + dual, 2 * most
        point.t[k], point.w[k] = max(slack, 0.0), max(dual, 0.0)
        if k >= limits.hard:
            point.t[e], point.w[e] = max(-slack, 0.0), max(most - point.w[k], 0.0)


cdef void mix(double* warm, const double* cold, int count, double share) noexcept nogil:
    cdef int k
    for k in range(count):
        warm[k] += share * (cold[k] - warm[k])


cdef void restart(Point point, Sizes sizes) noexcept nogil:
    """Return to the interior after a full Newton step, which shows how large the solution is."""
    cdef int j, k, soft = point.limits.count - point.limits.hard
    for k in range(point.limits.hard, point.limits.count):
        j = point.limits.owner[k]
        point.t[k] -= point.t[k + soft]
        if point.limits.low[j] == point.limits.high[j]:
            point.t[k], point.w[k] = fabs(point.t[k]), 0
    move_inside(point, sizes.primal, 1e-12 * sizes.primal, 1e-12 * sizes.dual)


cdef void move_inside(
    Point point, double size, double least_slack, double least_dual
) noexcept nogil:
    """Shift all slacks alike and all duals alike, until they are positive and balanced."""
    cdef const double* unit = point.limits.unit
    cdef const int* owner = point.limits.owner
    cdef double* t = point.t
    cdef double* w = point.w
    cdef int k, count = point.limits.count
    cdef double lowest_t = INFINITY, lowest_w = INFINITY, t_sum = 0, w_sum = 0, gap = 0, largest = 0
    for k in range(count):
        t[k], w[k] = t[k] / unit[owner[k]], w[k] * unit[owner[k]]
        lowest_t, lowest_w = min(lowest_t, t[k]), min(lowest_w, w[k])
    cdef double near = max(DISTANT * size, lowest_t)
    cdef double t_shift = max(-1.5 * lowest_t, 0.0) + least_slack
    cdef double w_shift = max(-1.5 * lowest_w, 0.0) + least_dual
    for k in range(count):
        if t[k] <= near:
            t_sum, w_sum = t_sum + t[k] + t_shift, w_sum + w[k] + w_shift
            gap += (t[k] + t_shift) * (w[k] + w_shift)
    t_shift, w_shift = t_shift + gap / 2 / w_sum, w_shift + gap / 2 / t_sum
    for k in range(count):
        if t[k] <= near:
            largest = max(largest, (t[k] + t_shift) * (w[k] + w_shift))
    for k in range(count):
        # A distant limit gets a small dual, or its product would swamp the others.
        w[k] = DUAL_MARGIN * min(w[k] + w_shift, largest / (t[k] + t_shift)) / unit[owner[k]]
        t[k] = (t[k] + t_shift) * unit[owner[k]]
    soften(point)


cdef void soften(Point point) noexcept nogil:
    """Fit the duals of soft limits under their weights, and give them violations."""
    cdef int j, k, e
    cdef double weight, product, y
    for k in range(point.limits.hard, point.limits.count):
        j, e = point.limits.owner[k], k + point.limits.count - point.limits.hard
        weight = point.limits.weight[j]
        product = point.t[k] * min(point.w[k], weight)
        if point.limits.low[j] == point.limits.high[j]:
            point.unknown[j] = y = min(max(point.unknown[j], -weight / 2), weight / 2)
            point.w[k], point.w[e] = weight + y, weight - y
        else:
            point.w[k] = min(point.w[k], weight / 2)
            point.w[e] = weight - point.w[k]
        point.t[k], point.t[e] = product / point.w[k], product / point.w[e]
