"""Turn a judged candidate into the user's result."""

from boxqp._qp import QP
from boxqp.core.candidate import Candidate
from boxqp.core.monitor import Monitor
from boxqp.result import MESSAGES, Result, Status
from boxqp.verify.verifier import Verdict


def make_result(qp: QP, candidate: Candidate, verdict: Verdict, monitor: Monitor) -> Result:
    figures = verdict.figures
    crossed = verdict.certificate and verdict.certificate.crossed
    return Result(
        candidate.x,
        candidate.y,
        candidate.z,
        qp.as_stated(figures.objective),
        verdict.status,
        describe_crossing(qp, crossed) if crossed else describe(verdict.status, candidate.note),
        monitor.method,
        monitor.iterations,
        monitor.factorizations,
        monitor.deadline.elapsed(),
        figures.primal,
        figures.dual,
        figures.complementarity,
        figures.active_rows,
        figures.active_bounds,
        verdict.certificate,
        monitor.statistics,
        figures.violation,
    )


def describe(status: Status, note: str) -> str:
    return f"{MESSAGES[status]} {note}" if note else MESSAGES[status]


def describe_crossing(qp: QP, crossed: tuple[str, int]) -> str:
    kind, i = crossed
    if kind == "bound":
        return f"No point is feasible: lb[{i}] = {qp.lb[i]} lies above ub[{i}] = {qp.ub[i]}."
    return f"No point is feasible: l[{i}] = {qp.l[i]} lies above u[{i}] = {qp.u[i]}."
