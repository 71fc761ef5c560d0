# Checked pointers into NumPy arrays. A typed memoryview costs about a microsecond to acquire,
# which small problems cannot spare. A module that cimports these calls `cnp.import_array()`.

cimport numpy as cnp
from libc.stdint cimport int8_t, int64_t, uint8_t


cdef inline bint is_plain(object value, int kind):
    return (
        cnp.PyArray_CheckExact(value)
        and cnp.PyArray_TYPE(<cnp.ndarray>value) == kind
        and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>value)
    )


cdef inline void* _data(object array, int kind, Py_ssize_t size) except? NULL:
    if not (
        cnp.PyArray_Check(array)
        and cnp.PyArray_EquivTypenums(cnp.PyArray_TYPE(<cnp.ndarray>array), kind)
        and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>array)
        and cnp.PyArray_SIZE(<cnp.ndarray>array) >= size
    ):
        raise TypeError("a kernel was given an array of the wrong type, layout or size")
    return cnp.PyArray_DATA(<cnp.ndarray>array)


cdef inline double* doubles(object array, Py_ssize_t size) except? NULL:
    return <double*>_data(array, cnp.NPY_FLOAT64, size)


cdef inline int* ints(object array, Py_ssize_t size) except? NULL:
    return <int*>_data(array, cnp.NPY_INT32, size)


cdef inline int64_t* longs(object array, Py_ssize_t size) except? NULL:
    return <int64_t*>_data(array, cnp.NPY_INT64, size)


cdef inline uint8_t* flags(object array, Py_ssize_t size) except? NULL:
    return <uint8_t*>_data(array, cnp.NPY_BOOL, size)


cdef inline int8_t* sides(object array, Py_ssize_t size) except? NULL:
    return <int8_t*>_data(array, cnp.NPY_INT8, size)


cdef inline object zeros(cnp.npy_intp size, int kind):
    return cnp.PyArray_ZEROS(1, &size, kind, 0)


cdef inline object empty(cnp.npy_intp size, int kind):
    return cnp.PyArray_EMPTY(1, &size, kind, 0)


cdef inline void* allocate(list owner, cnp.npy_intp size, int kind) except? NULL:
    """Zeros that live as long as `owner`, with one to spare for an end marker."""
    array = zeros(size + 1, kind)
    owner.append(array)
    return cnp.PyArray_DATA(<cnp.ndarray>array)


cdef inline object frozen(object array):
    cnp.PyArray_CLEARFLAGS(<cnp.ndarray>array, cnp.NPY_ARRAY_WRITEABLE)
    return array
