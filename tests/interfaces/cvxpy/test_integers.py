"""Integer variables and global searches, against enumeration on CVXPY's own expressions."""

from itertools import product

import numpy as np
import pytest

import boxqp  # noqa: F401

cp = pytest.importorskip("cvxpy")


def solve(problem, **options):
    problem.solve(solver="BOXQP", **options)
    return problem.solver_stats.extra_stats


def enumerated(problem, variable, levels):
    values = []
    for point in product(levels, repeat=variable.size):
        variable.value = np.reshape(point, variable.shape)
        if all(np.max(c.violation()) < 1e-9 for c in problem.constraints):
            values.append(problem.objective.value)
    variable.value = None
    return (max if isinstance(problem.objective, cp.Maximize) else min)(values)


@pytest.mark.parametrize("sense", [cp.Minimize, cp.Maximize])
@pytest.mark.parametrize("kind", ["boolean", "integer", "set", "set as inequalities"])
def test_any_quadratic_objective_agrees_with_enumeration(kind, sense):
    rng = np.random.default_rng(0)
    levels = {"boolean": [0, 1], "integer": [-1, 0, 1]}.get(kind, [-1, 0.25, 2])
    X = cp.Variable((2, 2), **({kind: True} if "set" not in kind else {}))
    rules = [cp.FiniteSet(X, levels, ineq_form=kind != "set")] if "set" in kind else []
    rules += [cp.abs(X) <= 1] if kind == "integer" else []
    x, tilt, H = cp.vec(X, order="F"), cp.Parameter(4), rng.normal(size=(4, 4))
    cost = cp.quad_form(x, H + H.T) + cp.sum_squares(H[:2] @ x - 1) + tilt @ x + 5
    problem = cp.Problem(sense(cost), [*rules, cp.sum(X) <= 2])
    for tilt.value in 3 * rng.normal(size=(3, 4)):
        result = solve(problem, gap=1e-9)
        found = problem.value
        assert result.status == "optimal" and np.isin(X.value.round(12), levels).all()
        assert [found, result.bound] == pytest.approx([enumerated(problem, X, levels)] * 2)


def test_only_the_marked_entries_are_whole():
    y, x = cp.Variable(2), cp.Variable(3, integer=[(1,)])
    cost = cp.sum_squares(y - 0.3) + cp.sum_squares(x - 1.4) + cp.square(cp.sum(y) - 0.6)
    solve(cp.Problem(cp.Minimize(cost), [x >= -5, x <= 5]))
    np.testing.assert_allclose([*y.value, *x.value], [0.3, 0.3, 1.4, 1, 1.4])


def test_a_big_m_row_does_not_leak():
    x, on = cp.Variable(nonneg=True), cp.Variable(boolean=True)
    rule = x <= 1e9 * on
    solve(cp.Problem(cp.Minimize(cp.square(x - 1) + 2 * on), [rule]))
    assert (x.value, on.value, rule.dual_value) == (0, 0, None)


def test_the_members_of_a_set_follow_a_parameter():
    x, members = cp.Variable(), cp.Parameter(3)
    problem = cp.Problem(cp.Minimize(cp.square(x - 1.4)), [cp.FiniteSet(x, members)])
    for members.value, best in ([1, 2, 5], 1), ([0, 1.5, 3], 1.5):
        solve(problem, enforce_dpp=True)
        assert x.value == best


def test_no_whole_point_is_infeasible_and_says_why():
    k = cp.Variable(2, integer=True)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(k)), [2 * cp.sum(k) == 1, cp.abs(k) <= 3])
    result = solve(problem)
    assert problem.status == "infeasible" and k.value is None
    assert "certificate.y" not in result.message


def subset_sum():
    rng, pick = np.random.default_rng(0), cp.Variable(40, boolean=True)
    sizes, planted = rng.integers(1e5, 1e6, (3, 40)), rng.integers(2, size=40)
    problem = cp.Problem(cp.Minimize(rng.random(40) @ pick), [sizes @ pick == sizes @ planted])
    return problem, pick, planted


def test_a_limit_without_an_incumbent_loads_nothing():
    problem, pick, _ = subset_sum()
    with pytest.raises(cp.SolverError, match=r"no feasible point.*max_iter"):
        solve(problem, max_iter=2)
    assert pick.value is None


def test_the_values_are_the_first_incumbent():
    problem, pick, pick.value = subset_sum()
    start = problem.objective.value
    with pytest.warns(UserWarning, match="inaccurate"):
        result = solve(problem, max_iter=2)
    assert problem.status == "user_limit" and result.bound < problem.value == pytest.approx(start)


@pytest.mark.filterwarnings("ignore:.*inaccurate")
@pytest.mark.parametrize("ineq_form", [False, True])
def test_the_values_are_the_first_incumbent_in_a_finite_set(ineq_form):
    rng, x, members = np.random.default_rng(0), cp.Variable(30), [3, 0, 7.5]
    sizes, x.value = rng.integers(1e5, 1e6, (3, 30)), rng.choice(members, 30)
    rules = [sizes @ x == sizes @ x.value, cp.FiniteSet(x, members, ineq_form)]
    problem = cp.Problem(cp.Minimize(rng.random(30) @ x), rules)
    start = problem.objective.value
    solve(problem, max_iter=1)
    assert problem.value == pytest.approx(start)


def test_a_global_search_gives_the_bound_in_the_models_sense():
    x, seen = cp.Variable(3, bounds=[-1, 2]), []
    problem = cp.Problem(cp.Maximize(100 + cp.sum_squares(x) - cp.norm1(x)), [cp.sum(x) <= 7])
    x.value = np.zeros(3)
    assert solve(problem).bound == np.inf and problem.value == pytest.approx(100)
    result = solve(problem, search="global", callback=seen.append)
    assert result.status == "optimal" and problem.value == pytest.approx(106)
    assert 106 - 1e-9 <= result.bound <= 106 * (1 + 1e-4) and result.gap <= 1e-4
    assert seen and all(iterate.bound >= 106 - 1e-9 for iterate in seen)


def test_a_convex_model_has_its_bound():
    x = cp.Variable(2)
    result = solve(cp.Problem(cp.Maximize(7 - cp.sum_squares(x - 2)), [x <= 1]))
    assert result.bound == pytest.approx(5)


def test_variables_that_need_limits_are_named():
    y, stock = cp.Variable(name="y", bounds=[0, 1]), cp.Variable(5, name="stock", nonneg=True)
    # Horn's form is nonnegative here, but is no sum of a convex one and nonnegative products.
    horn = cp.square(cp.sum(stock)) - 4 * stock @ stock[[1, 2, 3, 4, 0]]
    result = solve(cp.Problem(cp.Minimize(horn - cp.square(y))), search="global")
    assert result.bound == -np.inf and "limits on stock[0]; stock[1];" in result.message
