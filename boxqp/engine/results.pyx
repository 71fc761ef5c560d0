"""Turn a judged candidate into the user's result. No other code makes one."""

from cpython.time cimport monotonic

from boxqp._qp cimport QP
from boxqp.core._counters cimport Counters

from boxqp.engine.messages import describe
from boxqp.result import MESSAGES, Result, Status, relative_gap

cdef object OPTIMAL = Status.OPTIMAL, PLAINLY_OPTIMAL = MESSAGES[Status.OPTIMAL]


def make_result(QP qp not None, judged, Counters monitor not None, message=None):
    """`message` replaces the one that the status and the notes would give."""
    candidate, verdict = judged
    figures, status = verdict.figures, verdict.status
    objective, bound = qp.as_stated(figures.objective), qp.as_stated(verdict.bound)
    if not message:
        plain = status is OPTIMAL and not (candidate.note or verdict.reason)
        message = PLAINLY_OPTIMAL if plain else describe(qp, judged)
    return Result(
        candidate.x,
        candidate.y,
        candidate.z,
        objective,
        status,
        message,
        candidate.method or "none",
        monitor._steps.iterations,
        monitor._ledger.factorizations,
        monotonic() - monitor.deadline.started,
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
