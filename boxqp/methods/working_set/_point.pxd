from libc.stdint cimport int8_t

from boxqp._qp cimport QP
from boxqp.methods.working_set._projector cimport Projector
from boxqp.methods.working_set._system cimport System


cdef class Point:
    cdef readonly System system
    cdef readonly object values, sides, regions
    cdef readonly int violated
    cdef readonly double penalty, gradient_size
    cdef double dual_tolerance
    cdef public bint exacting
    cdef readonly bint has_objective, perturbed
    cdef public double accuracy
    cdef double extent  # the largest finite limit, or infinity if all are zero
    cdef double forces  # the largest multiplier since the gradient was recomputed
    cdef QP qp
    cdef object storage
    cdef int n, size
    cdef const double* unit
    cdef int8_t* side
    cdef int8_t* region
    cdef double* value
    cdef double* lower
    cdef double* upper
    cdef double* cap  # the cost of a unit of violation, and so the largest multiplier
    cdef double* near  # a violation up to this is rounding
    cdef double* spread  # how far the limits will move when the constraint is released
    cdef double* dual  # multipliers of working rows, and penalty slopes of violated constraints
    cdef double* gradient  # of the Lagrangian without the working bounds; m zeros follow it
    cdef double* work
    cdef double* correction

    cdef double slope_of(self, int k) noexcept nogil
    cdef void place(self, int k, int region) noexcept nogil
    cdef void hold(self, int k, int side) noexcept nogil
    cdef int price(self, double* excess, int* region) noexcept nogil
    cdef void loosen(self, int k) noexcept nogil
    cdef void measure_rows(self) noexcept nogil
    cdef void restore(self, Projector projector) noexcept nogil
    cdef void classify(self) noexcept nogil
    cdef void recompute_gradient(self) noexcept nogil
    cdef void set_tolerance(self) noexcept nogil
