"""Proofs that only look like proofs."""

import numpy as np
import pytest

from boxqp.inputs.assembly import assemble
from boxqp.verify.certificates import prove_infeasible, prove_unbounded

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


@pytest.mark.parametrize("stray", [1e-12, 2e-15, 1e-17])
@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize("tie", ["rows", "chain", "curvature"])
def test_a_ray_that_falls_only_by_a_stray_entry_proves_nothing(stray, unit, tie):
    # The cost is on t, which x1 - x2 bounds from below, and (0, 0, 1, 1) is level.
    A, P = np.array([[1, 0, -1, 1], [1, 0, 1, -1], [0, 1, 0, 0]]) * [unit, 1, 1, 1], None
    if tie == "chain":
        A = np.array([[0, 1, -1, 1], [0, 1, 1, -1], [unit, -1, 0, 0]])
    if tie == "curvature":
        A, P = A[2:], A[:2].T @ A[:2]
    qp = assemble(P, [unit, 0, 0, 0], A, 0, None, None, None)
    ray = np.array([-stray / unit, -stray * (tie == "chain"), 1, 1])
    assert prove_unbounded(qp, np.zeros(4), ray) is None


def test_a_ray_may_fall_by_a_small_entry():
    qp = assemble(None, [1, 0, 0], [[1, 1, -1]], 0, 0, None, None)
    assert prove_unbounded(qp, np.zeros(3), np.array([-(2.0**-30), 1, 1 - 2.0**-30]))
