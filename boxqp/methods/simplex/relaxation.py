"""The sparse `Relaxation` of a convex problem."""

from boxqp._qp import QP
from boxqp.methods.simplex._linear import LinearRelaxation
from boxqp.methods.simplex._model import Model
from boxqp.methods.simplex._quadratic import QuadraticRelaxation


def sparse_relaxation(qp: QP) -> Model:
    """Of P, q, A and the limits, whose sizes set its units. P is semidefinite and may be zero."""
    return QuadraticRelaxation(qp) if qp.P.data.any() else LinearRelaxation(qp)
