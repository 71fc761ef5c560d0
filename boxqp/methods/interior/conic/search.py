"""Follow the central path until there is an answer, a certificate, or no more progress."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.cones.fairness import FAINT, Floor, fairer_frame
from boxqp.core.cones.frames import Frame
from boxqp.core.monitor import Monitor
from boxqp.linalg.types import Floats
from boxqp.methods.interior.conic._path import Path
from boxqp.methods.interior.conic.ending import NEAR, Ending, Snapshot
from boxqp.methods.interior.conic.finish import Sizes
from boxqp.methods.interior.conic.first_frames import from_dimensions
from boxqp.methods.interior.conic.layout import Layout, Systems
from boxqp.methods.interior.conic.proofs import mended_refutation, ray_near, refutation_near
from boxqp.methods.interior.conic.start import cold_path, moved_path
from boxqp.methods.interior.method import serving

UNFINISHED = (
    "It is an interior point that was not finished on its active set, so inactive multipliers"
    " are small but not zero."
)
NEXT_FINISH = 1e-2  # by how much the gap must fall before the active set is tried again
INSISTENCE = 3  # the attempts to finish a small problem, before an interior point will do
PATIENCE, GAIN = 12, 0.5  # in so many steps, the error must fall by this factor
EXHAUSTED = 1e-16  # an error below this is all rounding
BALANCED = 1e-8  # a dual residual, and a fall of tau, at which a proof is worth mending
MOST_MOVES = 16  # between frames; iterates that need more are running off


class _Move(NamedTuple):
    frame: Frame
    starts_anew: bool


class Search:
    """One run of the method. It changes its frame whenever that has become unfair to the iterate.

    Args:
        suffices: As for `Ending`.

    Attributes:
        layout, first_layout: That of the present frame, and that in which the path began.
        best, last: The point with the least error in the present frame, and the latest.
        ray: A direction of endless descent, if the iterates ran off along one.
        runaway: The multipliers in units, if they ran off but did not make a proof.
    """

    def __init__(
        self,
        frame: Frame,
        systems: Systems,
        tol: float,
        monitor: Monitor,
        allowance: int,
        suffices: Callable[[Candidate], bool] | None = None,
    ) -> None:
        self._systems, self._tol, self._monitor = systems, tol, monitor
        self._allowance, self._suffices = allowance, suffices
        self._enter(frame)
        self.first_layout, lines = self.layout, len(self.layout.owner)
        self._leading = np.append(np.arange(lines), lines + frame.qp.cones.starts[:-1])
        self.best = self.last = Candidate.bare(frame.qp, None, Halt.NUMERICAL_ERROR)
        self.ray: Floats | None = None
        self.runaway: Floats | None = None
        self._acceptable: Candidate | None = None
        self._attempts, self._finish_at = 0, np.inf
        self._mend_at = BALANCED
        self._moves_left, self._has_guessed, self._yields = 0, False, Floor.LIMITS

    def _enter(self, frame: Frame) -> None:
        self._monitor.deadline.check()
        self.layout = Layout(frame, self._systems.of(frame, self._monitor.deadline))
        self._ending = Ending(self.layout, self._tol, self._monitor, self._suffices)

    def run_warm(self, earlier: Candidate) -> Candidate | None:
        with serving(self.layout.system, self._monitor):
            return self._ending.from_answer(earlier)

    def run(self, may_move: bool = True) -> Candidate | None:
        """A solution or a proof of infeasibility, or None. It may raise one of `HALTS`."""
        path, monitor, self._moves_left = None, self._monitor, MOST_MOVES * may_move
        while True:
            with serving(self.layout.system, monitor):
                if path is None:
                    self.first_layout, path = self.layout, cold_path(self.layout)
                    self._attempts, self._finish_at = 0, np.inf
                outcome = self._follow(path)
            if not isinstance(outcome, _Move):
                return outcome
            monitor.tally("boosts")
            old = self.layout.frame
            self._enter(outcome.frame)
            path = None if outcome.starts_anew else moved_path(path, old, self.layout)

    def _follow(self, path: Path) -> Candidate | _Move | None:
        """Until the search ends, or asks for another frame."""
        layout, monitor, ending, pace = self.layout, self._monitor, self._ending, _Pace(path)
        least_error = least_runaway = np.inf
        ratios, best = self._ratios(path), None
        while not pace.has_ended:
            monitor.count(self._allowance)
            if not path.step():
                break
            pace.note(path)
            self.last = point = self._iterate(path)
            earlier, ratios = ratios, self._ratios(path)
            if monitor.observed:
                monitor.report(point.x, point.y, point.z, layout.frame.plain.adopt(point).w)
            if path.diverges:
                if (proof := self._find_proof(path)) or self.ray is not None:
                    return proof
                if path.error < least_runaway:
                    self.runaway, least_runaway = path.point.multipliers * layout.unit, path.error
            else:
                sizes = Sizes(path.balance * path.dual_size, path.dual_size)
                iterate = Snapshot(point, earlier, ratios, sizes, path.primal_size)
                if path.error < least_error:
                    self.best, best, least_error = point, iterate, path.error
                is_inside = path.point.primal_norm <= NEAR * path.primal_size
                if self._suffices and is_inside and self._suffices(point):
                    return point._replace(claim=Claim.SOLVED)
                if path.error <= max(NEAR, self._tol) and (answer := self._conclude(path, iterate)):
                    return answer
            if move := self._move(path, has_failed=False):
                return move
        answer = self._acceptable
        if answer is None and best is not None:
            answer = ending.from_iterate(best) or ending.in_thin_set(best)
        return answer or self._move(path, has_failed=True)

    def _move(self, path: Path, has_failed: bool) -> _Move | None:
        """The data's own guess has one chance, at the first sign that the frame is wrong."""
        if not self._moves_left:
            return None
        frame, slacks = self.layout.frame, path.point.slacks[len(self.layout.owner) :]
        # Prices would lead on towards an objective of zero, which a finish reaches at once.
        if self._yields is Floor.LIMITS and (has_failed or self._attempts):
            self._yields = Floor.LIMITS_AND_PRICES
        fairer = fairer_frame(frame, self.last, self._yields, slacks)
        if not self._has_guessed and (fairer or has_failed or path.diverges):
            self._has_guessed = True
            if guess := from_dimensions(frame, fairer, self._monitor.deadline):
                return _Move(guess, starts_anew=True)
        if has_failed and fairer is None and self._yields is not Floor.ANYTHING:
            self._yields = Floor.ANYTHING
            if fairer_frame(frame, self.last, self._yields, slacks):
                return _Move(self.first_layout.frame, starts_anew=True)
        self._moves_left -= fairer is not None
        return None if fairer is None else _Move(fairer, starts_anew=False)

    def _conclude(self, path: Path, iterate: Snapshot) -> Candidate | None:
        qp, x, gap = self.layout.qp, iterate.point.x, path.point.gap
        terms = abs(x @ qp.P.dot(x)) + np.abs(x) @ np.abs(qp.q)
        terms += FAINT * self.layout.stacked.curvature * np.square(path.primal_size)
        if gap <= self._tol * terms and self._ending.excess(iterate.point) <= 1:
            self._acceptable = iterate.point._replace(claim=Claim.SOLVED, note=UNFINISHED)
            if self._attempts >= (INSISTENCE if self._ending.is_small else 1):
                return self._acceptable
        # Where the objective vanishes, no gap is small beside it.
        least_terms = NEAR * path.primal_size * max(path.dual_size, self.layout.typical_slope)
        if gap <= min(
            self._finish_at, max(NEAR, self._tol) * (terms + least_terms if terms else np.inf)
        ):
            self._attempts, self._finish_at = self._attempts + 1, NEXT_FINISH * gap
            answer = self._ending.from_iterate(iterate)
            if not (answer and self._ending.is_narrow and self._ending.is_small):
                return answer
            self._acceptable = answer
            return answer if self._attempts >= INSISTENCE else None
        return None

    def _ratios(self, path: Path) -> Floats:
        return path.point.slacks[self._leading] / path.point.duals[self._leading]

    def _iterate(self, path: Path) -> Candidate:
        qp, multipliers = self.layout.qp, path.point.multipliers.copy()
        multipliers[qp.n :] *= self.layout.stacked.length > 0  # an empty row holds nothing
        return self.layout.candidate(path.point.unknowns[: qp.n], multipliers, Halt.NUMERICAL_ERROR)

    def _find_proof(self, path: Path) -> Candidate | None:
        layout, unknowns = self.layout, path.point.unknowns
        x, multipliers = self.last.x, unknowns[layout.qp.n :]
        if proof := refutation_near(layout, x, multipliers):
            return proof
        is_balanced = path.point.dual_norm <= BALANCED * path.dual_size
        if is_balanced and path.tau < self._mend_at:
            self._mend_at = path.tau * BALANCED
            if proof := mended_refutation(layout, x, multipliers):
                return proof
        self.ray = ray_near(layout, np.zeros(layout.qp.n), unknowns[: layout.qp.n])
        return None


class _Pace:
    """Says when the steps have stopped getting anywhere."""

    def __init__(self, path: Path) -> None:
        self.has_ended, self._idle, self._tau = False, 0, path.tau
        self._error = self._gap = np.inf

    def note(self, path: Path) -> None:
        self._idle += 1
        if path.error < GAIN * self._error:
            self._error, self._idle = path.error, 0
        # The error stands still while a start that was too small grows, but the true gap falls.
        if self._error > NEAR and (gap := path.point.gap * path.tau * path.tau) < GAIN * self._gap:
            self._gap, self._idle = gap, 0
        fall = path.tau / self._tau
        ran_off = path.diverges and fall < (EXHAUSTED if path.error < NEAR else EXHAUSTED**2)
        self.has_ended = self._idle >= PATIENCE or path.error < EXHAUSTED or ran_off
