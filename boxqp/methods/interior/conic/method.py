"""The interior method for cones, as the engine sees it."""

from functools import partial

import numpy as np

from boxqp.core.candidate import Candidate, Claim
from boxqp.core.cones.fairness import fair_frame
from boxqp.core.cones.frames import Frame
from boxqp.core.monitor import HALTS, Monitor, OutOfIterations, halt_of
from boxqp.core.start import Start
from boxqp.methods.interior.conic.diagnosis import Diagnosis
from boxqp.methods.interior.conic.first_frames import from_bounds
from boxqp.methods.interior.conic.layout import Systems
from boxqp.methods.interior.conic.search import Search
from boxqp.methods.interior.method import ITERATIONS


class ConicMethod:
    """Keeps the analysis between solves, and tries an earlier answer before a cold start."""

    def __init__(self, tol: float) -> None:
        self._tol, self._systems = tol, Systems()

    def solve(self, frame: Frame, start: Start, monitor: Monitor) -> Candidate:
        allowance, search = monitor.allowance(ITERATIONS), None
        search_in = partial(
            Search, systems=self._systems, tol=self._tol, monitor=monitor, allowance=allowance
        )
        try:
            # Iterates that run off may overflow, which the search notices by itself.
            with np.errstate(all="ignore"):
                earlier = _earlier_answer(start)
                if earlier and (
                    answer := search_in(fair_frame(frame, earlier)[0]).run_warm(earlier)
                ):
                    return answer
                search = search_in(from_bounds(frame))
                answer = search.run()
                if answer and not (answer.claim is Claim.SOLVED and search.layout.is_far(answer.x)):
                    return answer
                return self._settle(search, answer, monitor)
        except HALTS as error:
            best = search.best if search else Candidate.bare(frame.qp, start.x, halt_of(error))
            return best._replace(claim=halt_of(error))

    def _settle(self, search: Search, answer: Candidate | None, monitor: Monitor) -> Candidate:
        """Make the most of a search that ended without an answer, or with one that is in doubt."""
        diagnosis = Diagnosis(search.first_layout, self._tol, monitor)
        has_no_lead = not answer and search.ray is None
        try:
            found = diagnosis.on_edges(search.layout, search.last) if has_no_lead else None
            found = found or diagnosis.explain(search.ray, search.last.x)
        except OutOfIterations:
            if monitor.is_spent():
                raise
            return search.best  # more of them would only follow iterates that run off
        if found and isinstance(found.claim, Claim):
            return found
        return answer or search.best._replace(proof=found.proof if found else None)


def _earlier_answer(start: Start) -> Candidate | None:
    if start.x is None or start.y is None or start.z is None or start.w is None:
        return None
    return Candidate(start.x.copy(), start.y.copy(), start.z.copy(), Claim.SOLVED, w=start.w.copy())
