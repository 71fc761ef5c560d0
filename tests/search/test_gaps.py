"""Nothing that plays no role may widen the gap that counts as closed."""

import numpy as np
import pytest

import boxqp

SADDLE = np.array([[2.0, -6], [-6, 2]])  # with costs of 1 and x + y <= 4, it is -12 at (2, 2)


def assert_optimal(result, objective):
    assert result.status == "optimal" and result.objective == pytest.approx(objective)
    assert result.bound <= objective + 1e-9


@pytest.mark.parametrize("wide", [1e6, 1e9])
def test_loose_limits(wide):
    bowl = [[6, 6], [6, 10]], [4.2, 5.6]
    assert_optimal(boxqp.solve_qp(*bowl, lb=-wide, ub=wide, integer=True), -1.2)
    assert_optimal(boxqp.solve_qp(*bowl, np.eye(2), -wide, wide, integer=True), -1.2)
    A, u = [[1, 1], [1, 0], [0, 1], [1, -1], [1, 2]], [4, *[wide] * 4]
    assert_optimal(boxqp.solve_qp(SADDLE, [1, 1], A, u=u, lb=0, ub=wide, search="global"), -12)


@pytest.mark.parametrize("cost", [1e9, 1e12])
def test_a_dear_variable(cost):
    binary = dict(A=[[2, 2, -1]], u=3, lb=0, ub=1, integer=True, x0=[0, 0, 0])
    assert_optimal(boxqp.solve_qp(None, [-3, -2, cost], **binary), -3)
    rows = dict(A=[[1, 1, -1]], u=4, lb=0, ub=100, search="global")
    assert_optimal(boxqp.solve_qp(np.pad(SADDLE, (0, 1)), [1, 1, cost], **rows), -12)


@pytest.mark.parametrize("integer", [None, True])
@pytest.mark.parametrize("shift", [1e6, 1e7])
def test_a_distant_origin(shift, integer):
    c, seen = np.full(2, shift), []
    limits = dict(A=[[1, 1]], u=4 + 2 * shift, lb=shift, ub=shift + 4, integer=integer)
    r = c @ SADDLE @ c / 2 - c.sum()
    problem = boxqp.Problem(-SADDLE, SADDLE @ c - 1, r=-r, maximize=True, **limits)
    result = boxqp.solve(problem, search="global", x0=c, callback=seen.append)
    assert result.status == "optimal" and result.objective == pytest.approx(12)
    assert result.x - shift == pytest.approx([2, 2]) and 12 <= result.bound < 12.1
    assert seen[-1].objective == pytest.approx(12) and seen[-1].x - shift == pytest.approx([2, 2])
