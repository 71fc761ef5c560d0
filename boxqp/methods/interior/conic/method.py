"""The interior method for cones, as the engine sees it."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.cones.conditions import ConicConditions
from boxqp.core.cones.stacked import Stacked
from boxqp.core.monitor import HALTS, Monitor, halt_of
from boxqp.core.start import Start
from boxqp.linalg.types import Floats
from boxqp.methods.interior.conic._system import ConicSystem
from boxqp.methods.interior.conic.boosts import Boost, boost_from_bounds, find_boost, is_blurred
from boxqp.methods.interior.conic.diagnosis import (
    least_violation,
    nearest_point,
    on_suspects,
    steepest_ray,
    without_objective,
)
from boxqp.methods.interior.conic.layout import Layout, build_system
from boxqp.methods.interior.conic.proofs import contradiction_near, ray_near
from boxqp.methods.interior.conic.search import Search
from boxqp.methods.interior.method import ITERATIONS, serving

EXACT = 1e-12  # the tolerance of a problem whose answer must serve as a proof
BOOSTS = 3
STEEP = 1e-4  # of a ray's terms; a ray that hardly falls is a poor proof if there is a better
SUSPECT_SHARES = (1e-3, 1e-2, 1e-5)

Outcome = tuple[Candidate, Floats | None]  # with a search's runaway multipliers


class ConicMethod:
    """Keeps the analysis between solves, and tries an earlier answer before a cold start."""

    def __init__(self, tol: float) -> None:
        self._tol = tol
        self._kept: tuple[Stacked, ConicSystem] | None = None

    def solve(self, qp: QP, stacked: Stacked, start: Start, monitor: Monitor) -> Candidate:
        allowance, search = monitor.allowance(ITERATIONS), None
        try:
            # Iterates that run off may overflow, which the search notices by itself.
            with np.errstate(all="ignore"):
                layout = Layout(qp, stacked, self._system_for(qp, stacked, monitor))
                search = Search(layout, self._tol, monitor, allowance)
                with serving(layout.system, monitor):
                    answer = None if start.w is None else search.run_warm(start)
                    if answer is None and (boost := boost_from_bounds(qp, stacked)):
                        answer = self._try_boost(boost, allowance, monitor, rounds=0)
                    answer = answer or search.run()
                return self._settle(layout, search, answer, allowance, monitor)
        except HALTS as halt:
            best = Candidate.bare(qp, start.x, halt_of(halt)) if search is None else search.best
            return best._replace(claim=halt_of(halt))

    def _system_for(self, qp: QP, stacked: Stacked, monitor: Monitor) -> ConicSystem:
        if self._kept is None or self._kept[0] is not stacked:
            earlier = None if self._kept is None else self._kept[1]
            self._kept = stacked, build_system(qp, stacked, monitor.deadline, earlier)
        return self._kept[1]

    def _settle(
        self,
        layout: Layout,
        search: Search,
        answer: Candidate | None,
        allowance: int,
        monitor: Monitor,
    ) -> Candidate:
        """Make the most of a search that ended without an answer, or with one that is in doubt."""
        qp = layout.qp
        if answer is not None and answer.claim is Claim.INFEASIBLE:
            return answer
        if search.ray is None and (answer is None or is_blurred(qp, answer, self._tol)):
            answer = self._try_boosts(qp, answer or search.last, allowance, monitor) or answer
        if answer is None or (answer.claim is Claim.SOLVED and layout.is_far(answer.x)):
            answer = self._diagnose(layout, search.ray, allowance, monitor) or answer
        return answer or search.best

    def _try_boosts(
        self, qp: QP, point: Candidate, allowance: int, monitor: Monitor, rounds: int = BOOSTS
    ) -> Candidate | None:
        if not rounds or (boost := find_boost(qp, point)) is None:
            return None
        return self._try_boost(boost, allowance, monitor, rounds - 1)

    def _try_boost(
        self, boost: Boost, allowance: int, monitor: Monitor, rounds: int
    ) -> Candidate | None:
        monitor.tally("boosts")
        monitor = monitor.child(restore=boost.restore)
        answer, search = _search(boost.qp, self._tol, allowance, monitor)
        answer = answer or self._try_boosts(boost.qp, search.last, allowance, monitor, rounds)
        return answer and boost.restore(answer)

    def _diagnose(
        self, layout: Layout, ray: Floats | None, allowance: int, monitor: Monitor
    ) -> Candidate | None:
        """A proof that there is no solution, or None. `ray` is one that the search suggested."""
        qp, solve = layout.qp, partial(self._solve_auxiliary, allowance=allowance, monitor=monitor)
        found, _ = solve(nearest_point(layout))
        if found.claim is Claim.INFEASIBLE:
            return found
        feasible = Candidate.bare(qp, found.x, Claim.UNBOUNDED)
        if ConicConditions(qp, layout.stacked, feasible, self._tol).primal > self._tol:
            for multipliers in _near_contradictions(layout, solve):
                if (proof := contradiction_near(layout, multipliers)) is not None:
                    return Candidate.bare(qp, found.x, Claim.INFEASIBLE, proof)
            return None
        ray = None if ray is None else ray_near(layout, feasible.x, ray)
        if ray is None or qp.q @ ray > -STEEP * (np.abs(qp.q) @ np.abs(ray)):
            steepest = ray_near(layout, feasible.x, solve(steepest_ray(layout))[0].x)
            ray = ray if steepest is None else steepest
        return None if ray is None else feasible._replace(proof=ray)

    def _solve_auxiliary(self, qp: QP, allowance: int, monitor: Monitor) -> Outcome:
        monitor.tally("auxiliary_problems")
        answer, search = _search(
            qp, min(self._tol, EXACT), allowance, monitor.child(observed=False)
        )
        return answer or search.best, search.runaway


def _search(
    qp: QP, tol: float, allowance: int, monitor: Monitor
) -> tuple[Candidate | None, Search]:
    """A cold run on a problem that will not be met again."""
    stacked = Stacked(qp)
    layout = Layout(qp, stacked, build_system(qp, stacked, monitor.deadline))
    search = Search(layout, tol, monitor, allowance)
    with serving(layout.system, monitor):
        return search.run(), search


def _near_contradictions(layout: Layout, solve: Callable[[QP], Outcome]) -> Iterator[Floats]:
    """Multipliers of the rows of B that may prove infeasibility, the cheapest first."""
    qp = layout.qp
    found, runaway = solve(without_objective(qp))
    for share in SUSPECT_SHARES:
        if found.proof is None and runaway is not None:
            found, _ = solve(on_suspects(layout, runaway, share))
    if found.proof is not None:
        yield np.append(found.proof[: qp.m], -found.proof[qp.m :])
    found = solve(least_violation(layout))[0]
    assert found.w is not None
    yield np.append(found.y, -found.w)
