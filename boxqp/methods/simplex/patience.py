"""When `auto` should leave a problem to the interior method after all.

The number of steps is near the number of rows, but their cost depends on how full the inverse of
the basis becomes, which nothing shows beforehand. So the method starts, and goes on while the work
that seems to remain is less than that of a solve by the interior method. All work is counted and
not timed, in the units of `Model.work`, so that the choice is the same in every run.
"""

import numpy as np

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._elimination import adjacency
from boxqp.linalg._saddle import saddle_matrix
from boxqp.linalg.analysis import order_by_degree
from boxqp.methods.simplex._model import Model

WORK_PER_ENTRY = 800  # of the interior method, for each entry and constraint, without fill
WORK_PER_FLOP = 1.0  # and for each flop of a factorization: twenty of them, at dense speed
# Few sparse rows cannot cost much, and what is hard in them tends to be so for that method too.
FEW_ROWS, LEAST_WORK = 3000, 5e8
USUAL_ENTRIES = 20  # for each constraint; those beyond lie in dense blocks
DENSE_WORTH = 0.1  # and cost the interior method this share
OVERRUN = 2  # times the interior method's work: the most to spend, however near the end seems
STEPS_PER_EQUALITY = 1.2  # from scratch, where each has to be brought in
FEW_ENTRIES, SPARSE_FLOPS = 4000, 150  # too few to fill much; or flops for each that show the same
CHECKS, FIRST_CHECK = 16, 100  # within that work, and the steps before the first


class Patience:
    """One solve's budget of work.

    Attributes:
        next_check: The model's count of iterations from which `holds` looks again.
    """

    def __init__(self, qp: QP, model: Model, is_cold: bool) -> None:
        self._qp, self._model, self._knows_fill = qp, model, False
        is_slight = qp.m <= FEW_ROWS and qp.A.stored <= USUAL_ENTRIES * (qp.n + qp.m)
        self._rival = max(WORK_PER_ENTRY * _weighted_entries(qp), LEAST_WORK * is_slight)
        self._first_work, self._first_step = model.work(), model.iterations
        self._last: tuple[float, int] | None = None
        self._usual_steps = STEPS_PER_EQUALITY * np.count_nonzero(qp.l == qp.u) if is_cold else 0
        self.next_check = model.iterations + FIRST_CHECK

    def limit(self) -> float:
        """The model's work that is not to be passed."""
        return self._first_work + OVERRUN * self._rival

    def holds(self, deadline: Deadline) -> bool:
        model, last = self._model, self._last
        if model.iterations < self.next_check:
            return True
        work, step = self._last = model.work(), model.iterations
        if last is None:  # the work so far was mostly that of setting up
            self.next_check = step + FIRST_CHECK
            return True
        per_step = max((work - last[0]) / (step - last[1]), 1.0)
        self.next_check = step + int(min(4 * (step - last[1]), 1 + self._rival / CHECKS / per_step))
        left = per_step * max(model.violations(), self._usual_steps - (step - self._first_step))
        if (left > self._rival or work > self.limit()) and not self._knows_fill:
            self._knows_fill = True
            self._rival += WORK_PER_FLOP * _factor_flops(self._qp, deadline)
        return left <= self._rival and work <= self.limit()


def has_sparse_factor(qp: QP, deadline: Deadline) -> bool:
    """Whether a QP's basis, which is factorized without symmetry or dense blocks, stays cheap."""
    entries = _entries(qp)
    return entries <= FEW_ENTRIES or _factor_flops(qp, deadline) <= SPARSE_FLOPS * entries


def _entries(qp: QP) -> float:
    return float(qp.A.stored + qp.P.stored + qp.n + qp.m)


def _weighted_entries(qp: QP) -> float:
    usual = min(_entries(qp), (USUAL_ENTRIES + 1) * (qp.n + qp.m))
    return usual + DENSE_WORTH * (_entries(qp) - usual)


def _factor_flops(qp: QP, deadline: Deadline) -> float:
    findings = qp.A.findings_with(qp.P)
    if "by_degree" not in findings:
        K = saddle_matrix(qp.P.compressed(deadline), qp.A.compressed(deadline), deadline)
        graph = adjacency(K, np.arange(K.rows, dtype=np.int32), deadline)
        findings["by_degree"] = order_by_degree(graph, deadline)
    return float(findings["by_degree"].flops)
