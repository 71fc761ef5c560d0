"""Turn a judged candidate into the user's result. No other code makes one."""

from cpython.object cimport Py_TYPE, descrsetfunc
from cpython.time cimport monotonic

from boxqp._qp cimport QP
from boxqp.core._counters cimport Counters

from dataclasses import fields

from boxqp.engine.messages import describe
from boxqp.result import MESSAGES, Result, Status, relative_gap

cdef object OPTIMAL = Status.OPTIMAL, PLAINLY_OPTIMAL = MESSAGES[Status.OPTIMAL]
cdef object NEW_OBJECT = object.__new__
cdef tuple SLOTS = tuple([getattr(Result, field.name) for field in fields(Result)])


cdef object filled_result(tuple values):
    """`Result(*values)`, whose `__init__` in Python takes longer than a step of a small solve."""
    cdef descrsetfunc set_slot = Py_TYPE(SLOTS[0]).tp_descr_set
    cdef Py_ssize_t k
    if len(values) != len(SLOTS):
        raise TypeError("a result needs a value for each of its fields")
    result = NEW_OBJECT(Result)
    for k in range(len(SLOTS)):
        set_slot(SLOTS[k], result, values[k])
    return result


def make_result(QP qp not None, judged, Counters monitor not None, message=None):
    """`message` replaces the one that the status and the notes would give."""
    candidate, verdict = judged
    # By position, which is quicker than by name.
    x, y, z, _claim, _proof, note, method, w, _boosts = <tuple>candidate
    status, figures, certificate, _lower_point, bound, reason, unlimited = <tuple>verdict
    objective, bound = qp.as_stated(figures.objective), qp.as_stated(bound)
    if not message:
        plain = status is OPTIMAL and not (note or reason)
        message = PLAINLY_OPTIMAL if plain else describe(qp, judged)
    return filled_result((
        x,
        y,
        z,
        objective,
        status,
        message,
        method or "none",
        monitor._steps.iterations,
        monitor._ledger.factorizations,
        monotonic() - monitor.deadline.started,
        figures.primal,
        figures.dual,
        figures.complementarity,
        figures.active_rows,
        figures.active_bounds,
        certificate,
        monitor.statistics,
        figures.violation,
        None,
        bound,
        relative_gap(objective, bound),
        None if w is None else qp.cones.split(w),
        unlimited,
    ))
