"""Crossover: from any solution of a linear program to a basic one, in at most one step a variable.

A variable that is neither basic nor at a limit is pushed until it or a basic one meets a limit.
A basic variable with a multiplier has it pushed to zero, until it or another multiplier vanishes.
Between complementary solutions neither push changes the objective.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport INT64_MAX, int8_t, int64_t

from boxqp.linalg._arrays cimport doubles, sides as side_data
from boxqp.linalg._deadline cimport Deadline
from boxqp.methods.simplex._answer cimport publish_proof
from boxqp.methods.simplex._basis cimport Basis
from boxqp.methods.simplex._dual cimport choose_entering
from boxqp.methods.simplex._lists cimport dot
from boxqp.methods.simplex._model cimport BASIC, LOOSE, LOWER, UPPER, nearest_side
from boxqp.methods.simplex._primal cimport choose_blocking, move_along

cnp.import_array()

cdef double DEPENDENT = 1e-7  # a point's support is singular by design, so the doubt is wide
cdef double LEAST_PIVOT = 1e-7  # a push is optional, and not worth a bad basis


cdef int push_value(Basis basis, int k) except -1 nogil:
    cdef double value = basis.tableau.value[k], step, sign
    cdef int p, side = nearest_side(value, basis.low[k], basis.high[k])
    if side == LOOSE:
        sign, step = -1 if value > 0 else 1, INFINITY
    else:
        sign, step = side, fabs((basis.high if side == UPPER else basis.low)[k] - value)
    basis.tableau.solve_column(k)
    p = choose_blocking(basis, sign, &step)
    if step == INFINITY:
        sign = -sign
        p = choose_blocking(basis, sign, &step)
    if step == INFINITY:  # a whole line is feasible, so that there is no vertex
        basis.tableau.advance(&basis.tableau.column, -value)
        basis.tableau.value[k] = 0
        return 0
    if p >= 0:
        basis.tableau.solve_row(p)
    return move_along(basis, k, sign, step, p)


cdef int push_values(Basis basis, double most_work) except -1 nogil:
    """Leaves the basis factorized."""
    cdef int k = 0
    while k < basis.n + basis.m and basis.tableau.work < most_work:
        if basis.side[k] == LOOSE:
            basis.deadline.poll()
            push_value(basis, k)
        k += 1
        if not basis.tableau.factorized:
            if basis.refactorize(True) and not basis.note_trouble():
                k = 0
            basis.tableau.refine_values()
    return 0


cdef int push_multiplier(Basis basis, int k, bint outward) except -1 nogil:
    """Returns False if nothing ends a push away from zero. `inverse_row` is then that of k."""
    cdef double* value = basis.tableau.value
    cdef double own = basis.reduced[k], step = own, distance
    cdef double sign = 1 if (own > 0) != outward else -1
    cdef int flips, entering, p = basis.tableau.position[k]
    basis.deadline.poll()
    basis.tableau.solve_row(p)
    basis.tableau.price(basis.move)
    entering = choose_entering(basis, sign, 0, LEAST_PIVOT, &flips)
    if entering >= 0:
        distance = max(sign * basis.reduced[entering] / basis.tableau.row.value[entering], 0.0)
        step = sign * (distance if outward else min(distance, fabs(own)))
    elif outward:
        return False
    basis.shift_reduced(step)
    basis.reduced[k] = own - step
    if step != own:
        basis.tableau.solve_column(entering)
        if basis.tableau.is_accurate(p, entering):
            distance = value[k] - (basis.low if own > 0 else basis.high)[k]
            distance /= basis.tableau.column.value[p]
            basis.tableau.advance(&basis.tableau.column, distance)
            value[entering] += distance
            basis.reduced[entering], basis.weight[entering] = 0, 1
            basis.exchange(p, entering, LOWER if own > 0 else UPPER)
            basis.iterations += 1
        if not basis.tableau.factorized:
            basis.refactorize(False)
            basis.tableau.refine_values()
    return True


cdef int push_multipliers(Basis basis, double most_work) except -1 nogil:
    """`reduced` holds those of the solution, for basic variables too."""
    cdef int k
    for k in range(basis.n + basis.m):
        if basis.side[k] == BASIC and fabs(basis.reduced[k]) > basis.tolerance:
            if basis.tableau.work > most_work:
                break
            push_multiplier(basis, k, False)
    return 0


cdef int push_proof(Basis basis, int last) except -1 nogil:
    """`reduced` holds a proof of infeasibility. Returns a variable whose row is one by itself.

    The contradiction must not weaken, so a multiplier whose limit is violated is pushed away from
    zero. That of `last` is left alone, and in the end it is the only basic one.
    """
    cdef int k
    cdef double excess
    for k in range(basis.n + basis.m):
        if basis.side[k] == BASIC and basis.reduced[k] != 0 and k != last:
            excess = (basis.low[k] - basis.tableau.value[k] if basis.reduced[k] > 0
                      else basis.tableau.value[k] - basis.high[k])
            if not push_multiplier(basis, k, excess > basis.tolerance):
                return k
    return last


cdef int factorize_support(Basis basis, bint keep_values) except -1 nogil:
    cdef double usual = basis.tableau.pivots.negligible
    basis.tableau.pivots.negligible, basis.troubles = DEPENDENT, 0
    try:
        basis.refactorize(keep_values)
    finally:
        basis.tableau.pivots.negligible = usual
    basis.tableau.refine_values()
    return 0


cdef void publish_vertex(Basis basis) noexcept nogil:
    basis.true_limits()
    basis.tableau.refine_values()
    basis.publish_point(basis.tableau.value)


def cross_over(Basis basis not None, x, y, sides, Deadline deadline not None,
               double most_work=INFINITY):
    """Make the next solve's start from a solution, of which `sides` has the active set.

    `answer` then has the vertex. Without `y`, it is not given multipliers of its own. Pushes that
    would pass `most_work` are left out, which only makes the start worse.
    """
    cdef int k, n = basis.n, m = basis.m
    cdef const double* point = doubles(x, n)
    cdef const double* multipliers = NULL if y is None else doubles(y, m)
    cdef const int8_t* held = side_data(sides, n + m)
    cdef double reduced
    with nogil:
        basis.enter(INT64_MAX, deadline)
        basis.restore(held, m)
        basis.needs_far_limits = True
        basis.true_limits()
        for k in range(n + m):
            if held[k] == BASIC:
                basis.tableau.value[k] = (point[k] / basis.unit[k] if k < n
                                          else dot(&basis.rows, k - n, basis.tableau.value))
        factorize_support(basis, True)
        push_values(basis, most_work)
        publish_vertex(basis)
        if multipliers != NULL:
            for k in range(m):
                basis.prices[k] = -multipliers[k] * (basis.unit[n + k] / basis.objective_unit)
            for k in range(n + m):
                reduced = basis.cost[k] - dot(&basis.tableau.columns, k, basis.prices)
                if held[k] == BASIC or not isfinite((basis.low if reduced > 0 else basis.high)[k]):
                    reduced = 0
                basis.reduced[k] = reduced
            push_multipliers(basis, most_work)


def finish_at_vertex(Basis basis not None, Deadline deadline not None):
    """After SOLVED, make basic the variables without limits that were left at zero."""
    cdef int64_t before = basis.iterations
    with nogil:
        basis.enter(INT64_MAX, deadline)
        push_values(basis, INFINITY)
        if basis.iterations > before:
            publish_vertex(basis)


def reduce_proof(Basis basis not None, multipliers, int last, Deadline deadline not None):
    """From (z, y) that prove infeasibility to a basic proof, which `answer` then has.

    Constraint `last` is kept out of the other rows of the tableau, so it should be the longest.
    """
    cdef int k, size = basis.n + basis.m
    cdef const double* given = doubles(multipliers, size)
    cdef double largest = 0
    if not basis.n <= last < size:
        raise IndexError("no such row")
    with nogil:
        basis.enter(INT64_MAX, deadline)
        for k in range(size):
            largest = max(largest, fabs(given[k]) * basis.unit[k])
        for k in range(size):
            basis.reduced[k] = -given[k] * basis.unit[k] / largest
            basis.side[k] = 0 if k == last else (given[k] > 0) - (given[k] < 0)
        basis.under_way, basis.needs_far_limits = False, True
        basis.true_limits()
        factorize_support(basis, False)
        basis.contradicted = push_proof(basis, last)
        if basis.side[basis.contradicted] == BASIC:
            publish_proof(basis)
