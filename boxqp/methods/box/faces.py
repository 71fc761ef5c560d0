"""Choose a direction on a face of the box: Newton's, by factors or by conjugate gradients, or
one that exploits negative curvature."""

from dataclasses import dataclass

import numpy as np

from boxqp.core.monitor import Monitor
from boxqp.linalg._elimination import envelope_flops
from boxqp.linalg.analysis import step_flops
from boxqp.linalg.types import Flags, Floats
from boxqp.methods.box._conjugate import conjugate_gradients
from boxqp.methods.box._point import Point
from boxqp.methods.box.face_factor import FaceFactor
from boxqp.methods.box.trust_region import trust_region_step

SINGULAR = 1e-12  # the shift, relative to a row's size, that makes a semidefinite face definite
NOISE = 2e-15  # curvature, relative to the diagonal's, that rounding can produce
ITERATE_ABOVE = 400  # steps; a factorization that costs fewer is always preferred
LAST_STEPS = 50  # that may finish a nearly solved problem, for less than an analysis would cost


@dataclass(slots=True, eq=False)
class Move:
    """A direction to search along, and perhaps one of negative curvature to follow after it.

    Attributes:
        newton: Whether `direction` leads to the minimum of the face.
        flat: The part of the direction along which P vanishes, if it is most of it.
    """

    direction: Floats | None
    negative: Floats | None = None
    newton: bool = False
    flat: Floats | None = None


class Faces:
    """The directions of one solve.

    Attributes:
        effort: The Newton directions so far, each counted by its face's share of the work for P.
    """

    def __init__(self, factor: FaceFactor, monitor: Monitor, nearly_solved: bool = False) -> None:
        self._factor, self._monitor = factor, monitor
        self._shift: Floats | None = None
        self._step_flops = step_flops(factor.P)
        self._indefinite: Flags | None = None  # the face on which the factor has just broken down
        self._iterated = 0  # conjugate-gradient steps so far
        self._too_large = False
        self._last_steps = LAST_STEPS if nearly_solved else 0
        self.effort = 0.0

    def should_iterate(self, free: Flags) -> bool:
        """Conjugate gradients go first on a heavy factor, until they have cost as much as two."""
        factor, least = self._factor, ITERATE_ABOVE * self._step_flops
        if factor.P.is_dense or np.count_nonzero(free) ** 3 / 3 < least:
            return False
        if factor.flops <= least and not factor.covers(free) and not self._too_large:
            if self._iterated < self._last_steps and envelope_flops(factor.P) > least:
                return True
            self._indefinite = None
            try:
                factor.analyse(free, self._monitor.deadline)
            except MemoryError:
                self._too_large = True
        return self._too_large or factor.flops > max(least, self._iterated * self._step_flops / 2)

    def iterative_move(self, point: Point, free: Flags) -> Move:
        most = 10 * point.qp.n if self._too_large else self._factor.flops / self._step_flops
        most = max(most, self._last_steps)
        direction, steps, solved = conjugate_gradients(
            point, free, int(min(most, 1e9)), self._monitor.deadline
        )
        self._iterated += steps
        self._monitor.tally("cg_steps", steps)
        return Move(direction, newton=solved)

    def direct_move(self, point: Point, free: Flags, far_sighted: bool) -> Move:
        """On an indefinite face, `far_sighted` pays for a trust-region step."""
        if self.is_definite(free):
            direction, flat = self.newton_direction(point, free)
            return Move(direction, newton=True, flat=flat)
        negative = self._factor.breakdown_direction()
        self._monitor.tally("curvature_directions")
        if far_sighted:
            self._indefinite = None
            return Move(*trust_region_step(point, free, negative, self._factor, self._monitor))
        return Move(None, negative)

    def is_definite(self, free: Flags) -> bool:
        """Factorize the face. After one breakdown, all faces get the shift for singular ones."""
        if self._indefinite is not None and np.array_equal(free, self._indefinite):
            return False
        factor, self._indefinite = self._factor, None
        if factor.factorize(free, self._shift, self._monitor):
            return True
        if self._shift is None:
            self._allow_for_singularity()
            return self.is_definite(free)
        self._indefinite = free
        return False

    def _allow_for_singularity(self) -> None:
        sizes = self._factor.P.dot_with_size(np.ones(self._factor.P.rows))[1]
        self._shift = np.where(sizes > 0, SINGULAR * sizes, 1.0)

    def newton_direction(self, point: Point, free: Flags) -> tuple[Floats, Floats | None]:
        """The direction on the face just factorized, and its flat part if that is most of it."""
        self._monitor.tally("newton_directions")
        self.effort += self._factor.relative_cost
        direction = self._factor.solve(-point.gradient)
        if self._shift is None:
            if -(direction @ point.gradient) >= NOISE * (direction**2 @ point.diagonal):
                return direction, None
            self._allow_for_singularity()  # a pivot that passed was rounding error
            if not self.is_definite(free):
                return direction, direction
            direction = self._factor.solve(-point.gradient)
        assert self._shift is not None
        # Inverse iteration leaves a null vector as it is, and shrinks all else to nothing.
        flat = self._factor.solve(self._shift * direction)
        if abs(flat @ point.gradient) <= np.abs(flat) @ point.negligible:
            return direction - flat, None  # the gradient's rounding, magnified by the small shift
        if np.abs(flat).max() > 0.5 * np.abs(direction).max():
            return direction, self._factor.solve(self._shift * flat)
        return direction, None
