"""The products C'C: sparse from a sparse C, and dense from either kind."""

cimport numpy as cnp
from libc.stdint cimport int64_t
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dsyrk

from boxqp.linalg._arrays cimport allocate, doubles, empty, ints, zeros
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix, dense_matrix, sparse_matrix
from boxqp.linalg._pacing cimport pace
from boxqp.linalg._products cimport subtract_product

import numpy as np

cnp.import_array()

cdef double FLOPS_BETWEEN_POLLS = 1e9
cdef int64_t BLOCK_ENTRIES = 2**19
cdef int64_t CACHED = 100_000  # entries of C; BLAS may share a larger product among its threads


cpdef row_counts(Matrix C):
    result = zeros(C.rows, cnp.NPY_INT32)
    cdef int* counts = ints(result, 0)
    cdef int k
    for k in range(C.stored):
        counts[C.row[k]] += 1
    return result


def crowding(Matrix C not None):
    """The most entries in a row of a sparse matrix, and the multiplications that C'C takes."""
    counts = row_counts(C)
    cdef const int* count = ints(counts, 0)
    cdef int64_t work = 0
    cdef int i, most = 0
    for i in range(C.rows):
        most, work = max(most, count[i]), work + <int64_t>count[i] * count[i]
    return most, work


cpdef Matrix transposed(Matrix C):
    """The transpose of a sparse matrix. Its columns are sorted even if those of C are not."""
    indptr = zeros(C.rows + 2, cnp.NPY_INT32)
    indices, data = empty(C.stored, cnp.NPY_INT32), empty(C.stored, cnp.NPY_FLOAT64)
    cdef int* start = ints(indptr, 0)
    cdef int* column = ints(indices, 0)
    cdef double* value = doubles(data, 0)
    cdef int i, j, k, place
    with nogil:
        for k in range(C.stored):
            start[C.row[k] + 2] += 1
        for i in range(C.rows):
            start[i + 2] += start[i + 1]
        for j in range(C.columns):
            for k in range(C.start[j], C.start[j + 1]):
                place = start[C.row[k] + 1]
                start[C.row[k] + 1] = place + 1
                column[place], value[place] = j, C.value[k]
    return sparse_matrix(C.columns, C.rows, indptr[:C.rows + 1], indices, data)


def sparse_gram(Matrix C not None, Deadline deadline not None):
    """Entries that cancel are kept, so the pattern depends on that of C alone."""
    cdef int n = C.columns, j
    cdef int64_t count = 0, room = <int64_t>C.stored + n
    cdef list owner = []
    cdef Rows rows = empty_rows(C, owner)
    indptr, indices = zeros(n + 1, cnp.NPY_INT32), empty(room, cnp.NPY_INT32)
    data = empty(room, cnp.NPY_FLOAT64)
    cdef int* start = ints(indptr, 0)
    cdef int* mark = <int*>allocate(owner, n, cnp.NPY_INT32)
    cdef double* total = <double*>allocate(owner, n, cnp.NPY_FLOAT64)
    cdef int* row = ints(indices, 0)
    cdef double* value = doubles(data, 0)
    with nogil:
        for j in range(n):
            pace(deadline, j)
            if count + n >= 2**30:
                with gil:
                    raise MemoryError("C'C has more than 2^31 entries: C is not sparse enough")
            if count + n >= room:
                with gil:
                    room *= 2
                    indices, data = np.resize(indices, room), np.resize(data, room)
                    row, value = ints(indices, 0), doubles(data, 0)
            count += upper_column(C, &rows, j, mark, total, row + count, value + count)
            start[j + 1] = count
    return mirrored(n, start, row, value)


cdef struct Rows:  # of the columns of C that have been passed
    int* start
    int* end
    int* column
    double* value


cdef Rows empty_rows(Matrix C, list owner) except *:
    cdef Rows rows
    cdef int i, place = 0
    owner += [row_counts(C), empty(C.rows, cnp.NPY_INT32)]
    rows.end, rows.start = ints(owner[0], 0), ints(owner[1], 0)
    owner += [empty(C.stored, cnp.NPY_INT32), empty(C.stored, cnp.NPY_FLOAT64)]
    rows.column, rows.value = ints(owner[2], 0), doubles(owner[3], 0)
    for i in range(C.rows):
        rows.start[i], rows.end[i], place = place, place, place + rows.end[i]
    return rows


cdef inline int upper_column(
    Matrix C, Rows* rows, int j, int* mark, double* total, int* row, double* value
) noexcept nogil:
    """Column j down to the diagonal, which comes last. The other entries are not sorted."""
    cdef int count = 0, i, k, p, end
    cdef double factor, square = 0
    for k in range(C.start[j], C.start[j + 1]):
        factor, end = C.value[k], rows.end[C.row[k]]
        for p in range(rows.start[C.row[k]], end):
            i = rows.column[p]
            total[i] += factor * rows.value[p]
            row[count] = i  # no branch, since it could not be predicted
            count += mark[i] <= j
            mark[i] = j + 1
        rows.column[end], rows.value[end], rows.end[C.row[k]] = j, factor, end + 1
        square += factor * factor
    for k in range(count):
        value[k], total[row[k]] = total[row[k]], 0
    row[count], value[count] = j, square
    return count + (C.start[j] < C.start[j + 1])


cdef Matrix mirrored(int n, const int* upper, const int* row, const double* value):
    """The whole matrix. Turning the upper triangle over sorts it, and so does turning it back."""
    indptr, cursors = zeros(n + 1, cnp.NPY_INT32), empty(2 * <int64_t>n, cnp.NPY_INT32)
    cdef int* start = ints(indptr, 0)
    cdef int* above = ints(cursors, 0)
    cdef int* below = above + n
    cdef int i, j, k, off_diagonal
    for k in range(upper[n]):
        start[row[k] + 1] += 1
    for j in range(n):
        off_diagonal = max(upper[j + 1] - upper[j] - 1, 0)
        above[j], below[j] = start[j], start[j] + off_diagonal
        start[j + 1] += below[j]
    indices, data = empty(start[n], cnp.NPY_INT32), empty(start[n], cnp.NPY_FLOAT64)
    cdef int* index = ints(indices, 0)
    cdef double* entry = doubles(data, 0)
    with nogil:
        for j in range(n):
            for k in range(upper[j], upper[j + 1]):
                i = row[k]
                index[below[i]], entry[below[i]], below[i] = j, value[k], below[i] + 1
        for j in range(n):
            for k in range(above[j] + 1, start[j + 1]):
                i = index[k]
                index[above[i]], entry[above[i]], above[i] = j, entry[k], above[i] + 1
    return sparse_matrix(n, n, indptr, indices, data)


def dense_gram(Matrix C not None, Deadline deadline not None):
    """By blocks of rows, so that a sparse C is never dense as a whole."""
    cdef int n = C.columns, first = 0, count, i, j
    cdef const double* rows_of_C
    cdef double one = 1, sign = 1, width = max(n, 1)
    cdef int height = <int>max(16.0, min(FLOPS_BETWEEN_POLLS / width, BLOCK_ENTRIES) / width)
    cdef cnp.npy_intp[2] shape = [n, n]
    result = cnp.PyArray_ZEROS(2, shape, cnp.NPY_FLOAT64, 0)
    cdef double* G = doubles(result, 0)
    cdef double* block = NULL
    cdef int* cursor = NULL
    if not C.is_dense:
        rows = empty(<int64_t>min(height, C.rows) * n, cnp.NPY_FLOAT64)
        cursors = cnp.PyArray_Copy(C.indptr)
        block, cursor = doubles(rows, 0), ints(cursors, 0)
    with nogil:
        while first < C.rows and n:
            count = min(height, C.rows - first)
            if C.is_dense and C.stored <= CACHED:
                rows_of_C = C.value + <int64_t>first * n
                subtract_product(n, n, count, rows_of_C, n, rows_of_C, n, G, n, False)
                sign = -1
            elif C.is_dense:
                dsyrk("L", "N", &n, &count, &one, C.value + <int64_t>first * n, &n, &one, G, &n)
            else:
                expand_rows(C, first, count, cursor, block)
                dsyrk("L", "T", &n, &count, &one, block, &count, &one, G, &n)
            first += count
            deadline.poll()
        for j in range(n):
            for i in range(j + 1):
                G[<int64_t>j * n + i] = G[<int64_t>i * n + j] = sign * G[<int64_t>i * n + j]
    return dense_matrix(result)


cdef void expand_rows(Matrix C, int first, int count, int* cursor, double* block) noexcept nogil:
    cdef int j, k
    memset(block, 0, <int64_t>count * C.columns * sizeof(double))
    for j in range(C.columns):
        k = cursor[j]
        while k < C.start[j + 1] and C.row[k] < first + count:
            block[<int64_t>j * count + C.row[k] - first] = C.value[k]
            k += 1
        cursor[j] = k
