"""Write a basis's solution, bound or proof in the units of the problem as given."""

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from boxqp.methods.simplex._basis cimport Basis, wrongness
from boxqp.methods.simplex._model cimport BASIC, LOWER, UPPER

cdef double CANCELLED = 1e-13  # a reduced cost this far below its terms is zero
cdef double STRAY = 1e-15  # the same for a price, against the largest


cdef void publish_multipliers(Basis basis, double* prices, const double* cost) noexcept nogil:
    """Write `y` and `z` from scaled prices, which are cleared of noise and may be `y`."""
    cdef int i, j, e
    cdef double largest = 0, size, total, term
    for i in range(basis.m):
        largest = max(largest, fabs(prices[i]))
    for i in range(basis.m):
        if fabs(prices[i]) <= STRAY * min(largest, 100.0):
            prices[i] = 0
    for j in range(basis.n):
        total = 0 if cost == NULL else cost[j]
        size, e = fabs(total), basis.tableau.columns.span[j].start
        for e in range(e, e + basis.tableau.columns.span[j].count):
            term = basis.tableau.columns.value[e] * prices[basis.tableau.columns.index[e]]
            total, size = total - term, size + fabs(term)
        total = -total if fabs(total) > CANCELLED * size else 0
        basis.z[j] = total * (basis.objective_unit / basis.unit[j])
    for i in range(basis.m):
        basis.y[i] = (0.0 - prices[i]) * (basis.objective_unit / basis.unit[basis.n + i])


cdef void publish_proof(Basis basis) noexcept nogil:
    cdef int i, k = basis.contradicted
    cdef double sign = 1 if basis.tableau.value[k] > basis.high[k] else -1
    basis.publish_point(basis.tableau.value)
    basis.tableau.solve_row(basis.tableau.position[k])
    basis.tableau.refine_row(basis.tableau.position[k])
    for i in range(basis.m):
        basis.y[i] = sign * basis.tableau.inverse_row.value[i]
    publish_multipliers(basis, basis.y, NULL)
    basis.objective = INFINITY


cdef double publish(Basis basis, bint solved) noexcept nogil:
    """Write the answer of the basis under the true costs, and return the bound that it gives.

    The steps may go on afterwards as if nothing had happened.
    """
    cdef int k, n = basis.n
    cdef double multiplier, limit, density = basis.tableau.full.density
    cdef double waste = basis.tableau.factor.waste, work = basis.tableau.factor.work
    cdef double* target
    cdef bint holds = True
    memcpy(basis.y, basis.prices, basis.m * sizeof(double))
    if basis.tableau.factorized:
        basis.tableau.refine_prices(basis.cost, basis.y)
        if solved:
            basis.tableau.round_prices(basis.cost, basis.y, basis.tolerance)
    basis.tableau.factor.waste, basis.tableau.factor.work = waste, work
    basis.tableau.full.density = density
    publish_multipliers(basis, basis.y, basis.cost)
    basis.publish_point(basis.tableau.value)
    basis.objective = 0
    for k in range(n + basis.m):
        target = &basis.z[k] if k < n else &basis.y[k - n]
        multiplier = target[0] * (basis.unit[k] / basis.objective_unit)
        if basis.side[k] == BASIC or (solved and wrongness(-multiplier, basis.move[k]) > 0):
            target[0] = 0
        elif multiplier != 0:
            limit = basis.upper[k] if multiplier > 0 else basis.lower[k]
            if fabs(limit) < INFINITY:
                basis.objective -= multiplier * limit
            elif fabs(multiplier) > basis.tolerance:
                holds = False
            if basis.lower[k] == basis.upper[k] and solved:
                basis.side[k] = UPPER if multiplier > 0 else LOWER
    if solved:
        basis.objective = 0
        for k in range(n):
            basis.objective += basis.cost[k] * basis.tableau.value[k]
    basis.objective *= basis.objective_unit
    return basis.objective if holds else -INFINITY
