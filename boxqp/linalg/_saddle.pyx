"""Build the saddle-point matrix K = [[H, A'], [A, 0]], and prepare it for pivoting."""

cimport numpy as cnp
from libc.math cimport exp2, fabs, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from boxqp.linalg._arrays cimport doubles, empty, ints, zeros
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix, sparse_matrix
from boxqp.linalg._pacing cimport pace

import numpy as np

cnp.import_array()

cdef double FLOOR = 1e-6  # stands for the norm of H when H is zero
cdef double FAINT = 1e-2  # curvature further below the typical one does not set a variable's unit
cdef double PAIRED = 0.25  # a constraint pairs only with an entry this close to its largest
cdef int SWEEPS = 6


def saddle_matrix(Matrix H not None, Matrix A not None, Deadline deadline=None):
    """K in sparse form. Every entry of a dense H or A is part of its pattern."""
    cdef int n = H.rows, m = A.rows, i, j, first, count = 0
    cdef int64_t k, stored = H.stored + 2 * A.stored
    if stored >= 2**31:
        raise MemoryError(f"a matrix of {stored} entries is past the limit of 2^31 - 1")
    indptr, indices = zeros(n + m + 2, cnp.NPY_INT32), empty(stored, cnp.NPY_INT32)
    data = empty(stored, cnp.NPY_FLOAT64)
    cdef int* start = ints(indptr, 0)
    cdef int* row = ints(indices, 0)
    cdef double* value = doubles(data, 0)
    cdef int* cursor = start + 1
    with nogil:
        for j in range(n):
            pace(deadline, j)
            first = append_column(H, j, 0, row, value, count)
            start[j + 1] = count = append_column(A, j, n, row, value, first)
            for k in range(first, count):
                cursor[row[k] + 1] += 1
        cursor[n] = count
        for i in range(n, n + m):
            cursor[i + 1] += cursor[i]
        for j in range(n):
            pace(deadline, j)
            first = start[j] + (n if H.is_dense else H.start[j + 1] - H.start[j])
            for k in range(first, start[j + 1]):
                i = row[k]
                row[cursor[i]], value[cursor[i]] = j, value[k]
                cursor[i] += 1
    return sparse_matrix(n + m, n + m, indptr[: n + m + 1], indices, data)


cdef inline int append_column(
    Matrix M, int j, int offset, int* row, double* value, int count
) noexcept nogil:
    """At an offset of zero M is H, whose rows are its columns and are faster to read."""
    cdef int64_t i, along = M.columns if offset else 1, across = 1 if offset else M.columns
    if M.is_dense:
        for i in range(M.rows):
            row[count + i], value[count + i] = offset + i, M.value[i * along + j * across]
        return count + M.rows
    for i in range(M.start[j], M.start[j + 1]):
        row[count], value[count] = offset + M.row[i], M.value[i]
        count += 1
    return count


cdef inline int exponent_of(double x) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &x, 8)
    return <int>(bits >> 52 & 2047) - 1023


cdef inline double power_of_two(int exponent) noexcept nogil:
    cdef uint64_t bits = <uint64_t>(1023 + min(max(exponent, -1000), 1000)) << 52
    cdef double x
    memcpy(&x, &bits, 8)
    return x


cdef inline double largest_scaled(Matrix K, int j, const double* scale) noexcept nogil:
    cdef double largest = 0
    cdef int k
    for k in range(K.start[j], K.start[j + 1]):
        largest = max(largest, fabs(K.value[k]) * scale[K.row[k]])
    return largest


cdef double typical_size(const double* size, int count) noexcept nogil:
    """The geometric mean of the sizes that are not zero, roughly."""
    cdef double exponents = 0
    cdef int j, nonzero = 0
    for j in range(count):
        if size[j] > 0:
            exponents += exponent_of(size[j])
            nonzero += 1
    return exp2(exponents / nonzero) if nonzero else FLOOR


def balance(Matrix K not None, int variables, Deadline deadline=None):
    """Powers of two that bring each row's largest entry near 1, with H as large as it can be.

    Ruiz's (2001) iteration alone is content with a negligible H, so it starts from H's own units.
    """
    result = zeros(K.rows, cnp.NPY_FLOAT64)
    work = empty(K.rows, cnp.NPY_FLOAT64)
    cdef double* scale = doubles(result, 0)
    cdef double* size = doubles(work, 0)
    cdef int j, half, sweep = 0
    cdef double typical
    cdef bint settled = False
    with nogil:
        for j in range(variables):
            scale[j] = 1
        for j in range(variables):
            pace(deadline, j)
            size[j] = largest_scaled(K, j, scale)
        typical = typical_size(size, variables)
        for j in range(variables):
            size[j] = max(size[j], FAINT * typical) if size[j] > 0 else typical
            scale[j] = power_of_two(-((exponent_of(size[j]) + 1) >> 1))
        for j in range(variables, K.rows):
            size[j] = largest_scaled(K, j, scale)
            scale[j] = power_of_two(-exponent_of(size[j])) if size[j] > 0 else 1
        while not settled and sweep < SWEEPS:
            settled, sweep = True, sweep + 1
            for j in range(K.rows):
                pace(deadline, j)
                size[j] = largest_scaled(K, j, scale) * scale[j]
            for j in range(K.rows):
                if size[j] > 0 and not 0.25 <= size[j] < 4:
                    half = (exponent_of(size[j]) + 1) >> 1
                    scale[j] *= power_of_two(-half)
                    settled = False
    return result


def dominance_shift(Matrix K not None, int variables, scales):
    """A shift that makes H safely diagonally dominant, and H's infinity norm (or its floor)."""
    result = empty(variables, cnp.NPY_FLOAT64)
    work = zeros(2 * <int64_t>variables, cnp.NPY_FLOAT64)
    cdef double* shift = doubles(result, 0)
    cdef double* diagonal = doubles(work, 0)
    cdef double* size = diagonal + variables
    cdef const double* scale = doubles(scales, variables)
    cdef double norm = 0, least, typical, others
    cdef int j, k
    with nogil:
        for j in range(variables):
            for k in range(K.start[j], K.start[j + 1]):
                if K.row[k] == j:
                    diagonal[j] = K.value[k]
                if K.row[k] < variables:
                    size[j] += fabs(K.value[k])
            norm = max(norm, size[j])
        norm, typical = norm if norm > 0 else FLOOR, typical_size(size, variables)
        for j in range(variables):
            least = min(max(0.25 / scale[j] / scale[j], 0 if size[j] else typical), norm)
            others = size[j] - fabs(diagonal[j])
            shift[j] = max(fabs(diagonal[j]), 1.1 * others, least) - diagonal[j]
    return result, norm


def pair_constraints(Matrix K not None, int variables, scales):
    """For each variable, the constraint with which it should be a pivot, or -1.

    Short constraints choose first, and take a large entry in a sparse column. Dense constraints
    and variables stay single, so that the ordering can set them aside.
    """
    result = np.full(variables, -1, dtype=np.int32)
    by_length = np.argsort(np.diff(K.indptr[variables:]), kind="stable").astype(np.int32)
    cdef int* partner = ints(result, 0)
    cdef const int* queue = ints(by_length, 0)
    cdef const double* scale = doubles(scales, K.rows)
    cdef double dense = max(40, 2 * sqrt(K.rows)), enough, shortest
    cdef int t, i, j, k, best
    with nogil:
        for t in range(K.rows - variables):
            i = variables + queue[t]
            if K.start[i + 1] - K.start[i] > dense:
                break
            best, shortest, enough = -1, dense, PAIRED * largest_scaled(K, i, scale)
            for k in range(K.start[i], K.start[i + 1]):
                j = K.row[k]
                if j < variables and partner[j] < 0 and fabs(K.value[k]) * scale[j] > enough:
                    if K.start[j + 1] - K.start[j] < shortest:
                        best, shortest = j, K.start[j + 1] - K.start[j]
            if best >= 0:
                partner[best] = i
    return result


def paired_graph(Matrix K not None, int variables, partners, Deadline deadline=None):
    """K's graph with each pair as one node, and the row of K (a pair's variable) for each node."""
    work = np.full(2 * K.rows, -1, dtype=np.int32)
    indptr, indices = zeros(K.rows + 1, cnp.NPY_INT32), empty(K.stored, cnp.NPY_INT32)
    leaders = empty(K.rows, cnp.NPY_INT32)
    cdef const int* partner = ints(partners, variables)
    cdef int* node_of = ints(work, 0)
    cdef int* seen_by = node_of + K.rows
    cdef int* start = ints(indptr, 0)
    cdef int* out = ints(indices, 0)
    cdef int* leader = ints(leaders, 0)
    cdef int j, k, node, other, nodes = 0, count = 0
    with nogil:
        for j in range(K.rows):
            if node_of[j] < 0:
                node_of[j], leader[nodes] = nodes, j
                if j < variables and partner[j] >= 0:
                    node_of[partner[j]] = nodes
                nodes += 1
        for node in range(nodes):
            pace(deadline, node)
            j, seen_by[node] = leader[node], node
            while j >= 0:
                for k in range(K.start[j], K.start[j + 1]):
                    other = node_of[K.row[k]]
                    if seen_by[other] != node:
                        seen_by[other], out[count] = node, other
                        count += 1
                j = partner[j] if j < variables else -1
            start[node + 1] = count
    return indptr[: nodes + 1], indices[:count], leaders[:nodes]
