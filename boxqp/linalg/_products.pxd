from libc.stdint cimport int64_t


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
cdef void scatter_product(
    int rows, int columns, int depth, const double* A, int lda, const double* B, double* C,
    int64_t ldc, const int* place, double* work,
) noexcept nogil
cdef void sized_projections(
    int rows, int depth, const double* A, const double* x, double* y, double* size
) noexcept nogil
cdef void update_panel(double* L, int stride, int order, int first) noexcept nogil
