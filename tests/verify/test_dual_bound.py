"""A node's bound holds whatever point and multipliers it is given."""

import numpy as np
import pytest

import boxqp
from boxqp.inputs.assembly import assemble
from boxqp.linalg._rows import Rows, compressed
from boxqp.verify._dual_bound import DualBound
from tests.support.integer_problems import least_objective


def verifier(P, q, A, l, u, shift=None):
    qp = assemble(P, q, A, l, u, None, None)
    qp = qp.replace(P=compressed(qp.P))
    shift = np.zeros(qp.n) if shift is None else shift
    return DualBound(qp, Rows(compressed(qp.A), qp.l, qp.u), shift)


@pytest.mark.parametrize("seed", range(5))
def test_no_multipliers_lift_it_above_the_optimum_and_the_best_reach_it(seed):
    rng = np.random.default_rng(seed)
    F, q, A = rng.normal(size=(4, 3)), 3 * rng.normal(size=4), rng.normal(size=(2, 4))
    l, u, box = np.array([-0.2, -np.inf]), np.array([0.3, 0.1]), (-np.ones(4), np.ones(4))
    best = boxqp.solve_qp(F @ F.T, q, A, l, u, *box)
    bound = verifier(F @ F.T, q, A, l, u)
    assert bound.of(best.x, best.y, *box) == pytest.approx(best.objective, abs=1e-7)
    for size in 10.0 ** rng.uniform(-9, 1, 200):
        x, y = best.x + size * rng.normal(size=4), best.y + size * rng.normal(size=2)
        assert bound.of(x, y, *box) <= best.objective + 1e-9
        assert not bound.is_refuted(y, *box)


def test_secants_stay_below_a_nonconvex_objective():
    rng = np.random.default_rng(0)
    P, q, A = np.diag([-3.0, 1, -1]), rng.normal(size=3), np.ones((1, 3))
    l, u, lb, ub = np.zeros(1), np.ones(1), np.array([-1.0, -2, 1]), np.array([2.0, 1, 3])
    best = least_objective(P, q, A, l, u, lb, ub, np.array([True, False, False]))
    shift = np.array([3.0, 0, 1])
    bound = verifier(P + np.diag(shift), q, A, l, u, shift)
    bounds = [bound.of(rng.uniform(lb, ub), 3 * rng.normal(size=1), lb, ub) for _ in range(2000)]
    assert best - 3 < max(bounds) <= best


def test_a_slope_towards_a_missing_bound_proves_nothing():
    bound = verifier(None, [1.0, 1e-15], [[1.0, 0]], [2], None)
    lb, ub, y = np.full(2, -np.inf), np.full(2, np.inf), -np.ones(1)
    assert bound.of(np.zeros(2), y, lb, ub) == -np.inf
    assert bound.of(np.zeros(2), y, np.array([-np.inf, 0]), ub) == pytest.approx(2)


def test_a_contradiction_must_be_more_than_rounding():
    bound, y = verifier(None, [0, 0], [[0.1, 0.7]], [0.8], None), -np.ones(1)
    assert not bound.is_refuted(y, np.zeros(2), np.ones(2))  # 0.1 + 0.7 rounds to below 0.8
    assert bound.is_refuted(y, np.zeros(2), np.array([1, 0.999999]))
