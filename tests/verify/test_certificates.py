"""Proofs that only look like proofs."""

import numpy as np
import pytest

from boxqp.inputs.assembly import assemble
from boxqp.verify.certificates import prove_infeasible

INF = np.inf


@pytest.mark.parametrize("stray", [1e-12, 1e-13, 1e-15])
def test_a_stray_multiplier_beside_dependent_rows_proves_nothing(stray):
    # x = (1, -1) is feasible. The first two multipliers cancel, and dwarf the third one's force.
    qp = assemble(None, [0, 0], [[1, 1], [1, 1], [1, -1]], [0, 0, 1], [0, 0, INF], None, None)
    assert prove_infeasible(qp, np.array([1, -1, -stray])) is None


def test_stray_multipliers_do_not_spoil_a_true_proof():
    qp = assemble(None, [0, 0], [[1, 1], [1, 1], [1, -1]], [0, 1e-6, 1], [0, 1, INF], None, None)
    certificate = prove_infeasible(qp, np.array([1, -1, -1e-9]))
    assert list(certificate.y) == [1, -1, 0]
