"""The sentences of a result's message."""

from boxqp._qp import QP
from boxqp.engine.conflict.naming import explanation
from boxqp.result import MESSAGES, Status
from boxqp.verify.verifier import Judged


def describe(qp: QP, judged: Judged) -> str:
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
