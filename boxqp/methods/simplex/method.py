"""The sparse dual active-set method as the engine sees it."""

import numpy as np

from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.core._relaxation import Outcome
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.monitor import HALTS, Monitor, OutOfIterations, halt_of
from boxqp.core.start import Start
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.curvature import negative_direction
from boxqp.linalg.types import Floats
from boxqp.methods.simplex._crossover import cross_over, finish_at_vertex
from boxqp.methods.simplex._linear import LinearRelaxation
from boxqp.methods.simplex._model import Model
from boxqp.methods.simplex.patience import Patience, has_sparse_factor
from boxqp.methods.simplex.relaxation import sparse_relaxation
from boxqp.settings import Settings

STEPS_PER_CONSTRAINT, LEAST_STEPS = 20, 1000  # one or two for each is usual
# Its own tolerance is on scaled data. Where that was not enough for `tol`, the next is tried.
TOLERANCES = (1e-9, 1e-11, 1e-13)
SPARSER_REPORTS = 30  # steps after which reports are one step further apart: each costs dozens
NOT_CONVEX = "P is indefinite, and method='simplex' is for convex problems: use method='auto'."


class SimplexMethod:
    """Keeps the basis with its factors for as long as P and A stay the same.

    Under `auto` it gives up where its steps prove dear, unless the start is `near` the end.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._kept: tuple[QP, Model] | None = None
        self._fill: tuple[Matrix, Matrix, bool] | None = None
        self._last_x: Floats | None = None

    def solve(self, qp: QP, start: Start, monitor: Monitor) -> Candidate:
        is_trial = self._settings.method == "auto" and not start.near
        try:
            if self._is_indefinite(qp, monitor):
                return Candidate.bare(qp, start.x, Halt.NUMERICAL_ERROR, note=NOT_CONVEX)
            if is_trial and self._is_too_full(qp, monitor):
                raise OutOfIterations
        except HALTS as halt:
            return Candidate.bare(qp, start.x, halt_of(halt))
        model = self._model_for(qp)
        factorizations = model.factorizations
        is_cold = start.y is None and self._last_x is None
        patience = Patience(qp, model, is_cold) if is_trial else None
        try:
            self._begin(model, start, np.inf if patience is None else patience.limit(), monitor)
            candidate = self._solve(qp, model, patience, monitor)
        except HALTS as halt:
            x, y, z = model.answer()
            candidate = Candidate(np.clip(x, qp.lb, qp.ub), y, z, halt_of(halt))
        monitor.factorizations += model.factorizations - factorizations
        self._last_x = candidate.x.copy()
        return candidate

    def _is_indefinite(self, qp: QP, monitor: Monitor) -> bool:
        """`auto` has asked already."""
        if self._settings.method == "auto" or (self._kept and self._kept[0].P is qp.P):
            return False
        solver = self._settings.linear_solver
        return negative_direction(qp.P, qp.lb < qp.ub, solver, monitor.deadline) is not None

    def _is_too_full(self, qp: QP, monitor: Monitor) -> bool:
        if self._fill is None or self._fill[:2] != (qp.P, qp.A):
            is_full = qp.P.data.any() and not has_sparse_factor(qp, monitor.deadline)
            self._fill = qp.P, qp.A, bool(is_full)
        return self._fill[2]

    def _model_for(self, qp: QP) -> Model:
        if self._kept is None or (self._kept[0].P, self._kept[0].A) != (qp.P, qp.A):
            model, self._last_x = sparse_relaxation(qp), None
        else:
            model = self._kept[1]
            model.change_bounds(qp.lb, qp.ub)
            model.change_row_limits(qp.l, qp.u)
            model.change_costs(qp.q)
        self._kept = qp, model
        return model

    def _begin(self, model: Model, start: Start, most_work: float, monitor: Monitor) -> None:
        """From the model's own basis, unless the start is another answer than its last."""
        x, y, z, rows, bounds = start.x, start.y, start.z, start.active_rows, start.active_bounds
        if x is None or y is None or z is None or rows is None or bounds is None:
            return
        if self._last_x is not None and np.array_equal(x, self._last_x):
            return
        sides = model.sides_near(x, y, z, np.concatenate([bounds, rows]))
        if isinstance(model, LinearRelaxation):
            pushes = model.iterations
            cross_over(model, x, y, sides, monitor.deadline, most_work)
            monitor.tally("pushes", model.iterations - pushes)
        else:
            model.start_from(sides)

    def _solve(
        self, qp: QP, model: Model, patience: Patience | None, monitor: Monitor
    ) -> Candidate:
        allowance = monitor.allowance(step_limit(model))
        answers = []
        for model.tolerance in TOLERANCES:
            outcome = _run(model, allowance, patience, monitor)
            if outcome != Outcome.SOLVED:
                break
            if isinstance(model, LinearRelaxation) and self._settings.vertex:
                finish_at_vertex(model, monitor.deadline)
            answer = Candidate(*model.answer(), Claim.SOLVED)
            figures = FirstOrder(qp, answer.x, answer.y, answer.z)
            if figures.meets(self._settings.tol):
                return answer
            answers.append((figures.worst, answer))
        x, y, _ = model.answer()
        if outcome == Outcome.INFEASIBLE:
            return Candidate.bare(qp, x, Claim.INFEASIBLE, y)
        if outcome == Outcome.UNBOUNDED:
            return Candidate.bare(qp, x, Claim.UNBOUNDED, model.direction())
        if answers:
            return min(answers, key=lambda pair: pair[0])[1]
        return Candidate.bare(qp, np.nan_to_num(x), Halt.NUMERICAL_ERROR)


def step_limit(model: Model) -> int:
    return LEAST_STEPS + STEPS_PER_CONSTRAINT * (model.n + model.m)


def _run(model: Model, allowance: int, patience: Patience | None, monitor: Monitor) -> Outcome:
    """With pauses for an observer and for `patience`. It may raise one of `HALTS`."""
    while True:
        before, steps = model.iterations, allowance - monitor.iterations
        if monitor.observed:
            steps = min(steps, 1 + monitor.iterations // SPARSER_REPORTS)
        if patience is not None:
            steps = min(steps, patience.next_check - before)
        try:
            outcome = model.run(monitor.deadline, most_steps=max(steps, 0))
        finally:
            monitor.iterations += model.iterations - before
        if monitor.observed and model.iterations > before:
            x, y, z = model.answer()
            monitor.report(*((x, 0 * y, 0 * z) if outcome == Outcome.INFEASIBLE else (x, y, z)))
        if outcome != Outcome.OUT_OF_STEPS:
            return outcome
        if monitor.iterations >= allowance:
            raise OutOfIterations
        if patience is not None and not patience.holds(monitor.deadline):
            raise OutOfIterations
