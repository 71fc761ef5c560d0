"""Reduce a proof of infeasibility to limits that are all needed.

The dual simplex method's proof names one violated limit and some that are held. The held ones are
independent, so without any one of the limits the rest are independent too, and can all be met. It
is a vertex of the set of proofs, and those are the irreducible ones (Gleeson and Ryan 1990).

Most of a proof's weight tends to lie on the rows that are to blame. So the heaviest few are tried
first, which is quick and gives a short conflict.
"""

from collections.abc import Iterator

import numpy as np

from boxqp._qp import QP
from boxqp.core._relaxation import Outcome
from boxqp.core.candidate import Candidate
from boxqp.core.monitor import Monitor
from boxqp.methods.simplex.method import TOLERANCES, step_limit
from boxqp.methods.simplex.polyhedra import polyhedron
from boxqp.settings import Settings
from boxqp.verify.verifier import Judged

FEWEST_ROWS, GROWTH = 16, 8  # the tries before the last then add about a seventh to its cost


def conflicts(qp: QP, judged: Judged, settings: Settings, monitor: Monitor) -> Iterator[Candidate]:
    """Proposals, from ever more rows."""
    candidate, verdict = judged
    assert verdict.certificate is not None and verdict.certificate.y is not None
    y, A = verdict.certificate.y, qp.A.to_sparse().tocsr()
    weights = np.abs(y) * (abs(A) @ np.ones(qp.n))
    used = np.flatnonzero(y)
    heaviest_first = used[np.argsort(-weights[used], kind="stable")]
    count = 0
    while count < len(used):
        count = max(GROWTH * count, FEWEST_ROWS)
        rows = np.sort(heaviest_first[:count])
        part = A[rows]
        columns = np.unique(part.indices)
        model = polyhedron(part[:, columns], qp.l[rows], qp.u[rows], qp.lb[columns], qp.ub[columns])
        # All the rows are known to conflict, if only by less than the usual tolerance.
        for model.tolerance in TOLERANCES if count >= len(used) else TOLERANCES[:1]:
            if model.run(monitor.deadline, most_steps=step_limit(model)) == Outcome.INFEASIBLE:
                proof = np.zeros(qp.m)
                proof[rows] = model.answer()[1]
                yield candidate._replace(proof=proof)
