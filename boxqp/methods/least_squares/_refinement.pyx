"""The minimizer of a face to its last digits, by the corrected seminormal equations

    R'R p = -C'(Cx - d),    x <- x + p,

repeated with residuals taken from C in extended precision (Adlers 1998, section 2.2.3).
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from boxqp.linalg._arrays cimport doubles, zeros
from boxqp.linalg._loops cimport add_scaled, inner
from boxqp.methods.least_squares._point cimport Point

from boxqp.methods.least_squares.faces import ROUNDOFF

cnp.import_array()

MARGIN = 8.0  # multiples of the rounding error that still count as rounding
cdef int CORRECTIONS = 20


cdef class Minimizer:
    """The minimizer of a face.

    Attributes:
        step: The way to it, which may leave the box.
        residual: The residual there, or one `last_correction` away.
        converged: False if the factor was too poor for the corrections to reach it.
    """

    cdef readonly object step, gradient, residual, last_correction
    cdef readonly bint converged

    @property
    def exact_fit(self):
        return self.residual.norm <= self.residual.floor


def refine(faces, Point point not None, residual):
    """Correct with the factor that `faces` holds, moving `residual` along."""
    cdef int n = point.n, j, _turn
    cdef Minimizer found = Minimizer.__new__(Minimizer)
    found.step, found.residual, found.converged = zeros(n, cnp.NPY_FLOAT64), residual, True
    cdef bint sound = faces.sound
    cdef double size = point.length(point.x), last = INFINITY, decrement, length
    # A correction below this leaves no error in x, and its product with C'C needs no extension.
    cdef double final = min(ROUNDOFF / (100 * faces.contraction), 1e-9) if sound else -1.0
    cdef double* p
    for _turn in range(CORRECTIONS):
        found.gradient = residual.gradient
        if not sound and (found.exact_fit or is_level(point, residual)):
            return found
        correction = faces.solve(found.gradient)
        p = doubles(correction, n)
        decrement = inner(n, doubles(found.gradient, n), p)
        if not decrement < last / 16:
            break
        for j in range(n):
            p[j] = -p[j]
        add_scaled(1, p, doubles(found.step, n), n)
        length = point.length(correction)
        if length <= final * size:
            found.gradient, found.last_correction = faces.dot(correction), correction
            add_scaled(1, doubles(residual.gradient, n), doubles(found.gradient, n), n)
            return found
        size = max(size, point.length(found.step))
        if point.overshoot(found.step) > 1e3 * length:
            return found  # the face is about to change in any case
        residual.move(correction)
        last = decrement
    found.gradient, found.converged = residual.gradient, sound or faces.orthogonal
    return found


cdef bint is_level(Point point, residual) except -1:
    """Whether rounding explains the gradient of every free variable."""
    cdef const double* gradient = doubles(residual.gradient, point.n)
    cdef const double* noise = doubles(residual.noise, point.n)
    cdef double margin = MARGIN
    cdef int j
    for j in range(point.n):
        if point.is_free[j] and fabs(gradient[j]) > margin * noise[j]:
            return False
    return True
