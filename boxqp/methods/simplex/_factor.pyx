"""The factors B = LU of a basis, under replacement of its columns.

Each column of B is numbered by the row of its pivot. A replacement puts the new column, as it is
after the solve with L, last in U, and eliminates the row of the old one by a row operation, an eta.

A solve visits only the rows that become nonzero. It marks their places in a bitmap, and reading
the marks in order respects the triangle, so that no search of its graph is needed.
"""

cimport numpy as cnp
from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from boxqp.linalg._arrays cimport allocate
from boxqp.linalg._bits cimport highest_bit, lowest_bit
from boxqp.methods.simplex._lists cimport (
    Lists, Span, Vector, add_entry, add_list, begin, copy_lists, dot, make_room, put, release,
    reset, take, transpose,
)
from boxqp.methods.simplex._markowitz cimport Pivots

cnp.import_array()

cdef double DENSE = 0.3  # the share of nonzeros from which marks cost more than they save
cdef int MOST_UPDATES = 1000  # rounding builds up, even where the solves stay cheap

cdef enum:
    SPIKE, INVERSE_ROW  # the lists of `kept`


cdef inline void mark(uint64_t* marks, int place) noexcept nogil:
    marks[place >> 6] |= (<uint64_t>1) << (place & 63)


cdef inline bint substitute(
    const Lists* triangle, const double* pivot, int i, double* x, double drop, uint64_t* marks,
    const int* place,
) noexcept nogil:
    """Settle entry i and pass it on, marking where it goes if asked. Returns whether it counts."""
    cdef const int* index = triangle.index
    cdef const double* value = triangle.value
    cdef double entry = x[i]
    cdef int e
    if fabs(entry) <= drop:
        x[i] = 0
        return False
    if pivot != NULL:
        x[i] = entry = entry / pivot[i]
    cdef Span span = triangle.span[i]
    for e in range(span.start, span.start + span.count):
        x[index[e]] -= entry * value[e]
        if marks != NULL:
            mark(marks, place[index[e]])
    return True


cdef inline void sweep(
    const Lists* triangle, const double* pivot, const Order* order, bint forward, Vector* vector,
    uint64_t* marks, double drop,
) noexcept nogil:
    """Solve with a triangle whose diagonal is `pivot`, or ones."""
    cdef double* x = vector.value
    cdef int* found = vector.index
    cdef int count = 0, length = order.length, words = (length >> 6) + 1, step, word, bit, i
    if vector.density > DENSE or vector.count > DENSE * length:
        for step in range(length):
            i = found[count] = order.row[step if forward else length - 1 - step]
            count += substitute(triangle, pivot, i, x, drop, NULL, NULL)
    else:
        for i in range(vector.count):
            mark(marks, order.place[found[i]])
        for step in range(words):
            word = step if forward else words - 1 - step
            while marks[word]:
                bit = lowest_bit(marks[word]) if forward else highest_bit(marks[word])
                marks[word] ^= (<uint64_t>1) << bit
                i = found[count] = order.row[64 * word + bit]
                count += substitute(triangle, pivot, i, x, drop, marks, order.place)
    vector.count = count


cdef inline void keep_entries(Lists* kept, int k, const Vector* vector, double drop) noexcept nogil:
    cdef int e
    kept.span[k].count = 0
    for e in range(vector.count):
        if fabs(vector.value[vector.index[e]]) > drop:
            put(kept, k, vector.index[e], vector.value[vector.index[e]])


cdef Order make_order(list owner, int m, int spare):
    cdef int* space = <int*>allocate(owner, 2 * <Py_ssize_t>m + spare, cnp.NPY_INT32)
    return Order(m, space + m, space)


cdef void copy_order(const Order* order, Order* out, int m) noexcept nogil:
    out.length = order.length
    memcpy(out.place, order.place, (m + order.length) * sizeof(int))  # and `row`, which follows


cdef class Factor:
    """Vectors have one entry to spare, which is zero."""

    def __cinit__(self, int m):
        self.m, self.owner, self.most_updates = m, [], min(MOST_UPDATES, 50 + m)
        self.lower_order = make_order(self.owner, m, 0)
        self.upper_order = make_order(self.owner, m, self.most_updates)
        self.pivot = <double*>allocate(self.owner, m, cnp.NPY_FLOAT64)
        self.eta_row = <int*>allocate(self.owner, self.most_updates, cnp.NPY_INT32)
        self.marks = <uint64_t*>allocate(self.owner, (m + self.most_updates) // 64, cnp.NPY_UINT64)
        begin(&self.kept, SPIKE, m)
        begin(&self.kept, INVERSE_ROW, m)

    def __dealloc__(self):
        release(&self.lower_columns)
        release(&self.lower_rows)
        release(&self.upper_columns)
        release(&self.upper_rows)
        release(&self.etas)
        release(&self.kept)

    cdef int adopt(self, const Pivots* pivots) except -1 nogil:
        """Complete an elimination that wrote into `lower_columns`, `upper_rows` and `pivot`.

        A row without a pivot gets the column of minus the identity.
        """
        cdef int i, e, row, count = pivots.count
        cdef Span span
        memcpy(self.lower_order.row, pivots.order, count * sizeof(int))
        for i in range(self.m):
            if pivots.column[i] < 0:
                self.lower_order.row[count], self.pivot[i] = i, -1
                count += 1
            span = self.upper_rows.span[i]
            self.upper_rows.span[i].count = 0
            for e in range(span.start, span.start + span.count):
                row = pivots.row[self.upper_rows.index[e]]
                if row >= 0:
                    put(&self.upper_rows, i, row, self.upper_rows.value[e])
        for i in range(self.m):
            self.lower_order.place[self.lower_order.row[i]] = i
        copy_order(&self.lower_order, &self.upper_order, self.m)
        transpose(&self.lower_columns, &self.lower_rows, self.m)
        transpose(&self.upper_rows, &self.upper_columns, self.m)
        reset(&self.etas, 0)
        self.updates, self.growth, self.waste = 0, 0, 0
        self.entries = self.lower_rows.used + <Py_ssize_t>self.upper_columns.used
        self.cost = pivots.work + 6.0 * self.entries
        return 0

    cdef int copy_from(self, Factor other) except -1 nogil:
        if self.serial != other.serial:
            copy_lists(&other.lower_columns, &self.lower_columns)
            copy_lists(&other.lower_rows, &self.lower_rows)
            copy_order(&other.lower_order, &self.lower_order, self.m)
        copy_lists(&other.upper_columns, &self.upper_columns)
        copy_lists(&other.upper_rows, &self.upper_rows)
        copy_lists(&other.etas, &self.etas)
        copy_order(&other.upper_order, &self.upper_order, self.m)
        memcpy(self.pivot, other.pivot, self.m * sizeof(double))
        memcpy(self.eta_row, other.eta_row, other.updates * sizeof(int))
        self.serial, self.updates, self.growth = other.serial, other.updates, other.growth
        self.cost, self.waste, self.entries = other.cost, other.waste, other.entries
        return 0

    cdef void solve(self, Vector* vector, double drop, bint keep) noexcept nogil:
        """Entries up to `drop` count as zero. `keep` is for a column that may enter."""
        cdef int k
        cdef double total
        if self.lower_rows.used:
            sweep(&self.lower_columns, NULL, &self.lower_order, True, vector, self.marks, drop)
        for k in range(self.updates):
            total = dot(&self.etas, k, vector.value)
            if total != 0:
                add_entry(vector, self.eta_row[k], -total)
        if keep:
            keep_entries(&self.kept, SPIKE, vector, drop)
        sweep(&self.upper_columns, self.pivot, &self.upper_order, False, vector, self.marks, drop)
        vector.density += 0.1 * (vector.count / (self.m + 1.0) - vector.density)
        self.waste += self.etas.used + 3 * self.updates + vector.density * self.growth
        self.work += self.etas.used + vector.density * self.size()

    cdef void solve_transposed(self, Vector* vector, double drop, bint keep) noexcept nogil:
        """`keep` is for the unit vector of a column that may leave."""
        cdef int k
        cdef double entry
        sweep(&self.upper_rows, self.pivot, &self.upper_order, True, vector, self.marks, drop)
        if keep:
            keep_entries(&self.kept, INVERSE_ROW, vector, 0)
        for k in range(self.updates - 1, -1, -1):
            entry = vector.value[self.eta_row[k]]
            if fabs(entry) > drop:
                add_list(vector, &self.etas, k, -entry)
        if self.lower_rows.used:
            sweep(&self.lower_rows, NULL, &self.lower_order, False, vector, self.marks, drop)
        vector.density += 0.1 * (vector.count / (self.m + 1.0) - vector.density)
        self.waste += self.updates + vector.density * (self.growth + self.etas.used)
        self.work += vector.density * (self.size() + self.etas.used)

    cdef double size(self) noexcept nogil:
        """The work of a solve in which every row takes part."""
        return 20.0 * self.m + 1.5 * (self.entries + self.growth)

    cdef int replace(self, int p, double entry) except -1 nogil:
        """Replace column p, after both solves with `keep`. `entry` is entry p of the first.

        Returns whether the factors may be used further. If not, they must be computed again.
        """
        cdef Span span, spike = self.kept.span[SPIKE], row = self.kept.span[INVERSE_ROW]
        cdef int e, i
        cdef double old = self.pivot[p]
        if self.updates == self.most_updates or self.waste > self.cost:
            return False
        span = self.upper_columns.span[p]
        for e in range(span.start, span.start + span.count):
            take(&self.upper_rows, self.upper_columns.index[e], p)
        self.growth -= span.count
        span = self.upper_rows.span[p]
        for e in range(span.start, span.start + span.count):
            take(&self.upper_columns, self.upper_rows.index[e], p)
        self.upper_rows.span[p].count = 0
        begin(&self.upper_columns, p, spike.count)
        for e in range(spike.start, spike.start + spike.count):
            i = self.kept.index[e]
            if i != p:
                put(&self.upper_columns, p, i, self.kept.value[e])
                make_room(&self.upper_rows, i, 1)
                put(&self.upper_rows, i, p, self.kept.value[e])
        begin(&self.etas, self.updates, row.count)
        for e in range(row.start, row.start + row.count):
            if self.kept.index[e] != p:
                put(&self.etas, self.updates, self.kept.index[e], -old * self.kept.value[e])
        self.eta_row[self.updates], self.pivot[p] = p, old * entry
        self.upper_order.row[self.upper_order.place[p]] = self.m
        self.upper_order.row[self.upper_order.length] = p
        self.upper_order.place[p] = self.upper_order.length
        self.upper_order.length += 1
        self.updates += 1
        self.growth += spike.count - span.count
        return True
