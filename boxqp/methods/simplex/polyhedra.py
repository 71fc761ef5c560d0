"""Sets of linear limits without an objective, from which vertices, conflicts and rays are taken."""

from typing import Any

import numpy as np

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix, zero_matrix
from boxqp.linalg.types import Floats
from boxqp.methods.simplex._crossover import cross_over
from boxqp.methods.simplex._linear import LinearRelaxation


def polyhedron(A: Any, l: Floats, u: Floats, lb: Floats, ub: Floats) -> LinearRelaxation:
    n = len(lb)
    return LinearRelaxation(QP(zero_matrix(n, n), np.zeros(n), Matrix.of(A), l, u, lb, ub))


def push_to_vertex(
    model: LinearRelaxation, x: Floats, is_equality: Any, deadline: Deadline
) -> Floats:
    """From a point of the model that is on no bound, and on no rows but its equalities."""
    sides = np.concatenate([np.zeros(len(x), np.int8), is_equality.astype(np.int8)])
    cross_over(model, x, None, sides, deadline)
    return model.answer()[0]
