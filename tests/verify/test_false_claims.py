"""The verifier, given claims that no method made."""

import numpy as np
import pytest

import boxqp
from boxqp.core.candidate import Candidate, Claim
from boxqp.linalg._deadline import Deadline
from boxqp.verify._convex import ConvexVerifier
from boxqp.verify.verifier import Verifier
from tests.support.enumeration import is_local_minimum

REFUSED = "numerical_error"


def judge(data, x, y=(), z=None, claim=Claim.SOLVED, proof=None):
    x, y, z = (np.array(v, dtype=float) for v in (x, y, np.zeros(len(x)) if z is None else z))
    qp = boxqp.Problem(**data)._qp
    candidate = Candidate(x, y, z, claim, None if proof is None else np.array(proof, dtype=float))
    verdict = Verifier(boxqp.Settings()).judge(qp, candidate, Deadline())
    if claim is Claim.SOLVED and ConvexVerifier(1e-8).judge(qp, x, y, z) is not None:
        assert verdict.status == "optimal"
    return verdict


@pytest.mark.parametrize(
    ("x", "y", "status"),
    [
        ([1, 1], [1], "optimal"),
        ([2, 2], [0], REFUSED),  # infeasible
        ([1, 1], [1 + 1e-6], REFUSED),  # not stationary
        ([0, 0], [2], REFUSED),  # a multiplier on a row that is not reached
        ([-1, -1], [3], REFUSED),  # the wrong sign for the limit that is reached
        ([np.nan, 1], [1], REFUSED),
        ([1, 1], [np.inf], REFUSED),
    ],
)
def test_first_order(x, y, status):
    assert judge(dict(P=np.eye(2), q=[-2, -2], A=[[1, 1]], l=-2, u=2), x, y).status == status


@pytest.mark.parametrize(
    "P", [[[1, 0], [0, -1e-9]], [[1, 2], [2, 1]], [[1e12, 0], [0, -1]], [[0, -1], [-1, 0]]]
)
def test_a_saddle_is_refused_with_a_lower_point(P):
    verdict = judge(dict(P=P, q=[0, 0], lb=-1, ub=1), [0, 0])
    assert verdict.status == REFUSED
    assert verdict.lower_point @ np.array(P) @ verdict.lower_point < 0


def test_a_bilinear_saddle_is_left_without_running_far_away():
    P = [[0, 0, -1], [0, -1, -2], [-1, -2, 0]]
    data = dict(P=P, q=[0, -3, 0], A=[[0, 1, 2]], l=-1, u=0, ub=[None, 0, None])
    assert np.abs(judge(data, [0, 0, 0], [0], [0, 3, 0]).lower_point).max() < 10
    assert boxqp.solve_qp(**data, method="dense").status == "unbounded"


def test_a_local_minimum_is_not_called_global():
    assert judge(dict(P=[[-1]], q=[0], lb=-1, ub=2), [-1], z=[-1]).status == "locally_optimal"


def test_a_multiplier_that_balances_noise_holds_nothing():
    data = dict(P=[[2, -2], [-2, 1]], q=[0, 0], lb=[-1, 0], ub=2)
    assert judge(data, [-5e-32, 0], z=[0, -1e-31]).status == REFUSED


@pytest.mark.parametrize(("corner", "status"), [(1, "locally_optimal"), (0.99, REFUSED)])
def test_horn_matrix_on_the_orthant(corner, status):
    """Copositive, but not the sum of a semidefinite matrix and a nonnegative one."""
    P = np.array([np.roll([1.0, -1, 1, 1, -1], k) for k in range(5)])
    P[0, 0] = corner
    assert judge(dict(P=P, q=np.zeros(5), lb=0, ub=1), np.zeros(5)).status == status


def test_cones_against_enumeration():
    rng, minima = np.random.default_rng(0), 0
    for _ in range(60):
        upper, A = np.triu(rng.integers(-1, 3, (4, 4))), rng.integers(-1, 2, (2, 4))
        data = dict(P=upper + upper.T, q=np.zeros(4), A=A, l=0, lb=[0, 0, 0, -1], ub=1)
        status = judge(data, np.zeros(4), np.zeros(2)).status
        minimum = is_local_minimum(np.zeros(4), **data)
        assert status in (("optimal", "locally_optimal") if minimum else (REFUSED,))
        minima += minimum
    assert 10 < minima < 50


@pytest.mark.parametrize(
    ("second_row", "limit", "proof", "status"),
    [
        ([1, 1], 1, [1, -1], "infeasible"),
        ([1, 1], 1, [-1, 1], REFUSED),
        ([1, 1], 1, [0, 0], REFUSED),
        ([1, 1], 1, [np.nan, -1], REFUSED),
        ([1, 1], 1, None, REFUSED),
        ([1, 1], 0, [1, -1], REFUSED),  # the rows touch
        ([1, 1 + 1e-9], 1, [1, -1], REFUSED),  # they meet far away
    ],
)
def test_infeasibility(second_row, limit, proof, status):
    data = dict(P=None, q=[0, 0], A=[[1, 1], second_row], l=[None, limit], u=[0, None])
    assert judge(data, [0, 0], [0, 0], claim=Claim.INFEASIBLE, proof=proof).status == status


@pytest.mark.parametrize(
    ("change", "x", "ray", "status"),
    [
        ({}, [0, 0], [0, 1], "unbounded"),
        ({}, [0, 0], [0, -1], REFUSED),
        ({}, [0, 0], [1, 1], REFUSED),
        ({}, [-1, 0], [0, 1], REFUSED),  # from an infeasible point
        (dict(ub=1e15), [0, 0], [0, 1], REFUSED),
        (dict(P=np.diag([1, 1e-18])), [0, 0], [0, 1], REFUSED),
        (dict(A=[[1, 1e-12]]), [0, 0], [0, 1], REFUSED),
    ],
)
def test_unboundedness(change, x, ray, status):
    data = dict(P=np.diag([1, 0]), q=[0, -1], A=[[1, 0]], u=1, lb=[0, None]) | change
    assert judge(data, x, [0], claim=Claim.UNBOUNDED, proof=ray).status == status
