"""Nonconvex models with answers that are known by hand, by enumeration or by the direct call."""

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp
from tests.support import corpus

cp = pytest.importorskip("cvxpy")


def solve(problem, **options):
    problem.solve(solver="BOXQP", **options)
    assert problem.status == "optimal"
    return problem.solver_stats.extra_stats


@pytest.mark.parametrize("written", ["bounds", "nonneg", "constraints"])
def test_bounds_in_any_spelling_reach_the_box_method(written):
    attributes = {"bounds": {"bounds": [0, 2]}, "nonneg": {"nonneg": True}}.get(written, {})
    x = cp.Variable(2, **attributes)
    constraints = {"bounds": [], "nonneg": [x <= 2], "constraints": [x <= 2, x >= 0]}[written]
    problem = cp.Problem(cp.Minimize(x[0] - 3 * x[0] * x[1] - x[1] - 2 * x[0]), constraints)
    result = solve(problem, method="box")
    assert (result.method, result.status) == ("box", "locally_optimal")
    assert problem.value == pytest.approx(-16)
    for constraint, dual in zip(constraints, ([7, 7], [0, 0]), strict=False):
        np.testing.assert_allclose(constraint.dual_value, dual)


def test_the_box_method_can_be_asked_for_least_squares():
    x = cp.Variable(2, nonneg=True)
    residual = np.array([[1, 2], [3, 1], [1, 1]]) @ x - [-1, 4, 0]
    assert solve(cp.Problem(cp.Minimize(cp.sum_squares(residual))), method="box").method == "box"
    np.testing.assert_allclose(x.value, [1, 0])


def test_maximizing_a_convex_function_under_general_constraints():
    x = cp.Variable(2, nonneg=True)
    budget = x[0] + 2 * x[1] <= 4
    problem = cp.Problem(cp.Maximize(cp.sum_squares(x)), [budget])
    for start, end, price in ([3, 0.1], [4, 0], 8), ([0.1, 1.5], [0, 2], 2):
        x.value = np.array(start)
        solve(problem)
        np.testing.assert_allclose(x.value, end, atol=1e-9)
        assert budget.dual_value == pytest.approx(price)


@pytest.mark.parametrize("attributes", [{}, {"symmetric": True}, {"diag": True}])
def test_the_values_of_a_matrix_variable_are_the_start(attributes):
    X = cp.Variable((3, 3), **attributes)
    problem = cp.Problem(cp.Maximize(cp.trace(X.T @ X)), [X >= -1, X <= 1])
    signs = np.array([[1, -1, 1], [-1, -1, 1], [1, 1, -1]]) if attributes else np.tri(3) * 2 - 1
    signs = np.diag(np.diag(signs)) if "diag" in attributes else signs
    for corner in signs, -signs:
        X.value = corner / 2
        solve(problem)
        np.testing.assert_allclose(sp.csr_array(X.value).toarray(), corner)


@pytest.mark.parametrize("attribute", ["symmetric", "nonneg"])
def test_bounds_beside_another_attribute_hold_and_keep_the_start(attribute):
    lower = np.array([[0.2, 0.3], [0.3, 0.4]])
    try:
        X = cp.Variable((2, 2), bounds=[lower, lower + 2], **{attribute: True})
    except ValueError:
        pytest.skip("this CVXPY allows one attribute")
    y = cp.Variable(bounds=[-1, 1])
    problem = cp.Problem(cp.Maximize(cp.sum_squares(X - lower - 1) + y**2))
    for side in np.eye(2), 1 - np.eye(2):
        X.value, y.value = lower + 0.5 + side, side[0, 0] - 0.5
        assert solve(problem).method == "box"
        np.testing.assert_allclose(X.value, lower + 2 * side)
        assert y.value == pytest.approx(2 * side[0, 0] - 1)


def test_a_start_survives_piecewise_linear_terms():
    x = cp.Variable(3, bounds=[-4, 4])
    # Each entry has a local minimum at -4, at 0 and at 4.
    problem = cp.Problem(cp.Minimize(2 * cp.norm1(x) - cp.sum_squares(x)))
    x.value = np.array([-1.5, 0.5, 1.5])
    solve(problem)
    np.testing.assert_allclose(x.value, [-4, 0, 4], atol=1e-9)
    assert problem.value == pytest.approx(-16)


def test_multistart_leaves_the_nearest_minimum():
    x = cp.Variable(3, bounds=[-1, 2])
    problem = cp.Problem(cp.Minimize(cp.norm1(x) - cp.sum_squares(x)), [cp.sum(x) <= 7])
    x.value = np.zeros(3)
    solve(problem)
    assert problem.value == pytest.approx(0)
    solve(problem, search="multistart", starts=60)
    assert problem.value == pytest.approx(-6)


def test_without_warm_start_the_values_play_no_part():
    x = cp.Variable(bounds=[-1, 1])
    problem = cp.Problem(cp.Minimize(-cp.square(x - 0.1)))
    ends = set()
    for x.value in (-0.9, 0.9):
        solve(problem, warm_start=False)
        ends.add(float(x.value))
    assert len(ends) == 1


def test_a_parameter_can_take_a_model_from_convex_to_concave():
    x, curvature = cp.Variable(bounds=[0, 3]), cp.Parameter()
    problem = cp.Problem(cp.Minimize(curvature * cp.square(x) - 2 * x))
    for curvature.value, best, status in (
        (1, 1, "optimal"),
        (-1, 3, "locally_optimal"),
        (0, 3, "optimal"),
        (2, 0.5, "optimal"),
    ):
        assert solve(problem, enforce_dpp=True).status == status
        assert x.value == pytest.approx(best)


def test_only_squares_are_passed_on_as_convex():
    x, weight = cp.Variable(2, bounds=[-1, 1]), cp.Parameter()
    squares = cp.Problem(cp.Minimize(weight * cp.sum_squares(x - 0.1) + cp.sum(cp.huber(x))))
    for weight.value in 1, -3, 2:
        assert solve(squares).status == ("optimal" if weight.value > 0 else "locally_optimal")
        assert squares._solver_cache["BOXQP"]._solver.is_sum_of_squares == (weight.value > 0)
    indefinite = cp.psd_wrap(np.array([[1.0, 3], [3, 1]]))
    assert solve(cp.Problem(cp.Minimize(cp.quad_form(x, indefinite)))).status == "locally_optimal"


def test_negative_curvature_without_limits_is_unbounded():
    x = cp.Variable(2)
    assert cp.Problem(cp.Minimize(x[0] * x[1])).solve(solver="BOXQP") == -np.inf


def test_verbose_does_not_test_the_curvature_of_a_large_form(monkeypatch, capsys):
    monkeypatch.setattr(cp.Constant, "is_psd", lambda self: pytest.fail("tested"))
    x = cp.Variable(500, bounds=[0, 1])
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, -sp.eye(500, format="csc")) - cp.sum(x)))
    solve(problem, verbose=True)
    assert problem.value == pytest.approx(-1000)
    assert "local optimum" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("group", "name"), [("box_convex", "TORSION1-10000"), ("box_nonconvex", "NCVXBQP3-10000")]
)
def test_large_box_problems_give_the_objective_of_the_direct_call(group, name):
    qp = corpus.load(group, name)
    x = cp.Variable(len(qp.q))
    objective = cp.Minimize(cp.quad_form(x, qp.P) / 2 + qp.q @ x)
    problem = cp.Problem(objective, [x >= qp.lb, x <= qp.ub])
    assert solve(problem).method == "box"
    direct = boxqp.solve_box_qp(qp.P, qp.q, qp.lb, qp.ub)
    assert problem.value == pytest.approx(direct.objective, rel=1e-9)
