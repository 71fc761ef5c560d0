"""Minimize the l1 penalty function by working sets (Gould and Toint 2002).

    f(x) = x'Px/2 + q'x + sum_k w_k dist(a_k'x, [l_k, u_k])

A soft row's weight w is its rho. Hard rows and bounds share one weight, the penalty, which is
raised until none is violated. If that fails, or f is unbounded below at an infeasible point, the
objective is set aside and the violation alone is minimized. That ends at a feasible point, from
which the objective is taken up again, or with multipliers that prove that there is none.

The compiled iteration runs until something happens that needs a decision; this module decides.
"""

from collections.abc import Callable

import numpy as np

from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.monitor import HALTS, Monitor, OutOfIterations, halt_of
from boxqp.core.start import COLD, Start
from boxqp.core.stray_entries import Triple, first_order_point
from boxqp.linalg._matrix import zero_matrix
from boxqp.linalg.types import Floats
from boxqp.methods.recession import most_curved_ray, steepest_ray
from boxqp.methods.working_set._iteration import Event, Iteration
from boxqp.methods.working_set._point import Point
from boxqp.methods.working_set._system import System
from boxqp.methods.working_set.reference import Preconditioning, Reference
from boxqp.methods.working_set.start import place_start
from boxqp.settings import Settings
from boxqp.verify.certificates import prove_infeasible, prove_unbounded
from boxqp.verify.penalty import hard_part, piece_along

ACCURACY = 1e-10  # the relative violation that is ignored at first
FINEST_ACCURACY = 1e-15
FIRST_PENALTY = 4.0  # times the gradient's size
PENALTY_FACTOR = 8.0
MOST_RAISES = 6
REVIEW_PERIOD = 100  # iterations in which the violation should fall to this share:
REVIEW_SHARE = 0.75
PERTURBATION = 1e3  # times the violation that is ignored
HUGE_WEIGHT = 1e6  # times the objective's entries
REMOTE = 1e8  # times the start's size
LAGGING = 1e-4  # an entry this far below the largest has stayed behind
MOST_ROUNDS = 8  # of recomputing a point that seemed to be the answer

Goal = Callable[[Floats], bool]


class WorkingSet:
    """Keeps the scaled matrices, the working set and its factors from one solve to the next."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._search: _Search | None = None

    def solve(self, qp: QP, start: Start, monitor: Monitor) -> Candidate:
        search = self._search
        if search is None or search.qp.P is not qp.P or search.qp.A is not qp.A:
            try:
                search = self._search = _Search(qp, self._settings, monitor)
            except HALTS as halt:
                return Candidate.bare(qp, start.x, halt_of(halt))
        try:
            if qp.rho is not None and (firm := _with_huge_weights_hard(qp, qp.rho, start)):
                candidate = search.run(firm, start, monitor)
                if candidate.claim is Claim.SOLVED and np.all(np.abs(candidate.y) <= qp.rho):
                    return candidate
            candidate = search.run(qp, start, monitor)
            if search.gave_up and (ray := self._flat_ray(search, candidate, monitor)) is not None:
                return candidate._replace(claim=Claim.UNBOUNDED, proof=ray)
            return candidate
        except HALTS as halt:
            return Candidate(*search.point.answer(), halt_of(halt))

    def _flat_ray(self, search: "_Search", last: Candidate, monitor: Monitor) -> Floats | None:
        """A slope near the gradient's rounding is lost in the steps, but not in an LP."""
        qp = search.qp
        figures = FirstOrder(qp, last.x, last.y, last.z)
        if figures.primal > self._settings.tol or figures.meets(self._settings.tol):
            return None
        monitor.tally("auxiliary_problems")
        program = steepest_ray(qp, search.point.system.scale)
        search = _Search(program, self._settings, monitor)
        ray = search.run(program, COLD, monitor.child(observed=False)).x
        return ray if prove_unbounded(piece_along(qp, ray), last.x, ray) else None


def _with_huge_weights_hard(qp: QP, rho: Floats, start: Start) -> QP | None:
    """The problem to try first when a weight's rounding error could bury the objective."""
    if rho.max(initial=0.0) < HUGE_WEIGHT:
        return None
    size = max(np.abs(qp.q).max(initial=1.0), np.abs(qp.P.data).max(initial=0.0))
    huge = (rho >= HUGE_WEIGHT * size) & (rho < np.inf)
    if not huge.any() or (start.y is not None and np.any(np.abs(start.y[huge]) >= rho[huge])):
        return None
    return qp.replace(rho=np.where(huge, np.inf, rho))


def least_violation(qp: QP, x: Floats, settings: Settings, monitor: Monitor) -> Floats:
    """A point within the bounds where the hard rows' violations have the least sum, found from x.

    If a limit ends the search, it is the last point reached.
    """
    return WorkingSet(settings).solve(violation_problem(qp), Start(x), monitor).x


def violation_problem(qp: QP) -> QP:
    rho = np.ones(qp.m) if qp.rho is None else (qp.rho == np.inf).astype(float)
    return qp.replace(P=zero_matrix(qp.n, qp.n), q=np.zeros(qp.n), rho=rho)


class _Search:
    """The state of the method on one pair of matrices."""

    def __init__(self, qp: QP, settings: Settings, monitor: Monitor) -> None:
        system = System(qp.P, qp.A, monitor.deadline)
        self.qp, self.point = qp, Point(system)
        self._settings = settings
        self._iteration = Iteration(self.point, int(settings.seed) % 2**64)
        self._preconditioning = Preconditioning(system)
        self._reference: Reference
        self._ray: Floats | None  # one that was met at an infeasible point
        self._answered: Floats | None = None  # the x at which the factors are still good

    def run(self, qp: QP, start: Start, monitor: Monitor, enough: Goal | None = None) -> Candidate:
        """Solve, or only go on until a feasible x is good `enough`."""
        self.qp, self._monitor = qp, monitor
        self._raises = self._rounds = self._perturbations = 0
        self._start, self._ray = start, None
        self._begin(start)
        self._remote = REMOTE * np.abs(self.point.values).max(initial=1.0)
        allowance = monitor.allowance(1000 + 50 * (qp.n + qp.m))
        self._review_at, self._last_violation = monitor.iterations, np.inf
        while True:
            event = self._iterate(allowance)
            if (candidate := self._respond(event)) is not None:
                return candidate
            if enough and not self.point.violated and enough((answer := self.point.answer())[0]):
                return Candidate(*answer, Halt.STOPPED)
            if np.abs(self.point.values).max(initial=0.0) > self._remote:
                self._seek_curved_ray()
            if self.point.violated and monitor.iterations >= self._review_at:
                self._review_penalty()

    @property
    def gave_up(self) -> bool:
        """Whether the last run ended because its rounds were spent."""
        return self._rounds >= MOST_ROUNDS

    def _begin(self, start: Start) -> None:
        qp, point = self.qp, self.point
        answered, self._answered = self._answered, None
        point.accuracy, point.exacting = min(ACCURACY, self._settings.tol / 10), False
        held = point.sides != 0
        point.pose(qp, True)
        if answered is None or start.x is None or not np.array_equal(answered, start.x):
            place_start(point, qp, start, self._monitor.deadline)
            self._factorize(exactly=True, first=True)
        elif np.array_equal(held, point.sides != 0):
            self._settle(exactly=True)
        else:
            self._factorize(exactly=True)
        self._reset_penalty()

    def _iterate(self, allowance: int) -> Event:
        monitor, iteration, reference = self._monitor, self._iteration, self._reference
        most = min(allowance - monitor.iterations, 1 if monitor.observed else REVIEW_PERIOD)
        iteration.count = 0
        try:
            event = iteration.run(reference.projector, most, reference.patience, monitor.deadline)
        finally:
            monitor.iterations += iteration.count
        if monitor.observed and iteration.count:
            monitor.report(*self.point.answer())
        if event == Event.PAUSED and most <= 0:
            raise OutOfIterations
        return event

    def _respond(self, event: Event) -> Candidate | None:
        point = self.point
        if event == Event.STALE:
            self._factorize()
        elif event == Event.DEGENERATE:
            self._perturb()
        elif event == Event.OVERFLOW:
            return Candidate(*point.answer(), Halt.NUMERICAL_ERROR)
        elif not point.has_objective and not point.violated:
            self._pose(has_objective=True)
            return None if self._ray is None or point.violated else self._unbounded(self._ray)
        elif event == Event.STATIONARY:
            return self._at_stationary_point()
        elif event == Event.UNBOUNDED:
            return self._along_ray()
        return None

    def _at_stationary_point(self) -> Candidate | None:
        point = self.point
        if point.violated and point.has_objective:
            self._raise_penalty()
            return None
        if point.perturbed:
            self._pose(point.has_objective)
            return None
        self._rounds += 1
        last_chance = self.gave_up
        regions = point.regions.copy()
        self._settle(exactly=True)
        if not last_chance and not np.array_equal(regions, point.regions):
            if self._rounds > 2:  # what looks like violation is this problem's rounding
                point.accuracy = min(10 * point.accuracy, self._settings.tol / 4)
            return None
        x, y, z = point.answer()
        if point.violated:
            if last_chance or prove_infeasible(hard_part(self.qp), y):
                return Candidate(x, y, z, Claim.INFEASIBLE, y)
        elif (answer := self._accepted((x, y, z))) or last_chance:
            self._answered = x.copy() if point.has_objective else None
            return Candidate(*(answer or (x, y, z)), Claim.SOLVED)
        point.exacting = True
        if self._rounds % 2:
            # A soft row that is violated by nothing may be holding up a huge multiplier.
            point.regions[:] = 0
        if self._rounds > 1:
            point.accuracy = max(point.accuracy / 30, FINEST_ACCURACY)
        if self._reference.projector.changes:
            self._factorize(exactly=True)
        else:
            self._settle(exactly=True)
        return None

    def _accepted(self, point: Triple) -> Triple | None:
        figures, tol = FirstOrder(self.qp, *point), self._settings.tol
        return None if figures.worst > tol / 10 else first_order_point(self.qp, point, figures, tol)

    def _along_ray(self) -> Candidate | None:
        point = self.point
        ray = (self._iteration.direction / point.system.unit)[: self.qp.n]
        # The search has left the regions as they are at the far end of the ray.
        self._pose(point.has_objective)
        if point.violated and point.has_objective:
            if self._unbounded(ray) is None:
                self._raise_penalty(MOST_RAISES // 2)
            else:  # only a feasible point is missing
                self._ray = ray
                self._pose(has_objective=False)
            return None
        if point.has_objective and (candidate := self._unbounded(ray)) is not None:
            return candidate
        self._rounds += 1
        if self.gave_up:
            return Candidate(*point.answer(), Halt.NUMERICAL_ERROR)
        self._factorize()
        return None

    def _unbounded(self, ray: Floats) -> Candidate | None:
        """The claim, if the ray meets no hard limit and the objective falls along it from x."""
        x, y, z = self.point.answer()
        proved = prove_unbounded(piece_along(self.qp, ray), x, ray)
        return Candidate(x, y, z, Claim.UNBOUNDED, ray) if proved else None

    def _seek_curved_ray(self) -> None:
        """Ever larger vertices only come near a ray, and x loses its digits on the way."""
        self._remote = np.inf
        qp, x, monitor = self.qp, self.point.answer()[0], self._monitor
        if self.point.system.curvature == 0 or np.isfinite(qp.ub - qp.lb).all():
            return
        monitor.tally("auxiliary_problems")
        units = self.point.system.scale[: qp.n]
        program, heading = most_curved_ray(qp, units), x / np.abs(x / units).max()
        heading[np.abs(heading) < LAGGING * units] = 0.0

        def is_ray(direction: Floats) -> bool:
            return self._unbounded(direction) is not None

        unobserved = monitor.child(observed=False)
        search = _Search(program, self._settings, unobserved)
        ray = search.run(program, Start(heading), unobserved, is_ray).x
        if self._unbounded(ray) is not None:
            self._ray = ray
        elif not self.point.violated:
            return
        place_start(self.point, qp, self._start, monitor.deadline)
        self._factorize(exactly=True)
        self._pose(has_objective=False)

    def _factorize(self, exactly: bool = False, first: bool = False) -> None:
        iteration = self._iteration
        if iteration.conjugate_steps:
            self._preconditioning.charge(self._reference, iteration.conjugate_steps)
            iteration.conjugate_steps = 0
        self._reference = self._preconditioning.factorize(self.point, self._monitor, first)
        self._settle(exactly)

    def _settle(self, exactly: bool) -> None:
        self.point.settle(self._reference.projector, exactly)
        self._iteration.restart()

    def _pose(self, has_objective: bool) -> None:
        """Remove any perturbation, and take up the objective or set it aside."""
        changed = has_objective != self.point.has_objective
        self.point.pose(self.qp, has_objective)
        if changed:
            self._factorize(exactly=True)
            self._reset_penalty()
        else:
            self._settle(exactly=True)

    def _reset_penalty(self) -> None:
        self.point.set_penalty(FIRST_PENALTY * self.point.gradient_size or 1.0)

    def _raise_penalty(self, times: int = 1) -> None:
        self._raises += times
        self._monitor.tally("penalty_raises")
        if self._raises > MOST_RAISES:
            self._pose(has_objective=False)
        else:
            self.point.set_penalty(self.point.penalty * PENALTY_FACTOR**times)
            self._iteration.restart()

    def _review_penalty(self) -> None:
        violation = self.point.violation()
        if self.point.has_objective and violation > REVIEW_SHARE * self._last_violation:
            self._raise_penalty()
        self._review_at = self._monitor.iterations + REVIEW_PERIOD
        self._last_violation = violation

    def _perturb(self) -> None:
        self._perturbations += 1
        self._monitor.tally("perturbations")
        if self._perturbations > 1:  # rounding in the updates can cause a cycle too
            self._factorize()
        random = np.random.default_rng([self._settings.seed, self._perturbations])
        self.point.perturb(PERTURBATION * random.uniform(0.1, 1.0, self.point.system.size))
