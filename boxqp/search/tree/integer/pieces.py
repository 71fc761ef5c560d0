"""Join the values of an integer's square by straight lines, around the relaxation's point.

Between two whole numbers the chord lies above the square, which is the convex hull of the integer
points. With x = k + sum(f) + a - b, 0 <= f <= 1 and a, b >= 0, the square becomes

    k^2 + sum((2 (k + i) + 1) f_i) + (2 (k + PIECES) a + a^2) + (b^2 - 2 k b),

whose slopes rise, so that the parts fill in order. It equals x^2 wherever x is whole.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.search.tree.integer.convexify import as_matrix, separate_squares
from boxqp.search.tree.integer.fixed import FixedIntegers
from boxqp.search.tree.integer.model import Model
from boxqp.search.tree.integer.relaxations import solve_once

PIECES = 3  # the chord at the relaxation's point, and one to each side


def piecewise_form(model: Model, fixed: FixedIntegers, deadline: Deadline) -> Model | None:
    """For a convex model. None if no integer has a square that is in no product."""
    qp = model.qp
    chosen = np.flatnonzero(separate_squares(qp) & model.integer)
    if not len(chosen) or (solved := solve_once(qp, model.start, fixed, deadline)) is None:
        return None
    count, parts = len(chosen), PIECES + 2
    d, k = qp.P.diagonal()[chosen], np.floor(solved[0][chosen]) - PIECES // 2
    slopes = [*(k + i + 0.5 for i in range(PIECES)), k + PIECES, -k]
    beyond = np.maximum([qp.ub[chosen] - k - PIECES, k - qp.lb[chosen]], 0.0)
    removed = np.zeros(qp.n)
    removed[chosen] = d
    diagonal = sp.diags_array(np.concatenate([np.zeros(PIECES * count), d, d]))
    sums = sp.kron(np.append(-np.ones(PIECES + 1), 1.0)[None], sp.eye_array(count))
    selection = sp.csc_array((np.ones(count), (np.arange(count), chosen)), shape=(count, qp.n))
    pieced = QP(
        as_matrix(sp.block_diag([qp.P.to_sparse() - sp.diags_array(removed), diagonal])),
        np.concatenate([qp.q, *(d * slope for slope in slopes)]),
        as_matrix(sp.block_array([[qp.A.to_sparse(), None], [selection, sums]])),
        np.append(qp.l, k),
        np.append(qp.u, k),
        np.append(qp.lb, np.zeros(parts * count)),
        np.concatenate([qp.ub, np.ones(PIECES * count), *beyond]),
        qp.r + float(d @ k**2) / 2,
        integer=np.append(model.integer, np.zeros(parts * count, bool)),
    )
    return replace(model, qp=pieced, shift=np.zeros(pieced.n), start=None)
