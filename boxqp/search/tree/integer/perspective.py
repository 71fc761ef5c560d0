"""The perspective form, for variables that a binary switches off.

Let w be 1 where the switch is on, and t the distance of the variable from its value when off. If
P - diag(d) is semidefinite, the part d t^2/2 may be replaced by the larger d t^2/(2w). That is no
quadratic, but for any slope p it lies above

    d ((t - p w)^2 + 2 p t - p^2 w) / 2,

which is convex, equals d t^2/2 at all integer points, and touches the perspective where t = p w.
With the slopes of the perspective's own minimum the root gets its whole bound, and the nodes stay
QPs of the same size. With the square divided by the last w, the same expression is the
perspective's second-order model, so the slopes are found by Newton's method.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats, Ints, Sides
from boxqp.search.tree.integer._tightening import switches
from boxqp.search.tree.integer.convexify import (
    as_matrix,
    diagonal_blocks,
    is_convex,
    schur_complement,
)
from boxqp.search.tree.integer.diagonal import Diagonal
from boxqp.search.tree.integer.fixed import FixedIntegers
from boxqp.search.tree.integer.model import Model
from boxqp.search.tree.integer.relaxations import is_large, solve_once

Solve = Callable[[QP, Sides | None], tuple[Floats, Sides] | None]

LARGEST_BLOCK = 600
MOST_PROBED = 10**9  # binaries times variables, for which finding the switches takes seconds
DIAGONAL_ROUNDS = 3
NEWTON_STEPS = 4
LEAST_ON = 0.05  # the w below which the model's curvature no longer grows
SHARED_WEIGHT = 0.1  # of the mean, for the variables that only deeper nodes use
DEEPER = 1.3  # a switch that only rows put a price on is dearer below the root
SETTLED = 0.01  # a relative change of the slopes, whose square is lost from the bound
KEPT = 1 - 1e-6  # of a separate square, so that rounding leaves the form convex


def perspective_form(model: Model, fixed: FixedIntegers, deadline: Deadline) -> Model | None:
    """For a convex model. None if no square is switched."""
    qp = model.qp
    if int(model.binary.sum()) * qp.n > MOST_PROBED:
        return None
    switch, off, rest = switches(qp, deadline)
    is_switched = (switch >= 0) & (qp.P.diagonal() > 0)
    if not is_switched.any():
        return None
    alone, blocks = diagonal_blocks(qp.P)
    d, diagonals = np.where(alone & is_switched, KEPT * qp.P.diagonal(), 0.0), []
    for block in blocks:
        if len(block) <= LARGEST_BLOCK and is_switched[block].any():
            deadline.check()
            S = schur_complement(qp.P.to_sparse()[:, block][block].toarray(), is_switched[block])
            if S is not None and (diagonal := Diagonal(S)).is_possible:
                d[block[is_switched[block]]] = diagonal.d
                diagonals.append((block[is_switched[block]], diagonal))
    if not d.any():
        return None
    members = np.flatnonzero(d).astype(np.int32)
    form = _Form(qp, members, switch[members], off[members], rest[members], d[members])
    form.sides, solve = model.start, partial(solve_once, fixed=fixed, deadline=deadline)
    if not form.fit_slopes(1, solve):
        return None
    weights = np.zeros(qp.n)
    for _ in range(DIAGONAL_ROUNDS if diagonals else 0):
        weights[members] += form.weights()
        for block, diagonal in diagonals:
            shared = SHARED_WEIGHT * weights[block].mean() or 1.0
            diagonal.maximize(weights[block] + shared, deadline)
            d[block] = diagonal.d
        form.change_diagonal(d[members])
        form.fit_slopes(NEWTON_STEPS // 2, solve)
    form.fit_slopes(NEWTON_STEPS, solve)
    form.steepen()
    lifted = form.quadratic(np.ones(len(members)))
    start = None if is_large(lifted) else form.sides
    return replace(model, qp=lifted, start=start) if is_convex(lifted, deadline) else None


class _Form:
    def __init__(
        self, qp: QP, members: Ints, switch: Ints, off: Floats, rest: Floats, d: Floats
    ) -> None:
        self._qp, self._members, self._switch, self._d = qp, members, switch, d
        self._off, self._rest = off, rest
        self._sign = np.where(off == qp.lb[switch], 1.0, -1.0)
        self._p, self._t, self._w = np.zeros(len(d)), np.zeros(len(d)), np.ones(len(d))
        self.sides: Sides | None = None

    def quadratic(self, stiffness: Floats) -> QP:
        """The problem with each square (t - p w)^2 multiplied by its stiffness."""
        qp, j, k, d, rest = self._qp, self._members, self._switch, self._d, self._rest
        slope, firm = self._p * self._sign, d * stiffness
        offset = slope * self._off - rest  # t - p w = x[j] - slope x[k] + offset
        values = np.concatenate([firm - d, -firm * slope, -firm * slope, firm * slope**2])
        places = np.concatenate([j, j, k, k]), np.concatenate([j, k, j, k])
        P = as_matrix(qp.P.to_sparse() + sp.csc_array((values, places), shape=(qp.n, qp.n)))
        q = qp.q - np.bincount(k, slope * (firm * offset + d * self._p / 2), qp.n)
        q[j] += firm * offset + d * (self._p + rest)
        constants = firm * offset**2 + d * (self._p * (slope * self._off - 2 * rest) - rest**2)
        return qp.replace(P=P, q=q, r=qp.r + constants.sum() / 2)

    def fit_slopes(self, steps: int, solve: Solve) -> bool:
        qp, j = self._qp, self._members
        for _ in range(steps):
            stiffness = 1 / np.maximum(self._w, LEAST_ON)
            if (solved := solve(self.quadratic(stiffness), self.sides)) is None:
                return False
            x, self.sides = solved
            self._t, self._w = x[j] - self._rest, self._sign * (x[self._switch] - self._off)
            p = self._p + stiffness * (self._t - self._p * self._w)
            if not self._p.any():  # nothing is known yet of the cost of a switch
                p = self._first_slopes()
            before, self._p = self._p, np.clip(p, qp.lb[j] - self._rest, qp.ub[j] - self._rest)
            if self._d @ (self._p - before) ** 2 <= SETTLED**2 * (self._d @ self._p**2):
                break
        return True

    def _first_slopes(self) -> Floats:
        """Those that repay a switch's own cost, or else as if a few switches were to carry all."""
        root = np.sqrt(self._d)
        direction = np.where(
            self._t != 0, np.sign(self._t), self._qp.lb[self._members] >= self._rest
        )
        cost = self._sign * self._qp.q[self._switch] / np.bincount(self._switch)[self._switch]
        size = np.where(cost > 0, np.sqrt(2 * np.abs(cost)), np.abs(root * self._t).max())
        return direction * size / root

    def weights(self) -> Floats:
        """The rates at which the bound grows with the roots of the diagonal."""
        return np.sqrt(self._d) * np.abs(self._p * self._t) * np.clip(1 - self._w, 0.1, 1)

    def steepen(self) -> None:
        self._p = np.where(self._qp.q[self._switch] == 0, DEEPER, 1.0) * self._p

    def change_diagonal(self, d: Floats) -> None:
        self._p, self._d = self._p * np.sqrt(self._d / d), d
