"""The dual simplex method: keep the multipliers' signs right, and hold violated limits one by one.

The limit is the one whose violation is largest against the length of its row of B^-1, which is
the steepest edge of the dual. Along that edge the dual objective is concave and piecewise linear.
A breakpoint of a variable with two limits is passed by moving the variable to its other limit,
for as long as the slope stays positive. If it does so for ever, the row proves infeasibility.
"""

from libc.math cimport INFINITY, fabs

from boxqp.core._relaxation cimport CUT_OFF, FAILED, INFEASIBLE, OUT_OF_STEPS, SOLVED
from boxqp.linalg._heap cimport Breakpoint, make_heap, remove_first
from boxqp.linalg._random cimport uniform
from boxqp.methods.simplex._basis cimport Basis, wrongness
from boxqp.methods.simplex._lists cimport Vector, add_list, clear
from boxqp.methods.simplex._model cimport BASIC, LOOSE, LOWER, UPPER
from boxqp.methods.simplex._ranking cimport best_ranked, clear_ranking, rank

cdef double LEAST_PIVOT = 1e-9
cdef double LAST_PIVOT = 1e-13  # what counts as an entry when the alternative is infeasibility
cdef double GOOD_PIVOT = 0.1  # of the largest within reach; a shorter step is worth that much
cdef double PERTURBATION = 1e-5  # well above the tolerance, and below most differences of costs
cdef int PATIENCE = 8  # steps without progress before the costs are perturbed
cdef double LEAST_WEIGHT = 1e-4
cdef double TRUSTED_WEIGHT = 0.25  # of the true one; below, the choice is made again
cdef double ROUNDING = 1e-15
cdef int POLL_INTERVAL = 8


cdef inline void rank_row(Basis basis, int i) noexcept nogil:
    cdef int k = basis.tableau.head[i]
    cdef double value = basis.tableau.value[k]
    cdef double excess = max(basis.low[k] - value, value - basis.high[k])
    rank(&basis.ranking, i, excess * excess / basis.weight[k] if excess > basis.tolerance else 0)


cdef inline double nudge(Basis basis, int k) noexcept nogil:
    return PERTURBATION * (1 + fabs(basis.cost[k])) * (1 + uniform(&basis.random))


cdef inline void shift_cost(Basis basis, int k, double amount) noexcept nogil:
    basis.working_cost[k] += amount
    basis.reduced[k] += amount


cdef void perturb(Basis basis) noexcept nogil:
    """Part the ties among the reduced costs, on which the steps would stall."""
    cdef int k
    cdef double amount
    basis.perturbed = True
    for k in range(basis.n + basis.m):
        if basis.move[k] == 1 or basis.move[k] == -1:
            amount = basis.move[k] * nudge(basis, k)
            shift_cost(basis, k, amount)
            basis.value += amount * basis.tableau.value[k]


cdef void begin_dual(Basis basis) noexcept nogil:
    """Make the signs right by flips, or else by shifts of the costs, and rank the rows."""
    cdef int k
    cdef bint flipped = False
    for k in range(basis.n + basis.m):
        if wrongness(basis.reduced[k], basis.move[k]) <= basis.tolerance:
            continue
        if basis.move[k] == LOOSE:
            shift_cost(basis, k, -basis.reduced[k])
        elif basis.high[k] - basis.low[k] < INFINITY:
            basis.hold(k, -basis.side[k])
            flipped = True
        else:
            shift_cost(basis, k, basis.move[k] * nudge(basis, k) - basis.reduced[k])
    if flipped:
        basis.tableau.refine_values()
    basis.value = 0
    for k in range(basis.n + basis.m):
        basis.value += basis.working_cost[k] * basis.tableau.value[k]
    clear_ranking(&basis.ranking, basis.m)
    for k in range(basis.m):
        rank_row(basis, k)


cdef int gather_breakpoints(Basis basis, double sign, double slope, double least) noexcept nogil:
    """Leaves out those beyond one that cannot be passed. `side` holds the direction of the move."""
    cdef const Vector* row = &basis.tableau.row
    cdef Breakpoint* heap = basis.breakpoints
    cdef int e, k, move, count = 0, kept = 0
    cdef double rate, room, reach = INFINITY, tolerance = basis.tolerance
    for e in range(row.count):  # without branches, since the signs are unpredictable
        k = row.index[e]
        move, basis.passed[count] = basis.move[k], k
        count += (sign * move * row.value[k] > least) | (move == LOOSE)
    for e in range(count):
        k = basis.passed[e]
        rate, move = fabs(row.value[k]), 1 if sign * row.value[k] > 0 else -1
        room = max(move * basis.reduced[k], 0.0)
        if room <= reach * rate and rate > least:
            heap[kept] = Breakpoint(room / rate, k, move)
            kept += 1
            if rate * (basis.high[k] - basis.low[k]) >= slope:
                reach = min(reach, (room + tolerance) / rate)
    count = 0
    for e in range(kept):
        heap[count] = heap[e]
        count += heap[e].step <= reach
    return count


cdef int choose_entering(
    Basis basis, double sign, double slope, double least_pivot, int* flips
) noexcept nogil:
    """The ratio test along `sign` times the tableau's row, or -1 if nothing ends the ascent.

    Breakpoints within the tolerance of each other form a group, and the largest pivot stands for
    it. The first `flips` of `basis.passed` are passed.
    """
    cdef Breakpoint* heap = basis.breakpoints
    cdef const double* row = basis.tableau.row.value
    cdef int count = gather_breakpoints(basis, sign, slope, least_pivot)
    cdef int k, best, first, taken = 0, chosen = -1
    cdef double reach, rate, pivot, largest = 0
    make_heap(heap, count)
    while count:
        reach, pivot, best, first = INFINITY, 0, -1, taken
        while count and heap[0].step <= reach:
            k = basis.passed[taken] = heap[0].index
            rate = fabs(row[k])
            reach = min(reach, heap[0].step + basis.tolerance / rate)
            slope -= rate * (basis.high[k] - basis.low[k])
            if rate > pivot:
                pivot, best = rate, k
            taken += 1
            count = remove_first(heap, count)
        largest = max(largest, pivot)
        if pivot >= GOOD_PIVOT * min(largest, 1.0):
            chosen, flips[0] = best, first
        if not slope > basis.tolerance:
            return chosen
    return -1


cdef void flip(Basis basis, int count) noexcept nogil:
    cdef Vector* change = &basis.tableau.change
    cdef int e, k
    cdef double distance
    for e in range(count):
        k = basis.passed[e]
        distance = basis.move[k] * (basis.high[k] - basis.low[k])
        basis.hold(k, -basis.side[k])
        basis.value += basis.reduced[k] * distance
        add_list(change, &basis.tableau.columns, k, distance)
    basis.tableau.factor.solve(change, 0, False)
    basis.tableau.advance(change, 1)


cdef void update_weights(Basis basis, int p, int entering) noexcept nogil:
    """Row i of B^-1 loses row p times the ratio of their entries in the entering column."""
    cdef const Vector* column = &basis.tableau.column
    cdef const Vector* inverse = &basis.tableau.inverse_row
    cdef Vector* edge = &basis.tableau.edge
    cdef const int* head = basis.tableau.head
    cdef int e, i
    cdef double own = basis.weight[head[p]], scale = 1 / column.value[p], ratio
    for e in range(inverse.count):
        i = edge.index[e] = inverse.index[e]
        edge.value[i] = inverse.value[i]
    edge.count = inverse.count
    basis.tableau.factor.solve(edge, 1e-14, False)
    for e in range(column.count):
        i = column.index[e]
        ratio = column.value[i] * scale
        basis.weight[head[i]] = max(
            basis.weight[head[i]] + ratio * (ratio * own - 2 * edge.value[i]), LEAST_WEIGHT
        )
    basis.weight[entering] = max(own * scale * scale, LEAST_WEIGHT)
    clear(edge)


cdef int choose_leaving(Basis basis) noexcept nogil:
    """A row, whose `inverse_row` is then ready, or -1."""
    cdef const Vector* inverse = &basis.tableau.inverse_row
    cdef int p, k, e
    cdef double estimate, weight
    while True:
        p = best_ranked(&basis.ranking)
        if p < 0:
            return p
        basis.tableau.solve_row(p)
        k, weight = basis.tableau.head[p], 0
        for e in range(inverse.count):
            weight += inverse.value[inverse.index[e]] * inverse.value[inverse.index[e]]
        estimate, basis.weight[k] = basis.weight[k], weight
        if not estimate < TRUSTED_WEIGHT * weight < INFINITY:
            return p
        rank_row(basis, p)


cdef int take_step(Basis basis, int p, int entering, double sign, int flips) except -1 nogil:
    cdef const Vector* column = &basis.tableau.column
    cdef Vector* change = &basis.tableau.change
    cdef double* value = basis.tableau.value
    cdef int e, leaving = basis.tableau.head[p]
    cdef double step = basis.reduced[entering] / basis.tableau.row.value[entering], distance
    if flips:
        flip(basis, flips)
    if not sign * step > 0:  # the sign was wrong within the tolerance
        shift_cost(basis, entering, -basis.reduced[entering])
        step = 0
    basis.idle_steps += fabs(step) <= basis.tolerance
    distance = value[leaving] - (basis.high if sign > 0 else basis.low)[leaving]
    basis.value += step * distance
    if step != 0:
        basis.shift_reduced(step)
    basis.reduced[entering], basis.reduced[leaving] = 0, -step
    update_weights(basis, p, entering)
    distance /= column.value[p]
    basis.tableau.advance(column, distance)
    value[entering] += distance
    basis.exchange(p, entering, UPPER if sign > 0 else LOWER)
    for e in range(column.count):
        rank_row(basis, column.index[e])
    for e in range(change.count):
        rank_row(basis, change.index[e])
    clear(change)
    basis.iterations += 1
    return 0


cdef bint is_rounding(Basis basis, double excess) noexcept nogil:
    """Dependent rows with a limit of 1e-17 for zero do contradict each other, but only on paper."""
    cdef int j
    for j in range(basis.n):
        if basis.side[j] == BASIC and excess < ROUNDING * fabs(basis.tableau.value[j]):
            return True
    return False


cdef int dual_steps(Basis basis, double cutoff) except -1 nogil:
    """After INFEASIBLE, the proof is the row of `contradicted`. CUT_OFF is by working costs."""
    cdef int p, k, entering, flips = 0
    cdef double sign, excess
    cdef bint fresh = False  # whether the values have been recomputed since the last step
    while True:
        if not basis.tableau.factorized:
            if basis.refactorize(False) and basis.note_trouble():
                return FAILED
            basis.tableau.refine_values()
            basis.renew_reduced()
            begin_dual(basis)
            fresh = True
        if basis.value > cutoff:
            return CUT_OFF
        if basis.idle_steps > PATIENCE and not basis.perturbed:
            perturb(basis)
        p = choose_leaving(basis)
        if p < 0:
            return SOLVED
        if basis.iterations >= basis.last_step:
            return OUT_OF_STEPS
        if basis.iterations % POLL_INTERVAL == 0:
            basis.deadline.poll()
        k = basis.tableau.head[p]
        sign = 1 if basis.tableau.value[k] > basis.high[k] else -1
        excess = max(basis.low[k] - basis.tableau.value[k], basis.tableau.value[k] - basis.high[k])
        basis.tableau.price(basis.move)
        entering = choose_entering(basis, sign, excess, LEAST_PIVOT, &flips)
        if entering < 0:
            if not fresh:
                basis.tableau.refine_values()
                begin_dual(basis)
                fresh = True
                continue
            entering = choose_entering(basis, sign, excess, LAST_PIVOT, &flips)
        if entering >= 0:
            basis.tableau.solve_column(entering)
            if basis.tableau.is_accurate(p, entering):
                take_step(basis, p, entering, sign, flips)
                fresh = False
                continue
            if basis.tableau.factor.updates:
                basis.tableau.factorized = False
                continue
            if fabs(basis.tableau.row.value[entering]) > LEAST_PIVOT:
                if basis.note_trouble():
                    return FAILED
                rank(&basis.ranking, p, 0)
                continue
        basis.contradicted = k
        return FAILED if is_rounding(basis, excess) else INFEASIBLE
