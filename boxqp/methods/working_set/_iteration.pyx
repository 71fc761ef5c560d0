"""The iteration between two factorizations (Gould and Toint, section 2).

Projected preconditioned conjugate gradients minimize on the working set. Each of their steps is
taken at once, through the line search, and conjugacy is kept for as long as no limit is met. So
the first step is the paper's cheap direction, and accuracy is bought only on a working set that
lasts. Near the minimizer, the member whose multiplier is furthest out of range is released.

A gradient of zero hides a saddle point from conjugate gradients. So unless the preconditioner is
H itself, which proves H definite on the working set, Lanczos's method has the last word.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from boxqp.linalg._arrays cimport doubles, zeros
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._loops cimport add_scaled, inner, largest
from boxqp.linalg._random cimport centred
from boxqp.methods.working_set._lanczos cimport Lanczos
from boxqp.methods.working_set._line_search cimport LineSearch
from boxqp.methods.working_set._point cimport Point
from boxqp.methods.working_set._projector cimport Projector

cnp.import_array()

cdef double EARLY_RELEASE = 0.02  # a gradient this far below a multiplier's excess can wait
cdef double CANCELLATION = 1e-5  # a projection that shrinks the gradient more is repeated
cdef double NEGLIGIBLE = 1e-12  # a rate this far below the largest may be a rounded zero
cdef double ADRIFT = 1e-10  # a direction further off the working set shows that updates have failed
cdef double FLAT = 1e-15  # curvature this far below its terms is rounding
cdef double NEARLY_FLAT = 1e-6
cdef double DOUBTFUL = 1e-9  # fainter negative curvature at a stationary point is the verifier's
cdef int PATIENCE = 40  # steps of no length before the limits are perturbed
cdef int ZIGZAG = 3  # steps of no length after which a release waits for the exact minimizer
cdef int FREE_PASSES = 3  # searches in a row that may pass breakpoints and end on none


cpdef enum Event:
    GOING
    STATIONARY  # no step and no release lowers the penalty function
    UNBOUNDED  # it falls without end along `direction`
    FEASIBLE  # the last violated hard constraint has been met
    STALE  # the complement is full or inaccurate, or a better preconditioner would pay
    DEGENERATE
    PAUSED  # the iterations allowed have been taken
    OVERFLOW


cdef class Iteration:
    """Moves a point, with whatever factors it is given.

    Attributes:
        count: The steps taken, until the caller resets it.
        conjugate_steps: Those that went on with a subproblem, likewise.
    """

    cdef public int64_t count, conjugate_steps
    cdef readonly object direction
    cdef Point point
    cdef LineSearch search
    cdef Lanczos lanczos
    cdef object storage
    cdef double* p  # the direction, followed by the rates of the rows
    cdef double* image  # M p
    cdef double* projected
    cdef double* Hp
    cdef double product  # of the gradient and its projection, or 0 to restart
    cdef double drift
    cdef double terms  # |p|'|H||p|
    cdef int stalls, passes
    cdef uint64_t random_state

    def __cinit__(self, Point point not None, uint64_t seed):
        cdef Py_ssize_t size = point.size
        self.random_state = seed
        self.point, self.search, self.lanczos = point, LineSearch(size), Lanczos(point.system)
        self.direction = zeros(size, cnp.NPY_FLOAT64)
        self.storage = zeros(3 * size, cnp.NPY_FLOAT64)
        self.p, self.image = doubles(self.direction, 0), doubles(self.storage, 0)
        self.projected, self.Hp = self.image + size, self.image + 2 * size

    def restart(self):
        """Forget the conjugate directions, after a change that the iteration did not make."""
        self.product = 0

    def run(self, Projector projector not None, int64_t most, int64_t most_conjugate,
            Deadline deadline not None):
        """Iterate until `count` or `conjugate_steps` reaches its limit or an event occurs."""
        cdef Event event = GOING
        cdef bint infeasible = self.point.violated
        with nogil:
            while event == GOING:
                deadline.poll()
                event = self.find_descent(projector, self.count < most)
                if event == GOING:
                    event = self.step(projector)
                elif event == STATIONARY and self.finds_negative_curvature(projector):
                    event = self.escape(projector) if self.count < most else PAUSED
                if event == GOING and self.conjugate_steps >= most_conjugate:
                    event = STALE
                if event == GOING and infeasible and not self.point.violated:
                    event = FEASIBLE
        return event

    cdef Event find_descent(self, Projector projector, bint may_go_on) noexcept nogil:
        """Leave a projected gradient that is worth a step, releasing a member if need be."""
        cdef int k, region = 0
        cdef double excess, remainder = self.project_gradient(projector)
        if not isfinite(remainder):
            return STALE if projector.changes else OVERFLOW
        k = self.point.price(&excess, &region)
        if k < 0 and remainder == 0:
            return STATIONARY
        if not may_go_on:
            return PAUSED
        if projector.is_full():
            return STALE
        if k >= 0 and remainder <= (EARLY_RELEASE * excess if self.stalls < ZIGZAG else 0):
            self.point.place(k, region)
            self.point.loosen(k)
            projector.release(k)
            self.product = 0
            if not 0 < self.project_gradient(projector) < INFINITY:
                self.count += 1
                return PAUSED
        self.drift = projector.purify(self.projected)
        return STALE if projector.changes > 1 and not self.drift <= ADRIFT else GOING

    cdef double project_gradient(self, Projector projector) noexcept nogil:
        """Update the multipliers. Returns the largest free entry left, or 0 if negligible."""
        cdef double remainder = 0, before
        cdef int k, _
        cdef double* gradient = self.point.gradient
        for k in range(self.point.n):
            remainder = max(remainder, fabs(gradient[k]) * projector.present[k])
        for _ in range(3):
            if remainder <= self.point.dual_tolerance:
                return 0
            before = remainder
            remainder = projector.project(gradient, self.point.dual, self.projected)
            self.point.set_tolerance()
            if not isfinite(inner(self.point.n, gradient, self.projected)):
                return INFINITY
            if projector.freedom > 0 and remainder > CANCELLATION * before:
                break
        return remainder if projector.freedom > 0 and remainder > self.point.dual_tolerance else 0

    cdef Event step(self, Projector projector) noexcept nogil:
        cdef bint conjugate = self.product > 0
        self.count += 1
        self.conjugate_steps += conjugate
        self.conjugate_direction()
        cdef double curvature = self.curvature()
        if conjugate and curvature < 0:
            self.lanczos.sharpen(projector, self.p, self.image)
            projector.purify(self.p)
            curvature = self.curvature()
        elif 0 < curvature < NEARLY_FLAT * self.terms:
            curvature = self.flatten(projector)
        return self.follow(projector, curvature)

    cdef double flatten(self, Projector projector) noexcept nogil:
        """Replace p by a flat direction of descent near it, if there is one. Returns p'Hp.

        The minimizer along a nearly flat direction is so remote that x would lose its digits.
        """
        cdef int n = self.point.n
        cdef double slope = inner(n, self.point.gradient, self.p) / largest(self.p, n)
        memcpy(self.projected, self.p, self.point.size * sizeof(double))
        self.lanczos.sharpen(projector, self.p, self.image)
        cdef double drift = projector.purify(self.p), curvature = self.curvature()
        if curvature <= 0 and drift <= ADRIFT and (
            fabs(inner(n, self.point.gradient, self.p)) > 0.1 * fabs(slope) * largest(self.p, n)
        ):
            self.product, self.drift = 0, drift
            return curvature
        memcpy(self.p, self.projected, self.point.size * sizeof(double))
        return self.curvature()

    cdef bint finds_negative_curvature(self, Projector projector) noexcept nogil:
        """Search the working set from a random vector, and leave what is found in `p`."""
        cdef int k, n = self.point.n
        if projector.freedom <= 0 or not self.point.has_objective or self.point.violated:
            return False
        if self.point.system.curvature == 0 or projector.uses_hessian():
            return False
        for k in range(n):
            self.image[k] = centred(&self.random_state)
        self.product = 0
        projector.project(self.image, NULL, self.p)
        projector.purify(self.p)
        self.lanczos.sharpen(projector, self.p, self.image)
        self.drift = projector.purify(self.p)
        cdef double doubt = DOUBTFUL * self.point.system.curvature * inner(n, self.p, self.p)
        return self.drift <= ADRIFT and self.curvature() < -doubt

    cdef Event escape(self, Projector projector) noexcept nogil:
        if projector.is_full():
            return STALE
        self.count += 1
        return self.follow(projector, inner(self.point.n, self.p, self.Hp))

    cdef Event follow(self, Projector projector, double curvature) noexcept nogil:
        """Minimize along whichever of p and -p descends."""
        cdef int n = self.point.n
        cdef double slope = inner(n, self.point.gradient, self.p)
        if slope > 0:
            self.reverse()
            slope = -slope
        if slope == 0 and curvature >= 0:
            return STALE if projector.changes else STATIONARY
        cdef double negligible = max(NEGLIGIBLE, 10 * self.drift) * largest(self.p, n)
        self.search.minimize(
            self.point, self.p, negligible, slope, curvature, self.passes >= FREE_PASSES
        )
        if self.search.stop.step == INFINITY:
            return UNBOUNDED
        return self.advance(projector)

    cdef void conjugate_direction(self) noexcept nogil:
        cdef const double* gradient = self.point.gradient
        cdef double product = inner(self.point.n, gradient, self.projected)
        cdef double beta = product / self.product if self.product > 0 and product > 0 else 0
        cdef double noise = 1e-15 * largest(self.projected, self.point.n)
        cdef int k
        for k in range(self.point.size):
            self.p[k] = (beta * self.p[k] if beta else 0) - self.projected[k]
        for k in range(self.point.n):
            self.image[k] = (beta * self.image[k] if beta else 0) - gradient[k]
            # Noise in a curved variable would make a flat direction look curved.
            self.p[k] = self.p[k] if fabs(self.p[k]) > noise else 0
        self.product = product

    cdef double curvature(self) noexcept nogil:
        """Form Hp and return p'Hp, or zero if that is rounding."""
        if not self.point.has_objective:
            return 0
        self.terms = self.point.system.multiply_hessian(self.p, self.Hp)
        cdef double curvature = inner(self.point.n, self.p, self.Hp)
        cdef double noise = NEGLIGIBLE * largest(self.p, self.point.n)
        cdef double size = FLAT * self.terms + noise * largest(self.Hp, self.point.n)
        size += noise * noise * self.point.system.curvature
        return curvature if fabs(curvature) > size else 0

    cdef void reverse(self) noexcept nogil:
        cdef int k
        for k in range(self.point.size):
            self.p[k], self.Hp[k] = -self.p[k], -self.Hp[k]
        self.product = 0

    cdef Event advance(self, Projector projector) noexcept nogil:
        """Take the step that the search found, and add the constraint that ended it."""
        cdef double step = self.search.stop.step
        cdef int k = self.search.stop.index
        if step > 0:
            add_scaled(step, self.p, self.point.value, self.point.size)
            if self.point.has_objective:
                add_scaled(step, self.Hp, self.point.gradient, self.point.n)
        if k < 0:
            self.stalls = 0
            if self.search.passed:
                self.passes, self.product = self.passes + 1, 0
            return GOING
        self.stalls = self.stalls + 1 if step * fabs(self.p[k]) <= self.point.near[k] else 0
        self.passes, self.product = 0, 0
        self.point.hold(k, self.search.stop.side)
        if not projector.impose(k):
            return STALE
        if self.stalls > PATIENCE:
            self.stalls = 0
            return DEGENERATE
        return GOING
