"""The equations Mv = b with M = [A, -I], solved for a basis B of m variables.

The first n variables are structural and the others logical. Nothing here knows of limits or costs.
"""

cimport numpy as cnp
from libc.math cimport fabs
from libc.stdint cimport int8_t
from libc.string cimport memcpy, memset

from boxqp.linalg._arrays cimport allocate
from boxqp.linalg._deadline cimport Deadline
from boxqp.methods.simplex._elimination cimport Elimination
from boxqp.methods.simplex._factor cimport Factor
from boxqp.methods.simplex._lists cimport (
    Lists, Span, Vector, add_entry, add_list, begin, clear, copy_lists, dot, long_dot, put,
    release, transpose,
)

cnp.import_array()

cdef double DROP = 1e-14  # in a row or column of the scaled tableau, smaller entries are rounding
cdef double THRESHOLD = 0.1  # the usual balance of stability and fill
cdef double NEGLIGIBLE = 1e-11
cdef double AGREEMENT = 1e-7  # between a pivot from its row and from its column
cdef double WORTH_A_SCAN = 0.7  # entries for each variable, from which a scan beats keeping a list


cdef Vector make_vector(list owner, int size):
    return Vector(0, <int*>allocate(owner, size, cnp.NPY_INT32),
                  <double*>allocate(owner, size, cnp.NPY_FLOAT64), 0)


cdef inline void set_entry(Vector* vector, int i, double value) noexcept nogil:
    vector.index[vector.count], vector.value[i] = i, value
    vector.count += value != 0


cdef void add_correction(Vector* vector, Vector* correction) noexcept nogil:
    cdef int e
    for e in range(correction.count):
        add_entry(vector, correction.index[e], correction.value[correction.index[e]])
    clear(correction)


cdef class Tableau:
    """Its vectors hold the last results, and `edge` and `change` are for its user.

    Attributes:
        column: B^-1 times a column of M: the rates at which basic variables fall as it rises.
        inverse_row, row: A row of B^-1, and that times M.
    """

    def __cinit__(self, int n, int m):
        self.n, self.m, self.owner = n, m, []
        self.elimination, self.factor = Elimination(m, n + m), Factor(m)
        self.head = <int*>allocate(self.owner, m, cnp.NPY_INT32)
        self.saved_head = <int*>allocate(self.owner, m, cnp.NPY_INT32)
        self.position = <int*>allocate(self.owner, n + m, cnp.NPY_INT32)
        self.chosen = <int*>allocate(self.owner, n + m, cnp.NPY_INT32)
        self.value = <double*>allocate(self.owner, n + m, cnp.NPY_FLOAT64)
        self.right_side = <double*>allocate(self.owner, m, cnp.NPY_FLOAT64)
        self.column, self.inverse_row = make_vector(self.owner, m), make_vector(self.owner, m)
        self.edge, self.change = make_vector(self.owner, m), make_vector(self.owner, m)
        self.full, self.row = make_vector(self.owner, m), make_vector(self.owner, n + m)
        self.pivots.order = <int*>allocate(self.owner, m, cnp.NPY_INT32)
        self.pivots.column = <int*>allocate(self.owner, m, cnp.NPY_INT32)
        self.pivots.row = <int*>allocate(self.owner, n + m, cnp.NPY_INT32)
        self.pivots.value = self.factor.pivot
        self.pivots.lower, self.pivots.upper = &self.factor.lower_columns, &self.factor.upper_rows
        self.pivots.threshold, self.pivots.negligible = THRESHOLD, NEGLIGIBLE

    def __dealloc__(self):
        release(&self.rows)
        release(&self.columns)

    cdef int load(self, const Lists* rows) except -1 nogil:
        cdef int i
        copy_lists(rows, &self.rows)
        transpose(rows, &self.columns, self.n)
        for i in range(self.m):
            begin(&self.columns, self.n + i, 1)
            put(&self.columns, self.n + i, i, -1)
        return 0

    cdef int factorize(self, Deadline deadline) except -1 nogil:
        """Make a basis of the variables whose `position` is not negative, however many they are.

        Dependent ones are left out, and logical ones fill up. Returns the count of both.
        """
        cdef int i, k, count = 0
        self.factorized = False
        for k in range(self.n + self.m - 1, -1, -1):
            self.chosen[count] = k
            count += self.position[k] >= 0
        self.factorizations += 1
        self.factor.serial = self.factorizations
        self.elimination.run(&self.columns, self.chosen, count, &self.pivots, deadline)
        self.factor.adopt(&self.pivots)
        self.factor.cost += 4.0 * self.columns.used + 10.0 * self.n  # what its user then renews
        self.work += self.factor.cost
        for k in range(count):
            self.position[self.chosen[k]] = -1
        for i in range(self.m):
            k = self.pivots.column[i]
            self.head[i] = self.chosen[k] if k >= 0 else self.n + i
            self.position[self.head[i]] = i
        self.factorized = True
        return count + self.m - 2 * self.pivots.count

    cdef void refine_values(self) noexcept nogil:
        """Correct the basic variables for the equations' residuals, large or small."""
        cdef int i
        for i in range(self.m):
            set_entry(&self.full, i, <double>(
                long_dot(&self.rows, i, self.value) - self.value[self.n + i] - self.right_side[i]
            ))
        self.factor.solve(&self.full, 0, False)
        self.advance(&self.full, 1)
        clear(&self.full)

    cdef void refine_prices(self, const double* cost, double* prices) noexcept nogil:
        """The same for the solution of B'prices = the basic costs."""
        cdef int i, k
        for i in range(self.m):
            k = self.head[i]
            set_entry(&self.full, i, <double>(cost[k] - long_dot(&self.columns, k, prices)))
        self.factor.solve_transposed(&self.full, 0, False)
        for i in range(self.full.count):
            prices[self.full.index[i]] += self.full.value[self.full.index[i]]
        clear(&self.full)

    cdef double price_error(self, const double* cost, const double* prices) noexcept nogil:
        cdef int i
        cdef double error = 0
        for i in range(self.m):
            error = max(error, fabs(cost[self.head[i]] - dot(&self.columns, self.head[i], prices)))
        return error

    cdef void round_prices(self, const double* cost, double* prices, double enough) noexcept nogil:
        """Huge prices leave residuals even when each is the nearest number to the truth. Those of
        a plain substitution are rounded as the residuals are, and along a chain leave none.
        """
        cdef double error = self.price_error(cost, prices)
        cdef int i
        if error > enough:
            for i in range(self.m):
                set_entry(&self.full, i, cost[self.head[i]])
            self.factor.solve_transposed(&self.full, 0, False)
            if self.price_error(cost, self.full.value) < error:
                memcpy(prices, self.full.value, self.m * sizeof(double))
            clear(&self.full)

    cdef void solve_column(self, int k) noexcept nogil:
        clear(&self.column)
        add_list(&self.column, &self.columns, k, 1)
        self.factor.solve(&self.column, DROP, True)

    cdef void solve_row(self, int p) noexcept nogil:
        clear(&self.inverse_row)
        add_entry(&self.inverse_row, p, 1)
        self.factor.solve_transposed(&self.inverse_row, DROP, True)

    cdef void refine_column(self, int k) noexcept nogil:
        """Give `column` the accuracy that a proof needs, with what was dropped from it."""
        cdef int e, i
        add_list(&self.full, &self.columns, k, 1)
        for e in range(self.column.count):
            i = self.column.index[e]
            add_list(&self.full, &self.columns, self.head[i], -self.column.value[i])
        self.factor.solve(&self.full, 0, False)
        add_correction(&self.column, &self.full)

    cdef void refine_row(self, int p) noexcept nogil:
        """The same for `inverse_row`."""
        cdef int i
        for i in range(self.m):
            set_entry(&self.full, i, <double>(
                (i == p) - long_dot(&self.columns, self.head[i], self.inverse_row.value)
            ))
        self.factor.solve_transposed(&self.full, 0, False)
        add_correction(&self.inverse_row, &self.full)

    cdef void price(self, const int8_t* wanted) noexcept nogil:
        """Compute `row` from `inverse_row`, at least where `wanted` is not zero."""
        cdef const Vector* inverse = &self.inverse_row
        cdef const int* index = self.rows.index
        cdef const double* value = self.rows.value
        cdef double* row = self.row.value
        cdef int* found = self.row.index
        cdef int e, i, j, count = 0
        cdef Py_ssize_t entries = 0
        cdef double times
        cdef Span span
        clear(&self.row)
        for e in range(inverse.count):
            entries += self.rows.span[inverse.index[e]].count
        if entries > WORTH_A_SCAN * self.n:
            for e in range(inverse.count):
                i = inverse.index[e]
                span, times = self.rows.span[i], inverse.value[i]
                for j in range(span.start, span.start + span.count):
                    row[index[j]] += times * value[j]
            for j in range(self.n):  # without branches
                found[count], row[j] = j, row[j] * (wanted[j] != 0)
                count += row[j] != 0
            self.row.count = count
        else:
            for e in range(inverse.count):
                add_list(&self.row, &self.rows, inverse.index[e], inverse.value[inverse.index[e]])
        for e in range(inverse.count):
            i = inverse.index[e]
            set_entry(&self.row, self.n + i, -inverse.value[i] * (wanted[self.n + i] != 0))
        self.work += entries + 6.0 * (self.row.count + inverse.count)

    cdef void advance(self, const Vector* column, double step) noexcept nogil:
        cdef int e, i
        for e in range(column.count):
            i = column.index[e]
            self.value[self.head[i]] -= step * column.value[i]

    cdef bint is_accurate(self, int p, int k) noexcept nogil:
        """Whether `column` and `inverse_row` agree on the pivot that they share."""
        cdef double pivot = self.column.value[p]
        return fabs(dot(&self.columns, k, self.inverse_row.value) - pivot) < AGREEMENT * fabs(pivot)

    cdef int exchange(self, int p, int k) except -1 nogil:
        """Make k basic in row p, after `solve_column` and `solve_row`. It may end `factorized`."""
        self.position[self.head[p]] = -1
        self.head[p], self.position[k] = k, p
        self.work += self.factor.work + 12.0 * self.column.count + 500 + self.m / 16
        self.factor.work, self.factorized = 0, False
        self.factorized = self.factor.replace(p, self.column.value[p])
        return 0

    cdef int save(self) except -1 nogil:
        if self.saved_factor is None:
            with gil:
                self.saved_factor = Factor(self.m)
        memcpy(self.saved_head, self.head, self.m * sizeof(int))
        return self.saved_factor.copy_from(self.factor)

    cdef int roll_back(self) except -1 nogil:
        cdef int i
        memcpy(self.head, self.saved_head, self.m * sizeof(int))
        memset(self.position, -1, (self.n + self.m) * sizeof(int))
        for i in range(self.m):
            self.position[self.head[i]] = i
        self.factor.copy_from(self.saved_factor)
        self.factorized = True
        return 0
