"""Bounds on which a function is undefined, and limits that a row only touches."""

import casadi
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

import boxqp
from tests.nonlinear.problems import INF, MODES, Case

every_mode = pytest.mark.parametrize("mode", MODES)
SHARES, PRICES = np.array([0.1, 0.4, 0.2, 0.3]), np.array([0.2, 90, 3, 25])


def utility(*x):
    return -sum(share * casadi.log(v) for share, v in zip(SHARES, x, strict=True))


@pytest.mark.parametrize("start", [0, 1, 100])
@pytest.mark.parametrize("gradient", [False, True])
def test_the_nearest_point_within_a_budget_has_no_logarithm(start, gradient):
    with np.errstate(divide="ignore"):
        result = minimize(
            lambda x: -SHARES @ np.log(x),
            np.full(4, start),
            method=boxqp.sqp,
            jac=(lambda x: -SHARES / x) if gradient else None,
            bounds=[(0, None)],
            constraints=LinearConstraint(PRICES, ub=1),
        )
    assert result.success
    assert result.x == pytest.approx(SHARES / PRICES, rel=1e-4)


@every_mode
def test_logarithms_under_a_row_that_is_not_known_to_be_linear(mode):
    case = Case(utility, lambda *x: [(-INF, PRICES @ np.array(x), 1)], [1, 1, 1, 1], lb=0)
    result = case.solve(mode)
    assert result.success
    assert result.x == pytest.approx(SHARES / PRICES, rel=1e-4)


@every_mode
def test_a_solution_on_a_bound_where_the_objective_is_undefined(mode):
    case = Case(
        lambda a, b, c: a * casadi.log(a) + b * casadi.log(b) + (c - 30) ** 2,
        lambda a, b, c: [(-INF, a + b**2, 0.01), (0.1, b, INF)],
        [1, 1, 1],
        lb=0,
    )
    result = case.solve(mode)
    assert result.success
    assert result.x == pytest.approx([0, 0.1, 30], abs=1e-5)


@every_mode
def test_the_least_violation_lies_where_the_objective_is_undefined(mode):
    case = Case(utility, lambda a, b, c, d: [(-INF, a + (b - 9) ** 2, -1)], [1, 1, 1, 1], lb=0)
    result = case.solve(mode)
    assert result.status == 2
    assert result.maxcv == pytest.approx(1)


@every_mode
@pytest.mark.parametrize("power", [2, 4])
def test_a_lower_limit_of_zero_on_an_even_power_excludes_nothing(mode, power):
    case = Case(
        lambda a, b: (a - 3) ** 2 + (b + 0.5) ** 2,
        lambda a, b: [(0, a**power, 1), (0, b**power, 1)],
        [-0.9, 0.7],
    )
    result = case.solve(mode)
    assert result.success
    assert result.x == pytest.approx([1, -0.5], abs=1e-5)
