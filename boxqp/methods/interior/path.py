"""Steps along the central path: Mehrotra's (1992) predictor and corrector, and Gondzio's (1996).

The predictor aims at products t w of zero. The better it does, the lower the common target of
the corrector, which also allows for the predictor's second-order term. Each step minimizes with
proximal terms centred on the iterate (Friedlander and Orban 2012), so the Newton equations have a
solution whatever the rank of the rows, and the terms vanish as the iterates settle.
"""

from boxqp._qp import QP
from boxqp.methods.interior._point import Direction, Point
from boxqp.methods.interior._system import NewtonSystem
from boxqp.methods.interior.scaling import Sizes
from boxqp.methods.interior.start import lean_towards, place_start, restart
from boxqp.methods.monitor import Monitor
from boxqp.methods.protocol import Start

LEAST_REGULARIZATION, MOST_REGULARIZATION = 1e-10, 1e-6
PROXIMAL_SHARE = 1e-4  # of the regularization; refinement removes the rest
FORCING = 0.1  # the share of the residuals that a direction may leave
PREDICTOR_REFINEMENTS, CORRECTOR_REFINEMENTS = 2, 6
BOUNDARY_SHARE, LAST_BOUNDARY_SHARE = 0.995, 0.9999
SHORT_STEP, JAMMED_AFTER = 0.1, 3
# One more corrector pays for each of these that a factorization's cost, in solves, exceeds.
CORRECTOR_COSTS = (15, 60, 200)
POOR_STEP = 0.5  # below this, a corrector pays however cheap the factorization
TILT_STEP, MOST_TILT = 10.0, 1e4
BEND = 2.0
LEAST_SIZE = 1e-3


class Path:
    """Moves `point` towards the solution.

    Attributes:
        direction: The last step's direction.
        sizes, expected: Those of the iterate, and those that the start suggested.
        tilt: The factor by which rho has been raised and delta lowered.
    """

    def __init__(
        self, qp: QP, system: NewtonSystem, monitor: Monitor, warm: Start | None = None
    ) -> None:
        self._qp, self._system, self._monitor = qp, system, monitor
        self.point = point = Point(qp, system)
        self.direction, self._spare = Direction(point), Direction(point)
        self._regularization, self._short_steps = LEAST_REGULARIZATION, 0
        self.tilt = 1.0
        structure = system.factor.structure
        cost = structure.flops / (structure.entries + system.K.stored + 5 * system.size + 1)
        self._correctors = sum(cost > threshold for threshold in CORRECTOR_COSTS)
        self.expected = place_start(qp, point, system, monitor)
        if warm is not None:
            lean_towards(qp, point, warm)
        self._measure()

    def step(self) -> None:
        point, solves = self.point, self._system.solves
        self._lean()
        self._factorize()
        dual_allowance = self._set_accuracy()
        if not point.count:
            point.predict(self.direction, CORRECTOR_REFINEMENTS)
            point.advance(self.direction, 1.0, 1.0)
        elif self._short_steps >= JAMMED_AFTER:
            self._monitor.tally("restarts")
            self._short_steps = 0
            point.predict(self.direction, PREDICTOR_REFINEMENTS)
            point.advance(self.direction, 1.0, 1.0)
            restart(point, self._system, self.sizes)
        else:
            centring = self._choose_direction()
            share = min(max(BOUNDARY_SHARE, 1 - centring), LAST_BOUNDARY_SHARE)
            steps = self._keep_together(*_steps(self.direction, share), dual_allowance)
            self._short_steps = self._short_steps + 1 if min(steps) < SHORT_STEP else 0
            point.advance(self.direction, *steps)
        self._monitor.tally("solves", self._system.solves - solves)
        self._measure()

    def _measure(self) -> None:
        point, expected = self.point, self.expected
        point.measure()
        # A solution of zero has no size of its own.
        self.sizes = Sizes(
            max(point.x_norm, LEAST_SIZE * expected.primal),
            max(point.y_norm, point.gradient_norm, LEAST_SIZE * expected.dual),
        )

    def _lean(self) -> None:
        """If refinement fell short, move regularization away from the residual that lags.

        The factorization's stability depends only on the product of rho and delta.
        """
        point, sizes = self.point, self.sizes
        if self._system.error > 1:
            dual_lags = point.dual_norm / sizes.dual > point.primal_norm / sizes.primal
            tilt = self.tilt / TILT_STEP if dual_lags else self.tilt * TILT_STEP
            self.tilt = min(max(tilt, 1 / MOST_TILT), MOST_TILT)

    def _factorize(self) -> None:
        """Factorize, with more regularization for as long as rounding spoils a pivot."""
        point, system = self.point, self._system
        ratio = self.tilt * self.sizes.dual / self.sizes.primal
        while True:
            rho, delta = self._regularization * ratio, self._regularization / ratio
            point.fill_system(PROXIMAL_SHARE * rho, PROXIMAL_SHARE * delta)
            system.factorize(rho, delta, self._monitor.deadline)
            self._monitor.factorizations += 1
            if not system.factor.replaced or self._regularization >= MOST_REGULARIZATION:
                return
            self._regularization *= 10

    def _set_accuracy(self) -> float:
        """An error is harmless while it is below the residuals or moves the gap but little.

        Returns the harmless dual residual.
        """
        point = self.point
        gap, (primal_size, dual_size) = point.gap, self.sizes
        relative_gap = gap / max(point.objective_size, gap, 1e-300)
        primal = min(gap / max(point.y_sum, 1e-300), relative_gap * primal_size)
        dual = min(gap / max(point.x_sum, 1e-300), relative_gap * dual_size)
        forcing = FORCING if point.count else 1e-8
        self._system.set_accuracy(
            max(forcing * max(point.dual_norm, dual), 1e-15 * dual_size),
            max(forcing * max(point.primal_norm, primal), 1e-15 * primal_size),
        )
        return dual

    def _choose_direction(self) -> float:
        """Set `direction`, and return the share of the gap at which it aims."""
        point, predictor = self.point, self._spare
        point.predict(predictor, PREDICTOR_REFINEMENTS)
        steps = _steps(predictor)
        centring = min(max(1 + predictor.gap_change(*steps) / (point.gap + 1e-300), 0.0), 1.0) ** 3
        target = centring * point.gap / point.count
        # The second-order term of a step that cannot be taken misleads.
        trust = 1.0 if min(steps) > SHORT_STEP else min(steps)
        point.correct(self.direction, predictor, target, trust, CORRECTOR_REFINEMENTS)
        for attempt in range(self._correctors + 1):
            primal, dual = _steps(self.direction)
            if min(primal, dual) > (0.9 if attempt < self._correctors else POOR_STEP):
                break
            hoped = min(1.0, 1.5 * primal + 0.1), min(1.0, 1.5 * dual + 0.1)
            point.recentre(self._spare, self.direction, *hoped, target, CORRECTOR_REFINEMENTS)
            if not sum(_steps(self._spare)) >= 1.01 * (primal + dual):
                break
            self.direction, self._spare = self._spare, self.direction
        return centring

    def _keep_together(self, primal: float, dual: float, allowance: float) -> tuple[float, float]:
        """Unequal steps add their difference times P dx to the dual residual: limit that."""
        if primal == dual or not self._qp.P.stored:
            return primal, dual
        shorter, bend = min(primal, dual), self.point.bend(self.direction)
        room = BEND * max((1 - shorter) * self.point.dual_norm, allowance)
        longest = shorter + room / max(bend, 1e-300)
        return min(primal, longest), min(dual, longest)


def _steps(direction: Direction, share: float = 1.0) -> tuple[float, float]:
    return min(1.0, share * direction.primal_reach), min(1.0, share * direction.dual_reach)
