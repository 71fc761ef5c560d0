cdef int dense_degree(int n, const int* start, const int* neighbour) noexcept nogil
