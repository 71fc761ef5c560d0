"""The cold start of large problems, through `auto`."""

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp
from tests.support import corpus
from tests.support.conditions import assert_first_order, assert_infeasible, assert_unbounded
from tests.support.penalties import least_violation, violation
from tests.support.structured import on_simplex, random_sparse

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


def test_steps_that_run_off_a_simplex_are_brought_back():
    data = on_simplex(0, 1500)
    result = boxqp.solve_qp(**data)
    assert result.status == "locally_optimal"
    assert_first_order(result, **data)
    assert result.iterations < 100  # 1,500 without a guess


def test_the_pace_rises_on_the_way_to_a_distant_vertex():
    half = np.random.default_rng(0).standard_normal((400, 400))
    data = {**on_simplex(0, 400), "P": half + half.T}
    result = boxqp.solve_qp(**data)
    assert_first_order(result, **data)
    assert result.iterations < 30


def test_a_chain_of_rows_is_met_by_convex_models():
    n, rng = 1500, np.random.default_rng(0)
    bends = sp.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n))
    P = sp.diags_array(np.where(rng.random(n) < 0.3, -1.0, 1.0))
    data = dict(P=P, q=100 * rng.standard_normal(n), A=bends, l=0.0, u=None, lb=-1e3, ub=1e3)
    result = boxqp.solve_qp(**data)
    assert result.status == "locally_optimal"
    assert_first_order(result, **data)
    assert result.statistics["convex_models"] > 0
    assert result.iterations < 200


def test_a_convex_model_proves_infeasibility_and_leads_to_the_least_violation():
    data = {**random_sparse(0, 300, 150, 80), "ub": np.full(300, 0.5)}
    result = boxqp.solve_qp(**data)
    assert_infeasible(result, **data)
    dense = {**data, "P": data["P"].toarray(), "A": data["A"].toarray()}
    assert violation(result.x, **dense).sum() == pytest.approx(least_violation(**dense))
    assert result.iterations < 50
