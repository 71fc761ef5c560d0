"""The first-order residuals of a least-squares problem, from C and d alone.

They are those of the QP with P = C'C + diag(ridge) and q = -C'd, which is never formed.

`meets` holds each entry of the gradient against its own terms, as `core/_conditions` does. The
terms that a shift leaves alone are those of C'r, for the residual r.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.stdint cimport int8_t

from boxqp.core._magnitudes cimport sum_down
from boxqp.core.tolerances cimport noise, rounding
from boxqp.linalg._arrays cimport doubles, empty, sides
from boxqp.linalg._matrix cimport Matrix

cnp.import_array()


cdef void multiply_both(
    Matrix C, const double* a, double* of_a, const double* b, double* of_b
) noexcept nogil:
    """C'a and C'b. A sparse C is passed once, which takes little longer than for one of them."""
    cdef int j, k
    cdef double first, second
    if C.is_dense:
        C.multiply_transposed(a, of_a)
        C.multiply_transposed(b, of_b)
        return
    for j in range(C.columns):
        first = second = 0
        for k in range(C.start[j], C.start[j + 1]):
            first, second = first + C.value[k] * a[C.row[k]], second + C.value[k] * b[C.row[k]]
        of_a[j], of_b[j] = first, second


cdef class Fit:
    """The objective, the residual norm, the relative residuals and the active set at (x, z)."""

    cdef readonly double objective, residual_norm, primal, dual, complementarity, worst
    cdef readonly double dual_objective
    cdef readonly object active_bounds, active_rows, violation
    cdef object problem, x, z, work
    cdef bint exact

    def __cinit__(self, problem, x, z):
        cdef Matrix C = problem.C
        cdef int n = C.columns
        self.active_bounds = empty(n, cnp.NPY_INT8)
        self.active_rows = empty(0, cnp.NPY_INT8)
        self.problem, self.x, self.z = problem, x, z
        self.work = work = empty(3 * <Py_ssize_t>n + 3 * <Py_ssize_t>C.rows, cnp.NPY_FLOAT64)
        self.measure(
            C, doubles(problem.d, C.rows), doubles(problem.ridge, n), doubles(problem.lb, n),
            doubles(problem.ub, n), doubles(x, n), doubles(z, n), doubles(work, 0),
            sides(self.active_bounds, n),
        )

    def meets(self, double tol):
        """Whether this is a first-order point in any units, with residuals of at most `tol`."""
        if not self.worst <= tol or self.primal > 0:
            return False
        if self.exact:
            return True
        cdef Matrix C = self.problem.C
        cdef int n = C.columns, i
        cdef const double* x = doubles(self.x, n)
        cdef const double* z = doubles(self.z, n)
        cdef const double* d = doubles(self.problem.d, C.rows)
        cdef const double* ridge = doubles(self.problem.ridge, n)
        cdef const int8_t* side = sides(self.active_bounds, n)
        cdef double* gradient = doubles(self.work, 0)
        cdef double* residual = gradient + 2 * n
        cdef double* size = residual + C.rows
        cdef double* spare = size + C.rows
        cdef double* allowed = spare + C.rows
        cdef double largest = 0, force
        with nogil:
            C.multiply_with_size(x, spare, size)
            for i in range(C.rows):
                size[i] += fabs(d[i])
                largest = max(largest, size[i])
            for i in range(C.rows):
                size[i] = tol * fabs(residual[i]) + rounding() * size[i] + noise() * largest
            sum_down(C, size, allowed)
        for i in range(n):
            force = gradient[i] + ridge[i] * x[i] + (z[i] if z[i] * side[i] > 0 else 0)
            allowed[i] += rounding() * ridge[i] * fabs(x[i]) + noise() * largest * sqrt(ridge[i])
            if fabs(force) > allowed[i]:
                return False
        return True

    cdef void measure(
        self, Matrix C, const double* d, const double* ridge, const double* lb, const double* ub,
        const double* x, const double* z, double* work, int8_t* side,
    ) noexcept:
        cdef int n = C.columns, i
        cdef double* gradient = work
        cdef double* pull = gradient + n  # C'd
        cdef double* residual = pull + n
        cdef double squares = 0, penalty = 0, quadratic = 0, linear = 0, scale = 1, gap = 0
        cdef double error = 0, everything = 0, limit, force, Px
        with nogil:
            C.multiply(x, residual)
            for i in range(C.rows):
                residual[i] -= d[i]
                squares += residual[i] * residual[i]
            multiply_both(C, residual, gradient, d, pull)
        self.exact = True
        for i in range(n):
            force = gradient[i] + ridge[i] * x[i]
            Px = force + pull[i]
            penalty += ridge[i] * x[i] * x[i]
            quadratic += x[i] * Px
            linear += x[i] * pull[i]
            scale = max(scale, fabs(Px), fabs(pull[i]))
            limit = ub[i] if z[i] > 0 else lb[i]
            if z[i] != 0 and isfinite(limit):
                force += z[i]
                gap += fabs(z[i] * (x[i] - limit))
            error = max(error, fabs(force))
            self.exact &= fabs(force) <= rounding() * (fabs(Px) + fabs(pull[i])) and gap == 0
            everything += fabs(force) + fabs(z[i]) + fabs(pull[i])
            self.primal = max(self.primal, max(lb[i] - x[i], x[i] - ub[i]) / max(1.0, fabs(x[i])))
            side[i] = -1 if x[i] <= lb[i] and not (x[i] >= ub[i] and z[i] > 0) else x[i] >= ub[i]

        self.objective, self.residual_norm = (squares + penalty) / 2, sqrt(squares)
        self.dual_objective = max(self.objective - gap, 0.0)
        self.dual = error / scale
        self.complementarity = gap / max(1.0, fabs(quadratic), fabs(linear))
        # `max` passes over a NaN, which a sum does not.
        if not isfinite(everything + self.objective + gap):
            self.primal = self.dual = self.complementarity = INFINITY
        self.worst = max(self.primal, self.dual, self.complementarity)
