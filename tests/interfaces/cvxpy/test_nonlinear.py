"""`solve(solver="BOXQP", nlp=True)`."""

import cvxpy as cp
import numpy as np
import pytest

import boxqp  # noqa: F401

pytest.importorskip("cvxpy.reductions.solvers.nlp_solvers")


def solve(problem, **options):
    return problem.solve(solver="BOXQP", nlp=True, **options)


def entropy():
    x, A = cp.Variable(6), np.random.default_rng(0).uniform(size=(2, 6))
    return cp.Problem(cp.Maximize(cp.sum(cp.entr(x))), [cp.sum(x) == 1, A @ x <= 0.9 * A.mean(1)])


def matrix():
    X, C = cp.Variable((2, 3)), np.arange(6.0).reshape(2, 3)
    return cp.Problem(cp.Minimize(cp.sum(cp.exp(X) - cp.multiply(C, X))), [X >= 0.5, X[1, 2] == 1])


def ball():
    x = cp.Variable(3)
    objective = cp.sum_squares(x - np.array([3, -2, 0.1])) + cp.norm1(x)
    return cp.Problem(cp.Minimize(objective), [cp.sum_squares(x) <= 1])


def logarithms():
    x = cp.Variable(3, nonneg=True)
    return cp.Problem(cp.Maximize(cp.sum(cp.log(x))), [np.array([1, 20, 300]) @ x <= 1])


def symmetric():
    X, C = cp.Variable((2, 2), symmetric=True), np.array([[1, 2], [4, 3]])
    return cp.Problem(cp.Minimize(cp.sum(cp.exp(X) - cp.multiply(C, X))), [X[0, 0] >= 0.5])


def undefined_start():
    x = cp.Variable(2)
    return cp.Problem(cp.Minimize(cp.max(-cp.entr(x - 1)) + cp.sum_squares(x)), [x[0] >= 1.2])


@pytest.mark.parametrize("make", [entropy, matrix, ball, logarithms, symmetric, undefined_start])
def test_values_and_duals_agree_with_a_conic_solver(make):
    ours, theirs = make(), make()
    expected = theirs.solve(solver="CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10)
    assert solve(ours) == pytest.approx(expected, abs=1e-6)
    assert ours.status == cp.OPTIMAL
    assert ours.variables()[0].value == pytest.approx(theirs.variables()[0].value, abs=1e-4)
    for a, b in zip(ours.constraints, theirs.constraints, strict=True):
        assert np.ravel(a.dual_value) == pytest.approx(np.ravel(b.dual_value), abs=1e-3)


def test_nonconvex_problem_with_a_parameter():
    x, radius = cp.Variable(2), cp.Parameter(nonneg=True)
    problem = cp.Problem(cp.Maximize(cp.multiply(x[0], x[1])), [cp.sum_squares(x) == radius])
    for radius.value in 2.0, 8.0:
        assert solve(problem) == pytest.approx(radius.value / 2)
    assert problem.solver_stats.extra_stats["result"].status == "locally_optimal"


def test_best_of_several_starts():
    np.random.seed(0)
    x = cp.Variable(bounds=[-2, 2])
    solve(cp.Problem(cp.Minimize(x**4 - 2 * x**2 + x / 2)), best_of=6)
    assert x.value == pytest.approx(min(np.roots([4, 0, -4, 0.5]).real))


def test_infeasibility_is_not_claimed_as_proved():
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(x), [x**2 == -1])
    with pytest.warns(UserWarning, match="inaccurate"):
        solve(problem)
    assert problem.status == cp.INFEASIBLE_INACCURATE


def test_settings():
    problem = entropy()
    with pytest.warns(UserWarning, match="inaccurate"):
        solve(problem, max_iter=1)
    assert (problem.status, problem.solver_stats.num_iters) == (cp.USER_LIMIT, 1)
    with pytest.raises(TypeError, match="did you mean 'max_iter'"):
        solve(problem, max_iters=1)


def test_discrete_variables_are_refused():
    x = cp.Variable(integer=True)
    with pytest.raises(cp.SolverError, match="discrete"):
        solve(cp.Problem(cp.Minimize(cp.exp(x) - x)))


def test_best_of_keeps_the_highest_maximum():
    np.random.seed(0)
    x = cp.Variable(bounds=[-2, 2])
    problem = cp.Problem(cp.Maximize(2 * x**2 - x**4 - x / 2))
    value = solve(problem, best_of=6)
    assert x.value == pytest.approx(min(np.roots([4, 0, -4, 0.5]).real))
    extra = problem.solver_stats.extra_stats
    assert extra["result"].objective == pytest.approx(value) == problem.solution.opt_val
    assert extra["all_objs_from_best_of"].max() == pytest.approx(value)


def test_bounds_follow_their_parameters():
    floor, ceiling = cp.Parameter((2, 3)), cp.Parameter()
    X, C = cp.Variable((2, 3), bounds=[floor, 2 * ceiling]), np.arange(1.0, 7).reshape(2, 3)
    problem = cp.Problem(cp.Minimize(cp.sum(cp.exp(X) - cp.multiply(C, X))))
    for floor.value, ceiling.value in (1 / C, 0.8), (C / 5, 0.7):
        solve(problem)
        assert X.value == pytest.approx(np.clip(np.log(C), floor.value, 2 * ceiling.value))


def test_a_parameter_that_cvxpy_builds_into_its_oracles():
    x, prior = cp.Variable(2), cp.Parameter(2, pos=True)
    problem = cp.Problem(cp.Minimize(cp.sum(cp.kl_div(x, prior))), [cp.sum(x) == 1])
    for prior.value in np.array([1.0, 3.0]), np.array([4.0, 1.0]):
        solve(problem)
        assert x.value == pytest.approx(prior.value / prior.value.sum())


def test_constraints_stated_as_cones_are_kept_or_refused():
    x = cp.Variable(2)
    floor, tie = cp.NonNeg(x[0] - 1), cp.Zero(x[1] - 2)
    solve(cp.Problem(cp.Minimize(cp.sum(cp.exp(x))), [floor, tie]))
    assert x.value == pytest.approx([1, 2])
    assert [floor.dual_value, tie.dual_value] == pytest.approx([np.e, -(np.e**2)])
    X = cp.Variable((2, 2), PSD=True)
    with pytest.raises(cp.SolverError, match="takes no cone"):
        solve(cp.Problem(cp.Minimize(cp.sum_squares(X + np.eye(2)))))
