from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix
from boxqp.methods.dense._kernel cimport Workspace


cdef enum:
    FLAT = 0
    POSITIVE = 1
    NEGATIVE = 2


cdef class ConjugateBasis(Workspace):
    cdef int n, updates, held
    cdef bint damaged
    cdef Matrix P
    cdef double P_norm
    cdef double* row_size
    cdef double* Z[3]
    cdef int count[3]
    cdef double* block
    cdef double* images
    cdef double* weights
    cdef double* work
    cdef double* pending
    cdef double* reduced

    cdef void use(self, Matrix P)
    cdef void multiply(self, const double* x, double* out) noexcept nogil
    cdef int factorize(self, const double* V, int size, Deadline deadline) except -1 nogil
    cdef void restrict(self, const double* normal, int variable) noexcept nogil
    cdef void extend(self, const double* direction) noexcept nogil
    cdef double drift(self) noexcept nogil
