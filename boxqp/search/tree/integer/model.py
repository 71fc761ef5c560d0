"""An integer problem in the form that the compiled search works on."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from boxqp._qp import QP
from boxqp.linalg._matrix import zero_matrix
from boxqp.linalg.types import Flags, Floats, Sides
from boxqp.search.tree.integer._tightening import step_of
from boxqp.search.tree.integer._units import equilibrated


@dataclass(frozen=True, slots=True)
class Model:
    """At integer points it has the user's objective and rows, in other units.

    Attributes:
        qp: Equilibrated, with compressed matrices. The user's variables come first.
        shift: What was added to the diagonal of P to make it convex, and is taken off by secants.
        columns: The units of the user's variables.
        unit: That of x'Px/2 + q'x.
        start: An active set for the root, if one is known.
    """

    qp: QP
    shift: Floats
    columns: Floats
    unit: float
    start: Sides | None = None

    @classmethod
    def of(cls, qp: QP) -> "Model":
        """From a problem that is `tightened`. It need not be convex yet."""
        scaled, columns, unit = equilibrated(qp.replace(r=0.0))
        return cls(scaled, np.zeros(qp.n), columns, unit)

    @property
    def integer(self) -> Flags:
        assert self.qp.integer is not None
        return self.qp.integer

    @property
    def binary(self) -> Flags:
        """The integers that have two values."""
        return self.integer & (self.qp.ub - self.qp.lb == 1)

    def changed(self, **fields: object) -> "Model":
        return replace(self, qp=self.qp.replace(**fields))

    def blind(self) -> "Model":
        """With a bound of minus infinity everywhere, so that each leaf is visited."""
        return replace(self, qp=without_objective(self.qp).replace(r=-inf))


def without_objective(qp: QP) -> QP:
    return qp.replace(P=zero_matrix(qp.n, qp.n), q=np.zeros(qp.n), r=0.0)


def objective_step(qp: QP) -> float:
    """A number whose multiples hold all differences of the objective, or zero. P is compressed.

    For a whole x, x^2/2 is x/2 plus the whole number x (x - 1)/2, which for a binary is zero.
    """
    assert qp.integer is not None
    counts = np.diff(qp.P.indptr)
    if (~qp.integer & ((qp.q != 0) | (counts > 0))).any():
        return 0.0
    column = np.repeat(np.arange(qp.n), counts)
    vanishes = (qp.P.indices == column) & ((qp.lb >= 0) & (qp.ub <= 1))[column]
    return step_of(np.concatenate([qp.q + qp.P.diagonal() / 2, qp.P.data[~vanishes]]))
