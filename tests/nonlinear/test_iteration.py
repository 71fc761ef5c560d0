"""Convergence, and how a solve ends."""

from itertools import pairwise

import casadi
import numpy as np
import pytest

from tests.nonlinear.problems import HOCK_SCHITTKOWSKI, INF, MODES, Case, no_rows, rosenbrock

every_mode = pytest.mark.parametrize("mode", MODES)


def tolerance(mode):
    return 2e-6 if mode == "values" else 2e-8


@every_mode
@pytest.mark.parametrize("number", HOCK_SCHITTKOWSKI)
def test_published_optimum(number, mode):
    case = HOCK_SCHITTKOWSKI[number]
    result = case.solve(mode)
    case.assert_kkt(result, tolerance(mode))
    assert result.fun == pytest.approx(case.optimum, rel=1e-6, abs=1e-6)
    assert ("first- and second-order" in result.message) == (
        mode in MODES[: 1 if len(case.l) else 2]
    )


@pytest.mark.parametrize("angle", [0.1, 0.5, 1.0])
@pytest.mark.parametrize("weight", [2, 10, 100])
def test_maratos_example_converges_quadratically(weight, angle):
    start = [np.cos(angle), np.sin(angle)]
    case = Case(
        lambda a, b: weight * (a**2 + b**2 - 1) - a, lambda a, b: [(1, a**2 + b**2, 1)], start
    )
    points = []
    result = case.solve(callback=points.append, tol=1e-12)
    errors = [np.hypot(a - 1, b) for a, b in points]
    assert result.success and errors[-1] < 1e-12 and result.nit <= 7
    close = [(now, then) for now, then in pairwise(errors) if now < 0.05]
    assert close and all(then <= 10 * now**2 + 1e-15 for now, then in close)


@every_mode
@pytest.mark.parametrize(
    ("case", "solution"),
    [
        # At the start, the two rows' tangents are parallel and ask for opposite steps.
        (
            Case(
                lambda a, b: (a - 2) ** 2 + (b - 1) ** 2,
                lambda a, b: [(4, a**2 + b**2, INF), (-INF, a, 1)],
                [0.5, 0],
            ),
            [1, 3**0.5],
        ),
        # Wächter and Biegler (2000): the tangents cannot be met within the bounds.
        (
            Case(
                lambda a, b, c: a,
                lambda a, b, c: [(-1, a**2 - b, -1), (1, a - c, 1)],
                [-3, 1, 1],
                lb=[-INF, 0, 0],
            ),
            [1, 2, 0],
        ),
    ],
)
def test_inconsistent_linearization_at_the_start(case, solution, mode):
    result = case.solve(mode)
    case.assert_kkt(result, tolerance(mode))
    assert result.x == pytest.approx(solution, abs=1e-5)


@every_mode
def test_a_maximum_of_the_violation_is_left(mode):
    case = Case(lambda a, b: a**2 + 2 * b**2, lambda a, b: [(1, a**2 + b**2, 1)], [0, 0])
    result = case.solve(mode)
    case.assert_kkt(result, tolerance(mode))
    assert result.fun == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    "case",
    [
        Case(lambda a, b: a**2 - b**2 + b**4, no_rows, [0, 0], -0.25),
        Case(lambda a, b: -a * b, no_rows, [0, 0], -1, lb=0, ub=1),
        Case(lambda a, b: b, lambda a, b: [(1, a**2 + b**2, 1)], [0, 1], -1),
    ],
)
def test_a_saddle_is_left(case):
    result = case.solve()
    case.assert_kkt(result, 2e-8)
    assert result.fun == pytest.approx(case.optimum)


@every_mode
@pytest.mark.parametrize(
    ("case", "least"),
    [
        (Case(lambda a, b: a + b, lambda a, b: [(-INF, a**2 + b**2, -1)], [3, 2]), [0, 0]),
        (
            Case(lambda a, b: a, lambda a, b: [(-INF, a**2 + b**2, 1), (3, a + b, INF)], [5, -1]),
            [0.5**0.5] * 2,
        ),
        (Case(lambda a, b: a + b, lambda a, b: [(9, a * b, 9)], [1, 1], lb=0, ub=2), [2, 2]),
    ],
)
def test_an_infeasible_problem_ends_at_the_least_violation(case, least, mode):
    result = case.solve(mode)
    assert (result.success, result.status) == (False, 2)
    assert "infeasible" in result.message
    assert result.x == pytest.approx(least, abs=1e-4)


@every_mode
def test_an_unbounded_problem_says_so(mode):
    result = Case(lambda a, b: -a - b, lambda a, b: [(1, a * b, INF)], [2, 2]).solve(mode)
    assert (result.success, result.status) == (False, 3)


@every_mode
def test_an_undefined_value_shortens_the_step(mode):
    case = Case(lambda a: 100 * a - casadi.log(a), no_rows, [0.9])
    result = case.solve(mode)
    assert result.success and result.x == pytest.approx([0.01], rel=1e-5)


@every_mode
def test_a_start_on_a_bound_where_the_function_is_undefined(mode):
    case = Case(
        lambda a, b: a * casadi.log(a) + b * casadi.log(b),
        lambda a, b: [(1, a + b, 1)],
        [0, -1],
        lb=0,
    )
    assert case.solve(mode).x == pytest.approx([0.5, 0.5], abs=1e-5)


@pytest.mark.parametrize("mode", ["exact", "gradients"])
@pytest.mark.parametrize("row_scale", [1e-8, 1, 1e8])
@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
def test_scales(scale, row_scale, mode):
    case = Case(
        lambda a, b: scale * rosenbrock(a, b),
        lambda a, b: [(-INF, row_scale * (a**2 + b**2), row_scale)],
        [-1.2, 1],
    )
    result = case.solve(mode)
    assert result.success and result.x == pytest.approx([0.78641515, 0.61769831], abs=1e-6)


@every_mode
def test_dependent_rows(mode):
    case = Case(
        lambda a, b: a + b, lambda a, b: [(k, k * (a**2 + b**2), k) for k in (1, 2)], [1, 0]
    )
    result = case.solve(mode)
    case.assert_kkt(result, tolerance(mode))
    assert result.fun == pytest.approx(-(2**0.5), abs=1e-5)


def test_a_wrong_gradient_is_no_success():
    case = Case(lambda a, b: a**2 + b**2, no_rows, [1, 1])
    case.g = lambda x: -2 * x
    result = case.solve("gradients")
    assert (result.success, result.status) == (False, 4)


@pytest.mark.parametrize("seed", range(40))
def test_random_program_with_a_planted_feasible_point(seed):
    random = np.random.default_rng(seed)
    n, m = random.integers(2, 7), random.integers(1, 5)
    planted = random.uniform(-1, 1, n)

    def quadratic():
        Q, q = random.normal(size=(n, n)), random.normal(size=n)
        return lambda x: x.T @ (Q @ x) + q[None] @ x

    def rows(*x):
        found = []
        for i in range(m):
            row = quadratic()
            level = row(planted).item()
            found.append((level if i < n // 2 else -INF, row(casadi.vertcat(*x)), level))
        return found

    objective, start = quadratic(), planted + random.normal(size=n) / 5
    case = Case(lambda *x: objective(casadi.vertcat(*x)), rows, start, lb=-2, ub=2)
    mode = MODES[seed % 4]
    case.assert_kkt(case.solve(mode), tolerance(mode))


@pytest.mark.parametrize("mode", ["exact", "gradients"])
@pytest.mark.parametrize("power", [0.5, 1.5])
def test_derivatives_that_are_infinite_on_a_bound(power, mode):
    case = Case(lambda a, b: a**power + a + (b - 1) ** 4 + b**2, no_rows, [1, 3], lb=0)
    result = case.solve(mode)
    assert result.success and result.x == pytest.approx([0, 0.41024549], abs=1e-7)
    assert "not proved" in result.message
    assert result.z[0] == (-INF if power < 1 else pytest.approx(-1))


@pytest.mark.parametrize("mode", ["exact", "gradients"])
def test_huge_multipliers_at_a_cusp_prove_nothing(mode):
    """Problem 13 of Hock and Schittkowski has no multipliers at its solution."""
    case = Case(
        lambda a, b: (a - 2) ** 2 + b**2, lambda a, b: [(0, (1 - a) ** 3 - b, INF)], [-2, -2], lb=0
    )
    result = case.solve(mode)
    assert result.status == 4 and result.x == pytest.approx([1, 0], abs=1e-3)


@pytest.mark.parametrize("mode", MODES[:3])
def test_a_kink_is_reported_and_not_iterated_on(mode):
    case = Case(lambda a, b: casadi.fabs(a - 1) + 2 * casadi.fabs(b - 1.5), no_rows, [0, 0], lb=0)
    result = case.solve(mode)
    assert result.status in (0, 4) and result.nit < 200
    assert result.x == pytest.approx([1, 1.5])
