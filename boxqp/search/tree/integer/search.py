"""Prove the optimum of a problem with integer variables."""

from collections.abc import Iterable
from contextlib import suppress
from math import inf

import numpy as np

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.monitor import Monitor
from boxqp.core.start import Start
from boxqp.engine.local_solver import LocalSolver
from boxqp.linalg._deadline import Deadline, OutOfTime
from boxqp.linalg.types import Floats
from boxqp.result import Status
from boxqp.search.tree.incumbent import Incumbent
from boxqp.search.tree.integer._tightening import tightened
from boxqp.search.tree.integer.completion import Completion
from boxqp.search.tree.integer.explorer import IntegerExplorer, UnboundedRelaxation
from boxqp.search.tree.integer.fixed import FixedIntegers, Unbounded
from boxqp.search.tree.integer.model import Model, objective_step, without_objective
from boxqp.search.tree.integer.plan import explorers_for
from boxqp.search.tree.nodes import Explorer
from boxqp.search.tree.tree import Tree
from boxqp.settings import Settings
from boxqp.verify.bounds import AllowedGap
from boxqp.verify.certificates import prove_unbounded
from boxqp.verify.integers import judge_integer
from boxqp.verify.verdict import Judged

LAST_SOLVE_SECONDS = 0.2  # past a time limit, for the multipliers of the incumbent


def prove_integer(qp: QP, start: Start, settings: Settings, monitor: Monitor) -> Judged:
    if qp.crossed():
        return LocalSolver(settings).solve(qp, start, monitor)
    return _Search(qp, settings, monitor).run(start)


class _Search:
    def __init__(self, qp: QP, settings: Settings, monitor: Monitor) -> None:
        self._qp, self._settings, self._monitor = qp, settings, monitor
        self._fixed = FixedIntegers(qp, settings)
        self._tight = tightened(qp)
        # Implied bounds tell what the objective's terms can be, where they vanish at the optimum.
        box = self._tight or qp
        self._allowed = AllowedGap(
            qp.replace(lb=box.lb, ub=box.ub), settings.gap, settings.absolute_gap
        )
        complete = Completion(box, self._fixed, settings.seed)
        self._incumbent = Incumbent(qp, settings.tol, self._allowed, complete)
        self._bound, self._method = -inf, "integer"
        self._unlimited: tuple[int, ...] = ()

    def run(self, start: Start) -> Judged:
        try:
            candidate = self._answer(self._search(start))
        except OutOfTime:
            candidate = self._answer(Halt.TIME_LIMIT)
        except Unbounded as found:
            x, certificate = found.args
            candidate = Candidate.bare(self._qp, x, Claim.UNBOUNDED, certificate.ray)
        candidate = candidate._replace(method=self._method)
        return candidate, judge_integer(
            self._qp, candidate, self._bound, self._settings.tol, self._allowed, self._unlimited
        )

    def _search(self, start: Start) -> Halt | None:
        incumbent, deadline = self._incumbent, self._monitor.deadline
        if (tight := self._tight) is None:
            self._bound = inf
            return None
        incumbent.step = objective_step(tight)
        if start.x is not None:
            self._take_start(start.x)
        try:
            explorers = explorers_for(tight, self._fixed, self._settings, deadline)
            return self._grow(explorers, incumbent, shares=True)
        except UnboundedRelaxation:
            return self._search_without_bounds(tight)

    def _take_start(self, x: Floats) -> None:
        """Its integers are taken at their word, and then the rest is solved for."""
        deadline = self._monitor.deadline
        if deadline.remaining() < LAST_SOLVE_SECONDS:
            deadline = Deadline(LAST_SOLVE_SECONDS)
        if (solved := self._fixed(x, deadline)) is None or not self._incumbent.offer(solved):
            self._incumbent.improve_from(x, deadline)

    def _grow(
        self, explorers: Iterable[Explorer], incumbent: Incumbent, shares: bool = False
    ) -> Halt | None:
        executor = self._settings.executor if shares else None
        report = self._report if incumbent is self._incumbent else None
        tree = Tree(explorers, incumbent, self._monitor, executor, report)
        halt = tree.run()
        if report is not None or tree.bound == inf:
            self._bound = tree.bound
        self._method = tree.method
        return halt

    def _report(self, tree: Tree) -> None:
        monitor, best = self._monitor, tree.incumbent
        monitor.report_search(best.x, best.objective, tree.bound, monitor.iterations, tree.method)

    def _search_without_bounds(self, tight: QP) -> Halt | None:
        """Find any integer point and look for a ray from it. Failing that, visit every leaf."""
        qp, deadline = self._qp, self._monitor.deadline
        fixed = FixedIntegers(plain := without_objective(qp), self._settings)
        anywhere = Incumbent(plain, self._settings.tol, AllowedGap(plain, 0.0, 0.0), fixed)
        explorers = explorers_for(without_objective(tight), fixed, self._settings, deadline)
        halt = self._grow(explorers, anywhere)
        if anywhere.x is None:
            return halt
        self._incumbent.offer(anywhere.x)
        relaxed = qp.replace(lb=np.maximum(qp.lb, tight.lb), ub=np.minimum(qp.ub, tight.ub))
        certificate = self._fixed.solve_continuous(relaxed, anywhere.x, deadline)[1].certificate
        ray = None if certificate is None else certificate.ray
        if ray is not None and (certificate := prove_unbounded(qp, anywhere.x, ray)) is not None:
            raise Unbounded(anywhere.x, certificate)
        model, infinite = Model.of(tight).blind(), np.isinf(tight.ub - tight.lb)
        self._unlimited = tuple(np.flatnonzero(infinite & (np.diff(tight.P.indptr) > 0)).tolist())
        if (infinite & model.integer).any():
            self._incumbent.improve_from(anywhere.x, deadline)
            return halt
        return self._grow(
            [IntegerExplorer("integer", inf, lambda _: model, self._fixed)], self._incumbent
        )

    def _answer(self, halt: Halt | None) -> Candidate:
        qp, incumbent, deadline = self._qp, self._incumbent, self._monitor.deadline
        if incumbent.x is None:
            x = self._fixed.rounded(np.zeros(qp.n))
            if self._bound == inf:
                return Candidate.bare(qp, x, Claim.INFEASIBLE, self._contradiction())
            return Candidate.bare(qp, x, halt or Claim.SOLVED)
        if deadline.remaining() < LAST_SOLVE_SECONDS:
            deadline = Deadline(LAST_SOLVE_SECONDS)
        claim = halt or Claim.SOLVED
        with suppress(OutOfTime):
            solved = self._fixed.solve(incumbent.x, deadline)
            if solved is not None and self._is_as_good(solved.x):
                return solved._replace(claim=claim, note="")
        return Candidate.bare(qp, incumbent.x, claim)

    def _is_as_good(self, x: Floats) -> bool:
        """Whether the last solve has kept the objective within what the search left to spare."""
        qp, incumbent = self._qp, self._incumbent
        objective = float(x @ (qp.P.dot(x) / 2 + qp.q))
        if objective <= incumbent.objective:
            return True
        allowed = self._allowed(x, objective)
        proved = self._bound if self._bound >= incumbent.cutoff else incumbent.objective
        return objective - proved <= allowed

    def _contradiction(self) -> Floats | None:
        """Multipliers that refute the rows without the integers' help, if the root was refuted."""
        if self._monitor.iterations > 1:
            return None
        with suppress(OutOfTime):
            plain = without_objective(self._qp)
            verdict = self._fixed.solve_continuous(plain, None, self._monitor.deadline)[1]
            if verdict.status == Status.INFEASIBLE and verdict.certificate is not None:
                return verdict.certificate.y
        return None
