"""A factor that is not computed for as long as an iterative solver does without it."""

cimport numpy as cnp
from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from boxqp.linalg._arrays cimport doubles
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._factor cimport Factor
from boxqp.linalg._matrix cimport Matrix

cnp.import_array()


cdef object view(const void* data, cnp.npy_intp size, int kind):
    return None if data == NULL else cnp.PyArray_SimpleNewFromData(1, &size, kind, <void*>data)


cdef class DeferredFactor(Factor):
    """Once `solver` gives up, `prepare(deadline)` makes the `direct` factor, which takes over."""

    cdef readonly object solver
    cdef readonly Factor direct
    cdef object prepare
    cdef Matrix M
    cdef Deadline deadline
    cdef const double* added
    cdef const uint8_t* wanted
    cdef const double* floor

    def __cinit__(self, solver, prepare):
        self.solver, self.prepare = solver, prepare

    cdef int compute(
        self, Matrix M, Deadline deadline, const double* added, const uint8_t* wanted,
        const double* floor,
    ) except -1 nogil:
        if self.direct is not None:
            self.direct.compute(M, deadline, added, wanted, floor)
            self.replaced = self.direct.replaced
            return 0
        self.added, self.wanted, self.floor = added, wanted, floor
        with gil:
            self.M, self.deadline = M, deadline
            shift = view(added, M.rows, cnp.NPY_FLOAT64)
            self.solver.prepare(M, deadline, shift, view(wanted, M.rows, cnp.NPY_BOOL))
        return 0

    cdef int apply_inverse(
        self, const double* rhs, double* out, const double* weight
    ) except -1 nogil:
        cdef int n
        if self.direct is None:
            with gil:
                n = self.M.rows
                solution = self.solver.solve(
                    view(rhs, n, cnp.NPY_FLOAT64), view(weight, n, cnp.NPY_FLOAT64)
                )
                if solution is not None:
                    memcpy(out, doubles(solution, n), n * sizeof(double))
                    return 0
                self.direct = self.prepare(self.deadline)
                self.flops, self.entries = self.direct.flops, self.direct.entries
            self.compute(self.M, self.deadline, self.added, self.wanted, self.floor)
        return self.direct.apply_inverse(rhs, out, weight)
