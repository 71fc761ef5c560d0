"""An equivalent smaller problem, and the way back from its answer.

Rows of one entry become bounds. If other rows remain, the variables that are then fixed are
removed, and rows left with one entry become bounds too. There is no third round: substituting
along a chain of equalities can amplify rounding without limit.

Each bound remembers the row that set it, and hands its multiplier back to that row.
"""

cimport numpy as cnp
from libc.math cimport fabs, isfinite
from libc.stdint cimport int8_t, uint8_t

from boxqp._qp cimport QP
from boxqp.engine.presolve._layout cimport EMPTY, GENERAL, Layout
from boxqp.linalg._arrays cimport doubles, empty, flags, frozen, ints, sides, zeros
from boxqp.linalg._matrix cimport Matrix

cnp.import_array()

cdef double ROUNDING = 1e-15  # of the removed variables' terms in a row
cdef double LEEWAY = 0.1  # times tol: the violation granted to a row that they fill up to rounding


cdef struct Clash:
    double share  # of what may give way
    int row, other
    double multiplier, force


cdef class Presolver:
    """Reduces a sequence of problems, giving the same P and A for as long as it can."""

    cdef double tol
    cdef Layout first, second  # before and after variables are removed
    cdef Matrix whole_hessian, hessian
    cdef object removed

    def __cinit__(self, double tol):
        self.tol = tol

    def reduce(self, QP qp not None):
        """The reduction of a problem without crossed limits, or None if nothing can go."""
        if qp.m == 0 or qp.rho is not None:
            return None
        if self.first is None or self.first.whole is not qp.A:
            self.first = Layout(qp.A, None)
        if self.first.m == qp.m and not has_fixed_variable(qp):
            return None
        cdef Reduction reduction = Reduction(qp, self.first, self.tol)
        reduction.absorb_rows(NULL, NULL)
        if self.first.m and reduction.contradiction is None and self.choose_removed(reduction):
            if self.second is None or self.second.whole is not qp.A:
                self.second = Layout(qp.A, self.removed)
            if self.whole_hessian is not qp.P:
                self.hessian, self.whole_hessian = self.second.kept_hessian(qp.P), qp.P
            reduction.remove_variables(self.second, self.hessian)
        else:
            reduction.build(qp.P, NULL, NULL, 0)
        return reduction

    cdef bint choose_removed(self, Reduction reduction) except -1:
        """Only variables fixed in every problem so far go, so that the layout soon settles."""
        cdef int j, n = reduction.whole.n, count = 0
        cdef const uint8_t* before = NULL if self.removed is None else flags(self.removed, n)
        removed = empty(n, cnp.NPY_BOOL)
        cdef uint8_t* now = flags(removed, n)
        cdef bint changed = before == NULL
        for j in range(n):
            now[j] = reduction.lower[j] == reduction.upper[j] and (before == NULL or before[j])
            changed = changed or now[j] != before[j]
            count += now[j]
        if changed:
            self.removed, self.second, self.whole_hessian = removed, None, None
        return count > 0


cdef bint has_fixed_variable(QP qp) noexcept:
    cdef int j
    for j in range(qp.n):
        if qp.lower[j] == qp.upper[j]:
            return True
    return False


cdef class Reduction:
    """The reduced problem `qp`, which is of no use if there is a `contradiction`.

    Attributes:
        contradiction: Multipliers of the original rows that show them to be infeasible, or None.
        slight_contradiction: The same for the limit that had to give way most. The verifier may
            not take that for rounding, when the whole problem is small or far from the origin.
    """

    cdef readonly QP qp
    cdef readonly object contradiction
    cdef Clash worst
    cdef QP whole
    cdef Layout first, layout
    cdef double tol
    cdef object reals, integers
    cdef double* lower
    cdef double* upper
    cdef int* lower_row  # the row that set the bound, or -1
    cdef int* upper_row

    def __cinit__(self, QP whole not None, Layout first not None, double tol):
        cdef int j, n = whole.n
        self.whole, self.first, self.layout, self.tol = whole, first, first, tol
        self.reals = empty(2 * <Py_ssize_t>n, cnp.NPY_FLOAT64)
        self.integers = empty(2 * <Py_ssize_t>n, cnp.NPY_INT32)
        self.lower, self.lower_row = doubles(self.reals, 0), ints(self.integers, 0)
        self.upper, self.upper_row = self.lower + n, self.lower_row + n
        for j in range(n):
            self.lower[j], self.upper[j] = whole.lower[j], whole.upper[j]
            self.lower_row[j] = self.upper_row[j] = -1

    cdef inline double coefficient(self, int i) noexcept:
        return (self.first if self.first.variable[i] >= 0 else self.layout).coefficient[i]

    cdef int absorb_rows(self, const double* shift, const double* size) except -1:
        """Turn this round's short rows into bounds. `shift` is the removed variables' share."""
        cdef int i, j
        cdef double low, high, terms = 0
        for i in range(self.whole.m):
            j = self.layout.variable[i]
            if j == GENERAL or (shift != NULL and self.first.variable[i] != GENERAL):
                continue
            low, high = self.whole.row_lower[i], self.whole.row_upper[i]
            if shift != NULL:
                low, high, terms = low - shift[i], high - shift[i], size[i]
            if j != EMPTY:
                self.tighten(i, j, low, high, terms)
            else:
                self.note(Clash(max(low, -high) / max(1.0, terms), i, -1, -1 if low > 0 else 1, 0))
        if self.worst.share > self.tol / 2 and self.contradiction is None:
            self.contradiction = self.proof_of(self.worst)
        return 0

    cdef int tighten(self, int i, int j, double low, double high, double terms) except -1:
        """Impose row i on variable j. A row that misses the bounds within tolerance gives way."""
        cdef double a = self.layout.coefficient[i], noise = ROUNDING * terms
        if fabs(a) < noise:  # a limit that is only rounding would become a bound of any size
            low -= LEEWAY * self.tol * terms * (fabs(low) < noise)
            high += LEEWAY * self.tol * terms * (fabs(high) < noise)
        low, high = (low / a, high / a) if a > 0 else (high / a, low / a)
        cdef double slack = max(terms / fabs(a), min(1.0, 1 / fabs(a)))
        if low > self.upper[j]:
            slack = max(slack, fabs(self.upper[j]))
            self.note(Clash((low - self.upper[j]) / slack, i, self.upper_row[j], -1 / a, 1))
        elif high < self.lower[j]:
            slack = max(slack, fabs(self.lower[j]))
            self.note(Clash((self.lower[j] - high) / slack, i, self.lower_row[j], 1 / a, -1))
        if self.worst.share > self.tol / 2:
            return 0  # the bounds must stay as the proof found them
        if low > self.lower[j]:
            self.lower[j], self.lower_row[j] = min(low, self.upper[j]), i
        if high < self.upper[j]:
            self.upper[j], self.upper_row[j] = max(high, self.lower[j]), i
        return 0

    cdef inline void note(self, Clash clash) noexcept:
        if self.worst.share <= self.tol / 2 and clash.share > self.worst.share:
            self.worst = clash

    cdef object proof_of(self, Clash clash):
        proof = zeros(self.whole.m, cnp.NPY_FLOAT64)
        proof[clash.row] = clash.multiplier
        if clash.other >= 0:
            proof[clash.other] = clash.force / self.coefficient(clash.other)
        self.balance(None, proof, zeros(self.whole.n, cnp.NPY_FLOAT64))
        return proof

    @property
    def slight_contradiction(self):
        return self.proof_of(self.worst) if self.worst.share > 0 else None

    cdef int remove_variables(self, Layout layout, Matrix hessian) except -1:
        self.layout = layout
        point = self.restore_point(zeros(layout.n, cnp.NPY_FLOAT64))
        shift, size = self.whole.A.dot_with_size(point)
        gradient = self.whole.P.dot(point)
        self.absorb_rows(doubles(shift, 0), doubles(size, 0))
        cost = point @ (gradient / 2 + self.whole.q)
        return self.build(hessian, doubles(gradient, 0), doubles(shift, 0), cost)

    cdef int build(
        self, Matrix hessian, const double* gradient, const double* shift, double cost
    ) except -1:
        """Make `qp`, given the removed variables' share of Px, Ax and the objective."""
        cdef Layout layout = self.layout
        cdef QP whole = self.whole
        cdef const int* rows = layout.kept_rows
        cdef const int* columns = layout.kept_columns
        self.qp = QP(
            hessian,
            whole.q if gradient == NULL else gathered(whole.cost, columns, layout.n, gradient, 1),
            layout.kept_matrix(),
            gathered(whole.row_lower, rows, layout.m, shift, -1),
            gathered(whole.row_upper, rows, layout.m, shift, -1),
            gathered(self.lower, columns, layout.n, NULL, 0),
            gathered(self.upper, columns, layout.n, NULL, 0),
            whole.r + cost,
            whole.maximize,
        )
        return 0

    def reduce_point(self, x):
        return gathered(doubles(x, self.whole.n), self.layout.kept_columns, self.layout.n, NULL, 0)

    def reduce_duals(self, y, z, active_rows, active_bounds):
        """The same four arrays for the reduced problem."""
        cdef Layout layout = self.layout
        cdef const double* old_y = doubles(y, self.whole.m)
        cdef const int8_t* old_rows = sides(active_rows, self.whole.m)
        cdef const int8_t* old_bounds = sides(active_bounds, self.whole.n)
        new_z = empty(layout.n, cnp.NPY_FLOAT64)
        new_rows, new_bounds = empty(layout.m, cnp.NPY_INT8), empty(layout.n, cnp.NPY_INT8)
        cdef const double* old_z = doubles(z, self.whole.n)
        cdef double* force = doubles(new_z, 0)
        cdef int8_t* row_side = sides(new_rows, 0)
        cdef int8_t* side = sides(new_bounds, 0)
        cdef int i, j, k, below, above
        for k in range(layout.m):
            row_side[k] = old_rows[layout.kept_rows[k]]
        for k in range(layout.n):
            j = layout.kept_columns[k]
            force[k], side[k] = old_z[j], old_bounds[j]
            below, above = self.lower_row[j], self.upper_row[j]
            for i in (below, above if above != below else -1):
                if i >= 0 and old_rows[i]:
                    force[k] += old_y[i] * self.coefficient(i)
                    side[k] = old_rows[i] if self.coefficient(i) > 0 else -old_rows[i]
        return gathered(old_y, layout.kept_rows, layout.m, NULL, 0), new_z, new_rows, new_bounds

    def restore_point(self, x):
        if self.layout is self.first:
            return x
        return scattered(x, self.layout.kept_columns, self.layout.n, self.lower, self.whole.n)

    def restore_ray(self, ray):
        return scattered(ray, self.layout.kept_columns, self.layout.n, NULL, self.whole.n)

    def restore(self, x, y, z):
        """The original problem's x, y and z."""
        x = self.restore_point(x)
        return (x, *self.restore_duals(x, y, z))

    def restore_contradiction(self, y):
        """The original rows' multipliers in a proof that the reduced problem is infeasible."""
        return self.restore_duals(None, y, 0.0 - self.qp.A.transposed_dot(y))[0]

    cdef tuple restore_duals(self, x, y, z):
        cdef Layout layout = self.layout
        y = scattered(y, layout.kept_rows, layout.m, NULL, self.whole.m)
        z = scattered(z, layout.kept_columns, layout.n, NULL, self.whole.n)
        cdef double* row_force = doubles(y, 0)
        cdef double* force = doubles(z, 0)
        cdef int k
        for k in range(layout.n):
            self.hand_back(layout.kept_columns[k], row_force, force)
        self.balance(x, y, z)
        return y, z

    cdef int balance(self, x, y, z) except -1:
        """Give the removed variables the multipliers that cancel the gradient at x, if any."""
        if self.layout is self.first:
            return 0
        residuals = self.whole.A.transposed_dot(y)
        if x is not None:
            residuals += self.whole.P.dot(x) + self.whole.q
        cdef const double* residual = doubles(residuals, 0)
        cdef const uint8_t* removed = flags(self.layout.removed, 0)
        cdef double* row_force = doubles(y, 0)
        cdef double* force = doubles(z, 0)
        cdef int j
        for j in range(self.whole.n):
            if removed[j]:
                force[j] = 0.0 - residual[j]
                self.hand_back(j, row_force, force)
        return 0

    cdef inline void hand_back(self, int j, double* y, double* z) noexcept:
        cdef int i = self.upper_row[j] if z[j] > 0 else self.lower_row[j]
        if i >= 0 and z[j] != 0 and isfinite(z[j]):
            y[i] += z[j] / self.coefficient(i)
            z[j] = 0


cdef object gathered(
    const double* values, const int* kept, int count, const double* added, double sign
):
    result = empty(count, cnp.NPY_FLOAT64)
    cdef double* out = doubles(result, 0)
    cdef int k
    for k in range(count):
        out[k] = values[kept[k]] if added == NULL else values[kept[k]] + sign * added[kept[k]]
    return frozen(result)


cdef object scattered(vector, const int* kept, int count, const double* rest, int size):
    result = empty(size, cnp.NPY_FLOAT64)
    cdef const double* values = doubles(vector, count)
    cdef double* out = doubles(result, 0)
    cdef int k
    for k in range(size):
        out[k] = 0 if rest == NULL else rest[k]
    for k in range(count):
        out[kept[k]] = values[k]
    return result
