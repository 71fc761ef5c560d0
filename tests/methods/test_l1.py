"""Penalized problems, judged through the conditions of their slack formulation."""

import pickle
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp
from tests.support.conditions import assert_first_order, assert_infeasible
from tests.support.penalties import random_problem, violation, with_slacks
from tests.support.random_problems import integer_problem, real_problem, rescaled

CONVEX, METHODS = ("definite", "singular", "linear"), ("interior", "working_set")
SCALAR = dict(P=[[1.0]], q=[-5.0], A=[[1.0]], l=None, u=1.0)


def random_weights(seed, data):
    return np.random.default_rng(seed).choice([0, 0.5, 1, 3, 100, np.inf], len(data["l"]))


def assert_solves_slack_form(result, rho, **data):
    soft, value = np.isfinite(rho), data["A"] @ result.x
    below, above = np.maximum(data["l"] - value, 0), np.maximum(value - data["u"], 0)
    x = np.r_[result.x, below[soft], above[soft]]
    z = np.r_[result.z, (-rho - result.y)[soft], (result.y - rho)[soft]]
    slack = with_slacks(**data, rho=rho)
    assert np.all(np.abs(result.y) <= rho)
    assert_first_order(SimpleNamespace(x=x, y=result.y, z=z), **slack)
    assert result.objective == pytest.approx(x @ (slack["P"] @ x / 2 + slack["q"]), abs=1e-7)
    assert result.violation == pytest.approx(violation(result.x, **data), abs=1e-8)


@pytest.mark.parametrize(("kind", "method"), [*product(CONVEX, METHODS), ("indefinite", "auto")])
def test_answers_meet_the_conditions_of_the_slack_form(kind, method):
    violated = 0
    for seed in range(80):
        data = random_problem(seed, kind)
        rho = random_weights(seed, data)
        result = boxqp.solve_l1qp(**data, rho=rho, method=method)
        if result.status == "infeasible":
            assert_infeasible(result, **data)
            assert not result.certificate.y[np.isfinite(rho)].any()
        elif result.status == "unbounded":
            points = [result.x + t * result.certificate.ray for t in (1e4, 1e5)]
            costs = np.where(np.isfinite(rho), rho, 0)
            near, far = (
                x @ (data["P"] @ x / 2 + data["q"]) + costs @ violation(x, **data) for x in points
            )
            assert far < near
            assert violation(points[1], **data)[np.isinf(rho)].max(initial=0) < 1e-6
        else:
            assert result.success, seed
            assert_solves_slack_form(result, rho, **data)
            violated += result.violation.any()
    assert violated > 10


def test_one_search_passes_many_limits():
    m = 500
    rows = np.ones((m, 1)), None, np.arange(m) + 1
    result = boxqp.solve_l1qp([[1.0]], [-400.0], *rows, rho=0.5, method="working_set")
    assert result.x == pytest.approx([267])
    assert result.iterations == 1


@pytest.mark.parametrize("rho", [4.0, 1e4, 1e12, np.inf])
@pytest.mark.parametrize("method", METHODS)
def test_a_large_weight_is_exact(rho, method):
    result = boxqp.solve_l1qp(**SCALAR, rho=rho, method=method)
    assert (result.x[0], result.y[0], result.violation[0]) == pytest.approx((1, 4, 0), abs=1e-14)


@pytest.mark.parametrize("method", ["auto", *METHODS])
def test_a_solver_follows_its_weights(method):
    for seed in range(20):
        data = random_problem(seed, "definite")
        solver = boxqp.Solver.l1qp(**data, rho=1, method=method)
        for rho in (0.1, 10.0, 0.0, 2.0):
            solver.update(rho=rho)
            assert_solves_slack_form(solver.solve(), np.full(len(data["l"]), rho), **data)


def test_weights_outlast_updates_and_pickling():
    solver = boxqp.Solver.l1qp(**SCALAR, rho=2)
    solver.update(q=[-7.0])
    assert pickle.loads(pickle.dumps(solver)).solve().x == pytest.approx([5])


def test_without_rows_or_variables():
    assert boxqp.solve_l1qp([[2.0]], [-2.0], None, None, None, rho=1).x == pytest.approx([1])
    result = boxqp.solve_l1qp(np.zeros((0, 0)), [], np.zeros((2, 0)), [1, -1], [2, 1], rho=3)
    assert (result.status, result.objective, *result.y) == ("optimal", 3, -3, 0)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"rho": -1}, ValueError, r"rho\[0\] is -1"),
        ({"rho": np.nan}, ValueError, r"rho\[0\] is nan"),
        ({"rho": [1, 2]}, ValueError, "one for each row"),
        ({"rho": None}, TypeError, "rho must be a number"),
        ({"rho": 1, "l": 2}, ValueError, "penalized row"),
        ({"rho": 1, "method": "dense"}, ValueError, "no penalized rows"),
    ],
)
def test_bad_input_is_named(change, error, message):
    with pytest.raises(error, match=message):
        boxqp.solve_l1qp(**{**SCALAR, **change})


def test_a_plain_solver_takes_no_weights():
    with pytest.raises(ValueError, match=r"Solver\.l1qp"):
        boxqp.Solver(**SCALAR).update(rho=1)


@pytest.mark.parametrize("kind", ["definite", "singular", "linear"])
def test_a_cold_convex_problem_takes_the_dual_loop_or_a_few_interior_steps(kind):
    data = real_problem(np.random.default_rng(0), 60, 90, kind)
    data["l"][::7] += 30
    data["u"][::7] += 30
    data["ub"][0], data["l"][1], data["l"][2], data["u"][2] = -1, -np.inf, -np.inf, np.inf
    rho = np.tile([2.0, 0.1, 50.0, np.inf, 0.0, 1.0, 5.0], 13)[:90]
    result = boxqp.solve_l1qp(**data, rho=rho)
    assert_solves_slack_form(result, rho, **data)
    method, most = ("interior", 30) if kind == "linear" else ("dense", 300)
    assert result.method == method and result.iterations < most
    violated = result.violation > 0
    assert violated.sum() > 10 and np.array_equal(np.abs(result.y[violated]), rho[violated])


def test_an_unchanged_active_set_costs_one_factorization():
    data = real_problem(np.random.default_rng(1), 30, 40, "definite")
    data["l"][::4] += 30
    data["u"][::4] += 30
    solver = boxqp.Solver.l1qp(**data, rho=0.3, method="interior")
    assert solver.solve().violation.any()
    for rho in (0.300001, 0.299999):
        solver.update(rho=rho)
        result = solver.solve()
        assert_solves_slack_form(result, np.full(40, rho), **data)
        assert (result.iterations, result.factorizations) == (0, 1)


@pytest.mark.parametrize("form", [np.array, sp.csc_array])
def test_a_tall_problem_is_solved_again_on_the_rows_near_their_limits(form):
    rng, n, m = np.random.default_rng(0), 8, 1200
    A, rho = rng.normal(size=(m, n)), np.tile([1.0, 0.5, 0.0, np.inf], m // 4)
    l = np.where(np.isinf(rho), -30, A @ rng.normal(size=n) + rng.normal(size=m))
    u = np.where(np.isinf(rho), 30, l + rng.choice([0, 1, np.inf], m))
    data = dict(P=np.eye(n), q=np.zeros(n), l=l, u=u, lb=np.full(n, -9), ub=np.full(n, 9))
    solver = boxqp.Solver.l1qp(**data, A=form(A), rho=rho, method="interior")
    solver.solve()
    rounds = set()
    for size in (1, 10, 30, 100, 3000):
        data["q"] = size * rng.normal(size=n)
        solver.update(q=data["q"])
        result = solver.solve()
        assert_solves_slack_form(result, rho, **data, A=A)
        rounds.add(result.statistics["screenings"])
    assert 1 in rounds and len(rounds) > 1


def test_badly_scaled_penalties_end_with_a_verified_status():
    for seed in (770, 23, 250):
        rng = np.random.default_rng(seed)
        data = rescaled(rng, integer_problem(rng, "linear", 5, 5), 3)[0]
        rho = rng.choice([0, 0.5, 1, 3, 100, np.inf], len(data["l"]))
        assert boxqp.solve_l1qp(**data, rho=rho).status in ("optimal", "unbounded", "infeasible")


@pytest.mark.parametrize("rho", [1e12, 1e16])
def test_huge_weights_give_the_answer_of_hard_rows(rho):
    for seed in range(20):
        data = real_problem(np.random.default_rng(seed), 8, 12, "definite")
        result = boxqp.solve_l1qp(**data, rho=rho)
        assert_first_order(result, **data)
        assert (result.status, result.violation.max()) == ("optimal", 0)


@pytest.mark.parametrize("method", ["auto", *METHODS])
def test_the_gradient_of_a_fixed_variable_hides_no_ray(method):
    P = [[0, 0, 0, -1], [0, 0, 0, -1], [0, 0, 0, 0], [-1, -1, 0, 1]]
    A = np.outer([3, 1, 1, 1, 0], [-2, -2, 1, -1])
    limits = [1, 1, 1, 1, 0], 1, [-np.inf] * 3 + [0], [np.inf] * 3 + [0]
    rho = [0.5, np.inf, np.inf, 1e3, 2]
    assert (
        boxqp.solve_l1qp(P, [3, 2, -1, 3], A, *limits, rho=rho, method=method).status == "unbounded"
    )
