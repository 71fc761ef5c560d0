from boxqp.linalg._matrix cimport Matrix


cdef Matrix quick_copy(object value)
