"""The method that solves a model's nodes."""

from boxqp._qp import QP
from boxqp.core._relaxation import Relaxation
from boxqp.methods.simplex.relaxation import sparse_relaxation
from boxqp.search.tree.integer._pivoting import Pivoting

SMALL = 450  # variables and rows, up to which an explicit inverse is quicker than sparse factors
LARGEST_DENSE = 2000  # the same for dense data, where the inverse's memory sets the limit
DENSE = 0.03  # of the entries of [P A'; A 0] that P alone fills


def suits_inverse(qp: QP) -> bool:
    order = qp.n + qp.m
    return order <= SMALL or (order <= LARGEST_DENSE and qp.P.stored >= DENSE * order**2)


def relaxation_of(qp: QP, by_inverse: bool, spare_rows: int = 0) -> Relaxation:
    """The explicit inverse is the less stable of the two, so its failures go to the other."""
    return Pivoting(qp, spare_rows) if by_inverse else sparse_relaxation(qp)
