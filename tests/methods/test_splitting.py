"""The cold start of large problems, through `auto`."""

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp
from tests.support import corpus
from tests.support.conditions import assert_first_order, assert_infeasible, assert_unbounded

N = 300


def pairs(**changes):
    """Minimize -|x|^2/2 with x[2i] + x[2i + 1] = 1 in the unit box. The centre is a saddle."""
    A = sp.kron(sp.eye(N // 2), [[1.0, 1.0]])
    return {**dict(P=-sp.eye(N), q=np.zeros(N), A=A, l=1.0, u=1.0, lb=0.0, ub=1.0), **changes}


def test_many_bounds_are_settled_at_once():
    result = boxqp.solve_qp(**pairs(), x0=np.full(N, 0.5))
    assert (result.status, result.objective) == ("locally_optimal", pytest.approx(-N / 4))
    assert result.statistics["splitting_steps"] > 0
    assert result.iterations < 10


def test_the_working_set_alone_leaves_the_saddle_without_the_verifier():
    result = boxqp.solve_qp(**pairs(), x0=np.full(N, 0.5), method="working_set")
    assert result.objective == pytest.approx(-N / 4)
    assert not {"splitting_steps", "saddles_escaped"} & set(result.statistics)


def test_a_start_that_is_a_minimum_is_kept():
    x0 = np.tile([1.0, 0.0], N // 2)
    assert boxqp.solve_qp(**pairs(), x0=x0).x == pytest.approx(x0)


def test_soft_rows_are_settled_too():
    result = boxqp.solve_l1qp(**pairs(q=np.full(N, -1.0)), rho=np.tile([0.5, 5.0], N // 4))
    assert result.violation == pytest.approx(np.tile([1.0, 0.0], N // 4))
    assert result.iterations < 10


def test_steps_that_diverge_do_no_harm():
    unbounded, infeasible = pairs(lb=None, ub=None), pairs(ub=0.4)
    assert_unbounded(boxqp.solve_qp(**unbounded), **unbounded)
    assert_infeasible(boxqp.solve_qp(**infeasible), **infeasible)


@pytest.mark.parametrize("name", ["NCVXQP1-1000", "NCVXQP9-1000", "BLOCKQP1-1005", "STNQP1-1025"])
def test_few_iterations_are_left_on_public_problems(name):
    problem = corpus.load("nonconvex", name)
    result = boxqp.solve_qp(**problem.data, x0=problem.x0)
    assert result.status == "locally_optimal"
    assert_first_order(result, **problem.data)
    assert result.iterations < 150
