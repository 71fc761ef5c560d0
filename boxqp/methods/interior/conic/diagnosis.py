"""Find out by auxiliary problems why a search gave no answer."""

from collections.abc import Callable, Iterator

import numpy as np

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.cones.conditions import ConicConditions
from boxqp.core.cones.fairness import STRETCHED
from boxqp.core.cones.frames import Frame
from boxqp.core.monitor import Monitor
from boxqp.linalg.types import Floats
from boxqp.methods.interior.conic.auxiliary import (
    fenced,
    least_violation,
    nearest_point,
    on_edges,
    on_suspects,
    steepest_ray,
    suspects,
    without_objective,
    without_squares,
)
from boxqp.methods.interior.conic.clearing import at_exact_point
from boxqp.methods.interior.conic.layout import Layout, Systems
from boxqp.methods.interior.conic.proofs import mended_refutation, ray_near, refutation_near
from boxqp.methods.interior.conic.search import Search
from boxqp.methods.interior.method import ITERATIONS

EXACT = 1e-12  # the tolerance of a problem whose answer must serve as a proof
STEEP = 1e-4  # of a ray's terms; a ray that hardly falls is a poor proof if there is a better
SUSPECT_SHARES = (1e-3, 1e-2, 1e-5)  # of the largest multiplier
RAN_OFF = 1e3  # times the data and the nearest feasible point
FENCE = 30.0  # times the same
MOVING_SHARES = (1e-4, 1e-2)  # of a ray's largest entry


class Diagnosis:
    """The auxiliary problems are posed in the layout's frame, and in its units."""

    def __init__(self, layout: Layout, tol: float, monitor: Monitor) -> None:
        self._layout, self._tol, self._allowance = layout, tol, monitor.allowance(ITERATIONS)
        self._monitor = monitor.child(observed=False)

    def explain(self, ray: Floats | None, last: Floats) -> Candidate | None:
        """A proof that there is no solution, one that is near, or a halt that says what ran off.

        Args:
            ray, last: One that the search suggested, and its last point.
        """
        layout, qp = self._layout, self._layout.qp
        found, _ = self._solve(nearest_point(layout), self._is_feasible)
        if isinstance(found.claim, Halt) and not self._is_feasible(found):
            found = self._without_curvature()
            if found.claim is not Claim.INFEASIBLE and not self._is_feasible(found):
                return None
        if found.claim is Claim.INFEASIBLE:
            return found
        if not self._is_steep(ray):
            ray = next(self._steepest_rays(found.x), ray)
        if ray is not None:
            return Candidate.bare(qp, found.x, Claim.UNBOUNDED, ray)
        distances, near = layout.distances(last), max(layout.distances(found.x).max(), 1.0)
        if not distances.max() > RAN_OFF * near:
            return None
        # The solutions may only be many. Then one within a fence does not lean on it.
        inside, _ = self._solve(fenced(layout, FENCE * near))
        inside.z[np.abs(np.where(inside.z > 0, qp.ub, qp.lb)) > FENCE * near * layout.reach()] = 0.0
        if self._is_solution(inside):
            return inside._replace(claim=Claim.SOLVED)
        drift = np.where(distances > distances.max() ** 0.5, last, 0.0)
        return Candidate.bare(qp, found.x, Halt.NUMERICAL_ERROR, drift)

    def on_edges(self, layout: Layout, last: Candidate) -> Candidate | None:
        """A solution, where the frames have followed a factor towards zero.

        Args:
            layout, last: The search's last ones.
        """
        first, stretches = self._layout, layout.frame.boosts / self._layout.frame.boosts
        stretches[(stretches < STRETCHED) & (stretches > 1 / STRETCHED)] = 1.0
        if (stretches == 1).all():
            return None
        edge, _ = self._solve(on_edges(first.frame, stretches), may_move=False)
        if edge.claim is not Claim.SOLVED:
            return None
        relaxed, _ = self._solve(without_squares(first.frame, stretches != 1), may_move=False)
        # The relaxation has the multipliers of x^4 at zero. Those of sqrt(x) there have no limit.
        for home, lender in (first, relaxed), (layout, last):
            for version in at_exact_point(home, edge.x, home.frame.adopt(lender)):
                if self._is_solution(version):
                    return version
        return None

    def _without_curvature(self) -> Candidate:
        """A contradiction, or else a point that may be feasible."""
        layout = self._layout
        first, runaway = self._solve(without_objective(layout.qp), self._is_feasible)
        if first.claim is Claim.INFEASIBLE or self._is_feasible(first):
            return first
        # A conflict with the domain of 1/x needs multipliers that are exactly zero on its 1.
        rotated = np.isin(np.arange(len(layout.qp.cones)), layout.stacked.factors.rotated)
        if rotated.any():
            domains = without_objective(without_squares(layout.frame, rotated))
            if refuted := self._refute(self._solve(domains, may_move=False)[0]):
                return refuted
        if runaway is not None and (refuted := self._among_suspects(runaway)):
            return refuted
        return self._refute(self._solve(least_violation(layout))[0]) or first

    def _among_suspects(self, forces: Floats) -> Candidate | None:
        for share in SUSPECT_SHARES:
            kept = suspects(self._layout, forces, share)
            found, _ = self._solve(on_suspects(self._layout, kept))
            if found.proof is not None:
                found = found._replace(proof=found.proof * kept[self._layout.qp.n :])
                if refuted := self._refute(found):
                    return refuted
        return None

    def _refute(self, found: Candidate) -> Candidate | None:
        """By an auxiliary problem's proof, or else by its multipliers."""
        found, m, n = self._layout.frame.adopt(found), self._layout.qp.m, self._layout.qp.n
        assert found.w is not None
        x, y, w = found.x[:n], found.y, found.w
        if found.proof is not None:  # it has stood the test at x, which may have run off
            x, (y, w) = 0 * x, np.split(found.proof, [m])
        arguments = self._layout, x, np.append(y, -w)
        return refutation_near(*arguments) or mended_refutation(*arguments)

    def _steepest_rays(self, x: Floats) -> Iterator[Floats]:
        """Where the rays have no room, entries that should be zero are not, until they are held."""
        layout, n = self._layout, self._layout.qp.n
        if not layout.qp.q.any():
            return

        def is_ray(point: Candidate) -> bool:
            return self._is_steep(ray_near(layout, x, point.x))

        moving = np.ones(n, bool)
        for share in (*MOVING_SHARES, None):
            direction = self._solve(steepest_ray(layout, moving), is_ray)[0].x
            if (ray := ray_near(layout, x, direction)) is not None:
                yield ray
            sizes = np.abs(direction) / layout.unit[:n]
            if share is None or not layout.qp.q @ direction < 0:
                return
            moving = sizes > share * sizes.max()

    def _is_solution(self, point: Candidate) -> bool:
        return ConicConditions(self._layout.frame, point, self._tol).worst <= self._tol

    def _is_steep(self, ray: Floats | None) -> bool:
        q = self._layout.qp.q
        return ray is not None and q @ ray < -STEEP * (np.abs(q) @ np.abs(ray))

    def _is_feasible(self, point: Candidate) -> bool:
        """Not far out, where rounding would excuse any violation."""
        bare = Candidate.bare(self._layout.qp, point.x, Claim.UNBOUNDED)
        violation = ConicConditions(self._layout.frame, bare, self._tol).primal
        return violation <= self._tol and not self._layout.is_far(point.x)

    def _solve(
        self, qp: QP, suffices: Callable[[Candidate], bool] | None = None, may_move: bool = True
    ) -> tuple[Candidate, Floats | None]:
        """The answer or the best point, and the search's runaway multipliers."""
        self._monitor.tally("auxiliary_problems")
        tol = min(self._tol, EXACT)
        search = Search(Frame.of(qp), Systems(), tol, self._monitor, self._allowance, suffices)
        found = search.run(may_move) or search.best
        return found._replace(boosts=found.boosts * self._layout.frame.boosts), search.runaway
