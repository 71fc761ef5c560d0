"""Reduce a proof of infeasibility to limits that are all needed.

The dual simplex method's proof names one violated limit and some that are held. The held ones are
independent, so without any one of the limits the rest are independent too, and can all be met. It
is a vertex of the set of proofs, and those are the irreducible ones (Gleeson and Ryan 1990).

Most of a proof's weight tends to lie on the rows that are to blame. So the heaviest few are tried
first, which is quick and gives a short conflict. Otherwise the whole proof is pushed to a vertex.
A limit with a faint multiplier is needed only on paper, so a conflict is looked for without it.
"""

from collections.abc import Iterator

import numpy as np

from boxqp._qp import QP
from boxqp.core._relaxation import Outcome
from boxqp.core.candidate import Candidate
from boxqp.core.monitor import Monitor
from boxqp.linalg._deadline import Deadline, OutOfTime
from boxqp.linalg.types import Floats
from boxqp.methods.simplex._crossover import reduce_proof
from boxqp.methods.simplex.method import TOLERANCES, step_limit
from boxqp.methods.simplex.polyhedra import polyhedron
from boxqp.settings import Settings
from boxqp.verify.penalty import hard_part
from boxqp.verify.verifier import Judged

FEW_ROWS = (16, 128)  # few enough to be solved from scratch in no time
NOISE = 1e-14  # of the largest multiplier
FAINT = 1e-7  # of it too; solvers' tolerances would hide what such a limit adds
MOST_DROPS = 6  # where so many proofs are all faint, it lies in the problem
MOST_READ = 2000  # limits; a longer conflict is not worth the search for a firmer one


def conflicts(qp: QP, judged: Judged, settings: Settings, monitor: Monitor) -> Iterator[Candidate]:
    """Proposals, the firm ones first."""
    candidate, certificate = judged[0], judged[1].certificate
    assert certificate is not None and certificate.y is not None and certificate.z is not None
    given = np.concatenate([certificate.z, certificate.y])
    if candidate.method == "simplex" and _is_firm(_shares(given), given):
        yield candidate
    doubtful = []
    try:
        for proof, shares in _proofs(hard_part(qp), given, monitor.deadline):
            if _is_firm(shares, proof):
                yield candidate._replace(proof=proof[qp.n :])
            else:
                doubtful.append((shares.min(), proof[qp.n :]))
    except OutOfTime:
        pass  # what has been found is irreducible all the same
    for _, y in sorted(doubtful, key=lambda pair: -pair[0]):
        yield candidate._replace(proof=y)


def _proofs(qp: QP, given: Floats, deadline: Deadline) -> Iterator[tuple[Floats, Floats]]:
    """Basic proofs (z, y) from ever more rows, each with its `_shares` in the method's units."""
    A, y = qp.A.to_sparse().tocsr(), given[qp.n :]
    used, limited = np.flatnonzero(y), np.flatnonzero(np.isfinite(qp.l) | np.isfinite(qp.u))
    heaviest_first = np.argsort(-np.abs(y) * (abs(A) @ np.ones(qp.n)), kind="stable")
    few = [np.sort(heaviest_first[:count]) for count in FEW_ROWS if count < len(used)]
    for rows in (*few, used, limited):
        part = A[rows]
        columns = np.unique(part.indices)
        taken, n = np.concatenate([columns, qp.n + rows]), len(columns)
        lower, upper = np.r_[qp.lb, qp.l][taken], np.r_[qp.ub, qp.u][taken]
        model = polyhedron(part[:, columns], lower[n:], upper[n:], lower[:n], upper[:n])
        model.tolerance = TOLERANCES[1]  # a conflict that the verifier accepts may be that slight
        for attempt in range(MOST_DROPS):
            if rows is used and attempt == 0:
                reduce_proof(model, given[taken], n + int(np.diff(part.indptr).argmax()), deadline)
            elif model.run(deadline, most_steps=step_limit(model)) != Outcome.INFEASIBLE:
                break
            _, found_y, found_z = model.answer()
            found = np.concatenate([found_z, found_y])
            found[np.isinf(np.where(found > 0, upper, lower))] = 0
            if not found.any():
                break
            found[_shares(found * model.units()) < NOISE] = 0
            proof, shares = np.zeros(qp.n + qp.m), _shares(found * model.units())
            proof[taken] = found
            yield proof, shares
            if not (faint := shares < FAINT).any():
                break
            lower[faint], upper[faint] = -np.inf, np.inf
            model.change_bounds(lower[:n], upper[:n])
            model.change_row_limits(lower[n:], upper[n:])


def _shares(multipliers: Floats) -> Floats:
    """Of the largest, or one for a limit that takes no part."""
    return np.where(multipliers == 0, 1.0, np.abs(multipliers) / np.abs(multipliers).max())


def _is_firm(shares: Floats, multipliers: Floats) -> bool:
    return bool(shares.min() >= (FAINT if np.count_nonzero(multipliers) <= MOST_READ else NOISE))
