"""No status, and no answer, depends on the units or on how many digits a function has."""

import numpy as np
import pytest
from scipy.optimize import minimize, rosen

import boxqp
from tests.nonlinear.problems import HOCK_SCHITTKOWSKI, INF, MODES, Case, no_rows

every_mode = pytest.mark.parametrize("mode", MODES)
FROM_ZERO = Case(
    lambda a, b, c: (a - 1) ** 2 + (b + 2) ** 4 + (c - a) ** 2 + b**2,
    lambda a, b, c: [(-INF, a**2 + c**2 + a, 1)],
    [0, 0, 0],
)


def rescaled(case, seed):
    """The case in other units, with the objective's factor."""
    factors = 10 ** np.random.default_rng(seed).uniform(-8, 8, 1 + len(case.x0) + len(case.l))
    weight, (units, sizes) = factors[0], np.split(factors[1:], [len(case.x0)])

    def stated(x):
        return [float(unit) * value for unit, value in zip(units, x, strict=True)]

    def rows(*x):
        pairs = zip(sizes.tolist(), case.rows(*stated(x)), strict=True)
        return [tuple(size * part for part in row) for size, row in pairs]

    def objective(*x):
        return float(weight) * case.objective(*stated(x))

    return Case(objective, rows, case.x0 / units, lb=case.lb / units, ub=case.ub / units), weight


@every_mode
@pytest.mark.parametrize("number", HOCK_SCHITTKOWSKI)
def test_published_optimum_in_other_units(number, mode):
    case, weight = rescaled(HOCK_SCHITTKOWSKI[number], [number, MODES.index(mode)])
    result = case.solve(mode)
    assert result.success
    assert result.fun / weight == pytest.approx(HOCK_SCHITTKOWSKI[number].optimum, 1e-5, 1e-7)


@every_mode
@pytest.mark.parametrize("seed", range(3))
def test_a_start_at_zero_says_nothing_of_the_units(seed, mode):
    case, weight = rescaled(FROM_ZERO, seed)
    result = case.solve(mode)
    assert result.success and result.fun / weight == pytest.approx(FROM_ZERO.solve().fun)


@every_mode
@pytest.mark.parametrize("start", [1e-30, 1e-12, 1e-5, 1e6])
def test_a_start_that_misstates_a_variables_size(start, mode):
    result = Case(lambda a, b: (a - 1) ** 2 + (b - 3) ** 2 + 1, no_rows, [start, 2]).solve(mode)
    assert result.success and result.x == pytest.approx([1, 3], abs=1e-5)


@pytest.mark.parametrize("mode", MODES[:3])
@pytest.mark.parametrize("row", [False, True])
def test_a_steep_slope_against_a_limit_hides_no_other(row, mode):
    rows = (lambda a, b: [(1, a, INF)]) if row else no_rows
    lb = -INF if row else [1, -INF]
    case = Case(lambda a, b: 1e10 * (a - 1) + (b - 3) ** 2, rows, [1, 2], lb=lb)
    result = case.solve(mode)
    assert result.success and result.x == pytest.approx([1, 3], abs=1e-3)


def test_a_fit_with_a_variable_in_a_tiny_box():
    omega, wanted = np.logspace(5, 9, 40), [1000, 2e-11]

    def misfit(p):
        ratio = (1 / wanted[0] + 1j * omega * wanted[1]) / (1 / p[0] + 1j * omega * p[1])
        return (abs(ratio - 1) ** 2).sum()

    result = minimize(misfit, [500, 5e-11], method=boxqp.sqp, bounds=[(10, 1e5), (1e-12, 1e-10)])
    assert result.success and result.x == pytest.approx(wanted, rel=1e-6, abs=0)


def test_a_fit_with_a_tiny_objective():
    t, wanted = np.linspace(1, 2, 100), [1.2e-8, 1.4, 0.11]

    def bell(p):
        return p[0] * np.exp(-0.5 * ((t - p[1]) / p[2]) ** 2)

    result = minimize(
        lambda p: ((bell(p) - bell(wanted)) ** 2).sum(), [1.5e-8, 1.6, 0.2], method=boxqp.sqp
    )
    assert result.success and abs(result.x) == pytest.approx(wanted, rel=1e-6, abs=0)


@pytest.mark.parametrize("start", [[-1.2, 1], [0, 0], [0.9, 0.8]])
@pytest.mark.parametrize(
    "coarse", [lambda x: round(rosen(x), 6), lambda x: float(np.float32(1 + rosen(x)))]
)
def test_a_function_with_few_digits(coarse, start):
    result = minimize(coarse, start, method=boxqp.sqp, bounds=[(-2, 2)] * 2)
    assert result.x == pytest.approx([1, 1], abs=5e-3)


def test_a_plateau_is_not_taken_for_rounding():
    result = minimize(
        lambda x: max(x[0] - 1, 0) ** 2 + (x[1] - 2) ** 2, [0.95, 1], method=boxqp.sqp
    )
    assert result.success and result.x == pytest.approx([0.95, 2])
