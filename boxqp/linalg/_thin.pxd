# Kernels for the thin supernodes near the leaves of the tree, which are most of them. They work
# through the row indices directly: gathering such a block for BLAS costs more than its arithmetic.

from libc.stdint cimport int64_t
from libc.string cimport memset

from boxqp.linalg._products cimport subtract_product


cdef inline void scatter_combination(
    int count, int depth, const double* A, int64_t lda, const double* x, const int* rows, double* y
) noexcept nogil:
    """y[rows] -= A x."""
    cdef int i
    cdef double x0, x1, x2, x3
    while depth >= 4:
        x0, x1, x2, x3 = x[0], x[1], x[2], x[3]
        for i in range(count):
            y[rows[i]] -= (A[i] * x0 + A[lda + i] * x1) + (
                A[2 * lda + i] * x2 + A[3 * lda + i] * x3
            )
        A, x, depth = A + 4 * lda, x + 4, depth - 4
    if depth == 3:
        x0, x1, x2 = x[0], x[1], x[2]
        for i in range(count):
            y[rows[i]] -= A[i] * x0 + A[lda + i] * x1 + A[2 * lda + i] * x2
    elif depth == 2:
        x0, x1 = x[0], x[1]
        for i in range(count):
            y[rows[i]] -= A[i] * x0 + A[lda + i] * x1
    elif depth == 1:
        x0 = x[0]
        for i in range(count):
            y[rows[i]] -= A[i] * x0


cdef inline void gather_projections(
    int count, int depth, const double* A, int64_t lda, const double* x, const int* rows, double* y
) noexcept nogil:
    """y -= A' x[rows]."""
    cdef int i
    cdef double y0, y1, y2, y3, known
    while depth >= 4:
        y0, y1, y2, y3 = y[0], y[1], y[2], y[3]
        for i in range(count):
            known = x[rows[i]]
            y0, y1 = y0 - A[i] * known, y1 - A[lda + i] * known
            y2, y3 = y2 - A[2 * lda + i] * known, y3 - A[3 * lda + i] * known
        y[0], y[1], y[2], y[3] = y0, y1, y2, y3
        A, y, depth = A + 4 * lda, y + 4, depth - 4
    if depth >= 2:
        y0, y1 = y[0], y[1]
        for i in range(count):
            known = x[rows[i]]
            y0, y1 = y0 - A[i] * known, y1 - A[lda + i] * known
        y[0], y[1] = y0, y1
        A, y, depth = A + 2 * lda, y + 2, depth - 2
    if depth:
        y0 = y[0]
        for i in range(count):
            y0 -= A[i] * x[rows[i]]
        y[0] = y0


cdef inline void forward_thin(
    int height, int width, const double* L, const int* rows, double* x
) noexcept nogil:
    """Forward substitution with one supernode, in the whole vector."""
    cdef double* own = x + rows[0]
    cdef int i, j
    for j in range(width - 1):
        for i in range(j + 1, width):
            own[i] -= L[j * height + i] * own[j]
    scatter_combination(height - width, width, L + width, height, own, rows + width, x)


cdef inline void backward_thin(
    int height, int width, const double* L, const int* rows, double* x
) noexcept nogil:
    cdef double* own = x + rows[0]
    cdef double total
    cdef int i, j
    gather_projections(height - width, width, L + width, height, x, rows + width, own)
    for j in range(width - 2, -1, -1):
        total = own[j]
        for i in range(j + 1, width):
            total -= L[j * height + i] * own[i]
        own[j] = total


cdef enum:
    BATCH = 48

# Thin updates that each cover much of one target, spread out to its shape for one call of BLAS.
cdef struct Batch:
    double* columns  # height by BATCH
    double* scaled  # width by BATCH: their top rows times their pivots
    double* target
    int height, width, count


cdef inline void add_to_batch(
    Batch* batch, int height, const double* column, double pivot, const int* offset
) noexcept nogil:
    cdef double* spread = batch.columns + <int64_t>batch.count * batch.height
    cdef double* scaled = batch.scaled + batch.count * batch.width
    cdef int i
    memset(spread, 0, batch.height * sizeof(double))
    for i in range(height):
        spread[offset[i]] = column[i]
    for i in range(batch.width):
        scaled[i] = spread[i] * pivot
    batch.count += 1
    if batch.count == BATCH:
        apply_batch(batch)


cdef inline void apply_batch(Batch* batch) noexcept nogil:
    if batch.count:
        subtract_product(batch.height, batch.width, batch.count, batch.columns, batch.height,
                         batch.scaled, batch.width, batch.target, batch.height, False)
    batch.count = 0
