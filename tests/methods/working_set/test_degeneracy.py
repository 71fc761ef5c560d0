"""Points with many weak limits get a verdict, where a search through the faces would give up."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

import boxqp
from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.monitor import Monitor
from boxqp.linalg._matrix import Matrix
from boxqp.methods.working_set.degeneracy import examine_cone
from boxqp.settings import Settings
from tests.support.conditions import assert_feasible, assert_first_order, assert_unbounded
from tests.support.structured import assignment, graph


def locked_chain(n):
    """Only x = 1 is feasible, and no limit needs a multiplier there."""
    steps = sp.eye_array(n) - sp.eye_array(n, k=1) - sp.eye_array(n, k=1 - n)
    A = sp.vstack([steps, np.ones((1, n))])
    u = np.r_[np.full(n, np.inf), n]
    return dict(P=-sp.eye_array(n), q=np.ones(n), A=A, l=np.r_[np.zeros(n), -np.inf], u=u, lb=1.0)


def test_limits_that_cannot_be_left_get_multipliers():
    data = locked_chain(200)
    result = boxqp.solve_qp(**data, method="working_set")
    assert result.status == "locally_optimal"
    assert_first_order(result, **data)
    assert result.x == pytest.approx(1)


def test_penalized_rows_keep_their_multipliers_in_range():
    k = 20
    data = assignment(-sp.kron(graph(0, k, 2), graph(0, k, 2)), k)
    result = boxqp.solve_l1qp(**data, rho=12.0)
    assert result.status == "locally_optimal"
    assert np.abs(result.y).max() <= 12
    assert np.abs(data["P"] @ result.x + data["A"].T @ result.y + result.z).max() < 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_a_matching_of_graphs_is_proved_a_minimum(seed):
    k = 30
    data = assignment(-sp.kron(graph(seed, k, 2), graph(seed, k, 2)), k)
    result = boxqp.solve_qp(**data)
    assert result.status == "locally_optimal"
    assert_first_order(result, **data)
    # No vertex of the face on which the slope is zero is lower.
    gradient, rng = data["P"] @ result.x, np.random.default_rng(0)
    for _ in range(5):
        cost = gradient + 1e-4 * rng.random(k * k)
        move = linprog(cost, A_eq=data["A"], b_eq=np.ones(2 * k)).x - result.x
        assert gradient @ move > 1e-9 or move @ data["P"] @ move > -1e-9


@pytest.mark.parametrize("ub", [1.0, None])
def test_a_descent_that_leaves_all_weak_limits_at_once_is_found(ub):
    """The cone x1 >= x2 >= ... >= 0 curves downwards only near its edge of equal entries."""
    n = 150
    steps = sp.eye_array(n - 1, n) - sp.eye_array(n - 1, n, k=1)
    signs = (-1.0) ** np.arange(n)
    P = 4 * (steps.T @ steps).toarray() - 5 * np.outer(signs, signs) / n - 1e-3 * np.eye(n)
    data = dict(P=P, q=np.zeros(n), A=steps, l=0.0, u=None, lb=0.0, ub=ub)
    limits = np.zeros(n - 1), np.full(n - 1, np.inf), np.zeros(n), np.full(n, ub or np.inf)
    qp, settings = QP(Matrix.of(P), np.zeros(n), Matrix.of(steps), *limits), Settings()
    apex = Candidate.bare(qp, None, Claim.SOLVED)
    lower = examine_cone(qp, apex, settings, Monitor(qp, settings))[1]
    assert_feasible(lower, **data)
    assert lower @ P @ lower < -0.1
    result = boxqp.solve_qp(**data, x0=np.zeros(n), method="working_set")
    if ub is None:
        assert_unbounded(result, **data)
    else:
        assert result.success
        assert result.objective <= P.sum() / 2 * (1 - 1e-9) < 0
