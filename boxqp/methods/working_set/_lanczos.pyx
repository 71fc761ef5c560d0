"""Turn a direction of negative curvature towards the leftmost eigenvector on the working set.

Lanczos's method runs in the inner product of the preconditioner M, as conjugate gradients do
(Gould, Lucidi, Roma and Toint 1999). M is never applied: each vector's image under it is what the
vector was projected from.
"""

cimport numpy as cnp
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_lapack cimport dstev

from boxqp.linalg._arrays cimport doubles, zeros
from boxqp.linalg._loops cimport add_scaled, inner
from boxqp.methods.working_set._projector cimport Projector
from boxqp.methods.working_set._system cimport System

cnp.import_array()

cdef enum:
    VECTORS = 6  # the paper's five steps beyond the first sign of negative curvature
cdef double EXHAUSTED = 1e-5  # a smaller coupling, relative to the curvature, ends the space


cdef class Lanczos:
    def __cinit__(self, System system not None):
        self.system = system
        self.storage = zeros(2 * VECTORS * <Py_ssize_t>system.size, cnp.NPY_FLOAT64)
        self.basis = doubles(self.storage, 0)
        self.images = self.basis + VECTORS * <Py_ssize_t>system.size

    cdef void sharpen(
        self, Projector projector, double* direction, const double* image
    ) noexcept nogil:
        """Replace `direction`, whose product with M is `image`, by the lowest Ritz vector."""
        cdef int n = self.system.n, i, count = 0, info
        cdef Py_ssize_t size = self.system.size
        cdef double[VECTORS] diagonal, coupling
        cdef double[VECTORS * VECTORS] vectors
        cdef double[2 * VECTORS] work
        cdef double* v = self.basis
        cdef double* w = self.images
        cdef double length
        memcpy(v, direction, n * sizeof(double))
        memcpy(w, image, n * sizeof(double))
        while True:
            length = sqrt(max(inner(n, v, w), 0.0))
            if not length > (EXHAUSTED * fabs(diagonal[0]) if count else 0):
                break
            for i in range(n):
                v[i], w[i] = v[i] / length, w[i] / length
            if count:
                coupling[count - 1] = length
            self.system.multiply_hessian(v, direction)
            diagonal[count] = inner(n, v, direction)
            count += 1
            if count == min(VECTORS, projector.freedom):
                break
            add_scaled(-diagonal[count - 1], w, direction, n)
            if count > 1:
                add_scaled(-length, w - size, direction, n)
            v, w = v + size, w + size
            memcpy(w, direction, n * sizeof(double))
            projector.project(w, NULL, v)
            projector.purify(v)
        if count:
            dstev("V", &count, diagonal, coupling, vectors, &count, work, &info)
            memset(direction, 0, n * sizeof(double))
            for i in range(count):
                add_scaled(vectors[i], self.basis + i * size, direction, n)
