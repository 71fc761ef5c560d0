"""Products and solves with dense blocks stored by columns: most of a factor's arithmetic.

Where the processor has AVX2 or AVX-512, the kernels of `_wide.h` do them. Unlike BLAS they skip the
upper triangle, write straight to scattered rows, cost nothing to call and start no threads.
Elsewhere BLAS takes the large blocks, and plain loops the small ones.
"""

from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm, dgemv

from boxqp.linalg._factor cimport Pivots, accept
from boxqp.linalg._loops cimport add_scaled, inner


cdef extern from "_wide.h" nogil:
    ctypedef struct Product:
        int rows, columns, depth, overwrite
        const double* A
        const double* B
        const double* scale
        double* C
        int64_t lda, ldb, ldc
        const int* place

    ctypedef struct Kernels:
        void subtract_tiles(const Product*) noexcept nogil
        void subtract_columns(
            int, int, const double*, int64_t, const double*, int64_t, double*
        ) noexcept nogil
        void subtract_dots(
            int, int, const double*, int64_t, const double*, double*
        ) noexcept nogil
        void sized_dots(
            int, int, const double*, int64_t, const double*, double*, double*
        ) noexcept nogil
        void update_panel(double*, int64_t, int, int) noexcept nogil
        int eliminate(int, int, double*, int64_t, const double*, double*, double*) noexcept nogil
        void forward(int, int, const double*, int64_t, double*) noexcept nogil
        void backward(int, int, const double*, int64_t, double*) noexcept nogil

    int choose_kernels(Kernels* chosen, int most)


cdef Kernels wide
cdef int vector_bits = choose_kernels(&wide, 512)
cdef enum:
    WORTH_A_CALL = 400  # multiplications, against the cost of a call into BLAS


def limit_vectors(int bits):
    """Use no wider vectors from now on. Returns the width in use, which is 0 for BLAS."""
    global vector_bits
    vector_bits = choose_kernels(&wide, bits)
    return vector_bits


cdef void subtract_combination(
    int rows, int depth, const double* A, int lda, const double* x, int step, double* y
) noexcept nogil:
    """y -= A x."""
    cdef int k, unit = 1
    cdef double one = 1, minus = -1
    if vector_bits:
        wide.subtract_columns(rows, depth, A, lda, x, step, y)
    elif <int64_t>rows * depth > WORTH_A_CALL and depth > 2:
        dgemv("N", &rows, &depth, &minus, <double*>A, &lda, <double*>x, &step, &one, y, &unit)
    else:
        for k in range(depth):
            add_scaled(-x[<int64_t>k * step], A + <int64_t>k * lda, y, rows)


cdef void subtract_projections(
    int rows, int depth, const double* A, int lda, const double* x, double* y
) noexcept nogil:
    """y -= A' x."""
    cdef int k, unit = 1
    cdef double one = 1, minus = -1
    if vector_bits:
        wide.subtract_dots(rows, depth, A, lda, x, y)
    elif <int64_t>rows * depth > WORTH_A_CALL:
        dgemv("T", &rows, &depth, &minus, <double*>A, &lda, <double*>x, &unit, &one, y, &unit)
    else:
        for k in range(depth):
            y[k] -= inner(rows, A + <int64_t>k * lda, x)


cdef void subtract_product(
    int rows, int columns, int depth, const double* A, int lda, const double* B, int ldb,
    double* C, int ldc, bint overwrite,
) noexcept nogil:
    """C -= A B' (or C = -A B') on and below the diagonal. Entries above it are scratch."""
    cdef int j = 0, width, height
    cdef double minus = -1, keep = 0 if overwrite else 1
    cdef Product product = Product(
        rows, columns, depth, overwrite, A, B, NULL, C, lda, ldb, ldc, NULL
    )
    if vector_bits:
        wide.subtract_tiles(&product)
        return
    while j < columns:  # by strips, to skip most of the upper triangle
        width, height = columns - j if columns - j <= 96 else max(64, rows // 16), rows - j
        width = min(width, columns - j)
        dgemm("N", "T", &height, &width, &depth, &minus, <double*>A + j, &lda,
              <double*>B + j, &ldb, &keep, C + <int64_t>j * ldc + j, &ldc)
        j += width


cdef void subtract_update(
    int rows, int columns, int depth, const double* L, int ld, const double* pivot, double* C,
    int ldc, const int* place, double* work,
) noexcept nogil:
    """C -= L D L' for the first `columns` of it, on and below the diagonal.

    `place` lists its rows' and columns' places in C, or is NULL for their own.
    `work` has room for (rows + depth) columns entries.
    """
    cdef int i, j
    cdef Product product = Product(rows, columns, depth, False, L, L, pivot, C, ld, ld, ldc, place)
    if vector_bits:
        wide.subtract_tiles(&product)
        return
    for j in range(depth):
        for i in range(columns):
            work[j * columns + i] = L[<int64_t>j * ld + i] * pivot[j]
    if place == NULL:
        subtract_product(rows, columns, depth, L, ld, work, columns, C, ldc, False)
        return
    cdef double* update = work + depth * columns
    subtract_product(rows, columns, depth, L, ld, work, columns, update, rows, True)
    for j in range(columns):
        for i in range(j, rows):
            C[<int64_t>place[j] * ldc + place[i]] += update[<int64_t>j * rows + i]


cdef int narrow_width() noexcept nogil:
    """The most columns that `eliminate_narrow` takes."""
    return vector_bits // 64 if vector_bits else LANES


cdef bint eliminate_narrow(
    int rows, int width, double* L, int ld, Pivots* pivots, int first
) noexcept nogil:
    """L D L' of a few columns from `first` on, in place. Returns False if a pivot is refused."""
    cdef int i, k
    cdef double[LANES] scaled
    cdef double* column
    cdef double* pivot = pivots.value + first
    cdef double* inverse = pivots.inverse + first
    if vector_bits and wide.eliminate(rows, width, L, ld, pivots.least + first, pivot, inverse):
        return True
    for k in range(width):
        column = L + <int64_t>k * ld
        for i in range(k):
            scaled[i] = L[<int64_t>i * ld + k] * pivot[i]
        subtract_combination(rows - k, k, L + k, ld, scaled, 1, column + k)
        if not accept(pivots, first + k, column[k]):
            return False
        for i in range(k + 1, rows):
            column[i] *= inverse[k]
    return True


cdef void solve_trapezoid(int rows, int width, const double* L, double* x) noexcept nogil:
    """Forward substitution with a unit lower trapezoid. x has `rows` entries and LANES to spare."""
    cdef int begin = 0, end, i, j
    if vector_bits:
        memset(x + rows, 0, LANES * sizeof(double))
        wide.forward(rows, width, L, rows, x)
        return
    while begin < width:
        end = min(begin + LANES, width)
        for j in range(begin, end):
            for i in range(j + 1, end):
                x[i] -= L[<int64_t>j * rows + i] * x[j]
        subtract_combination(
            rows - end, end - begin, L + <int64_t>begin * rows + end, rows, x + begin, 1, x + end
        )
        begin = end


cdef void solve_trapezoid_transposed(
    int rows, int width, const double* L, double* x
) noexcept nogil:
    """Back substitution for the first `width` entries of such an x, given the others."""
    cdef int begin, end = width, j
    if vector_bits:
        memset(x + rows, 0, LANES * sizeof(double))
        wide.backward(rows, width, L, rows, x)
        return
    while end > 0:
        begin = max(end - LANES, 0)
        subtract_projections(
            rows - end, end - begin, L + <int64_t>begin * rows + end, rows, x + end, x + begin
        )
        for j in range(end - 2, begin - 1, -1):
            x[j] -= inner(end - j - 1, L + <int64_t>j * rows + j + 1, x + j + 1)
        end = begin


cdef void sized_projections(
    int rows, int depth, const double* A, const double* x, double* y, double* size
) noexcept nogil:
    """y = A'x and size = |A|'|x|, for a packed A."""
    cdef int k
    if vector_bits:
        wide.sized_dots(rows, depth, A, rows, x, y, size)
        return
    for k in range(depth):
        y[k] = inner(rows, A + <int64_t>k * rows, x)
        size[k] = absolute_product(A + <int64_t>k * rows, x, rows)


cdef void update_panel(double* L, int stride, int order, int first) noexcept nogil:
    """In Cholesky's method, subtract the update of the `first` columns from the next four."""
    cdef double* rows = L + first
    if vector_bits:
        wide.update_panel(L, stride, order, first)
    else:
        subtract_product(order - first, min(4, order - first), first, rows, stride, rows, stride,
                         rows + <int64_t>first * stride, stride, False)


cdef inline double absolute_product(const double* a, const double* b, int size) noexcept nogil:
    cdef double[8] lanes = [0, 0, 0, 0, 0, 0, 0, 0]  # independent sums, which are vectorized
    cdef Py_ssize_t i = 0, k
    cdef double total = 0
    while i + 8 <= size:
        for k in range(8):
            lanes[k] += fabs(a[i + k] * b[i + k])
        i += 8
    for k in range(i, size):
        total += fabs(a[k] * b[k])
    for k in range(2):
        total += (lanes[k] + lanes[k + 2]) + (lanes[k + 4] + lanes[k + 6])
    return total
