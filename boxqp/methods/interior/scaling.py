"""The Newton system of a problem, with the units in which it is regularized and measured.

Newton's method and a factorization without pivoting are both indifferent to diagonal scaling, so
the data is never scaled. The units matter only to the start, the regularization and the norms.
"""

import numpy as np

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.quasidefinite import prepare_factor
from boxqp.linalg.types import Floats
from boxqp.methods.interior._augmented import augmented, equilibrate
from boxqp.methods.interior._system import NewtonSystem

EXPECTED_FACTORIZATIONS = 15
SPREAD = 1e4  # an entry this far below its row's largest says no more about the row's unit
MEAN_PASSES, RUIZ_PASSES = 2, 2


def build_system(qp: QP, deadline: Deadline, earlier: NewtonSystem | None = None) -> NewtonSystem:
    """The system for P and A. It takes over an earlier one's analysis if the pattern allows."""
    K = augmented(qp.P, qp.A, deadline)
    units = np.ones(K.rows)
    # Ruiz's fixed point depends on the units that the user chose; geometric means forget them.
    equilibrate(K, units, MEAN_PASSES, SPREAD, deadline)
    equilibrate(K, units, RUIZ_PASSES, 1.0, deadline)
    if earlier is not None and earlier.K.same_pattern(K):
        return NewtonSystem(K, qp.n, earlier.factor, units, deadline)
    by_degree = qp.A.findings_with(qp.P).get("by_degree")  # left by a trial of the simplex method
    factor = prepare_factor(K, qp.n, units, deadline, EXPECTED_FACTORIZATIONS, by_degree)
    return NewtonSystem(K, qp.n, factor, units, deadline)


def value_units(system: NewtonSystem, n: int) -> Floats:
    """The units of (x, Ax), whose inverses are those of (z, y)."""
    return np.concatenate([system.units[:n], 1 / system.units[n:]])
