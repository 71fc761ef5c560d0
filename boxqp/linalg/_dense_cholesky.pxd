# Cholesky's method on a dense lower triangle stored by columns. Entries above it are scratch.

from libc.math cimport sqrt
from scipy.linalg.cython_blas cimport dsyrk, dtrsm
from scipy.linalg.cython_lapack cimport dpotrf

from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._products cimport update_panel
from boxqp.linalg._widened cimport widened


cdef enum:
    PANEL = 128  # columns between two looks at the clock


cdef inline bint cholesky_by_panels(double* L, int n, Deadline deadline) except -1 nogil:
    """Factorize in place within a deadline, and say whether the matrix is definite."""
    cdef int first = 0, width, below
    cdef double one = 1, minus_one = -1
    cdef double* corner
    while first < n:
        width = min(PANEL, n - first)
        below, corner = n - first - width, L + <Py_ssize_t>first * n + first
        if cholesky(corner, width, n):
            return False
        if below:
            deadline.poll()
            dtrsm("R", "L", "T", "N", &below, &width, &one, corner, &n, corner + width, &n)
            dsyrk("L", "N", &below, &width, &minus_one, corner + width, &n, &one,
                  corner + <Py_ssize_t>width * n + width, &n)
        first += width
    return True


cdef inline int cholesky(double* L, int order, int stride) noexcept nogil:
    """Factorize in place. Returns zero, or the one-based number of the pivot that failed."""
    cdef int info = 0, first = 0, width, height
    cdef double* corner
    if order > 256:  # below this order LAPACK's set-up outweighs its kernels
        dpotrf("L", &order, L, &stride, &info)
        return info
    while first < order:
        width, height = min(4, order - first), order - first
        corner = L + <Py_ssize_t>first * stride + first
        if first:
            update_panel(L, stride, order, first)
        if width == 4:  # a constant order is unrolled
            info = _factorize_corner(corner, 4, stride)
        else:
            info = _factorize_corner(corner, width, stride)
        if info:
            return first + info
        if height > 4:
            _solve_below(corner, corner + stride, corner + 2 * stride, corner + 3 * stride, height)
        first += 4
    return 0


cdef inline int _factorize_corner(double* L, int order, Py_ssize_t stride) noexcept nogil:
    """The next pivot waits for a division only: the square root is taken beside it."""
    cdef int i, j, k
    cdef double* column
    cdef double factor
    for j in range(order):
        column = L + j * stride
        if not column[j] > 0:
            return j + 1
        for k in range(j + 1, order):
            factor = column[k] / column[j]
            for i in range(k, order):
                L[k * stride + i] -= factor * column[i]
        factor = 1 / sqrt(column[j])
        for i in range(j, order):
            column[i] *= factor
    return 0


cdef inline widened _solve_below(
    double* a, double* b, double* c, double* d, int height
) noexcept nogil:
    """Finish four columns whose corner is factorized, in one pass that is vectorized."""
    cdef double a0 = 1 / a[0], a1 = a[1], a2 = a[2], a3 = a[3], b1 = 1 / b[1], b2 = b[2], b3 = b[3]
    cdef double c2 = 1 / c[2], c3 = c[3], d3 = 1 / d[3], first, second, third, fourth
    cdef int i
    for i in range(4, height):
        first = a[i] * a0
        second = (b[i] - first * a1) * b1
        third = (c[i] - first * a2 - second * b2) * c2
        fourth = (d[i] - first * a3 - second * b3 - third * c3) * d3
        a[i], b[i], c[i], d[i] = first, second, third, fourth
