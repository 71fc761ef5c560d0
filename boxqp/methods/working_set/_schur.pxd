cdef class SchurComplement:
    cdef readonly int size, capacity
    cdef object storage
    cdef double* G  # orthogonal, by rows
    cdef double* R  # upper triangular, by rows

    cdef void solve(self, const double* rhs, double* out) noexcept nogil
    cdef void inverse_column(self, int p, double* out) noexcept nogil
    cdef void append(self, const double* column, double diagonal) noexcept nogil
    cdef void remove(self, int p) noexcept nogil
    cdef void add_to_diagonal(self, int p, double amount) noexcept nogil
    cdef void back_substitute(self, double* x) noexcept nogil
    cdef void rotate(self, int i, int j, double a, double b, int first) noexcept nogil
    cdef void isolate(self, int p) noexcept nogil
    cdef void triangularize(self, int first) noexcept nogil
