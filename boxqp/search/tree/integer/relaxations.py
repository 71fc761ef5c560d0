"""The method that solves a model's nodes."""

from boxqp._qp import QP
from boxqp.core._relaxation import Relaxation
from boxqp.search.tree.integer._pivoting import Pivoting


def relaxation_of(qp: QP, spare_rows: int = 0) -> Relaxation:
    return Pivoting(qp, spare_rows)
