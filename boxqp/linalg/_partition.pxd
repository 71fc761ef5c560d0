from boxqp.linalg._matrix cimport Matrix


cdef class Partition:
    cdef readonly object leaves, block, rest, dense
    cdef readonly int stride
    cdef list owned
    cdef int* parents
    cdef int* place  # in the rest, or -1
    cdef int* slot  # by place: among the dense rows, or -1


cdef class Parts:
    cdef readonly Matrix source, coupling, coupling_by_rows, corner
    cdef list owned
    cdef double* diagonal
    cdef double* stems  # each leaf's entry off the diagonal
    cdef double* border
