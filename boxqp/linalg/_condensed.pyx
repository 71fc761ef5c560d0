"""Eliminate the leaves and the diagonal block of `_partition`, and factorize what remains.

Their columns of L are the matrix's own, over their pivots. So they need no ordering and no storage,
and a solve streams through them once each way.
"""

cimport numpy as cnp
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy, memset

from boxqp.linalg._arrays cimport allocate, ints
from boxqp.linalg._columns cimport sparse_inner
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._factor cimport Factor, replacement
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._partition cimport Partition, Parts
from boxqp.linalg._products cimport subtract_combination, subtract_product, subtract_projections

cnp.import_array()

cdef enum:
    CHUNK = 128  # columns of the border that are handled together, in the first cache


cdef class CondensedFactor(Factor):
    """`inner` factorizes the `complement`, whose values are overwritten.

    A matrix's values are read once, so new values need a new `Matrix`.
    """

    cdef Partition partition
    cdef Parts parts
    cdef Matrix complement
    cdef Factor inner
    cdef list owned
    cdef int leaf_count, block_count, rest_count, dense_count, stride
    cdef const int* leaves
    cdef const int* block
    cdef const int* rest
    cdef const int* dense
    cdef double* leaf_inverse  # zero for a row that is left out
    cdef double* inverse
    cdef double* scaled  # the block's right-hand side over its pivots
    cdef double* amended  # the shift, with what the leaves add to it
    cdef double* added  # from here on, the inner factor's
    cdef double* floor
    cdef double* rhs
    cdef double* solution
    cdef uint8_t* wanted
    cdef double* gram  # of the border
    cdef double* work

    def __cinit__(
        self, Partition partition not None, Parts parts not None, Matrix complement not None,
        Factor inner not None,
    ):
        self.partition, self.parts, self.complement = partition, parts, complement
        self.inner, self.owned, self.stride = inner, [], partition.stride
        self.leaves, self.leaf_count = ints(partition.leaves, 0), len(partition.leaves)
        self.block, self.block_count = ints(partition.block, 0), len(partition.block)
        self.rest, self.rest_count = ints(partition.rest, 0), len(partition.rest)
        self.dense, self.dense_count = ints(partition.dense, 0), len(partition.dense)
        self.leaf_inverse = self.take(self.leaf_count)
        self.inverse, self.scaled = self.take(self.block_count), self.take(self.block_count)
        self.amended = self.take(parts.source.rows if self.leaf_count else 0)
        self.added, self.floor = self.take(self.rest_count), self.take(self.rest_count)
        self.rhs, self.solution = self.take(self.rest_count), self.take(self.rest_count)
        self.wanted = <uint8_t*>allocate(self.owned, self.rest_count, cnp.NPY_UINT8)
        self.gram = self.take(<int64_t>self.stride * self.stride)
        self.work = self.take(<int64_t>self.stride * CHUNK)
        cdef double border = <double>self.dense_count * self.block_count
        self.flops = inner.flops + border * self.dense_count
        self.entries = inner.entries + border + parts.coupling.stored + self.block_count

    cdef double* take(self, int64_t size) except NULL:
        return <double*>allocate(self.owned, size, cnp.NPY_FLOAT64)

    cdef int compute(
        self, Matrix M, Deadline deadline, const double* added, const uint8_t* wanted,
        const double* floor,
    ) except -1 nogil:
        cdef int s, j
        if M is not self.parts.source:
            with gil:
                self.parts = Parts(M, self.partition)
        cdef const double* diagonal = self.parts.diagonal
        cdef const double* stems = self.parts.stems
        self.replaced = 0
        if self.leaf_count:
            memcpy(self.amended, added, M.rows * sizeof(double))
            added = self.amended
        for s in range(self.leaf_count):
            j = self.leaves[s]
            self.leaf_inverse[s] = self.invert(diagonal[j] + added[j], floor[j]) if wanted[j] else 0
            self.amended[self.partition.parents[s]] -= stems[s] * self.leaf_inverse[s] * stems[s]
        for s in range(self.block_count):
            j = self.block[s]
            self.inverse[s] = self.invert(diagonal[j] + added[j], floor[j]) if wanted[j] else 0
        for s in range(self.rest_count):
            j = self.rest[s]
            self.added[s], self.floor[s], self.wanted[s] = added[j], floor[j], wanted[j]
        self.multiply_border(deadline)
        self.form_complement(deadline)
        self.inner.compute(self.complement, deadline, self.added, self.wanted, self.floor)
        self.replaced += self.inner.replaced
        return 0

    cdef inline double invert(self, double pivot, double least) noexcept nogil:
        if pivot > least if least >= 0 else pivot < least:
            return 1 / pivot
        self.replaced += 1
        return 1 / replacement(pivot, least)

    cdef int multiply_border(self, Deadline deadline) except -1 nogil:
        """Set the lower triangle of `gram` to the block's update of the dense rows."""
        cdef int64_t stride = self.stride, first = 0, s, i, count
        cdef const double* border
        cdef double inverse
        memset(self.gram, 0, stride * stride * sizeof(double))
        while stride and first < self.block_count:
            deadline.poll()
            border, count = self.parts.border + first * stride, min(CHUNK, self.block_count - first)
            for s in range(count):
                inverse = self.inverse[first + s]
                for i in range(s * stride, (s + 1) * stride):
                    self.work[i] = border[i] * inverse
            subtract_product(
                stride, self.dense_count, count, border, stride, self.work, stride, self.gram,
                stride, False,
            )
            first += CHUNK
        return 0

    cdef int form_complement(self, Deadline deadline) except -1 nogil:
        """Sum each column in a full vector (Gustavson's product), then pack it."""
        cdef double* total = self.rhs
        cdef const int* start = self.complement.start
        cdef const int* row = self.complement.row
        cdef int c, k
        memset(total, 0, self.rest_count * sizeof(double))
        for c in range(self.rest_count):
            if c % 4096 == 4095 or self.partition.slot[c] >= 0:
                deadline.poll()
            if not self.wanted[c]:
                continue  # the inner factor ignores the column
            for k in range(self.parts.corner.start[c], self.parts.corner.start[c + 1]):
                total[self.parts.corner.row[k]] = self.parts.corner.value[k]
            if self.partition.slot[c] < 0:
                self.update_sparse_column(c, total)
            else:
                self.update_dense_column(self.partition.slot[c], total)
            for k in range(start[c], start[c + 1]):
                self.complement.value[k], total[row[k]] = total[row[k]], 0
        return 0

    cdef inline void update_sparse_column(self, int c, double* total) noexcept nogil:
        cdef const int* start = self.parts.coupling.start
        cdef const int* row = self.parts.coupling.row
        cdef const double* value = self.parts.coupling.value
        cdef const int* columns = self.parts.coupling_by_rows.row
        cdef const double* entries = self.parts.coupling_by_rows.value
        cdef int e, s, k
        cdef double factor
        for e in range(
            self.parts.coupling_by_rows.start[c], self.parts.coupling_by_rows.start[c + 1]
        ):
            s = columns[e]
            factor = entries[e] * self.inverse[s]
            for k in range(start[s], start[s + 1]):
                total[row[k]] -= factor * value[k]
            for k in range(self.dense_count):
                total[self.dense[k]] -= factor * self.parts.border[<int64_t>s * self.stride + k]

    cdef inline void update_dense_column(self, int slot, double* total) noexcept nogil:
        cdef const int* start = self.parts.coupling.start
        cdef int64_t stride = self.stride
        cdef int s, k
        cdef double factor
        for k in range(self.dense_count):
            total[self.dense[k]] += self.gram[min(k, slot) * stride + max(k, slot)]
        for s in range(self.block_count if self.parts.coupling.stored else 0):
            factor = self.parts.border[s * stride + slot] * self.inverse[s]
            for k in range(start[s], start[s + 1]):
                total[self.parts.coupling.row[k]] -= factor * self.parts.coupling.value[k]

    cdef int apply_inverse(
        self, const double* rhs, double* out, const double* weight
    ) except -1 nogil:
        cdef const int* parents = self.partition.parents
        cdef const double* stems = self.parts.stems
        cdef const double* amended = rhs
        cdef int s, j
        if self.leaf_count:
            memcpy(out, rhs, self.parts.source.rows * sizeof(double))
            amended = out
        for s in range(self.leaf_count):
            j = self.leaves[s]
            out[j] = over(rhs[j], self.leaf_inverse[s])
            out[parents[s]] -= stems[s] * out[j]
        self.condense(amended)
        self.inner.apply_inverse(self.rhs, self.solution, NULL)
        self.expand(out)
        for s in range(self.leaf_count):
            out[self.leaves[s]] -= self.leaf_inverse[s] * stems[s] * out[parents[s]]
        return 0

    cdef void condense(self, const double* rhs) noexcept nogil:
        cdef int s
        for s in range(self.block_count):
            self.scaled[s] = over(rhs[self.block[s]], self.inverse[s])
        for s in range(self.rest_count):
            self.rhs[s] = rhs[self.rest[s]] - sparse_inner(
                self.parts.coupling_by_rows, s, self.scaled
            )
        if self.stride:
            memset(self.work, 0, self.stride * sizeof(double))
            subtract_combination(
                self.stride, self.block_count, self.parts.border, self.stride, self.scaled, 1,
                self.work,
            )
        for s in range(self.dense_count):
            self.rhs[self.dense[s]] += self.work[s]

    cdef void expand(self, double* out) noexcept nogil:
        cdef double[CHUNK] forces
        cdef int s, first = 0, count
        for s in range(self.rest_count):
            out[self.rest[s]] = self.solution[s]
        for s in range(self.stride):
            self.work[s] = self.solution[self.dense[s]] if s < self.dense_count else 0
        while first < self.block_count:
            count = min(CHUNK, self.block_count - first)
            for s in range(count):
                forces[s] = -sparse_inner(self.parts.coupling, first + s, self.solution)
            if self.stride:
                subtract_projections(
                    self.stride, count, self.parts.border + <int64_t>first * self.stride,
                    self.stride, self.work, forces,
                )
            for s in range(first, first + count):
                out[self.block[s]] = self.scaled[s] + self.inverse[s] * forces[s - first]
            first += CHUNK


cdef inline double over(double value, double inverse) noexcept nogil:
    """The right-hand side of a row that is left out may be anything, even NaN."""
    return value * inverse if inverse != 0 else 0
