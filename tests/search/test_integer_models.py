"""Each of the stronger models on its own. Small problems would otherwise never reach them."""

import itertools

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import boxqp
from boxqp.linalg._deadline import Deadline
from boxqp.search.tree.integer import plan, proof
from boxqp.search.tree.integer.diagonal import Diagonal
from tests.support.integer_problems import (
    disagreement,
    fixed_charges,
    least_objective,
    portfolio,
    switched,
)


def put_first(monkeypatch, name):
    """Let this explorer do all the work where it applies. Returns a list of the times it did."""
    used = []

    def explorers_for(*arguments):
        explorers = sorted(plan.explorers_for(*arguments), key=lambda each: each.name != name)
        if explorers[0].name == name:
            explorers[0].trial, root = np.inf, explorers[0].root
            explorers[0].root = lambda *a: used.append(root(*a)) or used[-1]
        return explorers

    monkeypatch.setattr(proof, "explorers_for", explorers_for)
    monkeypatch.setattr("boxqp.search.tree.integer.explorer.WORTHWHILE", -1.0)
    return used


@pytest.mark.parametrize("name", ["cuts", "perspective", "pieces", "products"])
def test_each_model_agrees_with_enumeration(monkeypatch, name):
    used = put_first(monkeypatch, name)
    assert [fault for seed in range(1000, 1150) if (fault := disagreement(seed))] == []
    assert sum(node is not None for node in used) >= 3


def test_sparse_factors_agree_with_enumeration(monkeypatch):
    monkeypatch.setattr("boxqp.search.tree.integer.explorer.suits_inverse", lambda qp: False)
    assert [fault for seed in range(2000, 2150) if (fault := disagreement(seed))] == []


def test_cuts_keep_the_optimum_of_a_peer(monkeypatch):
    put_first(monkeypatch, "cuts")
    for seed in range(12):
        data = fixed_charges(seed)
        rows, box = (
            LinearConstraint(data["A"], data["l"], data["u"]),
            Bounds(data["lb"], data["ub"]),
        )
        peer = milp(data["q"], constraints=rows, bounds=box, integrality=data["integer"])
        result = boxqp.solve(boxqp.Problem(**data))
        assert result.status == "optimal"
        assert result.objective == pytest.approx(peer.fun, rel=2e-4, abs=1e-5)


def test_cuts_close_the_gap_of_an_odd_cycle_at_the_root(monkeypatch):
    used = put_first(monkeypatch, "cuts")
    A = np.eye(5) + np.roll(np.eye(5), 1, axis=1)
    boxqp.solve_qp(None, -np.ones(5), A, None, np.ones(5), 0, 1, integer=True)
    assert used[0].bound == pytest.approx(-2)  # the rows alone allow -2.5


def test_switches_of_either_sense_and_at_any_value(monkeypatch):
    used = put_first(monkeypatch, "perspective")
    for seed in range(20):
        data = switched(seed)
        result, best = boxqp.solve(boxqp.Problem(**data), gap=1e-9), least_objective(**data)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(best, rel=1e-7)
    assert None not in used


def test_the_root_gets_the_whole_perspective_bound(monkeypatch):
    # Two of ten equal squares: x = 1/10 and z = 2/10 give 10 x^2 / (2 z), which is the optimum.
    monkeypatch.setattr("boxqp.search.tree.integer.perspective.DEEPER", 1.0)
    used = put_first(monkeypatch, "perspective")
    data = portfolio(10, 2, seed=0) | {"P": np.diag(np.repeat([1.0, 0.0], 10))}
    assert boxqp.solve(boxqp.Problem(**data)).objective == pytest.approx(0.25)
    assert used[0].bound == pytest.approx(0.25, rel=1e-4)


def test_separate_squares_of_integers_need_no_enumeration():
    target = 10 * np.random.default_rng(0).random(80)
    free = boxqp.solve_qp(np.eye(80), -target, integer=True, gap=1e-9, max_iter=20_000)
    assert (free.status, free.x.tolist()) == ("optimal", np.rint(target).tolist())
    # With a fixed sum, the largest remainders are rounded up.
    total, expected = np.floor(target).sum() + 11, np.floor(target)
    expected[np.argsort(expected - target)[:11]] += 1
    rows = np.ones((1, 80)), [total], [total]
    shared = boxqp.solve_qp(np.eye(80), -target, *rows, integer=True, gap=1e-9, max_iter=20_000)
    assert (shared.status, shared.x.tolist()) == ("optimal", expected.tolist())


def test_the_diagonal_leaves_a_definite_matrix_and_is_near_the_largest():
    S, weights = np.array([[2.0, 1], [1, 3]]), np.array([1.0, 2])
    diagonal = Diagonal(S)
    diagonal.maximize(weights, Deadline())
    grid = itertools.product(np.linspace(0, 2, 200), np.linspace(0, 3, 200))
    best = max(weights @ np.sqrt(d) for d in grid if (2 - d[0]) * (3 - d[1]) >= 1)
    assert np.linalg.eigvalsh(S - np.diag(diagonal.d))[0] > 0
    assert weights @ np.sqrt(diagonal.d) > 0.98 * best


def test_a_bound_that_is_whole_but_for_rounding():
    assert list(boxqp.solve_qp([[0]], [-1], lb=0, ub=0.3 / 0.1, integer=True).x) == [3]
    result = boxqp.solve_qp([[0]], [1], lb=0.1 * 3 / 0.1, ub=9, integer=True)
    assert result.status == "optimal" and list(result.x) == [3]
