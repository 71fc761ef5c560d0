"""The verifier on penalized problems small enough to solve on paper."""

import numpy as np
import pytest

from boxqp.core.candidate import Candidate, Claim
from boxqp.inputs.assembly import assemble, penalize
from boxqp.linalg._deadline import Deadline
from boxqp.settings import Settings
from boxqp.verify.verifier import Verifier


def judge(P, q, l, u, rho, x, y, claim=Claim.SOLVED, proof=None, lb=None, ub=None):
    """A candidate for one variable, which is also the one row."""
    qp = penalize(assemble([[P]], [q], [[1.0]], l, u, lb, ub), rho)
    proof = None if proof is None else np.array([float(proof)])
    point = Candidate(np.array([float(x)]), np.array([float(y)]), np.zeros(1), claim, proof)
    return Verifier(Settings()).judge(qp, point, Deadline())


def test_a_violated_row_is_part_of_the_objective():
    verdict = judge(1, -5, None, 1, rho=2, x=3, y=2)
    assert verdict.status == "optimal"
    assert verdict.figures.objective == 4.5 - 15 + 4
    assert verdict.figures.violation.tolist() == [2]


@pytest.mark.parametrize(("x", "y"), [(1, 4), (4, 1), (5, 0), (2, 3)])
def test_a_multiplier_that_is_no_subgradient_is_refused(x, y):
    assert judge(1, -5, None, 1, rho=2, x=x, y=y).status == "numerical_error"


def test_a_soft_equality_does_not_make_a_problem_convex():
    assert judge(-1, 0, 0, 0, rho=1, x=0, y=0).status == "locally_optimal"
    assert judge(-1, 0, 0, 0, rho=np.inf, x=0, y=0).status == "optimal"


def test_a_row_whose_multiplier_is_its_weight_can_be_left_outwards():
    assert judge(-1, -1, 0, 0, rho=1, x=0, y=1, ub=3).lower_point.tolist() == [3]
    assert judge(-1, -1, 0, 0, rho=1, x=0, y=1).status == "unbounded"


@pytest.mark.parametrize(("rho", "status"), [(1, "unbounded"), (3, "numerical_error")])
def test_a_ray_pays_the_penalty(rho, status):
    assert judge(0, -2, None, 0, rho, x=0, y=0, claim=Claim.UNBOUNDED, proof=1).status == status


@pytest.mark.parametrize(("rho", "status"), [(np.inf, "infeasible"), (1, "numerical_error")])
def test_only_hard_rows_prove_infeasibility(rho, status):
    verdict = judge(0, 0, 2, None, rho, x=1, y=0, claim=Claim.INFEASIBLE, proof=-1, ub=1)
    assert verdict.status == status
