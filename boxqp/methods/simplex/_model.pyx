"""The scaled problem with its active set, and the changes that a `Relaxation` takes."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, frexp, ldexp
from libc.stdint cimport INT64_MAX, int8_t, int64_t, uint8_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport allocate, doubles, empty, sides as side_data
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix
from boxqp.methods.simplex._lists cimport (
    Lists, begin, copy_lists, dot, lay_out, put, release, reset, resize,
)
from boxqp.methods.simplex._ranking cimport BLOCK

from boxqp.methods.simplex._scaling import choose_units

cnp.import_array()

cdef double TOLERANCE = 1e-9  # on scaled limits and signs: a tenth of the default `tol`
cdef double NOISE = 1e-3  # times the tolerance: a value this near a limit or zero is on it


def without_zeros(Matrix matrix not None):
    """The matrix as a sparse one that stores no zero."""
    if not matrix.is_dense and matrix.data.all():
        return matrix
    sparse = matrix.to_sparse().copy()
    sparse.eliminate_zeros()
    return Matrix.of(sparse)


cdef class Model(Relaxation):
    """It starts with no row held, and each variable at the limit that its cost prefers."""

    def __init__(self, QP qp not None):
        cdef Matrix A = without_zeros(qp.A)
        cdef int n = qp.n, m = qp.m, i, j, e
        self.n, self.m, self.tolerance = n, m, TOLERANCE
        self.grow(m)
        resize(&self.x, n, sizeof(double))
        resize(&self.z, n, sizeof(double))
        resize(&self.ray, n, sizeof(double))
        units, self.objective_unit = choose_units(qp if A is qp.A else qp.replace(A=A))
        memcpy(self.unit, doubles(units, n + m), (n + m) * sizeof(double))
        reset(&self.rows, m)
        for e in range(A.stored):
            self.rows.span[A.row[e]].room += 1
        lay_out(&self.rows)
        for j in range(n):
            for e in range(A.start[j], A.start[j + 1]):
                put(&self.rows, A.row[e], j, A.value[e] * (self.unit[j] / self.unit[n + A.row[e]]))
            self.set_bound(j, qp.lower[j], qp.upper[j])
            self.set_cost(j, qp.cost[j])
            self.side[j] = LOOSE if qp.cost[j] == 0 else LOWER if qp.cost[j] > 0 else UPPER
            self.weight[j], self.x[j], self.z[j], self.ray[j] = 1, 0, 0, 0
        for i in range(m):
            self.set_row_limits(i, qp.row_lower[i], qp.row_upper[i])
            self.side[n + i], self.cost[n + i], self.weight[n + i] = BASIC, 0, 1
            self.y[i] = self.activity[i] = 0

    def __dealloc__(self):
        release(&self.rows)
        free(self.x)
        free(self.activity)
        free(self.y)
        free(self.z)
        free(self.ray)
        free(self.unit)
        free(self.lower)
        free(self.upper)
        free(self.cost)
        free(self.weight)
        free(self.side)
        free(self.saved_side)
        free(self.saved_weight)

    cdef int grow(self, int rows) except -1 nogil:
        cdef size_t size = <size_t>self.n + rows
        resize(&self.activity, rows, sizeof(double))
        resize(&self.y, rows, sizeof(double))
        resize(&self.unit, size, sizeof(double))
        resize(&self.lower, size, sizeof(double))
        resize(&self.upper, size, sizeof(double))
        resize(&self.cost, size, sizeof(double))
        resize(&self.weight, size, sizeof(double))
        resize(&self.saved_weight, size, sizeof(double))
        resize(&self.side, size, sizeof(int8_t))
        resize(&self.saved_side, size, sizeof(int8_t))
        self.room = rows
        return 0

    cdef void set_bound(self, int j, double lower, double upper) noexcept nogil:
        self.lower[j], self.upper[j] = lower / self.unit[j], upper / self.unit[j]
        self.under_way = False

    cdef void set_row_limits(self, int i, double lower, double upper) noexcept nogil:
        self.set_bound(self.n + i, lower, upper)

    cdef void set_cost(self, int j, double cost) noexcept nogil:
        self.cost[j], self.under_way = cost * (self.unit[j] / self.objective_unit), False

    cdef int add_row(
        self, int count, const int* index, const double* value, double lower, double upper
    ) except -1 nogil:
        cdef int i = self.m, k = self.n + self.m, e, exponent
        cdef double largest = 0
        if i == self.room:
            self.grow(i + i // 2 + 16)
        begin(&self.rows, i, count)
        for e in range(count):
            largest = max(largest, fabs(value[e]) * self.unit[index[e]])
        frexp(largest, &exponent)
        self.unit[k] = ldexp(1, exponent - 1)
        for e in range(count):
            if value[e] != 0:
                put(&self.rows, i, index[e], value[e] * (self.unit[index[e]] / self.unit[k]))
        self.side[k], self.cost[k], self.weight[k], self.y[i], self.activity[i] = BASIC, 0, 1, 0, 0
        self.set_bound(k, lower, upper)
        self.m += 1
        self.prepared = self.has_checkpoint = False
        return 0

    cdef int remove_rows(self, const uint8_t* unwanted) except -1 nogil:
        cdef int n = self.n, i, e, old, new, kept = 0
        cdef Lists rows
        memset(&rows, 0, sizeof(Lists))
        try:
            copy_lists(&self.rows, &rows)
            reset(&self.rows, 0)
            for i in range(self.m):
                if not unwanted[i]:
                    begin(&self.rows, kept, rows.span[i].count)
                    for e in range(rows.span[i].start, rows.span[i].start + rows.span[i].count):
                        put(&self.rows, kept, rows.index[e], rows.value[e])
                    old, new = n + i, n + kept
                    self.unit[new], self.weight[new] = self.unit[old], self.weight[old]
                    self.lower[new], self.upper[new] = self.lower[old], self.upper[old]
                    self.y[kept], self.activity[kept] = self.y[i], self.activity[i]
                    self.side[new] = self.side[old]
                    kept += 1
        finally:
            release(&rows)
        if kept < self.m:
            self.m = kept
            self.prepared = self.has_checkpoint = self.under_way = False
        return 0

    cdef void save(self, int8_t* sides) noexcept nogil:
        memcpy(sides, self.side, self.n + self.m)

    cdef void restore(self, const int8_t* sides, int rows) noexcept nogil:
        cdef int k
        cdef int8_t side
        for k in range(self.n + self.m):
            side = sides[k] if k < self.n + rows else BASIC
            if (side == BASIC) != (self.side[k] == BASIC):
                self.weight[k] = 1
                if self.prepared:
                    self.tableau.factorized = False
            self.side[k] = side
        self.under_way = False

    cdef int checkpoint(self) except -1 nogil:
        memcpy(self.saved_side, self.side, self.n + self.m)
        memcpy(self.saved_weight, self.weight, (self.n + self.m) * sizeof(double))
        self.has_checkpoint, self.saved_factors = True, False
        if self.prepared and self.tableau.factorized:
            self.tableau.save()
            self.saved_factors = True
        return 0

    cdef int roll_back(self) except -1 nogil:
        if not self.has_checkpoint:
            with gil:
                raise RuntimeError("there is no checkpoint for these rows")
        self.restore(self.saved_side, self.m)
        memcpy(self.weight, self.saved_weight, (self.n + self.m) * sizeof(double))
        if self.saved_factors and not self.tableau.factorized:
            self.tableau.roll_back()
        return 0

    cdef int prepare(self) except -1:
        """Make the workspace for the present rows. A subclass adds its own, and the tableau."""
        cdef int size = self.n + self.m
        self.workspace, self.ranking.blocks = [], 0
        self.low = <double*>allocate(self.workspace, size, cnp.NPY_FLOAT64)
        self.high = <double*>allocate(self.workspace, size, cnp.NPY_FLOAT64)
        self.ranking.merit = <double*>allocate(self.workspace, size + BLOCK, cnp.NPY_FLOAT64)
        self.ranking.ceiling = <double*>allocate(self.workspace, size // BLOCK, cnp.NPY_FLOAT64)
        return 0

    cdef int enter(self, int64_t most_steps, Deadline deadline) except -1 nogil:
        """What every solve begins with."""
        self.last_step = self.iterations + min(most_steps, INT64_MAX - self.iterations)
        if not self.prepared or deadline is not self.deadline:
            with gil:
                self.deadline = deadline
                if not self.prepared:
                    self.prepare()
                    self.prepared = True
        return 0

    cdef int factorize(self) except -1 nogil:
        self.factorizations += 1
        return self.tableau.factorize(self.deadline)

    def units(self):
        """Those of (x, Ax)."""
        units = empty(self.n + self.m, cnp.NPY_FLOAT64)
        memcpy(doubles(units, 0), self.unit, (self.n + self.m) * sizeof(double))
        return units

    def work(self):
        """A count that follows the time spent since the rows last changed, in nanoseconds."""
        return self.tableau.work if self.prepared else 0.0

    def violations(self):
        """How many constraints were ranked as in need of a step when the last solve ended."""
        cdef int k, count = 0
        for k in range(self.ranking.blocks * BLOCK):
            count += self.ranking.merit[k] > 0
        return count

    def sides_near(self, x, y, z, active):
        """The `active` set of a point, and the limits that are nearer than their multipliers."""
        cdef int n = self.n, m = self.m, k
        cdef const double* point = doubles(x, n)
        cdef const double* row_multipliers = doubles(y, m)
        cdef const double* bound_multipliers = doubles(z, n)
        cdef list owner = []
        cdef double* value = <double*>allocate(owner, n, cnp.NPY_FLOAT64)
        cdef double own, multiplier
        guess = active.copy()
        cdef int8_t* side = side_data(guess, n + m)
        for k in range(n + m):
            if k < n:
                own = value[k] = point[k] / self.unit[k]
            else:
                own = dot(&self.rows, k - n, value)
            multiplier = bound_multipliers[k] if k < n else row_multipliers[k - n]
            multiplier *= self.unit[k] / self.objective_unit
            if self.lower[k] == self.upper[k] and (multiplier != 0 or side[k] == BASIC):
                side[k] = UPPER if multiplier > 0 else LOWER
            elif side[k] == BASIC and multiplier != 0:
                own = self.upper[k] - own if multiplier > 0 else own - self.lower[k]
                if fabs(multiplier) > own:
                    side[k] = UPPER if multiplier > 0 else LOWER
        return guess

    cdef void publish_point(self, const double* value) noexcept nogil:
        """Write `x` and `activity` from scaled values, within the bounds and without noise."""
        cdef int i, j
        cdef double noise = NOISE * self.tolerance, entry
        for j in range(self.n):
            entry = value[j] if noise < fabs(value[j]) < INFINITY else 0
            if entry < self.lower[j] + noise:
                entry = self.lower[j]
            elif entry > self.upper[j] - noise:
                entry = self.upper[j]
            self.x[j] = entry
        for i in range(self.m):
            self.activity[i] = dot(&self.rows, i, self.x) * self.unit[self.n + i]
        for j in range(self.n):
            self.x[j] *= self.unit[j]
