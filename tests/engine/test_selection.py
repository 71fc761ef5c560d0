"""What `method="auto"` chooses, and what it does when a method fails."""

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.engine.selection import METHODS
from tests.support import corpus, matrices
from tests.support.conditions import assert_first_order
from tests.support.random_problems import real_problem


def chain(n=300, shift=0.0):
    """P is singular and not diagonally dominant, so only a factorization shows it to be convex."""
    bend = sp.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n))
    A = sp.diags_array([1.0, 1.0], offsets=[0, 1], shape=(n - 1, n))
    P = bend.T @ bend + shift * sp.eye_array(n)
    return dict(P=P, q=np.cos(np.arange(n)), A=A, l=-1, u=1, lb=-1, ub=1)


@pytest.mark.parametrize(
    "data, method",
    [
        (dict(P=matrices.grid(15), q=np.ones(225), A=2 * sp.eye_array(225), l=-1), "box"),
        (real_problem(np.random.default_rng(0), 110, 20, "singular"), "dense"),
        (real_problem(np.random.default_rng(0), 200, 20, "definite"), "dense"),
        (real_problem(np.random.default_rng(0), 200, 20, "singular"), "interior"),
        (chain(30), "dense"),
        (chain(30) | dict(P=None), "simplex"),
        (real_problem(np.random.default_rng(0), 8, 400, "singular") | dict(P=None), "simplex"),
        (chain(), "interior"),
        (chain(shift=-1e-15), "interior"),
        (chain() | dict(P=None), "simplex"),
        (chain(shift=-1e-3), "working_set"),
    ],
)
def test_structure_decides(data, method):
    result = boxqp.solve_qp(**data)
    assert (result.method, result.success) == (method, True)
    assert (result.status == "optimal") == (method != "working_set")
    assert_first_order(result, **data)


def test_a_warm_start_moves_a_full_problem_to_the_dense_method():
    data = real_problem(np.random.default_rng(1), 320, 30, "definite")
    solver = boxqp.Solver(**data)
    assert solver.solve().method == "interior"
    solver.update(q=1.01 * data["q"])
    result = solver.solve()
    assert result.method == "dense"
    assert_first_order(result, **data | dict(q=1.01 * data["q"]))


def test_convexity_follows_the_variables_that_are_fixed():
    solver = boxqp.Solver(np.diag([1.0, -1.0]), [1, 0], lb=[-2, 1], ub=[2, 1])
    assert solver.solve().status == "optimal"
    solver.update(lb=[-2, -2])
    assert solver.solve().status == "locally_optimal"


def failing(claim, x=0.0):
    class Failing:
        def __init__(self, settings):
            pass

        def solve(self, qp, start, monitor):
            return Candidate(np.full(qp.n, x), np.zeros(qp.m), np.zeros(qp.n), claim, np.ones(qp.m))

    return Failing


@pytest.mark.parametrize(
    "claim",
    [Claim.SOLVED, Claim.INFEASIBLE, Halt.NUMERICAL_ERROR, Halt.ITERATION_LIMIT],
)
def test_another_method_takes_over(monkeypatch, claim):
    monkeypatch.setitem(METHODS, "interior", failing(claim))
    result = boxqp.solve_qp(**chain(80))
    assert (result.status, result.method) == ("optimal", "simplex")
    assert_first_order(result, **chain(80))


def test_the_users_iteration_limit_ends_the_solve():
    result = boxqp.solve_qp(**chain(), max_iter=2)
    assert (result.status, result.method, result.iterations) == ("iteration_limit", "interior", 2)


def test_when_all_fail_the_least_residuals_are_returned(monkeypatch):
    for name, x in [("interior", 1e3), ("simplex", 1e2), ("working_set", 0.0), ("dense", np.nan)]:
        monkeypatch.setitem(METHODS, name, failing(Claim.SOLVED, x))
    result = boxqp.solve_qp(**chain() | dict(P=sp.eye_array(300), q=np.full(300, 1e-3)))
    assert (result.status, result.method) == ("numerical_error", "working_set")
    assert not result.x.any()


def test_a_slightly_indefinite_problem_is_not_called_optimal():
    data = corpus.load("maros_meszaros", "VALUES").data
    result = boxqp.solve_qp(**data)
    assert result.status in ("locally_optimal", "stationary")
    assert_first_order(result, **data)


@pytest.mark.parametrize("max_iter", [None, 1000])
def test_a_nearly_linear_box_problem_goes_on_to_the_interior_method(max_iter):
    """The dual of total-variation denoising, with a q that has left the range of P."""
    rng, identity = np.random.default_rng(0), sp.eye_array(24)
    step = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(23, 24))
    G = sp.vstack([sp.kron(step, identity), sp.kron(identity, step)])
    q = G @ rng.normal(0, 0.1, 576) + rng.normal(0, 1e-6, 1104)
    data = dict(P=G @ G.T, q=q, lb=-0.2, ub=0.2)
    result, alone = boxqp.solve_qp(**data, max_iter=max_iter), boxqp.solve_qp(**data, method="box")
    assert (result.status, result.method, alone.status) == ("optimal", "interior", "optimal")
    assert result.iterations < 80 < alone.iterations
    assert result.objective == pytest.approx(alone.objective, rel=1e-9)
    assert_first_order(result, **data)
