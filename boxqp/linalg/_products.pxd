from boxqp.linalg._factor cimport Pivots


cdef enum:
    LANES = 8  # of the widest vector


cdef void subtract_combination(
    int rows, int depth, const double* A, int lda, const double* x, int step, double* y
) noexcept nogil
cdef void subtract_projections(
    int rows, int depth, const double* A, int lda, const double* x, double* y
) noexcept nogil
cdef void subtract_product(
    int rows, int columns, int depth, const double* A, int lda, const double* B, int ldb,
    double* C, int ldc, bint overwrite,
) noexcept nogil
cdef void subtract_update(
    int rows, int columns, int depth, const double* L, int ld, const double* pivot, double* C,
    int ldc, const int* place, double* work,
) noexcept nogil
cdef int narrow_width() noexcept nogil
cdef bint eliminate_narrow(
    int rows, int width, double* L, int ld, Pivots* pivots, int first
) noexcept nogil
cdef void solve_trapezoid(int rows, int width, const double* L, double* x) noexcept nogil
cdef void solve_trapezoid_transposed(int rows, int width, const double* L, double* x) noexcept nogil
cdef void sized_projections(
    int rows, int depth, const double* A, const double* x, double* y, double* size
) noexcept nogil
cdef void update_panel(double* L, int stride, int order, int first) noexcept nogil
