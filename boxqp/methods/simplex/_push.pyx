"""Crossover: from any solution of a linear program to a basic one, in at most one step a variable.

A variable that is neither basic nor at a limit is pushed until it or a basic one meets a limit.
A basic variable with a multiplier has it pushed to zero, until it or another multiplier vanishes.
Between complementary solutions neither push changes the objective.
"""

from libc.math cimport INFINITY, fabs

from boxqp.methods.simplex._basis cimport Basis
from boxqp.methods.simplex._dual cimport choose_entering
from boxqp.methods.simplex._model cimport BASIC, LOOSE, LOWER, UPPER, nearest_side
from boxqp.methods.simplex._primal cimport choose_blocking, move_along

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


cdef int push_multipliers(Basis basis, double most_work) except -1 nogil:
    """`reduced` holds those of the solution, for basic variables too."""
    cdef int k, p, entering, flips
    cdef double own, step
    for k in range(basis.n + basis.m):
        own = basis.reduced[k]
        if basis.side[k] != BASIC or fabs(own) <= basis.tolerance:
            continue
        if basis.tableau.work > most_work:
            break
        basis.deadline.poll()
        p = basis.tableau.position[k]
        basis.tableau.solve_row(p)
        basis.tableau.price(basis.move)
        entering = choose_entering(basis, 1 if own > 0 else -1, 0, LEAST_PIVOT, &flips)
        step = own
        if entering >= 0:
            step = basis.reduced[entering] / basis.tableau.row.value[entering]
            step = min(max(step / own, 0.0), 1.0) * own
        basis.shift_reduced(step)
        basis.reduced[k] = own - step
        if step != own:
            basis.tableau.solve_column(entering)
            if basis.tableau.is_accurate(p, entering):
                basis.reduced[entering], basis.weight[entering] = 0, 1
                basis.exchange(p, entering, LOWER if own > 0 else UPPER)
                basis.iterations += 1
            if not basis.tableau.factorized:
                basis.refactorize(False)
    return 0
