# Loops over a sparse column. One whose rows are a long unbroken run, as in dense data, gets BLAS.

from libc.stdint cimport int64_t
from scipy.linalg.cython_blas cimport daxpy, ddot


cdef inline bint is_run(const int* row, int count) noexcept nogil:
    """Only the ends are looked at, which is enough if the rows ascend."""
    return count >= 32 and row[count - 1] - row[0] == count - 1


cdef inline void scatter(
    double factor, const int* row, const double* entry, int64_t begin, int64_t end, double* out
) noexcept nogil:
    """out += factor * column."""
    cdef int count = end - begin, unit = 1
    cdef int64_t t
    if is_run(row + begin, count):
        daxpy(&count, &factor, <double*>entry + begin, &unit, out + row[begin], &unit)
        return
    for t in range(begin, end):
        out[row[t]] += factor * entry[t]


cdef inline double gather(
    const int* row, const double* entry, int64_t begin, int64_t end, const double* x
) noexcept nogil:
    """The column's product with x."""
    cdef int count = end - begin, unit = 1
    cdef double even = 0, odd = 0
    if is_run(row + begin, count):
        return ddot(&count, <double*>entry + begin, &unit, <double*>x + row[begin], &unit)
    while begin + 1 < end:
        even += entry[begin] * x[row[begin]]
        odd += entry[begin + 1] * x[row[begin + 1]]
        begin += 2
    return even + odd + (entry[begin] * x[row[begin]] if begin < end else 0)
