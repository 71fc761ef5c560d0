"""Minimize x'Px/2 + q'x over lb <= x <= ub, after Coleman and Hulbert's (1988) PEAS.

A face holds some variables at their bounds and leaves the set F free. Each iteration finds a
direction on a face: Newton's, -P_FF^-1 g_F, if P_FF is definite, and otherwise one that descends
until it meets a bound. An exact search along its projection then either reaches the minimum of
the face or binds variables. The objective falls, so no face's minimum is met twice, and the method
ends in finitely many steps if variables are freed only at such minima. It is much faster to free
them at every step, so that is done until too many steps have passed without reaching a minimum.

Before the first iteration come sweeps of over-relaxation and the paper's starting phase.
"""

import numpy as np

from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.monitor import HALTS, Monitor, halt_of
from boxqp.core.start import Start
from boxqp.linalg.curvature import negative_direction
from boxqp.linalg.types import Floats
from boxqp.methods.box._exchange import exchange
from boxqp.methods.box._point import Point
from boxqp.methods.box._search import projected_search
from boxqp.methods.box.face_factor import FaceFactor
from boxqp.methods.box.faces import Faces, Move
from boxqp.methods.box.relaxation import ROUND, Relaxation
from boxqp.settings import Settings
from boxqp.verify.certificates import prove_unbounded

GOAL = 8e-14  # the relative gradient that counts as zero: just within the verifier's rounding
EXACT = 3e-15  # the same after a direct solve, where signs can be trusted much further
START_STEPS, FEW_BOUND, START_MEMORY = 10, 2, 8  # the paper's m1, m2 and m3
EAGER_STEPS = 8  # that may free variables without reaching the minimum of a face
STALLS = 3  # face minima in a row that rounding keeps from being any better
MOST_STALLS = 100  # the same while the verifier would not accept the point
PATIENCE = 30  # the effort of about one solve by an interior method
NEARLY = 1e4  # times the negligible gradient: a point that lacks only its last digits
NO_ROWS = np.zeros(0)


class Unbounded(Exception):
    """Carries a ray along which the objective falls without end."""


class Crawling(Exception):
    """A convex problem is taking many faces, as a nearly linear one does."""


class BoxMethod:
    """Keeps the analysis and the factor from one solve to the next."""

    __slots__ = ("factor", "settings")

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.factor: FaceFactor | None = None

    def solve(self, qp: QP, start: Start, monitor: Monitor) -> Candidate:
        descent = Descent(self, qp, start, monitor)
        try:
            descent.run()
        except Unbounded as unbounded:
            return descent.candidate(Claim.UNBOUNDED, unbounded.args[0])
        except Crawling:
            return descent.candidate(Halt.NUMERICAL_ERROR)
        except HALTS as halt:
            descent.point.refresh()
            return descent.candidate(halt_of(halt))
        return descent.candidate(Claim.SOLVED)

    def factor_for(self, qp: QP) -> FaceFactor:
        if self.factor is None or not self.factor.adopt(qp.P):
            self.factor = FaceFactor(qp.P, self.settings.linear_solver)
        return self.factor


class Descent:
    """One solve."""

    def __init__(self, method: BoxMethod, qp: QP, start: Start, monitor: Monitor) -> None:
        self._method, self._monitor = method, monitor
        self._cold, self._warm = start.x is None, start.z is not None
        self._saddles = start.saddles
        self._allowance = monitor.allowance(1000 + 20 * qp.n)
        self._goal = min(GOAL, method.settings.tol / 10)
        self._may_give_way = method.settings.method == "auto"
        self.point = Point(qp, start.x, self._goal)
        self._relaxation = Relaxation(qp.P, self._cold, monitor)

    def run(self) -> None:
        if self._saddles > 1:
            self._shake()
            self._minimize()
            self._bind_flat_variables()
        self._minimize()

    def _minimize(self) -> None:
        point, monitor = self.point, self._monitor
        if point.error <= 1 and not self._cold:
            return
        monitor.count(self._allowance)
        self._relax(ROUND if self._warm else self._relaxation.budget)
        if point.error <= 1 and point.is_rough:  # long moves leave their rounding in the gradient
            self._relax(1)
        self._report()
        if point.error <= 1:
            return
        self._faces = Faces(self._method.factor_for(point.qp), monitor, point.error < NEARLY)
        if self._cold:  # a given start chooses among local minima, so it is left only downhill
            self._project_trust_regions()
        if point.error > 1:
            self._exchange_faces()
        self._descend_faces()

    def _project_trust_regions(self) -> None:
        """The starting phase while P is indefinite: project each step, and bind (section 4.4)."""
        point = self.point
        trial, free = Point(point.qp, point.x, self._goal), point.free(True)
        for _ in range(START_STEPS):
            if not free.any() or self._faces.should_iterate(free):
                return
            if self._faces.is_definite(free):
                return
            self._monitor.count(self._allowance)
            move = self._faces.direct_move(trial, free, True)
            if move.direction is None or move.negative is not None:
                return
            trial.move_to(trial.x + move.direction)
            if trial.objective < point.objective:
                point.move_to(trial.x)
            self._report()
            free, before = free & trial.free(True), np.count_nonzero(free)
            if before - np.count_nonzero(free) < FEW_BOUND:
                return

    def _exchange_faces(self) -> None:
        """The starting phase on definite faces, in which a trial point may leave the box.

        The iterate follows whenever the trial's projection is lower.
        """
        point, qp, faces = self.point, self.point.qp, self._faces
        trial, projection = Point(qp, point.x, EXACT), Point(qp, point.x, self._goal)
        free, share = point.free(True), 0.5
        counts: list[int] = []
        while free.any() and not faces.should_iterate(free) and faces.is_definite(free):
            self._monitor.count(self._allowance)
            direction, flat = faces.newton_direction(trial, free)
            if flat is not None:
                return
            free, misplaced = exchange(trial, direction, free, share)
            if counts and misplaced > 0.8 * counts[-1]:
                share /= 4  # slow progress: bind with more caution
            counts.append(misplaced)
            projection.move_to(trial.x)
            if projection.objective < point.objective or not misplaced:
                point.move_to(projection.x)
                if self._relaxation.outruns_exchange(misplaced):
                    self._relax(self._relaxation.budget)
                    trial.move_to(point.x)
                    free = point.free(True)
            self._report()
            stalled = len(counts) - np.argmin(counts) > (2 if point.error <= 1 else START_MEMORY)
            if stalled or not misplaced:
                return

    def _descend_faces(self) -> None:
        point, faces = self.point, self._faces
        eager_steps, stalls, least_error, far_sighted = 0, 0, np.inf, True
        last_minimum, minima = np.inf, 0
        while 1 < point.error < np.inf and not self._has_stalled(stalls):
            self._give_way_if_crawling()
            self._monitor.count(self._allowance)
            eager = eager_steps < EAGER_STEPS
            free, before, at_minimum = point.free(eager), point.objective, True
            if free.any():
                if faces.should_iterate(free):
                    move = faces.iterative_move(point, free)
                else:
                    move = faces.direct_move(point, free, far_sighted)
                bound = self._follow(move)
                at_minimum = not bound and (move.newton or point.objective >= before)
                far_sighted = not move.newton
            eager_steps = 0 if at_minimum else eager_steps + 1
            if at_minimum:
                lower = point.objective < last_minimum - 1e-15 * abs(point.objective)
                stalls = 0 if lower or point.error < least_error / 2 else stalls + 1
                least_error = min(least_error, point.error)
                last_minimum, minima = min(last_minimum, point.objective), minima + 1
                if lower and point.error > 1 and minima % 2 == 0:
                    self._exchange_faces()
            if point.error > 1 and (eager or at_minimum):
                self._relax(max(1, self._relaxation.budget // 10))
            self._report()

    def _has_stalled(self, stalls: int) -> bool:
        if stalls < STALLS or stalls >= MOST_STALLS:
            return stalls >= STALLS
        point = self.point
        figures = FirstOrder(point.qp, point.x, NO_ROWS, point.multipliers())
        return figures.meets(self._method.settings.tol)

    def _give_way_if_crawling(self) -> None:
        if self._may_give_way and self._faces.effort > PATIENCE:
            self._may_give_way = False
            qp, solver = self.point.qp, self._method.settings.linear_solver
            if negative_direction(qp.P, qp.lb < qp.ub, solver, self._monitor.deadline) is None:
                raise Crawling

    def _follow(self, move: Move) -> int:
        """Search along a move, and say how many variables that bound."""
        point, bound = self.point, 0
        if move.flat is not None and prove_unbounded(point.qp, point.x, move.flat):
            raise Unbounded(move.flat)
        if move.direction is not None:
            bound = self._search(move.direction)
        if move.negative is not None:
            bound += self._search(move.negative * (-1 if move.negative @ point.gradient > 0 else 1))
        return bound

    def _search(self, direction: Floats) -> int:
        point = self.point
        bound, ray = projected_search(point, direction, self._monitor.deadline)
        if ray is not None and prove_unbounded(point.qp, point.x, ray):
            raise Unbounded(ray)
        return bound

    def _relax(self, sweeps: int) -> None:
        if (ray := self._relaxation.run(self.point, sweeps)) is not None:
            raise Unbounded(ray)

    def _shake(self) -> None:
        """The verifier finds one way off a saddle at a time. A small random move opens them all."""
        point, qp = self.point, self.point.qp
        noise = np.random.default_rng(self._method.settings.seed).uniform(-1e-7, 1e-7, qp.n)
        size = np.minimum(np.maximum(np.abs(point.x), 1.0), qp.ub - qp.lb) * point.free(True)
        noise[point.x == qp.lb] = np.abs(noise[point.x == qp.lb])
        noise[point.x == qp.ub] = -np.abs(noise[point.x == qp.ub])
        point.move_to(point.x + noise * size)

    def _bind_flat_variables(self) -> None:
        """Nothing draws these back after a shake, and their offsets would pass for multipliers."""
        point, qp = self.point, self.point.qp
        x, before = point.x.copy(), point.objective
        nearest = np.where(x - qp.lb <= qp.ub - x, qp.lb, qp.ub)
        near = np.abs(nearest - x) <= 1e3 * np.maximum(np.abs(x), 1.0)
        point.move_to(np.where((point.diagonal == 0) & near, nearest, x))
        if point.objective > before + 1e-12 * abs(before):
            point.move_to(x)

    def _report(self) -> None:
        if self._monitor.observed:
            self._monitor.report(self.point.x, NO_ROWS, self.point.multipliers())

    def candidate(self, claim: Claim | Halt, ray: Floats | None = None) -> Candidate:
        return Candidate(self.point.x, np.zeros(0), self.point.multipliers(), claim, ray)
