"""Descend by convex models that keep all the constraints.

Splitting meets the constraints slowly where they form long chains or are ill-conditioned, as in
most linear programs. With a diagonal D >= max(P, 0), the objective lies below its model

    f(x) + grad f(x)'d + d'Dd/2,

so the model's minimizer over the constraints is feasible, and each further one is lower (Pham Dinh
and Le Thi's difference of convex functions). An interior method finds it whatever the conditioning.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.start import Start
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats

MOST_MODELS = 5
PROXIMITY = 0.05  # the share of the splitting's metric in D, which keeps each model bounded
SETTLED = 40  # changes of side that the working set would make as cheaply as another model

ConvexSolver = Callable[[QP], Candidate]


def descend_models(
    qp: QP, x: Floats, scale: Floats, metric: Floats, solve: ConvexSolver
) -> Start | None:
    """The last model's answer, or None if not even the first was solved."""
    diagonal = qp.P.diagonal()
    gershgorin = qp.P.dot_with_size(scale)[1] / scale - np.abs(diagonal) + diagonal
    curvature = np.maximum(gershgorin, 0.0) + PROXIMITY * metric
    D = Matrix.of(sp.diags_array(curvature))
    start, sides = None, np.zeros(qp.n + qp.m, dtype=np.int8)
    for _ in range(MOST_MODELS):
        cost = qp.q + qp.P.dot(x) - curvature * x
        model = qp.replace(P=D, q=cost)
        answer = solve(model)
        if answer.claim is not Claim.SOLVED:
            break
        x, figures = answer.x, FirstOrder(model, answer.x, answer.y, answer.z)
        start = Start(x, answer.y, answer.z, figures.active_rows, figures.active_bounds)
        sides, before = np.concatenate([figures.active_bounds, figures.active_rows]), sides
        if np.count_nonzero(sides != before) < SETTLED:
            break
    return start
