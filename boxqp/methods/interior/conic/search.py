"""Follow the central path until there is an answer, a certificate, or no more progress."""

from itertools import islice

import numpy as np

from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.cones.conditions import ConicConditions
from boxqp.core.monitor import Monitor
from boxqp.core.start import Start
from boxqp.linalg.types import Floats
from boxqp.methods.interior.conic._path import Path
from boxqp.methods.interior.conic.finish import Finisher
from boxqp.methods.interior.conic.layout import Layout
from boxqp.methods.interior.conic.proofs import contradiction_near, ray_near
from boxqp.methods.interior.conic.start import cold_path

UNFINISHED = (
    "It is an interior point that was not finished on its active set, so inactive multipliers"
    " are small but not zero."
)
FIRST_FINISH = 1e-7  # the error from which the active set is usually clear
NEXT_FINISH = 1e-2  # by how much the error must fall before it is tried again
FINISH_STEPS, WARM_STEPS = 6, 8
CONTRACTION = 0.1  # Newton steps that do less have the wrong active set
DIVERGENT_TAU = 1e-3
PATIENCE = 8  # steps without a gain in the error or a fall of tau
GAIN = 0.7
EXHAUSTED = 1e-18  # an error or a tau below this is all rounding


class Search:
    """One run of the method.

    Attributes:
        best: The point with the least error so far.
        ray: A direction of endless descent, if the iterates ran off along one.
    """

    def __init__(self, layout: Layout, tol: float, monitor: Monitor, allowance: int) -> None:
        self._layout, self._tol, self._monitor, self._allowance = layout, tol, monitor, allowance
        self.best = Candidate.bare(layout.qp, None, Halt.NUMERICAL_ERROR)
        self.ray: Floats | None = None
        self._sizes = layout.typical_value, layout.typical_slope

    def run_warm(self, start: Start) -> Candidate | None:
        """Newton steps from an earlier answer. If they fail, a cold run is none the worse."""
        assert start.x is not None and start.y is not None
        assert start.z is not None and start.w is not None
        layout, n = self._layout, self._layout.qp.n
        earlier = Candidate(start.x.copy(), start.y.copy(), start.z.copy(), Claim.SOLVED)
        if self._excess(earlier := earlier._replace(w=start.w.copy())) <= 1:
            return earlier
        multipliers = np.concatenate([start.z, start.y, -start.w])
        primal = np.abs(start.x / layout.unit[:n]).max() or layout.typical_value
        dual = np.abs(multipliers * layout.unit)[n:].max() or layout.typical_slope
        finisher = Finisher(layout, primal, dual)
        return self._finish(finisher, start.x, multipliers, WARM_STEPS, patience=3)

    def run(self) -> Candidate | None:
        """A solution or a proof of infeasibility, or None. It may raise one of `HALTS`."""
        path, monitor = cold_path(self._layout), self._monitor
        least_error, least_tau, idle = np.inf, np.inf, 0
        finish_at = max(FIRST_FINISH, self._tol)
        while idle < PATIENCE and min(path.error, path.tau) > EXHAUSTED:
            monitor.count(self._allowance)
            if not path.step():
                break
            diverges = path.growth > 1 and path.tau < DIVERGENT_TAU
            idle = 0 if path.error < GAIN * least_error or path.tau < GAIN * least_tau else idle + 1
            if path.error < least_error and not diverges:
                self.best, self._sizes = self._iterate(path), (path.primal_size, path.dual_size)
            least_error, least_tau = min(least_error, path.error), min(least_tau, path.tau)
            if monitor.observed:
                self._report(self._iterate(path))
            if diverges:
                if (proof := self._find_proof(path)) or self.ray is not None:
                    return proof
            elif path.error <= finish_at:
                finish_at = NEXT_FINISH * path.error
                if answer := self._conclude():
                    return answer
        return self._conclude()

    def _report(self, point: Candidate) -> None:
        qp = self._layout.qp
        figures = ConicConditions(qp, self._layout.stacked, point, self._tol)
        residuals = figures.primal, figures.dual, figures.complementarity
        self._monitor.show(point.x, qp.as_stated(figures.objective), residuals)

    def _iterate(self, path: Path) -> Candidate:
        qp, multipliers = self._layout.qp, path.point.multipliers.copy()
        z, y, w = multipliers[: qp.n], multipliers[qp.n : qp.n + qp.m], multipliers[qp.n + qp.m :]
        x = np.clip(path.point.unknowns[: qp.n], qp.lb, qp.ub)
        return Candidate(x, y, z, Halt.NUMERICAL_ERROR, w=-w)

    def _conclude(self) -> Candidate | None:
        best = self.best
        assert best.w is not None
        multipliers = np.concatenate([best.z, best.y, -best.w])
        finisher = Finisher(self._layout, *self._sizes)
        if answer := self._finish(finisher, best.x, multipliers, FINISH_STEPS, patience=1):
            return answer
        if self._excess(best) <= 1:
            return best._replace(claim=Claim.SOLVED, note=UNFINISHED)
        return None

    def _finish(
        self, finisher: Finisher, x: Floats, multipliers: Floats, most: int, patience: int
    ) -> Candidate | None:
        """`patience` is how many steps may pass before the distance has to contract."""
        distance = np.inf
        for step, point in enumerate(islice(finisher.steps(x, multipliers), most)):
            self._monitor.deadline.check()
            self._monitor.tally("finishing_steps")
            if (excess := self._excess(point)) <= 1:
                return point
            if excess == np.inf or (step > patience and finisher.distance > CONTRACTION * distance):
                break
            distance = finisher.distance
        return None

    def _excess(self, point: Candidate) -> float:
        layout = self._layout
        return ConicConditions(layout.qp, layout.stacked, point, self._tol).worst / self._tol

    def _find_proof(self, path: Path) -> Candidate | None:
        layout, unknowns = self._layout, path.point.unknowns
        if (proof := contradiction_near(layout, unknowns[layout.qp.n :])) is not None:
            return Candidate.bare(layout.qp, self.best.x, Claim.INFEASIBLE, proof)
        self.ray = ray_near(layout, unknowns[: layout.qp.n])
        return None
