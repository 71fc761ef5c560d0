from boxqp.linalg._matrix cimport Matrix


cpdef finite_vector(str name, value, Py_ssize_t size)
cpdef limit_vector(str name, value, Py_ssize_t size, double absent)
cpdef weight_vector(str name, value, Py_ssize_t size)
cpdef Matrix finite_matrix(str name, value)
cpdef Matrix symmetric_matrix(str name, value)
