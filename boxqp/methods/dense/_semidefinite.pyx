"""Two ways to give the dual loop a definite metric where P is only semidefinite.

If P is definite on the null space of the equalities Ex = e, the metric is P + w E'E. That adds a
constant to the objective, and the loop's refinement corrects the equalities' multipliers.

Otherwise it is P + W for a faint diagonal W, in the proximal point method:

    x <- argmin x'Px/2 + q'x + (x - c)'W(x - c)/2,    c <- x.

The gradient is then off by W(x - c). That falls by W over the curvature in each round, and along
flat directions x reaches a limit in a finite number. The rounds share their factors.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from boxqp._qp cimport QP
from boxqp.core._magnitudes cimport sum_down
from boxqp.linalg._arrays cimport doubles, empty, zeros
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._loops cimport add_scaled, inner, largest
from boxqp.linalg._matrix cimport Matrix, dense_matrix
from boxqp.methods.dense._dual cimport Dual
from boxqp.methods.dense._kernel cimport SOLVED, STALLED

cnp.import_array()

cdef double FAINT = 1e-6  # of P's diagonal: three rounds do, and the metric keeps ten digits
cdef double SETTLED = 1e-15  # of the gradient's terms
cdef double BALANCED = 1e-10  # of one variable's terms, which bear the rounding of the others
cdef double NEGLIGIBLE = 1e-12  # of the largest multiplier: a degenerate row's noise is less
cdef int MOST_ROUNDS = 8


cdef class Proximal:
    """`metric` is None if P has no curvature to measure W by."""

    def __cinit__(self, QP qp not None):
        cdef Py_ssize_t n = qp.n, j
        self.weights = qp.P.diagonal()
        cdef double* weight = doubles(self.weights, n)
        cdef double stiffest = largest(weight, n)
        if not stiffest > 0:
            return
        metric = cnp.PyArray_Copy(qp.P.to_dense())
        cdef double* M = doubles(metric, n * n)
        for j in range(n):
            weight[j] = FAINT * (weight[j] if weight[j] != 0 else max(stiffest, fabs(qp.cost[j])))
            M[j * n + j] += weight[j]
        self.metric = dense_matrix(metric)

    cdef int run(self, Dual dual, QP qp, start, long long limit, Deadline deadline) except -1:
        """The `Outcome` of a loop that has the metric. `steps` counts those of all rounds."""
        cdef int outcome, turn
        centre, self.steps = zeros(qp.n, cnp.NPY_FLOAT64) if start.x is None else start.x, 0
        for turn in range(MOST_ROUNDS):
            if turn:
                dual.resume(self.around(qp, centre), deadline)
            else:
                dual.begin_from(self.around(qp, centre), start, deadline)
            outcome = dual.run(limit - self.steps)
            self.steps += dual.steps
            if outcome != SOLVED:
                return outcome
            x, y, _ = dual.point()
            if self.has_settled(qp, centre, x) and (
                is_balanced(qp, x, y, NEGLIGIBLE) or is_balanced(qp, x, y, 0)
            ):
                return SOLVED
            centre = x
        return STALLED

    cdef QP around(self, QP qp, centre):
        cost = empty(qp.n, cnp.NPY_FLOAT64)
        cdef double* slope = doubles(cost, qp.n)
        cdef const double* weight = doubles(self.weights, qp.n)
        cdef const double* c = doubles(centre, qp.n)
        cdef int j
        for j in range(qp.n):
            slope[j] = qp.cost[j] - weight[j] * c[j]
        return QP.__new__(QP, self.metric, cost, qp.A, qp.l, qp.u, qp.lb, qp.ub, 0, False, qp.rho)

    cdef bint has_settled(self, QP qp, centre, x) except -1:
        cdef const double* weight = doubles(self.weights, qp.n)
        cdef const double* c = doubles(centre, qp.n)
        cdef const double* point = doubles(x, qp.n)
        cdef double pull = 0, terms = 0
        cdef int j
        for j in range(qp.n):
            pull = max(pull, weight[j] * fabs(point[j] - c[j]))
            terms = max(terms, fabs(qp.cost[j]), weight[j] * fabs(point[j]) / FAINT)
        return pull <= SETTLED * terms


cdef bint is_balanced(QP qp, x, y, double negligible) except -1:
    """Whether the pull holds no variable back. Where W is stiff beside a cost, x hardly moves.

    Each is measured by its own terms, so a multiplier below `negligible` of the largest is dropped.
    """
    cdef Py_ssize_t n = qp.n, m = qp.m, i, j
    storage = empty(4 * n + 2 * m, cnp.NPY_FLOAT64)
    cdef const double* point = doubles(x, n)
    cdef const double* multiplier = doubles(y, m)
    cdef double* product = doubles(storage, 0)
    cdef double* product_terms = product + n
    cdef double* force = product + 2 * n
    cdef double* force_terms = product + 3 * n
    cdef double* kept = product + 4 * n
    cdef double* magnitude = kept + m
    cdef double least = negligible * largest(multiplier, m), slope
    for i in range(m):
        kept[i] = multiplier[i] if fabs(multiplier[i]) > least else 0
        magnitude[i] = fabs(kept[i])
    qp.P.multiply_with_size(point, product, product_terms)
    qp.A.multiply_transposed(kept, force)
    sum_down(qp.A, magnitude, force_terms)
    for j in range(n):
        slope = product[j] + qp.cost[j] + force[j]
        if point[j] == (qp.lower[j] if slope > 0 else qp.upper[j]):
            continue
        if fabs(slope) > BALANCED * max(product_terms[j], fabs(qp.cost[j]), force_terms[j]):
            return False
    return True


cdef tuple equalities_of(QP qp):
    cdef int i
    return qp.A, [
        i for i in range(qp.m) if qp.row_lower[i] == qp.row_upper[i] and (
            qp.weight == NULL or qp.weight[i] == INFINITY
        )
    ]


cdef Matrix stiffened(QP qp, list equalities):
    """P + w E'E, with each row as stiff as P's largest diagonal entry."""
    cdef Py_ssize_t n = qp.n, i, j
    metric, rows = cnp.PyArray_Copy(qp.P.to_dense()), qp.A.to_dense()
    cdef double* M = doubles(metric, n * n)
    cdef const double* row
    cdef double stiffness = 0, square
    for j in range(n):
        stiffness = max(stiffness, M[j * n + j])
    for i in equalities:
        row = doubles(rows, 0) + i * n
        square = inner(n, row, row)
        for j in range(n):
            if row[j] != 0:
                add_scaled(stiffness / square * row[j], row, M + j * n, n)
    return dense_matrix(metric)
