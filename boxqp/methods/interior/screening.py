"""Re-solve a problem with far more rows than variables on the rows near their limits alone.

The others are taken to stay on their sides: a satisfied one is dropped, and a violated soft one
becomes a linear cost. That never raises the objective at any point, so an answer at which they
have all stayed solves the whole problem. Otherwise the rows near that answer join in.
"""

from collections.abc import Callable

import numpy as np

from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.start import Start
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags, Floats
from boxqp.methods.interior.warm import Guess, guess_from

LEAST_ROWS, LEAST_ROWS_PER_VARIABLE = 1000, 10
NEAR_SHARE, NEAR_PER_VARIABLE = 0.1, 3
ROUNDS = 4


def is_tall(qp: QP) -> bool:
    return qp.m >= max(LEAST_ROWS, LEAST_ROWS_PER_VARIABLE * qp.n)


def solve_on_near_rows(
    qp: QP, guess: Guess, solve: Callable[[QP, Guess], Candidate | None]
) -> Candidate | None:
    """The solution, or None if `solve` fails or too many rows turn out to matter."""
    n = qp.n
    lengths = qp.A.dot_with_size(np.ones(n))[1] + np.finfo(float).tiny
    rows = qp.A.data if qp.A.is_dense else qp.A.to_sparse()
    near = np.abs(guess.sides[n:]) == 1
    for _ in range(ROUNDS):
        values = qp.A.dot(guess.x)
        beyond = _beyond(qp, values)
        near |= _nearest(qp, values, lengths) | (beyond != guess.sides[n:] // 2)
        if np.count_nonzero(near) > qp.m / 2:
            return None
        y, kept = np.where(near | (beyond == 0), 0.0, guess.y), np.flatnonzero(near)
        part = QP(
            qp.P,
            qp.q + qp.A.transposed_dot(y),
            Matrix.of(rows[kept]),
            qp.l[kept],
            qp.u[kept],
            qp.lb,
            qp.ub,
            rho=None if qp.rho is None else qp.rho[kept],
        )
        sides = np.concatenate([guess.sides[:n], guess.sides[n:][kept]])
        found = solve(part, Guess(guess.x, guess.y[kept], guess.z, sides))
        if found is None or found.claim is not Claim.SOLVED:
            return None
        y[kept] = found.y
        strayed = ~near & (_beyond(qp, qp.A.dot(found.x)) != beyond)
        if not strayed.any():
            return Candidate(found.x, y, found.z, Claim.SOLVED)
        near |= strayed
        figures = FirstOrder(qp, found.x, y, found.z)
        start = Start(found.x, y, found.z, figures.active_rows, figures.active_bounds)
        guess = guess_from(qp, start, None) or guess
    return None


def _beyond(qp: QP, values: Floats) -> Floats:
    return (values > qp.u).astype(float) - (values < qp.l)


def _nearest(qp: QP, values: Floats, lengths: Floats) -> Flags:
    distances = np.minimum(np.abs(values - qp.l), np.abs(values - qp.u)) / lengths
    count = max(int(NEAR_SHARE * qp.m), NEAR_PER_VARIABLE * qp.n)
    return distances < np.partition(distances, count)[count]
