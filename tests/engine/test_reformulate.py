"""Least squares and l1 penalties are recognized in QP data, and answered in its terms."""

from itertools import islice

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp
from boxqp.api.solver import HostSolver
from boxqp.engine.selection import Selection
from tests.support.conditions import assert_first_order, assert_infeasible, assert_unbounded

INF = np.inf


def lifted_squares(seed, m=14, n=6):
    """Residual variables of any sign and scale, squares of single variables, singleton rows."""
    rng = np.random.default_rng(seed)
    own = rng.choice([0, 0, 1.5], n)
    own[0] = 0
    ties = np.c_[rng.standard_normal((m, n)), np.diag(rng.choice([-1, 2, -0.1], m))]
    b, order = rng.standard_normal(m), rng.permutation(n + m)
    return {
        "P": sp.diags_array(np.r_[own, rng.uniform(0.5, 2, m)][order]),
        "q": np.r_[own * rng.choice([0, 1], n), rng.standard_normal(m)][order],
        "A": sp.csc_array(np.r_[ties, -2 * np.eye(n, n + m)][:, order]),
        "l": np.r_[b, np.full(n, -0.2)],
        "u": np.r_[b, np.full(n, INF)],
        "lb": np.r_[-INF, rng.choice([-INF, 0, 0.1], n - 1), np.full(m, -INF)][order],
        "ub": np.full(n + m, INF),
    }


def slack_form(seed, n=5, definite=True):
    """Every kind of slack on random rows, with the number that can be eliminated."""
    rng = np.random.default_rng(seed)
    rows, slacks = [], []  # (a, {slack: coefficient}, l, u) and (cost, lower bound)

    def slack(lower):
        slacks.append((rng.uniform(0.1, 1), lower))
        return len(slacks) - 1

    for kind in rng.permutation(12) % 6:
        a, b, c = rng.standard_normal(n), rng.standard_normal(), rng.uniform(0.5, 2, 2)
        floor = rng.choice([0, 0, -0.3, 0.2])
        if kind == 0:  # a hinge
            rows.append((a, {slack(floor): c[0]}, b, INF))
        elif kind == 1:  # soft above and hard below
            rows.append((a, {slack(floor): -c[0]}, -5, b))
        elif kind == 2:  # an elastic equality with two prices
            rows.append((a, {slack(floor): c[0], slack(0): -c[1]}, b, b))
        elif kind == 3:  # an absolute value
            s = slack(rng.choice([-INF, 0]))
            rows += [(a, {s: 1}, b, INF), (-a, {s: 1}, -b, INF)]
        elif kind == 4:  # one slack for both ends of a range, which may be empty
            s = slack(rng.choice([floor, -INF]))
            rows += [(2 * a, {s: -2}, -INF, 2 * b + rng.choice([-1, 1])), (a, {s: 1}, b, INF)]
        else:  # a maximum of two different rows, which stays
            s = slack(0)
            rows += [(a, {s: 1}, b, INF), (rng.standard_normal(n), {s: 1}, 0, INF)]
    k = len(slacks)
    A = np.zeros((len(rows), n + k))
    for row, (a, entries, _, _) in zip(A, rows, strict=True):
        row[:n], row[n + np.array(list(entries))] = a, list(entries.values())
    cost, lower = np.array(slacks).T
    curvature = rng.uniform(0.5, 2, n) if definite else rng.uniform(-2, 1, n)
    data = {
        "P": sp.diags_array(np.r_[curvature, np.zeros(k)]),
        "q": np.r_[rng.standard_normal(n), cost],
        "A": sp.csc_array(A),
        "l": np.array([row[2] for row in rows], float),
        "u": np.array([row[3] for row in rows], float),
        "lb": np.r_[np.full(n, -1), lower],
        "ub": np.r_[np.ones(n), np.full(k, INF)],
    }
    return data, k - 2


def assert_solves(result, data):
    assert result.status == "optimal"
    assert_first_order(result, **data)
    plain = boxqp.solve_qp(**data, method="dense")
    np.testing.assert_allclose(result.x, plain.x, atol=1e-7)
    assert result.objective == pytest.approx(plain.objective)


@pytest.mark.parametrize("method", ["auto", "block_pivot", "interior"])
@pytest.mark.parametrize("seed", range(6))
def test_squares_and_their_updates(seed, method):
    data, seen = lifted_squares(seed), []
    solver = HostSolver(**data, method=method, callback=seen.append)
    for change in {}, {"q": 2 * data["q"]}, {"P": 3 * data["P"]}, {"A": 0.5 * data["A"]}:
        solver.update(**change)
        data |= change
        result = solver.solve()
        assert result.method == ("block_pivot" if method == "auto" else method)
        assert result.statistics["least_squares_rows"] >= 14
        assert_solves(result, data)
        assert seen[-1].objective == pytest.approx(result.objective)


def test_an_update_can_end_the_route():
    data = lifted_squares(0, m=100)  # too large for the small convex path
    solver = HostSolver(**data)
    assert solver.solve().method == "block_pivot"
    for change in {"q": data["q"] + 1}, {"q": data["q"], "u": data["u"] + 1}:
        solver.update(**change)
        result = solver.solve()
        assert "least_squares_rows" not in result.statistics
        assert_solves(result, data | change)


def test_block_pivot_refuses_other_problems():
    with pytest.raises(ValueError, match="takes a sum of squares"):
        HostSolver(np.eye(2), [0, 0], [[1, 1]], 1, 2, method="block_pivot")


def test_large_entries_in_a_close_fit_are_verified():
    rng = np.random.default_rng(0)
    C = 1e6 * rng.random((30, 10))
    d, P = C @ rng.random(10), np.diag(np.r_[np.zeros(10), np.ones(30)])
    result = HostSolver(P, np.zeros(40), np.c_[C, -np.eye(30)], d, d).solve()
    assert (result.status, result.method) == ("optimal", "block_pivot")


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("method", ["working_set", "interior"])
def test_slacks_and_their_updates(seed, method, monkeypatch):
    monkeypatch.setattr("boxqp.engine.reformulate.penalties.MANY_SLACKS", 1)
    attempts = Selection.attempts  # no other attempt may step in
    monkeypatch.setattr(Selection, "attempts", lambda *given: islice(attempts(*given), 1))
    (data, count), seen = slack_form(seed), []
    solver = HostSolver(**data, method=method, callback=seen.append)
    answers = []
    for change in {}, {"q": 2 * data["q"]}, {"l": data["l"] - 0.2, "u": data["u"] - 0.2}:
        solver.update(**change)
        data = data | change
        answers.append((solver.solve(), data))
    monkeypatch.undo()
    for result, data in answers:
        assert (result.method, result.statistics["slacks_eliminated"]) == (method, count)
        assert_solves(result, data)
    assert {len(iterate.x) for iterate in seen} == {len(data["q"])}


@pytest.mark.parametrize("seed", range(8))
def test_slacks_in_a_nonconvex_problem(seed):
    data, count = slack_form(seed, definite=False)
    result = HostSolver(**data, method="working_set").solve()
    assert (result.status, result.statistics["slacks_eliminated"]) == ("locally_optimal", count)
    assert_first_order(result, **data)


def hinge_loss(samples, n):
    rng = np.random.default_rng(0)
    return {
        "P": sp.diags_array(np.r_[np.ones(n), np.zeros(samples)]),
        "q": np.r_[np.zeros(n), np.ones(samples)],
        "A": sp.hstack([sp.csc_array(rng.normal(0.1, 1, (samples, n))), sp.eye_array(samples)]),
        "l": np.ones(samples),
        "lb": np.r_[np.full(n, -INF), np.zeros(samples)],
    }


def test_auto_takes_the_l1_form_for_few_variables(monkeypatch):
    data = hinge_loss(200, 5)
    result = HostSolver(**data).solve()
    assert (result.method, result.statistics["slacks_eliminated"]) == ("working_set", 200)
    assert_first_order(result, **data)
    monkeypatch.setattr("boxqp.engine.reformulate.hidden_forms.TRIAL", 2)
    for limit in None, 100:
        result = HostSolver(**data, max_iter=limit).solve()
        assert (result.status, result.method) == ("optimal", "interior")
    assert HostSolver(**data, max_iter=1).solve().status == "iteration_limit"


def test_auto_takes_the_l1_form_once_the_interior_method_has_had_to_start_over():
    data, methods = hinge_loss(200, 40), []
    solver = HostSolver(**data)
    for weight in 1, 30, 33, 36:
        changed = data | {"P": weight * data["P"]}
        solver.update(P=changed["P"])
        result = solver.solve()
        assert_first_order(result, **changed)
        methods.append(result.method)
    assert methods == ["interior", "interior", "working_set", "working_set"]
    assert result.iterations < 20


def test_the_interior_method_takes_the_l1_form_of_many_slacks():
    data = hinge_loss(400, 40)
    result = HostSolver(**data).solve()
    assert (result.method, result.statistics["slacks_eliminated"]) == ("interior", 400)
    assert_first_order(result, **data)


def test_an_upper_bound_of_a_slack_is_respected():
    data = {"P": np.diag([1, 0]), "q": [0, 0.1], "A": [[1, 1]], "l": [3], "lb": 0, "ub": [9, 1]}
    result = HostSolver(**data, method="working_set").solve()
    np.testing.assert_allclose(result.x, [2, 1])
    assert_first_order(result, **data)


def test_certificates_are_those_of_the_stated_problem():
    data = {"P": None, "q": [-2, 0, 1], "A": [[1, 1, -1]], "u": [0], "lb": 0}
    assert_unbounded(HostSolver(**data, method="working_set").solve(), **data)
    data |= {"A": [[1, 1, -1], [1, 1, 0]], "u": [0, -1]}
    assert_infeasible(HostSolver(**data, method="working_set").solve(), **data)
