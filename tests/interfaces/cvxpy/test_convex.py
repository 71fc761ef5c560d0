"""Convex models: values and duals against Clarabel, certificates, settings and re-solves."""

import pickle

import numpy as np
import pytest

import boxqp
from boxqp.interfaces.cvxpy import session

cp = pytest.importorskip("cvxpy")

IS_EARLY = tuple(map(int, cp.__version__.split(".")[:2])) < (1, 9)
EXACT = {"tol_gap_abs": 1e-12, "tol_gap_rel": 1e-12, "tol_feas": 1e-12}


def answer(problem, solver, **options):
    problem.solve(solver=solver, **options)
    assert problem.status == "optimal"
    values = [variable.value for variable in problem.variables()]
    duals = [constraint.dual_value for constraint in problem.constraints]
    return [problem.value, problem.solution.opt_val, *values, *duals]


def assert_matches_clarabel(problem, **options):
    ours = answer(problem, "BOXQP", **options)
    theirs = answer(cp.Problem(problem.objective, problem.constraints), "CLARABEL", **EXACT)
    for mine, other in zip(ours, theirs, strict=True):
        assert np.shape(mine) == np.shape(other)
        np.testing.assert_allclose(mine, other, rtol=1e-6, atol=1e-6)


def random_model(seed):
    """A strictly convex cost with data in general position, so values and duals are unique."""
    rng = np.random.default_rng(seed)
    normal = rng.standard_normal
    x, Y = cp.Variable(6, bounds=[-2, 2]), cp.Variable((2, 3))
    root, inside = normal((6, 6)), rng.uniform(-0.2, 0.2, 6)
    extras = [
        cp.quad_form(x - normal(6), root @ root.T),
        cp.sum_squares(normal((4, 6)) @ x - normal(4)),
        0.3 * cp.norm1(normal((2, 6)) @ x - normal(2)),
        cp.sum(cp.pos(Y - normal((2, 3)))),
        cp.sum(cp.huber(x - 3 * normal(6))),
        cp.sum_squares(cp.pos(x[:3] - Y[0])),
        cp.sum_squares(cp.diff(x)),
    ]
    cost = cp.sum_squares(x - 2 * normal(6)) + cp.sum_squares(Y - normal((2, 3)))
    cost += sum(term for term in extras if rng.random() < 0.4)
    A, B = normal((3, 6)), normal((2, 6))
    choices = [
        x >= rng.uniform(-1, -0.3, 6),
        2 * x[:4] <= rng.uniform(0.5, 1, 4),
        A @ x <= A @ inside + rng.uniform(0.1, 1, 3),
        B @ x == B @ inside,
        rng.uniform(-1, 0, (2, 3)) <= Y,
        cp.sum(Y) == x[0] + 1,
        cp.abs(Y[0, 0] - x[1]) <= 0.7,
    ]
    return cost, [constraint for constraint in choices if rng.random() < 0.6]


@pytest.mark.parametrize("seed", range(24))
def test_values_and_duals_match_clarabel(seed):
    cost, constraints = random_model(seed)
    objective = cp.Maximize(3 - cost) if seed % 2 else cp.Minimize(cost + 3)
    assert_matches_clarabel(cp.Problem(objective, constraints))


@pytest.mark.parametrize("attribute", ["symmetric", "nonpos", "complex"])
def test_variables_with_attributes(attribute):
    X, y = cp.Variable((3, 3), **{attribute: True}), cp.Variable(2)
    target = np.arange(9.0).reshape(3, 3) - 4.3
    real = cp.real(X) if attribute == "complex" else X
    cost = cp.sum_squares(real - target) + cp.sum_squares(y - real[0, :2])
    if attribute == "complex":
        cost += cp.sum_squares(cp.imag(X) - 1)
    assert_matches_clarabel(cp.Problem(cp.Minimize(cost), [cp.sum(y) >= 1]))


@pytest.mark.parametrize("sense", [cp.Minimize, cp.Maximize])
def test_infeasible_and_unbounded(sense):
    x = cp.Variable(2)
    sign = 1 if sense is cp.Minimize else -1
    objective = sense(sign * (cp.square(x[0] + x[1]) + x[0]))
    problem = cp.Problem(objective, [x[0] <= 1])
    assert problem.solve(solver="BOXQP") == -sign * np.inf
    assert problem.status == "unbounded" and x.value is None
    problem = cp.Problem(objective, [x >= 1, cp.sum(x) <= 1])
    assert problem.solve(solver="BOXQP") == sign * np.inf
    assert problem.status == "infeasible" and x.value is None


def test_the_duals_of_an_infeasible_problem_prove_it():
    x = cp.Variable(2)
    lower, total = x >= [1, 2], x[0] + 2 * x[1] <= 4
    cp.Problem(cp.Minimize(cp.sum_squares(x)), [lower, total]).solve(solver="BOXQP")
    assert total.dual_value > 0
    np.testing.assert_allclose(lower.dual_value, total.dual_value * np.array([1, 2]))


def parametric_model():
    rng = np.random.default_rng(1)
    x = cp.Variable(8)
    weight, target = cp.Parameter(nonneg=True, value=1.0), cp.Parameter(5, value=np.ones(5))
    row, limit = cp.Parameter(8, value=np.ones(8)), cp.Parameter(value=0.3)
    cost = cp.sum_squares(rng.normal(size=(5, 8)) @ x - target) + weight * cp.sum_squares(x)
    return cp.Problem(cp.Minimize(cost), [row @ x == 1, x <= limit])


def test_a_sweep_updates_one_solver_with_what_has_changed(monkeypatch):
    calls = []

    class Recording(session.HostSolver):
        def update(self, **changes):
            calls.append((self, set(changes)))
            super().update(**changes)

    monkeypatch.setattr(session, "HostSolver", Recording)
    problem = parametric_model()
    assert_matches_clarabel(problem)
    for parameter in problem.parameters():
        parameter.value = 1.5 * parameter.value
        assert_matches_clarabel(problem)
    assert len({solver for solver, _ in calls}) == 1
    assert sorted("".join(sorted(names)) for _, names in calls) == ["A", "P", "l", "lu"]


@pytest.mark.parametrize("options", [{"ignore_dpp": True}, {"warm_start": False}, {"tol": 1e-9}])
def test_re_solves_under_other_options(options):
    problem = parametric_model()
    problem.solve(solver="BOXQP")
    for parameter in problem.parameters():
        parameter.value = 1.5 * parameter.value
        assert_matches_clarabel(problem, **options)


def test_a_solved_problem_can_be_pickled():
    problem = parametric_model()
    problem.solve(solver="BOXQP")
    copy = pickle.loads(pickle.dumps(problem))
    for parameter in copy.parameters():
        parameter.value = 2 * parameter.value
    assert_matches_clarabel(copy)


def test_solver_stats_hold_our_result():
    problem = cp.Problem(cp.Maximize(7 - cp.sum_squares((x := cp.Variable(3)) - 2)), [x <= 1])
    problem.solve(solver="boxqp")
    stats, result = problem.solver_stats, problem.solver_stats.extra_stats
    assert isinstance(result, boxqp.Result) and result.objective == pytest.approx(4)
    assert stats.solver_name == "BOXQP"
    assert (stats.num_iters, stats.solve_time) == (result.iterations, result.solve_time)


@pytest.mark.parametrize("method", ["dense", "interior", "working_set"])
def test_method_is_our_setting(method):
    problem = parametric_model()
    assert_matches_clarabel(problem, method=method)
    assert problem.solver_stats.extra_stats.method == method


def test_a_registered_solve_method_still_comes_first(monkeypatch):
    monkeypatch.setitem(cp.Problem.REGISTERED_SOLVE_METHODS, "own", lambda problem, solver: solver)
    assert parametric_model().solve(solver="BOXQP", method="own") == "BOXQP"


def test_a_wrong_setting_is_named():
    with pytest.raises(TypeError, match="did you mean 'max_iter'"):
        parametric_model().solve(solver="BOXQP", max_iters=5)
    with pytest.raises(ValueError, match="did you mean 'dense'"):
        parametric_model().solve(solver="BOXQP", method="dens")


@pytest.mark.parametrize(
    ("options", "status"),
    [({"max_iter": 1}, "iteration_limit"), ({"callback": lambda iterate: True}, "stopped")],
)
def test_a_limit_gives_user_limit_and_a_point(options, status):
    rng = np.random.default_rng(2)
    x = cp.Variable(30)
    cost = cp.sum_squares(x - 5 * rng.normal(size=30))
    problem = cp.Problem(cp.Minimize(cost), [rng.normal(size=(40, 30)) @ x <= 1])
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver="BOXQP", **options)
    assert problem.status == "user_limit"
    assert problem.solver_stats.extra_stats.status == status
    assert np.array_equal(x.value, problem.solver_stats.extra_stats.x)


def test_an_unverified_answer_is_a_solver_error():
    with pytest.raises(cp.SolverError, match="No answer could be verified"):
        parametric_model().solve(solver="BOXQP", tol=1e-300)


def test_only_verbose_prints_the_table(capsys):
    problem = parametric_model()
    problem.solve(solver="BOXQP")
    assert capsys.readouterr().out == ""
    problem.solve(solver="BOXQP", verbose=True)
    assert "The solution is a global optimum" in capsys.readouterr().out


PIECEWISE = {
    "pinball": lambda r: cp.sum(cp.maximum(0.9 * r, -0.1 * r)),
    "hinge": lambda r: cp.sum(cp.pos(1 - cp.multiply(np.resize([1, -1], 12), r))),
    "weighted deviations": lambda r: cp.norm1(cp.multiply(np.arange(1, 13), r)),
    "largest deviation": lambda r: cp.norm_inf(r / 2),
    "largest entry": lambda r: cp.max(2 * r),
}


@pytest.mark.parametrize("loss", PIECEWISE)
@pytest.mark.parametrize("attributes", [{}, {"nonneg": True}, {"bounds": [-1, 1]}])
def test_a_piecewise_linear_loss_of_a_scaled_residual(loss, attributes):
    rng, x = np.random.default_rng(0), cp.Variable(3, **attributes)
    residual = rng.standard_normal((12, 3)) @ x - rng.standard_normal(12)
    assert_matches_clarabel(cp.Problem(cp.Minimize(PIECEWISE[loss](residual) + cp.sum_squares(x))))


def test_a_geometric_program_is_refused_as_such():
    x = cp.Variable(pos=True)
    with pytest.raises(cp.SolverError, match="no geometric programs"):
        cp.Problem(cp.Minimize(x + 1 / x)).solve(solver="BOXQP", gp=True)


def test_nan_in_a_constraint_is_an_error_in_cvxpys_words():
    x = cp.Variable(2)
    with pytest.raises(ValueError, match="Problem data contains NaN"):
        cp.Problem(cp.Minimize(cp.sum(x)), [x >= np.array([1, np.nan])]).solve(solver="BOXQP")


def test_nan_is_an_error():
    x = cp.Variable(2)
    with pytest.raises(ValueError, match=r"(?i)nan"):
        cp.Problem(cp.Minimize(cp.sum_squares(x - np.array([1, np.nan])))).solve(solver="BOXQP")


def test_a_problem_without_variables():
    assert cp.Problem(cp.Minimize(cp.square(3))).solve(solver="BOXQP") == 9


@pytest.mark.filterwarnings("ignore:.*not DPP")
def test_a_parameter_inside_a_conic_atom_is_only_a_number():
    x, rate = cp.Variable(2), cp.Parameter()
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - cp.exp(rate))), [x <= 2])
    for rate.value, best in (0, 1), (1, 2):
        problem.solve(solver="BOXQP")
        np.testing.assert_allclose(x.value, best)


@pytest.mark.skipif(IS_EARLY, reason="CVXPY's warnings point at its own code")
def test_warnings_of_other_solvers_still_point_at_the_caller():
    x, weight = cp.Variable(), cp.Parameter(value=2)
    with pytest.warns(UserWarning, match="not DPP") as caught:
        cp.Problem(cp.Minimize(weight * weight * x), [x >= 1]).solve(solver="CLARABEL")
    assert caught[0].filename == __file__
