"""The matrix [[P + D, B'], [B, -H]], where H is diagonal on the rows and W^2 on each cone.

A short cone's W^2 is stored as a block. That of a long one would fill the factor, so it is written
as eta^2 (diag(d, I) + u u' - v v'), with an extra unknown for each of u and v. With a = 2 w0^2 - 1
and d = 1 / 2a, the part diag(d, I) - v v' is positive definite, which keeps the whole matrix
quasi-definite.
"""

cimport numpy as cnp
from libc.math cimport sqrt
from libc.string cimport memcpy

from boxqp.linalg._arrays cimport allocate, doubles, flags, ints, zeros
from boxqp.linalg._matrix cimport Matrix, sparse_matrix
from boxqp.methods.interior._system cimport NewtonSystem

cnp.import_array()

cdef int SHORT = 5  # up to this size, a block has no more entries than u and v
cdef double ROUNDING = 1e-15  # of a block's diagonal; its least eigenvalue is lost below that


def with_cone_blocks(Matrix K not None, starts):
    """K, whose last rows are those of the cones, with places for their W^2."""
    cdef int cones = len(starts) - 1, k, i, j, size, first, extra = K.rows, count = 0
    cdef const int* begin = ints(starts, cones + 1)
    cdef Py_ssize_t stored = K.stored, order = K.rows
    for k in range(cones):
        size = begin[k + 1] - begin[k]
        stored += size * (size - 1) if size <= SHORT else 4 * <Py_ssize_t>size
        order += 2 * (size > SHORT)
    if stored >= 2**31:
        raise MemoryError(f"a matrix of {stored} entries is past the limit of 2^31 - 1")
    indptr, indices = zeros(order + 1, cnp.NPY_INT32), zeros(stored, cnp.NPY_INT32)
    data = zeros(stored, cnp.NPY_FLOAT64)
    cdef int* start = ints(indptr, 0)
    cdef int* row = ints(indices, 0)
    cdef double* value = doubles(data, 0)
    first = K.rows - begin[cones]
    for j in range(first):
        start[j + 1] = count = copy_column(K, j, row, value, count)
    for k in range(cones):
        size = begin[k + 1] - begin[k]
        for j in range(first + begin[k], first + begin[k + 1]):
            count = copy_column(K, j, row, value, count)
            if size > SHORT:
                row[count], row[count + 1] = extra, extra + 1
                count += 2
            for i in range(first + begin[k], first + begin[k + 1] if size <= SHORT else 0):
                if i != j:
                    row[count] = i
                    count += 1
            start[j + 1] = count
        extra += 2 * (size > SHORT)
    extra = K.rows
    for k in range(cones):
        for _ in range(2 * (begin[k + 1] - begin[k] > SHORT)):
            for i in range(first + begin[k], first + begin[k + 1]):
                row[count] = i
                count += 1
            extra += 1
            start[extra] = count
    return sparse_matrix(order, order, indptr, indices, data)


cdef inline int copy_column(Matrix K, int j, int* row, double* value, int count) noexcept nogil:
    cdef int length = K.start[j + 1] - K.start[j]
    memcpy(row + count, K.row + K.start[j], length * sizeof(int))
    memcpy(value + count, K.value + K.start[j], length * sizeof(double))
    return count + length


cdef class ConicSystem(NewtonSystem):
    """The caller fills `member`, and `added` but for the cones. It may change `units` in place."""

    def set_cones(self, int first, starts):
        self.owned.append(starts)
        self.first_cone, self.cones = first, len(starts) - 1
        self.start = ints(starts, self.cones + 1)
        self.unknowns = first + self.start[self.cones]
        self.scale = <double*>allocate(self.owned, self.size, cnp.NPY_FLOAT64)
        self.slack_pivot = <double*>allocate(self.owned, self.size, cnp.NPY_FLOAT64)

    cdef void place_cones(self, const double* eta, const double* w) noexcept nogil:
        cdef int k, j, size, extra = self.unknowns
        memcpy(self.scale, self.unit, self.unknowns * sizeof(double))
        for k in range(self.cones):
            j, size = self.first_cone + self.start[k], self.start[k + 1] - self.start[k]
            if size <= SHORT:
                self.place_short(j, size, eta[k], w + self.start[k])
            else:
                self.place_long(j, size, extra, eta[k], w + self.start[k])
                extra += 2

    cdef void place_short(self, int j, int size, double eta, const double* w) noexcept nogil:
        cdef int a, b
        cdef double* value
        cdef double square = eta * eta
        for a in range(size):
            value = self.K.value + self.K.start[j + a + 1] - (size - 1)
            for b in range(size):
                if b != a:
                    value[b - (b > a)] = -2 * square * w[a] * w[b]
            self.added[j + a] = -square * (2 * w[a] * w[a] + (1 if a else -1))
            self.slack_pivot[j + a] = ROUNDING * self.added[j + a]

    cdef void place_long(
        self, int j, int size, int extra, double eta, const double* w
    ) noexcept nogil:
        cdef double a = 2 * w[0] * w[0] - 1, d = 1 / (2 * a), u0 = sqrt(a - d)
        cdef double to_u = 2 * eta * w[0] / u0, to_v = eta * sqrt(2 * (1 + d)) / u0
        cdef double* u = self.K.value + self.K.start[extra]
        cdef double* v = u + size
        cdef double* value
        cdef int i
        for i in range(size):
            u[i], v[i] = (to_u * w[i] if i else eta * u0), (to_v * w[i] if i else 0)
            value = self.K.value + self.K.start[j + i + 1] - 2
            value[0], value[1] = u[i], v[i]
            self.added[j + i] = -eta * eta * (1 if i else d)
        self.added[extra], self.added[extra + 1] = 1, -1
        self.slack_pivot[extra + 1] = -ROUNDING * sqrt(size)
        self.member[extra] = self.member[extra + 1] = self.member[j] and eta > 0
        # An error in an extra unknown's equation reaches the cone's rows through u or v.
        self.scale[extra], self.scale[extra + 1] = self.unit[j] * eta * u0, self.unit[j] * eta

    cdef int decompose(self, double rho, double delta) except -1 nogil:
        """Factorize with a regularization that is given in the system's units."""
        cdef int j
        cdef double proximal
        for j in range(self.unknowns):
            proximal = (rho if j < self.n else -delta) / (self.unit[j] * self.unit[j])
            self.shift[j] = self.added[j] + proximal + self.slack_pivot[j]
            if j >= self.first_cone:
                self.floor[j] = (proximal + self.slack_pivot[j]) / 2
            else:
                self.floor[j] = self.shift[j] / 2
        for j in range(self.unknowns, self.size):
            self.shift[j] = self.added[j] + self.slack_pivot[j]
            self.floor[j] = 0.5 if self.added[j] > 0 else self.slack_pivot[j] / 2
        for j in range(self.size):
            if not self.member[j]:
                self.floor[j] = 0.5
        self.factorizations += 1
        return self.factor.compute(self.K, self.deadline, self.shift, self.member, self.floor)

    cdef void expect(self, double dual, double primal) noexcept nogil:
        """The residuals to accept in the variables' and the rows' equations, in units."""
        cdef int j
        dual, primal = 1 / max(dual, 1e-100), 1 / max(primal, 1e-100)
        for j in range(self.size):
            self.weight[j] = self.member[j] * self.scale[j] * (dual if j < self.n else primal)

    def prepare(self, members, diagonal, eta, w, double rho, double delta):
        """Factorize on the members, with `diagonal` for D and the rows' -H."""
        memcpy(self.member, flags(members, self.unknowns), self.unknowns)
        memcpy(self.added, doubles(diagonal, self.first_cone), self.first_cone * sizeof(double))
        self.place_cones(doubles(eta, self.cones), doubles(w, self.start[self.cones]))
        with nogil:
            self.decompose(rho, delta)

    def solve(self, rhs, double dual, double primal, int steps):
        padded, result = zeros(self.size, cnp.NPY_FLOAT64), zeros(self.size, cnp.NPY_FLOAT64)
        cdef double* source = doubles(padded, 0)
        cdef double* out = doubles(result, 0)
        memcpy(source, doubles(rhs, self.unknowns), self.unknowns * sizeof(double))
        with nogil:
            self.expect(dual, primal)
            self.solve_into(source, out, steps)
        return result[: self.unknowns]
