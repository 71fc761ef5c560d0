"""The primal simplex method: stay feasible, and release limits whose multipliers are wrong.

It takes over when the dual method's shifts of the costs are undone, and after a change of costs.
Its weights estimate the lengths of the edges as the Devex rule does.
"""

from libc.math cimport INFINITY, fabs

from boxqp.core._relaxation cimport FAILED, OUT_OF_STEPS, SOLVED, UNBOUNDED
from boxqp.linalg._random cimport uniform
from boxqp.methods.simplex._basis cimport Basis, wrongness
from boxqp.methods.simplex._lists cimport Vector
from boxqp.methods.simplex._model cimport LOWER, UPPER
from boxqp.methods.simplex._ranking cimport best_ranked, clear_ranking, rank

cdef double LEAST_PIVOT = 1e-9
cdef double PERTURBATION = 1e-7  # of a limit on which the steps stall
cdef int PATIENCE = 50  # steps in a row without progress before that
cdef double MOST_WEIGHT = 1e6  # the estimates only grow, and beyond this they start again


cdef inline void rank_column(Basis basis, int k) noexcept nogil:
    cdef double gain = wrongness(basis.reduced[k], basis.move[k])
    rank(&basis.ranking, k, gain * gain / basis.reference[k] if gain > basis.tolerance else 0)


cdef void begin_primal(Basis basis) noexcept nogil:
    cdef int k
    clear_ranking(&basis.ranking, basis.n + basis.m)
    for k in range(basis.n + basis.m):
        basis.reference[k] = 1
        rank_column(basis, k)


cdef inline double room_of(Basis basis, int k, double fall) noexcept nogil:
    cdef double value = basis.tableau.value[k]
    return max(value - basis.low[k] if fall > 0 else basis.high[k] - value, 0.0)


cdef int choose_blocking(Basis basis, double sign, double* step) noexcept nogil:
    """The row that ends a `step` along `sign` times the tableau's column, which it shortens; or -1.

    Among the rows that block within the tolerance, it has the largest pivot.
    """
    cdef const Vector* column = &basis.tableau.column
    cdef int e, i, count = 0, best = -1
    cdef double fall, room, reach = step[0], pivot = 0
    for e in range(column.count):
        i = column.index[e]
        fall = sign * column.value[i]
        room = room_of(basis, basis.tableau.head[i], fall)
        if fabs(fall) > LEAST_PIVOT and room < reach * fabs(fall):
            reach = min(reach, (room + basis.tolerance) / fabs(fall))
            basis.passed[count] = i
            count += 1
    if reach == step[0]:
        return -1
    for e in range(count):
        i = basis.passed[e]
        fall = sign * column.value[i]
        room = room_of(basis, basis.tableau.head[i], fall) / fabs(fall)
        if room <= reach and fabs(fall) > pivot:
            pivot, best, step[0] = fabs(fall), i, room
    return best


cdef int move_along(Basis basis, int k, double sign, double step, int p) except -1 nogil:
    """Move k until row p blocks, whose `inverse_row` is ready; or to its own limit, if p is -1."""
    cdef double* value = basis.tableau.value
    cdef int leaving
    basis.tableau.advance(&basis.tableau.column, sign * step)
    value[k] += sign * step
    basis.iterations += 1
    if p < 0:
        basis.hold(k, UPPER if sign > 0 else LOWER)
        return 0
    leaving, basis.weight[k] = basis.tableau.head[p], 1
    # A limit that was passed within the tolerance follows its variable, so that the rows hold.
    if sign * basis.tableau.column.value[p] > 0:
        if step == 0 and basis.low[leaving] < basis.high[leaving]:
            basis.low[leaving] = value[leaving]
        return basis.exchange(p, k, LOWER)
    if step == 0 and basis.low[leaving] < basis.high[leaving]:
        basis.high[leaving] = value[leaving]
    return basis.exchange(p, k, UPPER)


cdef void widen(Basis basis) noexcept nogil:
    """Give the basic variables room."""
    cdef int i, k
    cdef double value, amount
    for i in range(basis.m):
        k = basis.tableau.head[i]
        if basis.lower[k] < basis.upper[k]:
            value = basis.tableau.value[k]
            amount = PERTURBATION * (1 + fabs(value)) * (1 + uniform(&basis.random))
            basis.low[k] = min(basis.low[k], value - amount)
            basis.high[k] = max(basis.high[k], value + amount)
    basis.idle_steps = 0


cdef int pivot(Basis basis, int k, double sign, double step, int p) except -1 nogil:
    cdef const Vector* row = &basis.tableau.row
    cdef int e, j, leaving = basis.tableau.head[p]
    cdef double entry = basis.tableau.column.value[p], shift = basis.reduced[k] / entry
    cdef double weight = basis.reference[k] / (entry * entry)
    basis.tableau.price(basis.move)
    basis.shift_reduced(shift)
    basis.reduced[k], basis.reduced[leaving] = 0, -shift
    move_along(basis, k, sign, step, p)
    for e in range(row.count):
        j = row.index[e]
        basis.reference[j] = max(basis.reference[j], weight * row.value[j] * row.value[j])
        rank_column(basis, j)
    basis.reference[leaving] = max(weight, 1.0)
    rank_column(basis, leaving)
    if basis.reference[k] > MOST_WEIGHT:
        begin_primal(basis)
    return 0


cdef void write_ray(Basis basis, int k, double sign) noexcept nogil:
    cdef int j
    basis.tableau.refine_column(k)
    for j in range(basis.n):
        if basis.tableau.position[j] >= 0:
            basis.ray[j] = -sign * basis.tableau.column.value[basis.tableau.position[j]]
        else:
            basis.ray[j] = sign if j == k else 0
        basis.ray[j] *= basis.unit[j]


cdef int primal_steps(Basis basis) except -1 nogil:
    """SOLVED also where a repair of the basis has cost feasibility, so its caller must check."""
    cdef int k, p
    cdef double sign, step
    while True:
        if not basis.tableau.factorized:
            if basis.refactorize(False):
                return FAILED if basis.note_trouble() else SOLVED
            basis.tableau.refine_values()
            basis.renew_reduced()
            for k in range(basis.n + basis.m):
                rank_column(basis, k)
        k = best_ranked(&basis.ranking)
        if k < 0:
            return SOLVED
        if basis.iterations >= basis.last_step:
            return OUT_OF_STEPS
        basis.deadline.poll()
        if basis.idle_steps > PATIENCE:
            widen(basis)
        sign, step = 1 if basis.reduced[k] < 0 else -1, basis.high[k] - basis.low[k]
        basis.tableau.solve_column(k)
        p = choose_blocking(basis, sign, &step)
        if p >= 0:
            basis.tableau.solve_row(p)
            if basis.tableau.is_accurate(p, k):
                pivot(basis, k, sign, step, p)
                basis.idle_steps = basis.idle_steps + 1 if step <= basis.tolerance else 0
            elif basis.tableau.factor.updates:
                basis.tableau.factorized = False
            elif basis.note_trouble():
                return FAILED
            rank(&basis.ranking, k, 0)
        elif step < INFINITY:
            move_along(basis, k, sign, step, p)
            rank_column(basis, k)
        elif basis.tableau.factor.updates:
            basis.tableau.factorized = False
        else:
            write_ray(basis, k, sign)
            return UNBOUNDED
