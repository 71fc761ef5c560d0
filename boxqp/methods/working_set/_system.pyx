"""The matrices of a QP, equilibrated and held together as K = [[H, A'], [A, 0]].

Bounds and rows are both *constraints*, numbered as K's columns are: k < n is the bound on
variable k, and k = n + i is row i. A vector of that length is a point x followed by Ax.
"""

cimport numpy as cnp
from libc.math cimport fabs
from libc.stdint cimport uint8_t
from libc.stdlib cimport abs
from libc.string cimport memset

from boxqp.linalg._arrays cimport doubles, empty, flags, ints, zeros
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix, sparse_matrix
from boxqp.linalg._pacing cimport pace
from boxqp.methods.working_set._runs cimport scatter

from boxqp.linalg._saddle import balance, saddle_matrix

cnp.import_array()


cdef class System:
    """Scaled matrices, without stored zeros.

    Attributes:
        scale: The powers of two by which K's rows and columns were multiplied.
        unit: What a 1 in the user's x or Ax is here. Multipliers scale the other way.
        diagonal, bandwidth, curvature: H's diagonal, semi-bandwidth and largest entry.
    """

    def __cinit__(self, Matrix P not None, Matrix A not None, Deadline deadline=None):
        cdef int n = P.rows, size = n + A.rows, i, j, k, count = 0
        cdef Matrix given = saddle_matrix(P, A, deadline)
        self.n, self.m, self.size, self.scale = n, A.rows, size, balance(given, n, deadline)
        self.unit, self.diagonal = empty(size, cnp.NPY_FLOAT64), zeros(n, cnp.NPY_FLOAT64)
        indptr, self.owned = zeros(size + 1, cnp.NPY_INT32), empty(size, cnp.NPY_INT32)
        indices, data = empty(given.stored, cnp.NPY_INT32), empty(given.stored, cnp.NPY_FLOAT64)
        cdef const double* scale = doubles(self.scale, size)
        cdef double* unit = doubles(self.unit, size)
        cdef double* diagonal = doubles(self.diagonal, n)
        cdef int* start = ints(indptr, 0)
        cdef int* split = ints(self.owned, 0)
        cdef int* row = ints(indices, 0)
        cdef double* entry = doubles(data, 0)
        with nogil:
            for j in range(size):
                pace(deadline, j)
                unit[j], split[j] = 1 / scale[j] if j < n else scale[j], count
                for k in range(given.start[j], given.start[j + 1]):
                    if given.value[k] == 0:
                        continue
                    i = row[count] = given.row[k]
                    entry[count] = given.value[k] * scale[i] * scale[j]
                    if max(i, j) < n:
                        split[j], self.bandwidth = count + 1, max(self.bandwidth, i - j)
                        self.curvature = max(self.curvature, fabs(entry[count]))
                    if i == j:
                        diagonal[j] = entry[count]
                    count += 1
                start[j + 1] = count
        self.K = sparse_matrix(size, size, indptr, indices[:count], data[:count])
        self.start, self.split, self.row, self.entry = start, split, row, entry

    def blocks(self, members, int bandwidth, shifts):
        """A band of H + diag(shifts), and A, on the variables and rows flagged in `members`."""
        cdef const uint8_t* member = flags(members, self.size)
        cdef const double* shift = doubles(shifts, self.n)
        places = empty(self.size, cnp.NPY_INT32)
        cdef int* place = ints(places, 0)
        cdef int i, j, k, variables = 0, rows = 0, in_H = 0, in_A = 0, room = 0
        for j in range(self.n):
            place[j] = variables
            variables += member[j]
            room += member[j] * (self.start[j + 1] - self.start[j] + 1)
        for j in range(self.n, self.size):
            place[j] = rows
            rows += member[j]
        H = zeros(variables + 1, cnp.NPY_INT32), empty(room, cnp.NPY_INT32)
        A = zeros(variables + 1, cnp.NPY_INT32), empty(room, cnp.NPY_INT32)
        H_data, A_data = empty(room, cnp.NPY_FLOAT64), empty(room, cnp.NPY_FLOAT64)
        cdef int* H_start = ints(H[0], 0)
        cdef int* H_row = ints(H[1], 0)
        cdef double* H_entry = doubles(H_data, 0)
        cdef int* A_start = ints(A[0], 0)
        cdef int* A_row = ints(A[1], 0)
        cdef double* A_entry = doubles(A_data, 0)
        cdef const double* diagonal = doubles(self.diagonal, self.n)
        cdef double pending
        with nogil:
            for j in range(self.n):
                if not member[j]:
                    continue
                pending = diagonal[j] + shift[j]
                for k in range(self.start[j], self.start[j + 1] + 1):
                    i = self.row[k] if k < self.start[j + 1] else self.size
                    if i >= j and pending != 0:
                        H_row[in_H], H_entry[in_H] = place[j], pending
                        in_H, pending = in_H + 1, 0
                    if i == j or i == self.size or not member[i]:
                        continue
                    if i >= self.n:
                        A_row[in_A], A_entry[in_A] = place[i], self.entry[k]
                        in_A += 1
                    elif abs(i - j) <= bandwidth:
                        H_row[in_H], H_entry[in_H] = place[i], self.entry[k]
                        in_H += 1
                H_start[place[j] + 1], A_start[place[j] + 1] = in_H, in_A
        return (
            sparse_matrix(variables, variables, H[0], H[1][:in_H], H_data[:in_H]),
            sparse_matrix(rows, variables, A[0], A[1][:in_A], A_data[:in_A]),
        )

    cdef double multiply_hessian(self, const double* x, double* out) noexcept nogil:
        """Form Hx, and return |x|'|H||x|, against which x'Hx is rounded."""
        cdef int j, k
        cdef double factor, term, size = 0
        memset(out, 0, self.n * sizeof(double))
        for j in range(self.n):
            factor = x[j]
            if factor != 0:
                for k in range(self.start[j], self.split[j]):
                    term = self.entry[k] * factor
                    out[self.row[k]] += term
                    size += fabs(term * x[self.row[k]])
        return size

    cdef void extend(self, double* x) noexcept nogil:
        """Write Ax after x."""
        cdef int j
        memset(x + self.n, 0, self.m * sizeof(double))
        for j in range(self.n):
            if x[j] != 0:
                scatter(x[j], self.row, self.entry, self.split[j], self.start[j + 1], x)

    cdef void add_normal(self, int k, double factor, double* out) noexcept nogil:
        """Add a multiple of constraint k's gradient."""
        if k < self.n:
            out[k] += factor
        elif factor != 0:
            scatter(factor, self.row, self.entry, self.start[k], self.start[k + 1], out)
