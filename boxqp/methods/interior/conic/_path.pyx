"""Predictor and corrector steps on the homogeneous self-dual embedding.

The embedding multiplies q and the limits by tau, and adds the duality gap as an equation with the
slack kappa. Its solution has tau > 0 if the problem has one, and is otherwise a certificate. It is
homogeneous, so each iterate is rescaled to tau = 1, and a direction is split into dtau times the
iterate and a part that leaves tau alone. Write D(share, aim) for a direction of `Newton`, c for
the centre and g = s'z + kappa. That part is then

    D(share, aim) + dtau D(1, 2c),    dtau = (coupling of the first - second-order terms)
                                             / (g - coupling of the second).

Neither q nor a limit appears there, so a far origin costs no digits.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, sqrt

from boxqp.core.cones._product cimport ProductCone
from boxqp.linalg._arrays cimport allocate
from boxqp.linalg._loops cimport add_scaled
from boxqp.methods.interior.conic._newton cimport Direction, Newton
from boxqp.methods.interior.conic._point cimport Point
from boxqp.methods.interior.conic._system cimport ConicSystem

cnp.import_array()

cdef double LEAST_REGULARIZATION = 1e-11, MOST_REGULARIZATION = 1e-6
cdef double EASING = 3  # a regularization that had to be raised falls by this factor in each step
cdef double MOST_TILT = 1e4  # how far the balance may lie from the ratio of the sizes
cdef double FORCING = 0.1  # the share of the residuals that a direction may leave
cdef double ROUNDING = 1e-13
cdef double BOUNDARY_SHARE = 0.98
cdef double LEAST_SIZE = 1e-5  # of the size at the start; a solution of zero has none of its own
cdef double CURVED_SHARE = 1e-8  # of Px, whose rounding must be small beside the multipliers' size
cdef double DIVERGENT_TAU = 1e-3
cdef int REFINEMENTS = 6


cdef class Path:
    """Moves `point` towards the solution.

    Attributes:
        primal_size, dual_size: Those of the slacks and the multipliers, in units.
        balance: The factor by which the regularization of the rows is raised, and that of the
            variables lowered.
        error: The largest of the residuals and the mean product, relative to those sizes.
        tau: What it would be without the rescaling. It tends to zero if there is no solution.
        length: That of the last step.
        diverges: Whether the iterates seem to be running off along a certificate.
    """

    cdef readonly Point point
    cdef readonly double primal_size, dual_size, balance, error, tau, length
    cdef readonly bint diverges
    cdef ProductCone cone
    cdef ConicSystem system
    cdef Newton newton
    cdef Direction direction, scaling
    cdef double* aim
    cdef double* slack  # W^-1 ds
    cdef double* dual  # W dz, with the part along the iterate
    cdef double kappa, dtau, dkappa, regularization, least_primal, least_dual, blur
    cdef bint refines

    def __cinit__(self, Point point not None, double primal_size, double dual_size, double tau=1):
        self.point, self.cone, self.system = point, point.cone, point.system
        self.newton = Newton(point)
        self.direction = self.newton.allocate_direction()
        self.scaling = self.newton.allocate_direction()
        cdef Py_ssize_t size = self.cone.size
        self.aim = <double*>allocate(self.newton.owned, 3 * size, cnp.NPY_FLOAT64)
        self.slack, self.dual = self.aim + size, self.aim + 2 * size
        self.least_primal, self.least_dual = LEAST_SIZE * primal_size, LEAST_SIZE * dual_size
        self.blur = CURVED_SHARE * point.layout.stacked.curvature
        self.kappa, self.tau = point.gap / self.cone.degree, tau
        self.regularization, self.balance = LEAST_REGULARIZATION, primal_size / dual_size
        self.measure()

    def step(self):
        """Take a step, unless rounding has left none to take."""
        cdef bint moved
        with nogil:
            moved = self.cone.scale(self.point.s, self.point.z) and self.move()
        return moved

    cdef inline double mean_product(self) noexcept nogil:
        return (self.point.gap + self.kappa) / (self.cone.degree + 1)

    cdef void measure(self) noexcept nogil:
        self.primal_size = max(
            self.point.slack_norm, LEAST_SIZE * self.point.x_norm, self.least_primal
        )
        self.dual_size = max(self.point.y_norm, self.least_dual, self.blur * self.point.x_norm)
        self.error = max(
            self.mean_product() / (self.primal_size * self.dual_size),
            self.point.primal_norm / self.primal_size,
            self.point.dual_norm / self.dual_size,
        )

    cdef int factorize(self) except -1 nogil:
        cdef double balance = self.balance
        self.regularization = max(self.regularization / EASING, LEAST_REGULARIZATION)
        while True:
            self.newton.factorize(self.regularization / balance, self.regularization * balance)
            if not self.system.factor.replaced or self.regularization >= MOST_REGULARIZATION:
                break
            self.regularization = min(100 * self.regularization, MOST_REGULARIZATION)
        self.system.expect(FORCING * self.dual_level(), FORCING * self.primal_level())
        return 0

    cdef double unfinished(self) noexcept nogil:
        """Residuals need be no smaller than the products, unless they are to make a proof."""
        return 0 if self.diverges else self.mean_product()

    cdef double primal_level(self) noexcept nogil:
        cdef double level = max(self.point.primal_norm, self.unfinished() / self.dual_size)
        return max(level, ROUNDING * self.primal_size)

    cdef double dual_level(self) noexcept nogil:
        cdef double level = max(self.point.dual_norm, self.unfinished() / self.primal_size)
        return max(level, ROUNDING * self.dual_size)

    cdef void rebalance(self) noexcept nogil:
        """Make the two proximal terms equally small beside the residuals that they add to."""
        cdef int j, n = self.system.n
        cdef double primal = 0, dual = 0, change
        for j in range(self.system.unknowns):
            change = fabs(self.direction.change[j]) / self.system.unit[j]
            if j < n:
                primal = max(primal, change)
            else:
                dual = max(dual, change)
        cdef double even = self.primal_size / self.dual_size
        if primal > 0 and dual > 0:
            change = sqrt(primal / dual * self.primal_level() / self.dual_level())
            change = sqrt(self.balance * change)
            self.balance = min(max(change, even / MOST_TILT), even * MOST_TILT)
        else:
            self.balance = even

    cdef int move(self) except -1 nogil:
        cdef int k, steps = REFINEMENTS * self.refines, solves
        cdef double gap = self.point.gap, centring, target, second_order, of_kappa, length
        self.factorize()
        for k in range(self.cone.size):
            self.aim[k] = 2 * self.cone.centre[k]
        self.newton.find(1, self.aim, &self.scaling, steps)

        self.newton.find(1, self.cone.centre, &self.direction, steps)
        length = min(1.0, self.complete(self.cone.centre, self.kappa, 0))
        centring = (1 - length) * (1 - length) * (1 - length)
        target, of_kappa = centring * self.mean_product(), self.dtau * self.dkappa
        second_order = self.cone.aim(self.slack, self.dual, target, self.aim) + of_kappa

        solves = self.system.solves
        self.newton.find(1 - centring, self.aim, &self.direction, REFINEMENTS)
        # The first two directions are checked only once the last has shown the need.
        self.refines = self.system.solves > solves + 1
        length = self.complete(self.aim, self.kappa + of_kappa - target, second_order)
        self.length = min(1.0, BOUNDARY_SHARE * length)
        if not (self.length > 0 and -INFINITY < self.dtau < INFINITY):
            return False
        self.advance(self.length)
        self.point.measure()
        self.measure()
        self.diverges = self.point.gap > gap and self.tau < DIVERGENT_TAU
        self.rebalance()
        return self.error < INFINITY

    cdef double complete(
        self, const double* aim, double aim_of_kappa, double second_order
    ) noexcept nogil:
        """Find dtau and the whole step. Returns the length at which it meets the boundary."""
        cdef const double* centre = self.cone.centre
        cdef double firmness = self.point.gap + self.kappa - self.scaling.coupling
        cdef double dtau = (self.direction.coupling - second_order) / max(firmness, self.kappa)
        cdef int k
        self.dtau, self.dkappa = dtau, -aim_of_kappa - self.kappa * dtau
        for k in range(self.cone.size):
            self.dual[k] = self.direction.dual[k] + dtau * (self.scaling.dual[k] + centre[k])
            self.slack[k] = -aim[k] - self.dual[k]
        return 1 / max(
            self.cone.approach(self.slack),
            self.cone.approach(self.dual),
            -dtau,
            -self.dkappa / self.kappa,
        )

    cdef void advance(self, double length) noexcept nogil:
        cdef double tau = 1 + length * self.dtau, share = length / tau
        cdef int k, unknowns = self.system.unknowns
        add_scaled(share, self.direction.change, self.point.unknown, unknowns)
        add_scaled(share * self.dtau, self.scaling.change, self.point.unknown, unknowns)
        for k in range(self.cone.size):
            self.slack[k] -= self.dtau * self.cone.centre[k]
            self.dual[k] = self.direction.dual[k] + self.dtau * self.scaling.dual[k]
        self.cone.apply(self.slack, self.slack)
        self.cone.apply_inverse(self.dual, self.dual)
        add_scaled(share, self.slack, self.point.s, self.cone.size)
        add_scaled(share, self.dual, self.point.z, self.cone.size)
        self.kappa, self.tau = (self.kappa + length * self.dkappa) / tau, self.tau * tau
