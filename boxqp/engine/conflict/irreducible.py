"""Reduce a proof of infeasibility to limits that are all needed.

The dual simplex method's proof names one violated limit and some that are held. The held ones are
independent, so without any one of the limits the rest are independent too, and can all be met. It
is a vertex of the set of proofs, and those are the irreducible ones (Gleeson and Ryan 1990).

Most of a proof's weight tends to lie on the rows that are to blame. So the heaviest few are tried
first, which is quick and gives a short conflict. A limit with a faint multiplier is needed only on
paper, if at all, so another conflict is looked for without it.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from boxqp._qp import QP
from boxqp.core._relaxation import Outcome
from boxqp.core.candidate import Candidate
from boxqp.core.monitor import Monitor
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats
from boxqp.methods.simplex.method import TOLERANCES, step_limit
from boxqp.methods.simplex.polyhedra import polyhedron
from boxqp.settings import Settings
from boxqp.verify.penalty import hard_part
from boxqp.verify.verifier import Judged

FEWEST_ROWS, GROWTH = 16, 8  # the tries before the last then add about a seventh to its cost
FAINT = 1e-7  # of the largest multiplier; solvers' tolerances would hide what such a limit adds
MOST_DROPS = 6  # where so many proofs are all faint, it lies in the problem


def conflicts(qp: QP, judged: Judged, settings: Settings, monitor: Monitor) -> Iterator[Candidate]:
    """Proposals, from ever more rows."""
    candidate, certificate = judged[0], judged[1].certificate
    assert certificate is not None and certificate.y is not None and certificate.z is not None
    multipliers = np.concatenate([certificate.z, certificate.y])
    if candidate.method == "simplex" and _shares(multipliers).min() >= FAINT:
        yield candidate
    hard, A, doubtful = hard_part(qp), qp.A.to_sparse().tocsr(), []
    for rows in _ever_more_rows(hard, np.abs(certificate.y) * (abs(A) @ np.ones(qp.n))):
        columns = np.unique(A[rows].indices)
        lower, upper = np.r_[qp.lb[columns], hard.l[rows]], np.r_[qp.ub[columns], hard.u[rows]]
        for y, least in _proofs(A[rows][:, columns], lower, upper, monitor.deadline):
            proof = np.zeros(qp.m)
            proof[rows] = y
            if least >= FAINT:
                yield candidate._replace(proof=proof)
            else:
                doubtful.append((least, proof))
    for _, proof in sorted(doubtful, key=lambda pair: -pair[0]):
        yield candidate._replace(proof=proof)


def _ever_more_rows(qp: QP, weights: Floats) -> Iterator[Any]:
    heaviest_first, used = np.argsort(-weights, kind="stable"), np.flatnonzero(weights)
    count = FEWEST_ROWS
    while count < len(used):
        yield np.sort(heaviest_first[:count])
        count *= GROWTH
    yield used
    if len(limited := np.flatnonzero(np.isfinite(qp.l) | np.isfinite(qp.u))) > len(used):
        yield limited


def _proofs(
    A: Any, lower: Floats, upper: Floats, deadline: Deadline
) -> Iterator[tuple[Floats, float]]:
    """Row multipliers, and the least share of any. Faint limits are dropped for the next proof."""
    n = A.shape[1]
    model = polyhedron(A, lower[n:], upper[n:], lower[:n], upper[:n])
    model.tolerance = TOLERANCES[1]  # a conflict that the verifier accepts may be that slight
    for _ in range(MOST_DROPS):
        if model.run(deadline, most_steps=step_limit(model)) != Outcome.INFEASIBLE:
            return
        _, y, z = model.answer()
        multipliers = np.concatenate([z, y])
        multipliers[np.isinf(np.where(multipliers > 0, upper, lower))] = 0
        shares = _shares(multipliers * model.units())
        yield multipliers[n:], shares.min()
        if not (faint := shares < FAINT).any():
            return
        lower[faint], upper[faint] = -np.inf, np.inf
        model.change_bounds(lower[:n], upper[:n])
        model.change_row_limits(lower[n:], upper[n:])


def _shares(multipliers: Floats) -> Floats:
    """Of the largest, or one for a limit that takes no part."""
    return np.where(multipliers == 0, 1.0, np.abs(multipliers) / np.abs(multipliers).max())
