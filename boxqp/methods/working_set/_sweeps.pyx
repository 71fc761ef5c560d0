"""The three stages of a solve with a pivoted factor, inv(K) = S inv(L') inv(D) inv(L) S.

A reference factor serves hundreds of solves, and the fronts of a KKT matrix are mostly tiny and
full of zeros. So L's nonzeros are copied out once, and vectors stay in the order of elimination.
"""

cimport numpy as cnp
from libc.stdint cimport int64_t

from boxqp.linalg._arrays cimport doubles, empty, ints, longs, zeros
from boxqp.linalg._pivoted cimport Block, PivotedFactor
from boxqp.methods.working_set._runs cimport gather, is_run, scatter

cnp.import_array()

cdef int SHORT = 6  # with fewer entries in a column, one loop over all entries is faster


cdef class Sweeps:
    def __cinit__(self, PivotedFactor factor):
        """None stands for the factor of an empty matrix."""
        if factor is None:
            return
        cdef int order = factor.structure.n, j
        cdef int64_t t
        self.owned = [
            empty(2 * <int64_t>order + factor.entries, cnp.NPY_INT32),
            zeros(order + 1, cnp.NPY_INT64),
            empty(3 * <int64_t>order + factor.entries, cnp.NPY_FLOAT64),
        ]
        self.order, self.index, self.start = order, ints(self.owned[0], 0), longs(self.owned[1], 0)
        self.row, self.scale = self.index + 2 * order, doubles(self.owned[2], 0)
        self.inverse, self.coupling = self.scale + order, self.scale + 2 * order
        self.value = self.coupling + order
        with nogil:
            self.copy_entries(factor, self.index + order)
        if self.entries < SHORT * <int64_t>order:
            self.owned.append(empty(self.entries + 1, cnp.NPY_INT32))
            self.column = ints(self.owned[3], 0)
            for j in range(order):
                for t in range(self.start[j], self.start[j + 1]):
                    self.column[t] = j

    cdef void copy_entries(self, PivotedFactor factor, int* position) noexcept nogil:
        cdef int node, i, k, j = 0
        cdef int64_t t, count = 0
        cdef Block block
        cdef const int* rows
        cdef const double* values
        for node in range(factor.finished_count):
            block = factor.finished[node]
            rows = <int*>factor.rows.data + block.index
            values = <double*>factor.L.data + block.values
            for k in range(block.width):
                position[rows[k]], self.index[j] = j, factor.structure.order[rows[k]]
                self.scale[j], self.inverse[j] = factor.scale[rows[k]], factor.inverse[j]
                self.coupling[j] = factor.coupling[j]
                for i in range(k + 1, block.size):
                    self.row[count], self.value[count] = rows[i], values[i]
                    count += values[i] != 0
                j, values = j + 1, values + block.size
                self.start[j] = count
        for t in range(count):
            self.row[t] = position[self.row[t]]
        self.entries = count
        for j in range(self.order):
            sort_if_run(self.row + self.start[j], self.value + self.start[j],
                        self.start[j + 1] - self.start[j])

    cdef void forward(self, double* x) noexcept nogil:
        cdef int64_t t
        if self.column == NULL:
            self.forward_sparse(x)
            return
        for t in range(self.entries):
            x[self.row[t]] -= self.value[t] * x[self.column[t]]

    cdef void forward_sparse(self, double* x) noexcept nogil:
        cdef int j
        for j in range(self.order):
            if x[j] != 0:
                scatter(-x[j], self.row, self.value, self.start[j], self.start[j + 1], x)

    cdef void divide(self, const double* x, double* out) noexcept nogil:
        cdef int j
        for j in range(self.order):
            out[j] = self.inverse[j] * x[j]
        for j in range(self.order - 1):
            out[j] += self.coupling[j] * x[j + 1]
        for j in range(self.order - 1):
            out[j + 1] += self.coupling[j] * x[j]

    cdef void backward(self, double* x) noexcept nogil:
        cdef int j
        cdef int64_t t
        if self.column != NULL:
            for t in range(self.entries - 1, -1, -1):
                x[self.column[t]] -= self.value[t] * x[self.row[t]]
            return
        for j in range(self.order - 1, -1, -1):
            x[j] -= gather(self.row, self.value, self.start[j], self.start[j + 1], x)


cdef void sort_if_run(int* row, double* value, int count) noexcept nogil:
    """Sort a column whose rows form a run, and keep any other from looking like one."""
    cdef int i, place, first = row[0] if count else 0, last = first
    for i in range(count):
        first, last = min(first, row[i]), max(last, row[i])
    if last - first == count - 1:
        for i in range(count):
            while row[i] != first + i:
                place = row[i] - first
                row[i], row[place] = row[place], row[i]
                value[i], value[place] = value[place], value[i]
    elif is_run(row, count):
        row[0], row[count - 1] = row[count - 1], row[0]
        value[0], value[count - 1] = value[count - 1], value[0]
