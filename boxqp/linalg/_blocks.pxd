# Dense kernels on blocks stored by columns, shared by the sparse factorizations. Small blocks get
# plain loops, since a call into BLAS costs as much as a few hundred multiplications.

from libc.stdint cimport int64_t
from scipy.linalg.cython_blas cimport dgemm, dgemv

from boxqp.linalg._loops cimport inner


cdef inline void subtract_combination(
    int rows, int depth, const double* A, int lda, const double* x, int step, double* y
) noexcept nogil:
    """y -= A x."""
    cdef int i, k = 0, unit = 1
    cdef double one = 1, minus = -1, x0, x1, x2, x3
    cdef const double* a
    if <int64_t>rows * depth > 400 and depth > 2:
        dgemv("N", &rows, &depth, &minus, <double*>A, &lda, <double*>x, &step, &one, y, &unit)
        return
    while k + 4 <= depth:
        a = A + <int64_t>k * lda
        x0, x1 = x[<int64_t>k * step], x[<int64_t>(k + 1) * step]
        x2, x3 = x[<int64_t>(k + 2) * step], x[<int64_t>(k + 3) * step]
        for i in range(rows):
            y[i] -= a[i] * x0 + a[lda + i] * x1 + a[2 * lda + i] * x2 + a[3 * lda + i] * x3
        k += 4
    while k < depth:
        a, x0 = A + <int64_t>k * lda, x[<int64_t>k * step]
        for i in range(rows):
            y[i] -= a[i] * x0
        k += 1


cdef inline void subtract_projections(
    int rows, int depth, const double* A, int lda, const double* x, double* y
) noexcept nogil:
    """y -= A' x."""
    cdef int k, unit = 1
    cdef double one = 1, minus = -1
    if <int64_t>rows * depth > 400:
        dgemv("T", &rows, &depth, &minus, <double*>A, &lda, <double*>x, &unit, &one, y, &unit)
        return
    for k in range(depth):
        y[k] -= inner(rows, A + <int64_t>k * lda, x)


cdef inline void subtract_product(
    int rows, int columns, int depth, const double* A, int lda, const double* B, int ldb,
    double* C, int ldc, bint overwrite,
) noexcept nogil:
    """C -= A B' (or C = -A B') on and below the diagonal. Entries above it are scratch."""
    cdef int i, j = 0, width, height
    cdef double minus = -1, keep = 0 if overwrite else 1
    cdef double* column
    if <int64_t>rows * columns * depth > 150:
        while j < columns:  # by strips, to skip most of the upper triangle
            width, height = columns - j if columns - j <= 96 else max(64, rows // 16), rows - j
            width = min(width, columns - j)
            dgemm("N", "T", &height, &width, &depth, &minus, <double*>A + j, &lda,
                  <double*>B + j, &ldb, &keep, C + <int64_t>j * ldc + j, &ldc)
            j += width
        return
    for j in range(columns):
        column = C + <int64_t>j * ldc
        if overwrite:
            for i in range(j, rows):
                column[i] = 0
        subtract_combination(rows - j, depth, A + j, lda, B + j, ldb, column + j)


cdef inline void solve_lower(
    int rows, int width, const double* L, int ld, double* x
) noexcept nogil:
    """Forward substitution with a unit lower trapezoid: x has `rows` entries."""
    cdef int begin = 0, end, i, j
    cdef const double* column
    cdef double known
    while begin < width:
        end = min(begin + 8, width)
        for j in range(begin, end):
            column, known = L + <int64_t>j * ld, x[j]
            for i in range(j + 1, end):
                x[i] -= column[i] * known
        subtract_combination(
            rows - end, end - begin, L + <int64_t>begin * ld + end, ld, x + begin, 1, x + end
        )
        begin = end


cdef inline void solve_lower_transposed(
    int rows, int width, const double* L, int ld, double* x
) noexcept nogil:
    """Back substitution for the first `width` entries of x, given the others."""
    cdef int begin, end = width, j
    while end > 0:
        begin = max(end - 8, 0)
        subtract_projections(
            rows - end, end - begin, L + <int64_t>begin * ld + end, ld, x + end, x + begin
        )
        for j in range(end - 2, begin - 1, -1):
            x[j] -= inner(end - j - 1, L + <int64_t>j * ld + j + 1, x + j + 1)
        end = begin
