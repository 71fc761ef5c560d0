"""Orthogonal factors of the working set, updated in O(n^2).

A bound in the working set only takes its variable out of play (Bunch and Kaufman, section 6).
On the `free` variables that are left, Q = [U; V] is orthogonal and the `count` rows of the
working set are the columns of U'R. So V spans the null space. Every vector has n entries, with
zeros at the fixed variables.
"""

from libc.stdint cimport int8_t
from libc.string cimport memmove

from boxqp.methods.dense._kernel cimport Workspace
from boxqp.methods.dense._vectors cimport (
    Rotation,
    annihilating,
    clear,
    concentrate,
    copy,
    delete_normal,
    norm,
    products,
    rotate,
    rotate_strided,
    vector_at,
)


cdef class OrthogonalFactors(Workspace):
    def __cinit__(self, int n):
        cdef Py_ssize_t square = <Py_ssize_t>n * n
        self.n = n
        self.reserve(2 * square + 3 * n)
        self.weights, self.work, self.members = self.take(n), self.take(n), <int*>self.take(n)
        self.Q, self.R = self.take(square), self.take(square)

    cdef void reset(self, const double* A, const int8_t* fixed) noexcept nogil:
        """Start with the given bounds and no rows."""
        cdef int j
        self.A, self.free, self.count = A, 0, 0
        for j in range(self.n):
            if not fixed[j]:
                clear(vector_at(self.Q, self.free, self.n), self.n)
                vector_at(self.Q, self.free, self.n)[j] = 1
                self.free += 1

    cdef double* null_basis(self) noexcept nogil:
        return vector_at(self.Q, self.count, self.n)

    cdef bint add(self, int c, double least) noexcept nogil:
        """Add a constraint, unless its normal's part in the null space is `least` or shorter."""
        cdef int n = self.n, count = self.count, nullity = self.free - count, i
        cdef double* weights = self.weights
        if c < n:
            for i in range(self.free):
                weights[i] = vector_at(self.Q, i, n)[c]
        else:
            products(self.Q, self.free, n, vector_at(self.A, c - n, n), weights)
        if not norm(weights + count, nullity) > least:
            return False
        weights[count] = concentrate(self.null_basis(), nullity, n, weights + count, 0, self.work)
        if c < n:
            fix_variable(self, c)
        else:
            copy(weights, vector_at(self.R, count, n), count + 1)
            self.members[count] = c
            self.count += 1
        return True

    cdef void drop(self, int c) noexcept nogil:
        """Drop a constraint. The first vector of V is then the new direction."""
        cdef int position = 0
        if c < self.n:
            release_variable(self, c)
            return
        while self.members[position] != c:
            position += 1
        delete_normal(self.Q, self.R, self.count, self.n, position)
        self.count -= 1
        memmove(self.members + position, self.members + position + 1,
                (self.count - position) * sizeof(int))


cdef void fix_variable(OrthogonalFactors self, int j) noexcept nogil:
    """Turn the first vector of V, the only one there that moves x[j], into a unit vector."""
    cdef int n = self.n, count = self.count, i
    cdef double* leaving = self.null_basis()
    cdef double* spare_row = self.work
    cdef Rotation turn
    clear(spare_row, count)
    for i in range(count - 1, -1, -1):
        turn = annihilating(leaving[j], vector_at(self.Q, i, n)[j])
        rotate(turn, leaving, vector_at(self.Q, i, n), n)
        rotate_strided(turn, spare_row + i, 1, vector_at(self.R, i, n) + i, n, count - i)
    self.free -= 1
    if self.free > count:
        copy(vector_at(self.Q, self.free, n), leaving, n)
    for i in range(self.free):
        vector_at(self.Q, i, n)[j] = 0


cdef void release_variable(OrthogonalFactors self, int j) noexcept nogil:
    cdef int n = self.n, count = self.count, i
    cdef double* entering = self.null_basis()
    cdef double* spare_row = self.work
    cdef Rotation turn
    if self.free > count:
        copy(entering, vector_at(self.Q, self.free, n), n)
    self.free += 1
    clear(entering, n)
    entering[j] = 1
    for i in range(count):
        spare_row[i] = vector_at(self.A, self.members[i] - n, n)[j]
    for i in range(count):
        turn = annihilating(vector_at(self.R, i, n)[i], spare_row[i])
        rotate(turn, vector_at(self.Q, i, n), entering, n)
        rotate_strided(turn, vector_at(self.R, i, n) + i, n, spare_row + i, 1, count - i)
