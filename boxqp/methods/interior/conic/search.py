"""Follow the central path until there is an answer, a certificate, or no more progress."""

from collections.abc import Callable
from functools import partial

import numpy as np

from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.cones.conditions import FAINT, ConicConditions
from boxqp.core.monitor import Monitor
from boxqp.core.start import Start
from boxqp.linalg.types import Floats
from boxqp.methods.interior.conic._path import Path
from boxqp.methods.interior.conic.finish import (
    Finisher,
    Sizes,
    compliance_from_trend,
    without_forces,
)
from boxqp.methods.interior.conic.layout import Layout
from boxqp.methods.interior.conic.proofs import contradiction_near, ray_near
from boxqp.methods.interior.conic.start import cold_path

UNFINISHED = (
    "It is an interior point that was not finished on its active set, so inactive multipliers"
    " are small but not zero."
)
NEAR = 1e-6  # the error and the relative gap from which the active set is usually clear
NEXT_FINISH = 1e-2  # by how much the gap must fall before the active set is tried again
FINISH_STEPS = 8
AMPLY = 1e-3  # of the tolerance; short of it, one more step is likely to give the last digits
SMALL = 2000  # unknowns up to which an exact answer is worth some steps more
INSISTENCE = 3  # the attempts to finish a small problem, before an interior point will do
CONTRACTION = 0.5  # Newton steps that do less have the wrong active set
PATIENCE, GAIN = 12, 0.5  # in so many steps, the error must fall by this factor
EXHAUSTED = 1e-16  # an error below this is all rounding


class Search:
    """One run of the method.

    Attributes:
        best, last: The point with the least error so far, and the latest.
        ray: A direction of endless descent, if the iterates ran off along one.
        runaway: The multipliers, if they ran off but did not make a proof.
    """

    def __init__(self, layout: Layout, tol: float, monitor: Monitor, allowance: int) -> None:
        self._layout, self._tol, self._monitor, self._allowance = layout, tol, monitor, allowance
        self._is_small = len(layout.unit) <= SMALL
        self._leading = np.append(
            np.arange(len(layout.owner)), len(layout.owner) + layout.qp.cones.starts[:-1]
        )
        self.best = self.last = Candidate.bare(layout.qp, None, Halt.NUMERICAL_ERROR)
        self.ray: Floats | None = None
        self.runaway: Floats | None = None
        self._acceptable: Candidate | None = None
        self._attempts, self._finish_at = 0, np.inf

    def run_warm(self, start: Start) -> Candidate | None:
        """Newton steps from an earlier answer. If they fail, a cold run is none the worse."""
        assert start.x is not None and start.y is not None
        assert start.z is not None and start.w is not None
        layout, n = self._layout, self._layout.qp.n
        earlier = Candidate(start.x.copy(), start.y.copy(), start.z.copy(), Claim.SOLVED)
        if self._excess(earlier := earlier._replace(w=start.w.copy())) <= 1:
            return earlier
        sizes = Sizes(
            np.abs(start.x / layout.unit[:n]).max() or layout.typical_value,
            np.abs(np.append(start.y, start.w) * layout.unit[n:]).max() or layout.typical_slope,
        )
        return self._finish(Finisher(layout, earlier, sizes), setbacks=2)

    def run(self) -> Candidate | None:
        """A solution or a proof of infeasibility, or None. It may raise one of `HALTS`."""
        path, monitor, pace = cold_path(self._layout), self._monitor, _Pace()
        least_error = least_runaway = np.inf
        ratios, finish_best = self._ratios(path), None
        while not pace.has_ended:
            monitor.count(self._allowance)
            if not path.step():
                break
            pace.note(path)
            iterate, earlier, ratios = self._iterate(path), ratios, self._ratios(path)
            self.last = iterate
            if monitor.observed:
                monitor.report(iterate.x, iterate.y, iterate.z, iterate.w)
            if path.diverges:
                if (proof := self._find_proof(path)) or self.ray is not None:
                    return proof
                if path.error < least_runaway:
                    self.runaway, least_runaway = path.point.multipliers.copy(), path.error
                continue
            sizes = Sizes(path.balance * path.dual_size, path.dual_size)
            finish = partial(self._finish_iterate, iterate, earlier, ratios, sizes)
            if path.error < least_error:
                self.best, least_error, finish_best = iterate, path.error, finish
            if path.error <= max(NEAR, self._tol) and (
                answer := self._conclude(path, iterate, finish)
            ):
                return answer
        return self._acceptable or (None if finish_best is None else finish_best())

    def _conclude(
        self, path: Path, iterate: Candidate, finish: Callable[[], Candidate | None]
    ) -> Candidate | None:
        qp, x, gap = self._layout.qp, iterate.x, path.point.gap
        terms = abs(x @ qp.P.dot(x)) + np.abs(x) @ np.abs(qp.q)
        terms += FAINT * self._layout.stacked.curvature * path.primal_size**2
        if gap <= self._tol * terms and self._excess(iterate) <= 1:
            self._acceptable = iterate._replace(claim=Claim.SOLVED, note=UNFINISHED)
            if self._attempts >= (INSISTENCE if self._is_small else 1):
                return self._acceptable
        # Where the objective vanishes, no gap is small beside it.
        least_terms = NEAR * path.primal_size * max(path.dual_size, self._layout.typical_slope)
        if gap <= min(
            self._finish_at, max(NEAR, self._tol) * (terms + least_terms if terms else np.inf)
        ):
            self._attempts, self._finish_at = self._attempts + 1, NEXT_FINISH * gap
            return finish()
        return None

    def _finish_iterate(
        self, iterate: Candidate, earlier_ratios: Floats, ratios: Floats, sizes: Sizes
    ) -> Candidate | None:
        compliance = compliance_from_trend(self._layout, earlier_ratios, ratios)
        finisher = Finisher(self._layout, iterate, sizes, compliance)
        return self._finish(finisher, setbacks=2 if self._is_small else 0)

    def _finish(self, finisher: Finisher, setbacks: int) -> Candidate | None:
        """`setbacks` is how many steps may fail to contract, as they do when the set changes."""
        answer, least = None, 1.0
        for _ in range(FINISH_STEPS):
            self._monitor.deadline.check()
            self._monitor.tally("finishing_steps")
            distance, point = finisher.distance, finisher.step()
            finisher.linearize()
            if finisher.distance <= NEAR:
                for variant in filter(None, (without_forces(self._layout, point), point)):
                    if (excess := self._excess(variant)) <= AMPLY:
                        return variant
                    if excess <= least:
                        answer, least = variant, excess
            setbacks -= not finisher.distance <= CONTRACTION * distance
            if setbacks < 0:
                break
        return answer

    def _ratios(self, path: Path) -> Floats:
        return path.point.slacks[self._leading] / path.point.duals[self._leading]

    def _iterate(self, path: Path) -> Candidate:
        qp, multipliers = self._layout.qp, path.point.multipliers.copy()
        multipliers[qp.n :] *= self._layout.stacked.length > 0  # an empty row holds nothing
        z, y, w = multipliers[: qp.n], multipliers[qp.n : qp.n + qp.m], multipliers[qp.n + qp.m :]
        x = np.clip(path.point.unknowns[: qp.n], qp.lb, qp.ub)
        return Candidate(x, y, z, Halt.NUMERICAL_ERROR, w=-w)

    def _excess(self, point: Candidate) -> float:
        layout = self._layout
        return ConicConditions(layout.qp, layout.stacked, point, self._tol).worst / self._tol

    def _find_proof(self, path: Path) -> Candidate | None:
        layout, unknowns = self._layout, path.point.unknowns
        if (proof := contradiction_near(layout, unknowns[layout.qp.n :])) is not None:
            return Candidate.bare(layout.qp, self.best.x, Claim.INFEASIBLE, proof)
        self.ray = ray_near(layout, np.zeros(layout.qp.n), unknowns[: layout.qp.n])
        return None


class _Pace:
    """Says when the steps have stopped getting anywhere."""

    def __init__(self) -> None:
        self.has_ended, self._idle = False, 0
        self._error = self._gap = np.inf

    def note(self, path: Path) -> None:
        self._idle += 1
        if path.error < GAIN * self._error:
            self._error, self._idle = path.error, 0
        # The error stands still while a start that was too small grows, but the true gap falls.
        if self._error > NEAR and (gap := path.point.gap * path.tau**2) < GAIN * self._gap:
            self._gap, self._idle = gap, 0
        ran_off = path.diverges and path.tau < (EXHAUSTED if path.error < NEAR else EXHAUSTED**2)
        self.has_ended = self._idle >= PATIENCE or path.error < EXHAUSTED or ran_off
