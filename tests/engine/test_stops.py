"""A stop loses nothing, and a start does not depend on a loose bound."""

from unittest.mock import Mock

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.engine import local_solver, selection
from boxqp.verify.convexity import Convexity

# The minimum is at (1, 0).
DATA = dict(P=np.diag([1.0, 0.0]), q=[-1, 1], A=[[1, 1]], u=3, lb=0)


@pytest.fixture(autouse=True)
def past_the_one_call_path(monkeypatch):
    monkeypatch.setattr(local_solver, "SmallConvex", lambda *_: Mock(solve=lambda *_: None))


def script(monkeypatch, *ends):
    """Each method that runs ends at the next of these points, or raises the next error."""
    ends = list(ends)

    class Scripted:
        def solve(self, qp, start, monitor):
            end = ends.pop(0) if len(ends) > 1 else ends[0]
            if isinstance(end, Exception):
                raise end
            return Candidate.bare(qp, np.array(end[0], dtype=float), end[1])

    for name in selection.METHODS:
        monkeypatch.setitem(selection.METHODS, name, lambda settings: Scripted())


@pytest.mark.parametrize("halt", [Halt.TIME_LIMIT, Halt.STOPPED, Halt.NUMERICAL_ERROR])
@pytest.mark.parametrize("worse", [[1e5, 1e5], [2, 1], [np.nan, 0]])
def test_the_best_point_of_all_methods_is_returned(monkeypatch, halt, worse):
    script(monkeypatch, ([1.1, 0], Halt.NUMERICAL_ERROR), (worse, halt))
    result = boxqp.solve_qp(**DATA)
    assert result.status == halt.value and list(result.x) == [1.1, 0]
    assert result.objective == pytest.approx(1.1**2 / 2 - 1.1)


def test_a_start_that_is_better_than_all_is_kept(monkeypatch):
    script(monkeypatch, ([1e50, 1e50], Halt.TIME_LIMIT))
    result = boxqp.solve_qp(**DATA, x0=[0.5, 0])
    assert result.status == "time_limit" and list(result.x) == [0.5, 0]


def test_a_method_without_memory_leaves_the_point_in_hand(monkeypatch):
    script(monkeypatch, ([1.1, 0], Claim.SOLVED), MemoryError("the factor needs 9 GiB"))
    result = boxqp.solve_qp(**DATA)
    assert result.status == "numerical_error" and list(result.x) == [1.1, 0]
    assert "not enough memory" in result.message and "the factor needs 9 GiB" in result.message


def test_a_proof_without_memory_leaves_the_point_in_hand(monkeypatch):
    def too_large(*arguments):
        raise MemoryError("the factor needs 9 GiB")

    monkeypatch.setattr(Convexity, "holds", too_large)
    result = boxqp.solve_qp(**DATA)
    assert result.status == "numerical_error" and result.x == pytest.approx([1, 0])
    assert "the test of curvature" in result.message and "9 GiB" in result.message


def test_a_callback_keeps_its_own_memory_error():
    def greedy(iterate):
        raise MemoryError("mine")

    with pytest.raises(MemoryError, match="mine"):
        boxqp.solve_qp(**DATA, callback=greedy)


@pytest.mark.parametrize("seed", range(3))
def test_loose_bounds_do_not_move_a_complementarity_problem(seed):
    rng, n = np.random.default_rng([seed, 90]), 90
    M = sp.random(n, n, 4 / n, rng=rng, data_rvs=lambda size: rng.integers(-3, 4, size) * 1.0)
    side = rng.integers(3, size=n)
    x, w = (side == 0) * rng.integers(1, 3, n), (side == 1) * rng.integers(1, 3, n)
    P, b = sp.bmat([[None, sp.eye(n)], [sp.eye(n), None]]), M @ x - w
    data = P, np.zeros(2 * n), sp.hstack([M, -sp.eye(n)]), b, b, 0
    for ub in (np.inf, 1e5, 1e10, 1e15):
        result = boxqp.solve_qp(*data, ub)
        assert result.objective < 1e-6 and result.x.max() < 1e3


def test_loose_bounds_do_not_move_a_box_problem():
    """A copositive P has many minima on the orthant, all near the origin."""
    rng = np.random.default_rng(0)
    upper = np.triu(rng.random((30, 30)), 1)
    P, q = upper + upper.T + 0.2 * np.eye(30), -rng.random(30)
    first, *others = (boxqp.solve_box_qp(P, q, 0, ub).x for ub in (np.inf, 500, 1e3, 1e9))
    assert all(np.array_equal(first, other) for other in others)
