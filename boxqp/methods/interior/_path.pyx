"""Steps along the central path: Mehrotra's (1992) predictor and corrector, and Gondzio's (1996).

The predictor aims at products t w of zero. The better it does, the lower the common target of
the corrector, which also allows for the predictor's second-order term. Each step minimizes with
proximal terms centred on the iterate (Friedlander and Orban 2012), so the Newton equations have a
solution whatever the rank of the rows, and the terms vanish as the iterates settle.

A whole step runs without the GIL, so that threads do not queue for it between its parts.
"""

cimport numpy as cnp
from libc.string cimport memcpy

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport doubles, empty, sides, zeros
from boxqp.methods.interior._limits cimport Limits
from boxqp.methods.interior._newton cimport Direction, Newton
from boxqp.methods.interior._point cimport Point, Sizes
from boxqp.methods.interior._start cimport lean_towards, place_start, restart
from boxqp.methods.interior._system cimport NewtonSystem

cnp.import_array()

cdef double LEAST_REGULARIZATION = 1e-10, MOST_REGULARIZATION = 1e-6
cdef double PROXIMAL_SHARE = 1e-4  # of the regularization; refinement removes the rest
cdef double FORCING = 0.1  # the share of the residuals that a direction may leave
cdef int PREDICTOR_REFINEMENTS = 2, CORRECTOR_REFINEMENTS = 6
cdef double BOUNDARY_SHARE = 0.995, LAST_BOUNDARY_SHARE = 0.9999
cdef double SHORT_STEP = 0.1
cdef int JAMMED_AFTER = 3
cdef double POOR_STEP = 0.5  # below this, a corrector pays however cheap the factorization
cdef double TILT_STEP = 10.0, MOST_TILT = 1e4
cdef double BEND = 2.0
cdef double LEAST_SIZE = 1e-3
# One more corrector pays for each of these that a factorization's cost, in solves, exceeds.
CORRECTOR_COSTS = (30, 120, 400)


cdef struct Steps:
    double primal
    double dual


cdef inline Steps steps_along(Direction* d, double share) noexcept nogil:
    return Steps(min(1.0, share * d.primal_reach), min(1.0, share * d.dual_reach))


cdef class Path:
    """Moves `point` towards the solution.

    Attributes:
        primal_size, dual_size: Those of the values and the multipliers, in units.
        expected_primal, expected_dual: The sizes that the start suggested.
        tilt: The factor by which rho has been raised and delta lowered.
    """

    cdef readonly Point point
    cdef readonly double tilt, primal_size, dual_size, expected_primal, expected_dual
    cdef Newton newton
    cdef NewtonSystem system
    cdef object storage
    cdef Direction direction, spare
    cdef double regularization
    cdef bint fell_short
    cdef int pairs, correctors, short_steps

    def __cinit__(
        self, QP qp not None, Limits limits not None, NewtonSystem system not None, warm=None
    ):
        self.point, self.system, self.pairs = Point(qp, limits, system), system, limits.pairs
        self.newton = Newton(self.point)
        cdef Py_ssize_t length = limits.size + 3 * <Py_ssize_t>limits.pairs
        self.storage = zeros(2 * length, cnp.NPY_FLOAT64)
        self.lay_out(&self.direction, doubles(self.storage, 0))
        self.lay_out(&self.spare, doubles(self.storage, 0) + length)
        self.regularization, self.tilt = LEAST_REGULARIZATION, 1.0
        factor = system.factor
        cost = factor.flops / (factor.entries + system.K.stored + 5.0 * system.size + 1)
        for threshold in CORRECTOR_COSTS:
            self.correctors += cost > threshold
        cdef Sizes expected
        place_start(self.point, &expected)
        self.expected_primal, self.expected_dual = expected.primal, expected.dual
        if warm is not None:
            lean_towards(self.point, warm[0], warm[1], warm[2])
        with nogil:
            self.measure()

    cdef void lay_out(self, Direction* d, double* memory) noexcept:
        d.change, d.aim = memory, memory + self.system.size
        d.slack = d.aim + self.pairs
        d.dual = d.slack + self.pairs

    def step(self):
        """Take a step, and say whether it was a restart."""
        jammed = self.short_steps >= JAMMED_AFTER
        with nogil:
            self.lean()
            self.factorize()
            self.move(self.set_accuracy())
            self.fell_short = self.system.error > 1
            self.measure()
        return jammed

    def last_direction(self):
        """That of (x, y)."""
        result = empty(self.system.size, cnp.NPY_FLOAT64)
        memcpy(doubles(result, 0), self.direction.change, self.system.size * sizeof(double))
        return result

    def guess_sides(self):
        """For each of (x, Ax), -1 or 1 at a limit, and twice that beyond a soft one."""
        result = zeros(self.system.size, cnp.NPY_INT8)
        self.newton.guess_sides(sides(result, 0))
        return result

    cdef int move(self, double dual_allowance) except -1 nogil:
        cdef Steps steps
        cdef double share
        if not self.pairs:
            self.newton.predict(&self.direction, CORRECTOR_REFINEMENTS)
            self.newton.advance(&self.direction, 1.0, 1.0)
        elif self.short_steps >= JAMMED_AFTER:
            self.short_steps = 0
            self.newton.predict(&self.direction, PREDICTOR_REFINEMENTS)
            self.newton.advance(&self.direction, 1.0, 1.0)
            restart(self.point, Sizes(self.primal_size, self.dual_size))
        else:
            share = min(max(BOUNDARY_SHARE, 1 - self.choose_direction()), LAST_BOUNDARY_SHARE)
            steps = self.keep_together(steps_along(&self.direction, share), dual_allowance)
            if min(steps.primal, steps.dual) < SHORT_STEP:
                self.short_steps += 1
            else:
                self.short_steps = 0
            self.newton.advance(&self.direction, steps.primal, steps.dual)
        return 0

    cdef void measure(self) noexcept nogil:
        self.point.measure()
        # A solution of zero has no size of its own.
        self.primal_size = max(self.point.x_norm, LEAST_SIZE * self.expected_primal)
        self.dual_size = max(
            self.point.y_norm, self.point.gradient_norm, LEAST_SIZE * self.expected_dual
        )

    cdef void lean(self) noexcept nogil:
        """If refinement fell short, move regularization away from the residual that lags.

        The factorization's stability depends only on the product of rho and delta.
        """
        if not self.fell_short:
            return
        if self.point.dual_norm / self.dual_size > self.point.primal_norm / self.primal_size:
            self.tilt = max(self.tilt / TILT_STEP, 1 / MOST_TILT)
        else:
            self.tilt = min(self.tilt * TILT_STEP, MOST_TILT)

    cdef int factorize(self) except -1 nogil:
        """Factorize, with more regularization for as long as rounding spoils a pivot."""
        cdef double rho, delta, ratio = self.tilt * self.dual_size / self.primal_size
        while True:
            rho, delta = self.regularization * ratio, self.regularization / ratio
            self.newton.fill_system(PROXIMAL_SHARE * rho, PROXIMAL_SHARE * delta)
            self.system.factorize(rho, delta)
            if not self.system.factor.replaced or self.regularization >= MOST_REGULARIZATION:
                return 0
            self.regularization *= 10

    cdef double set_accuracy(self) noexcept nogil:
        """An error is harmless while it is below the residuals or moves the gap but little.

        Returns the harmless dual residual.
        """
        cdef double gap = self.point.gap, forcing = FORCING if self.pairs else 1e-8
        cdef double relative = gap / max(self.point.objective_size, gap, 1e-300)
        cdef double primal = min(gap / max(self.point.y_sum, 1e-300), relative * self.primal_size)
        cdef double dual = min(gap / max(self.point.x_sum, 1e-300), relative * self.dual_size)
        self.system.set_accuracy(
            max(forcing * max(self.point.dual_norm, dual), 1e-15 * self.dual_size),
            max(forcing * max(self.point.primal_norm, primal), 1e-15 * self.primal_size),
        )
        return dual

    cdef double choose_direction(self) except? -1 nogil:
        """Set `direction`, and return the share of the gap at which it aims."""
        cdef Direction* predictor = &self.spare
        self.newton.predict(predictor, PREDICTOR_REFINEMENTS, True)
        cdef Steps steps = steps_along(predictor, 1.0)
        cdef double shorter = min(steps.primal, steps.dual), gap = self.point.gap
        cdef double change = steps.primal * (predictor.by_primal + steps.dual * predictor.by_both)
        change += steps.dual * predictor.by_dual
        cdef double centring = min(max(1 + change / (gap + 1e-300), 0.0), 1.0) ** 3
        cdef double target = centring * gap / self.pairs
        # The second-order term of a step that cannot be taken misleads.
        cdef double trust = 1.0 if shorter > SHORT_STEP else shorter
        self.newton.correct(&self.direction, predictor, target, trust, CORRECTOR_REFINEMENTS)
        cdef int attempt
        for attempt in range(self.correctors + 1):
            if not self.recentre(target, 0.9 if attempt < self.correctors else POOR_STEP):
                break
        return centring

    cdef int recentre(self, double target, double enough) except -1 nogil:
        """Try to lengthen steps that are short of `enough`, and say whether that worked."""
        cdef Steps before = steps_along(&self.direction, 1.0)
        if min(before.primal, before.dual) > enough:
            return False
        self.newton.recentre(
            &self.spare, &self.direction, min(1.0, 1.5 * before.primal + 0.1),
            min(1.0, 1.5 * before.dual + 0.1), target, CORRECTOR_REFINEMENTS,
        )
        cdef Steps after = steps_along(&self.spare, 1.0)
        if not after.primal + after.dual >= 1.01 * (before.primal + before.dual):
            return False
        self.direction, self.spare = self.spare, self.direction
        return True

    cdef Steps keep_together(self, Steps steps, double allowance) noexcept nogil:
        """Unequal steps add their difference times P dx to the dual residual: limit that."""
        if steps.primal == steps.dual or not self.point.qp.P.stored:
            return steps
        cdef double shorter = min(steps.primal, steps.dual)
        cdef double room = BEND * max((1 - shorter) * self.point.dual_norm, allowance)
        cdef double longest = shorter + room / max(self.newton.bend(&self.direction), 1e-300)
        return Steps(min(steps.primal, longest), min(steps.dual, longest))
