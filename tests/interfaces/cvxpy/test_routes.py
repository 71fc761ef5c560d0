"""Least squares and l1 penalties reach their own methods, with Clarabel's values and duals."""

import numpy as np
import pytest

import boxqp

cp = pytest.importorskip("cvxpy")
pytest.importorskip("clarabel")

RNG = np.random.default_rng(0)
C, D = RNG.standard_normal((20, 8)), RNG.standard_normal(20)


def solve_both(problem, **options):
    def answer():
        duals = [constraint.dual_value for constraint in problem.constraints]
        return np.hstack([problem.value, *(v.value for v in problem.variables()), *duals])

    problem.solve(solver="CLARABEL", tol_gap_abs=1e-12, tol_gap_rel=1e-12)
    expected = answer()
    problem.solve(solver="BOXQP", **options)
    np.testing.assert_allclose(answer(), expected, atol=1e-6)
    return problem.solver_stats.extra_stats


@pytest.mark.parametrize("method", ["auto", "block_pivot", "interior", "box", "dense"])
def test_least_squares(method):
    rng = np.random.default_rng(1)
    C, D = rng.standard_normal((120, 8)), rng.standard_normal(120)  # beyond the small convex path
    x, d = cp.Variable(8), cp.Parameter(120)
    fit = 3 * cp.sum_squares(C @ x - d) + cp.sum_squares(x[:3] - 1)
    problem = cp.Problem(cp.Maximize(-fit), [x >= 0, 2 * x <= 0.5])
    for d.value in D, -D:
        result = solve_both(problem, method=method)
        assert result.method == ("block_pivot" if method == "auto" else method)
        assert ("least_squares_rows" in result.statistics) == (method not in ("box", "dense"))


def test_block_pivot_takes_squares_of_differences():
    x = cp.Variable(20)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - D) + cp.sum_squares(cp.diff(x))), [x >= 0])
    assert solve_both(problem, method="block_pivot").method == "block_pivot"


@pytest.mark.parametrize(
    "penalty", [cp.norm1, lambda v: cp.sum(cp.abs(v)), lambda v: cp.sum(cp.pos(v))]
)
@pytest.mark.parametrize("bounds", [None, [-3, 3]])
def test_penalties(penalty, bounds):
    x = cp.Variable(8, bounds=bounds)
    objective = cp.sum_squares(x - 1) + 0.3 * penalty(C @ x - D)
    problem = cp.Problem(cp.Minimize(objective), [cp.sum(x) == 1, x >= 0])
    assert solve_both(problem, method="working_set").statistics["slacks_eliminated"] == 20


def test_a_settings_object_is_taken_whole(capsys):
    x = cp.Variable(2, nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(np.array([[1, 2], [3, 4]]) @ x - 1)))
    problem.solve(solver="BOXQP", settings=boxqp.Settings(method="box", verbose=True))
    assert problem.solver_stats.extra_stats.method == "box"
    assert "boxqp: 2 variables" in capsys.readouterr().out
