cdef enum:
    LONGEST_WRITTEN = 32

cdef double parse_number(const unsigned char* at, const unsigned char* end) except? -1
cdef int write_number(double value, char* out) except -1
