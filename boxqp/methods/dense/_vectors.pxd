# Dense kernels on stacks of vectors. A stack holds `count` vectors of length n, one after another.

from libc.math cimport copysign, fabs, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport daxpy, ddot, dgemv, dger, drot, dswap

from boxqp.linalg._loops cimport add_scaled, inner
from boxqp.linalg._products cimport subtract_combination, subtract_projections


cdef enum:
    SHORT = 32  # below this length a loop is done before a call into BLAS has begun
    CACHED = 100_000  # entries; BLAS may share a larger product among its threads


cdef inline double* vector_at(const double* stack, Py_ssize_t index, int n) noexcept nogil:
    return <double*>stack + index * n


cdef inline void clear(double* x, Py_ssize_t n) noexcept nogil:
    memset(x, 0, n * sizeof(double))


cdef inline void copy(const double* x, double* out, Py_ssize_t n) noexcept nogil:
    memcpy(out, x, n * sizeof(double))


cdef inline void scale(double factor, double* x, int n) noexcept nogil:
    cdef int i
    for i in range(n):
        x[i] *= factor


cdef inline void swap(double* x, double* y, int n) noexcept nogil:
    cdef int unit = 1
    dswap(&n, x, &unit, y, &unit)


cdef inline double dot(const double* x, const double* y, int n) noexcept nogil:
    cdef int unit = 1
    return inner(n, x, y) if n < SHORT else ddot(&n, <double*>x, &unit, <double*>y, &unit)


cdef inline double dot_size(const double* x, const double* y, int n) noexcept nogil:
    """|x|'|y|, the scale against which x'y is rounded."""
    cdef int i
    cdef double total = 0
    for i in range(n):
        total += fabs(x[i] * y[i])
    return total


cdef inline double norm(const double* x, int n) noexcept nogil:
    return sqrt(dot(x, x, n))


cdef inline void add_multiple(double factor, const double* x, double* out, int n) noexcept nogil:
    cdef int unit = 1
    if n < SHORT:
        add_scaled(factor, x, out, n)
    else:
        daxpy(&n, &factor, <double*>x, &unit, out, &unit)


cdef inline void products(
    const double* stack, int count, int n, const double* x, double* out
) noexcept nogil:
    """The product of x with each vector."""
    cdef int unit = 1, i
    cdef double one = 1, zero = 0
    if <Py_ssize_t>count * n <= 4 * SHORT:
        for i in range(count):
            out[i] = inner(n, vector_at(stack, i, n), x)
    elif <Py_ssize_t>count * n <= CACHED:
        clear(out, count)
        subtract_projections(n, count, stack, n, x, out)
        scale(-1, out, count)
    else:
        dgemv("T", &n, &count, &one, <double*>stack, &n, <double*>x, &unit, &zero, out, &unit)


cdef inline void add_combination(
    double factor, const double* stack, int count, int n, const double* weights, double* out
) noexcept nogil:
    cdef int unit = 1, i
    cdef double one = 1
    if <Py_ssize_t>count * n <= 4 * SHORT:
        for i in range(count):
            add_multiple(factor * weights[i], vector_at(stack, i, n), out, n)
    elif factor == -1 and <Py_ssize_t>count * n <= CACHED:
        subtract_combination(n, count, stack, n, weights, 1, out)
    else:
        dgemv("N", &n, &count, &factor, <double*>stack, &n, <double*>weights, &unit, &one,
              out, &unit)


cdef inline void add_to_each(
    double factor, const double* weights, const double* x, double* stack, int count, int n
) noexcept nogil:
    cdef int unit = 1
    if count and n:
        dger(&n, &count, &factor, <double*>x, &unit, <double*>weights, &unit, stack, &n)


cdef inline void remove_span(
    const double* stack, int count, int n, double* x, double* weights
) noexcept nogil:
    """One pass of Gram and Schmidt against orthonormal vectors."""
    products(stack, count, n, x, weights)
    add_combination(-1, stack, count, n, weights, x)


cdef inline double concentrate(
    double* stack, int count, int n, double* weights, int target, double* work
) noexcept nogil:
    """Reflect the vectors so that a linear form, with the values `weights`, is zero on all but
    the target. Returns its value there. Vectors on which it was zero are not mixed with others.
    """
    cdef int i, pivot = target, nonzeros = 0
    for i in range(count):
        nonzeros += weights[i] != 0
        if fabs(weights[i]) > fabs(weights[pivot]):
            pivot = i
    if pivot != target:
        swap(vector_at(stack, pivot, n), vector_at(stack, target, n), n)
        weights[pivot], weights[target] = weights[target], weights[pivot]
    cdef double unit = weights[target]
    if nonzeros <= 1:
        return unit
    for i in range(count):
        weights[i] /= unit
    cdef double length = norm(weights, count)
    weights[target] += length
    clear(work, n)
    add_combination(1, stack, count, n, weights, work)
    add_to_each(-1 / (length * weights[target]), weights, work, stack, count, n)
    return -length * unit


cdef struct Rotation:
    double cosine, sine


cdef inline Rotation annihilating(double kept, double removed) noexcept nogil:
    """Givens's rotation, which takes (kept, removed) to (their length, 0)."""
    if removed == 0:
        return Rotation(1, 0)
    cdef double unit = max(fabs(kept), fabs(removed))
    kept, removed = kept / unit, removed / unit
    cdef double length = sqrt(kept * kept + removed * removed)
    return Rotation(kept / length, removed / length)


cdef inline Rotation diagonalizing(double first, double coupling, double second) noexcept nogil:
    """Jacobi's rotation, which takes a symmetric 2x2 block to its eigenvectors."""
    if coupling == 0:
        return Rotation(1, 0)
    cdef double ratio = (first - second) / (2 * coupling)
    return annihilating(1, copysign(1, ratio) / (fabs(ratio) + sqrt(1 + ratio * ratio)))


cdef inline void rotate_strided(
    Rotation turn, double* x, int x_stride, double* y, int y_stride, int n
) noexcept nogil:
    if turn.sine != 0:
        drot(&n, x, &x_stride, y, &y_stride, &turn.cosine, &turn.sine)


cdef inline void rotate(Rotation turn, double* x, double* y, int n) noexcept nogil:
    rotate_strided(turn, x, 1, y, 1, n)


# The factors N = U'R of `count` normals: U is a stack of orthonormal vectors, and R is the stack
# of the columns of an upper triangle, n apart.

cdef inline void solve_upper(const double* R, int count, int n, double* x) noexcept nogil:
    """Four columns at a time, so that each pass over x does four times the work."""
    cdef int j, first
    while count:
        first = count - 4 if count > 8 else 0
        for j in range(count - 1, first - 1, -1):
            x[j] *= 1 / vector_at(R, j, n)[j]  # so that the division need not wait for x
            add_scaled(-x[j], vector_at(R, j, n) + first, x + first, j - first)
        if first:
            subtract_combination(first, 4, vector_at(R, first, n), n, x + first, 1, x)
        count = first


cdef inline void solve_upper_transposed(
    const double* R, int count, int n, double* x
) noexcept nogil:
    cdef int j
    for j in range(count):
        x[j] = (x[j] - dot(vector_at(R, j, n), x, j)) / vector_at(R, j, n)[j]


cdef inline void delete_normal(double* U, double* R, int count, int n, int position) noexcept nogil:
    """Afterwards the last vector of U is orthogonal to the normals that remain."""
    cdef int j
    cdef double* corner
    cdef Rotation turn
    for j in range(position, count - 1):
        copy(vector_at(R, j + 1, n), vector_at(R, j, n), j + 2)
    for j in range(position, count - 1):
        corner = vector_at(R, j, n) + j
        turn = annihilating(corner[0], corner[1])
        rotate_strided(turn, corner, n, corner + 1, n, count - 1 - j)
        rotate(turn, vector_at(U, j, n), vector_at(U, j + 1, n), n)
