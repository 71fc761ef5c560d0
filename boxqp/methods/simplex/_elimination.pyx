"""Choose pivots among given columns. Most of a basis is triangular, and needs no arithmetic."""

cimport numpy as cnp
from libc.math cimport fabs
from libc.string cimport memset

from boxqp.linalg._arrays cimport allocate
from boxqp.linalg._deadline cimport Deadline
from boxqp.methods.simplex._lists cimport Lists, Span, begin, lay_out, put, release, reset
from boxqp.methods.simplex._markowitz cimport Markowitz, Pivots, record_pivot

cnp.import_array()


cdef class Elimination:
    def __cinit__(self, int m, int most):
        self.m, self.owner, self.kernel = m, [], Markowitz(m, most)
        self.left = <int*>allocate(self.owner, max(m, most), cnp.NPY_INT32)
        self.queue = <int*>allocate(self.owner, max(m, most), cnp.NPY_INT32)

    def __dealloc__(self):
        release(&self.rows)

    cdef int run(
        self, const Lists* columns, const int* chosen, int count, Pivots* pivots, Deadline deadline
    ) except -1 nogil:
        """`pivots` numbers the columns by their place in `chosen`.

        Among columns of one entry, the earlier is preferred.
        """
        cdef int j, e
        cdef Span span
        cdef Lists* rest = &self.kernel.columns
        reset(&self.rows, self.m)
        for j in range(count):
            span = columns.span[chosen[j]]
            for e in range(span.start, span.start + span.count):
                self.rows.span[columns.index[e]].room += 1
        lay_out(&self.rows)
        for j in range(count):
            span = columns.span[chosen[j]]
            for e in range(span.start, span.start + span.count):
                put(&self.rows, columns.index[e], j, columns.value[e])
        memset(pivots.column, -1, self.m * sizeof(int))
        memset(pivots.row, -1, count * sizeof(int))
        reset(pivots.lower, self.m)
        reset(pivots.upper, self.m)
        pivots.count, pivots.work = 0, 10.0 * self.rows.used + 20.0 * self.m
        self.column_singletons(columns, chosen, count, pivots)
        self.row_singletons(columns, chosen, count, pivots)
        if pivots.count == min(count, self.m):
            return 0
        reset(rest, count)
        for j in range(count):
            if pivots.row[j] < 0:
                span = columns.span[chosen[j]]
                begin(rest, j, span.count + 2)
                for e in range(span.start, span.start + span.count):
                    if pivots.column[columns.index[e]] < 0:
                        put(rest, j, columns.index[e], columns.value[e])
        return self.kernel.eliminate(pivots, deadline)

    cdef int column_singletons(
        self, const Lists* columns, const int* chosen, int count, Pivots* pivots
    ) except -1 nogil:
        cdef int i, j, e, other, head = 0, tail = 0
        cdef Span span
        for j in range(count):
            self.left[j] = columns.span[chosen[j]].count
            self.queue[tail] = j
            tail += self.left[j] == 1
        while head < tail:
            j = self.queue[head]
            head += 1
            if self.left[j] != 1:
                continue
            e = columns.span[chosen[j]].start
            while pivots.column[columns.index[e]] >= 0:
                e += 1
            if not fabs(columns.value[e]) > pivots.negligible:
                continue
            i = columns.index[e]
            record_pivot(pivots, i, j, columns.value[e])
            span = self.rows.span[i]
            begin(pivots.upper, i, span.count - 1)
            for e in range(span.start, span.start + span.count):
                other = self.rows.index[e]
                if other != j:
                    put(pivots.upper, i, other, self.rows.value[e])
                    self.left[other] -= 1
                    self.queue[tail] = other
                    tail += self.left[other] == 1
        return 0

    cdef int row_singletons(
        self, const Lists* columns, const int* chosen, int count, Pivots* pivots
    ) except -1 nogil:
        """In a square matrix these pivots are forced. Otherwise a small one is passed over."""
        cdef int i, j, e, other, head = 0, tail = 0
        cdef double pivot, largest
        cdef Span span
        for i in range(self.m):
            self.left[i] = self.rows.span[i].count if pivots.column[i] < 0 else 0
            self.queue[tail] = i
            tail += self.left[i] == 1
        while head < tail:
            i = self.queue[head]
            head += 1
            if self.left[i] != 1:
                continue
            e = self.rows.span[i].start
            while pivots.row[self.rows.index[e]] >= 0:
                e += 1
            j, pivot, largest = self.rows.index[e], self.rows.value[e], 0
            span = columns.span[chosen[j]]
            if count != self.m:
                for e in range(span.start, span.start + span.count):
                    if pivots.column[columns.index[e]] < 0:
                        largest = max(largest, fabs(columns.value[e]))
            if not fabs(pivot) > max(pivots.negligible, pivots.threshold * largest):
                continue
            record_pivot(pivots, i, j, pivot)
            begin(pivots.lower, i, span.count - 1)
            for e in range(span.start, span.start + span.count):
                other = columns.index[e]
                if pivots.column[other] < 0:
                    put(pivots.lower, i, other, columns.value[e] / pivot)
                    self.left[other] -= 1
                    self.queue[tail] = other
                    tail += self.left[other] == 1
        return 0
