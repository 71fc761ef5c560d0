"""Turn a judged candidate into the user's result. No other code makes one."""

from boxqp._qp import QP
from boxqp.core.monitor import Monitor
from boxqp.engine.conflict.naming import explanation
from boxqp.result import MESSAGES, Result, Status, relative_gap
from boxqp.verify.verifier import Judged


def make_result(qp: QP, judged: Judged, monitor: Monitor, message: str | None = None) -> Result:
    """`message` replaces the one that the status and the notes would give."""
    candidate, verdict = judged
    figures = verdict.figures
    objective, bound = qp.as_stated(figures.objective), qp.as_stated(verdict.bound)
    return Result(
        candidate.x,
        candidate.y,
        candidate.z,
        objective,
        verdict.status,
        message or _describe(qp, judged),
        candidate.method or "none",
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
        None,
        bound,
        relative_gap(objective, bound),
        None if candidate.w is None else qp.cones.split(candidate.w),
        verdict.unlimited,
    )


def _describe(qp: QP, judged: Judged) -> str:
    candidate, verdict = judged
    if verdict.certificate and verdict.certificate.crossed:
        kind, i = verdict.certificate.crossed
        if kind == "bound":
            return f"No point is feasible: lb[{i}] = {qp.lb[i]} lies above ub[{i}] = {qp.ub[i]}."
        return f"No point is feasible: l[{i}] = {qp.l[i]} lies above u[{i}] = {qp.u[i]}."
    if verdict.status is Status.INFEASIBLE and verdict.certificate is None:
        return verdict.reason  # the usual message points to the certificate
    if not (verdict.reason or candidate.note or verdict.certificate):
        return MESSAGES[verdict.status]
    named = explanation(qp, verdict.certificate) if verdict.certificate else ""
    return " ".join(filter(None, (MESSAGES[verdict.status], named, verdict.reason, candidate.note)))
