from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._rows cimport Rows


cdef struct Slots:  # a vector with one entry for each member
    double* value
    int* nonzero
    int count


cdef struct Response:
    int source
    double* rate  # of each index's dependent quantity
    Slots members


cdef class Inverse:
    cdef Matrix P
    cdef Rows rows
    cdef int n, total, size, stride, kept_size
    cdef int* member
    cdef int* slot  # -1 for an index outside the active set
    cdef int* kept_member
    cdef double* G
    cdef double* kept_G
    cdef int* start
    cdef int* run  # how many of a column's first entries are consecutive
    cdef int* index
    cdef double* value
    cdef Slots blend
    cdef list arrays
    cdef object entries

    cdef void prepare(self, Response* response) except *
    cdef int load_rows(self) except -1 nogil
    cdef void reset(self) noexcept nogil
    cdef void add_column(self, int k, double factor, double* out) noexcept nogil
    cdef void solve(self, const double* right, double* out) noexcept nogil
    cdef void respond(self, int k, Response* response) noexcept nogil
    cdef void pivot(self, Response* response) noexcept nogil
    cdef void pivot_pair(self, Response* first, Response* second) noexcept nogil
    cdef void renumber(self, const int* new_index) noexcept nogil
    cdef void keep(self) noexcept nogil
    cdef void recall(self) noexcept nogil
    cdef int open_slot(self, Response* response) noexcept nogil
    cdef void close_slot(self, int k) noexcept nogil
    cdef void subtract_outer(self, const Slots* left, const Slots* right) noexcept nogil
    cdef void combine(self, double a, const Slots* u, double b, const Slots* v) noexcept nogil
