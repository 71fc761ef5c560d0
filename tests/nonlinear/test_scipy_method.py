"""The forms of `scipy.optimize.minimize`'s arguments."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.optimize as so
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import aslinearoperator

import boxqp

TARGET = np.array([3.0, 4.0])


def distance(x, target=TARGET):
    return (x - target) @ (x - target)


def minimize(fun=distance, x0=(0.5, 0.0), **keywords):
    return so.minimize(fun, x0, method=boxqp.sqp, **keywords)


def disc(**keywords):
    return NonlinearConstraint(lambda x: x @ x, -np.inf, 1, **keywords)


@pytest.mark.parametrize(
    ("constraint", "multiplier"),
    [
        (disc(), 4),
        ([disc(jac="3-point", hess=so.SR1())], 4),
        (disc(jac=lambda x: 2 * x, hess=lambda x, v: 2 * v[0] * np.eye(2)), 4),
        (disc(jac=lambda x: sp.csr_matrix(2 * x), hess=lambda x, v: 2 * v[0] * sp.eye(2)), 4),
        (disc(hess=lambda x, v: aslinearoperator(2 * v[0] * np.eye(2))), 4),
        ({"type": "ineq", "fun": lambda x: 1 - x @ x}, -4),
        (
            (
                {
                    "type": "eq",
                    "fun": lambda x, r: x @ x - r,
                    "jac": lambda x, r: 2 * x,
                    "args": (1,),
                },
            ),
            4,
        ),
        (LinearConstraint([0.6, 0.8], ub=1), 8),
        (LinearConstraint(sp.csr_array([[0.6, 0.8]]), 1, 1), 8),
    ],
)
def test_forms_of_constraint(constraint, multiplier):
    result = minimize(constraints=constraint)
    assert isinstance(result, so.OptimizeResult) and result.success and result.status == 0
    assert result.x == pytest.approx([0.6, 0.8], abs=1e-5)
    assert result.v[0] == pytest.approx([multiplier], abs=1e-4)
    assert result.jac == pytest.approx(2 * (result.x - TARGET), abs=1e-6)


@pytest.mark.parametrize(
    "bounds", [Bounds(-1, [1, 9]), [(None, 1), (0, None)], np.array([[0, 1], [0, np.inf]])]
)
def test_forms_of_bounds(bounds):
    result = minimize(x0=[7, -7], bounds=bounds)
    assert result.x[0] == 1 and result.x[1] == pytest.approx(4)
    assert result.z[0] == pytest.approx(4) and result.z[1] == 0


@pytest.mark.parametrize(
    "second", [{"hess": lambda x, t: 2 * np.eye(2)}, {"hessp": lambda x, p, t: 2 * p}, {}]
)
def test_args_with_a_function_that_returns_its_gradient(second):
    result = minimize(
        lambda x, t: (distance(x, t), 2 * (x - t)), args=(-TARGET,), jac=True, **second
    )
    assert result.x == pytest.approx(-TARGET)
    assert (result.nhev > 0) == bool(second)


def test_counts_are_those_of_the_calls():
    calls = {so.rosen: 0, so.rosen_der: 0, so.rosen_hess: 0}

    def counted(function):
        def call(x):
            calls[function] += 1
            return function(x)

        return call

    fun, jac, hess = map(counted, calls)
    result = minimize(fun, [-1.2, 1], jac=jac, hess=hess)
    assert [result.nfev, result.njev, result.nhev] == list(calls.values())


@pytest.mark.parametrize("n", [60, 600])
@pytest.mark.parametrize("spread", [(-2, 0), (-9, 9), (0.99, 1.01)])
def test_sparse_circles_from_near_far_and_the_maximum(n, spread):
    rows = NonlinearConstraint(
        lambda x: x[::2] ** 2 + x[1::2] ** 2,
        2,
        2,
        lambda x: sp.csr_array((2 * x, (np.arange(n) // 2, np.arange(n)))),
        lambda x, v: sp.diags_array(2 * v.repeat(2)),
    )
    start = np.random.default_rng(0).uniform(*spread, n)
    result = minimize(
        np.sum, start, jac=np.ones_like, hess=lambda x: sp.csr_array((n, n)), constraints=rows
    )
    assert result.success and result.x == pytest.approx(-np.ones(n))


def test_linear_rows_hold_at_every_iterate():
    points = []
    row = LinearConstraint(np.ones(4), 2, 2)
    assert minimize(so.rosen, [9, 9, 9, 9], constraints=row, callback=points.append).success
    assert np.sum(points, axis=1) == pytest.approx(2)


def test_inconsistent_linear_rows():
    result = minimize(constraints=LinearConstraint([[1, 1], [2, 2]], [2, -np.inf], [np.inf, 2]))
    assert result.status == 2 and result.x.sum() == pytest.approx(1)


def test_no_freedom():
    assert minimize(bounds=[(1, 1), (2, 2)]).x.tolist() == [1, 2]
    assert minimize(bounds=[(1, 1), (2, 2)], constraints=disc()).status == 2
    assert minimize(lambda x: 5.0, []).fun == 5
    assert minimize(lambda x: (x - 2) ** 4 + x, 0.0).x == pytest.approx([2 - 0.25 ** (1 / 3)])


def test_functions_may_change_their_argument_and_reuse_their_result():
    gradient, x0 = np.zeros(2), np.array([-1.2, 1])

    def jac(x):
        gradient[:] = so.rosen_der(x)
        x[:] = np.nan
        return gradient

    assert minimize(so.rosen, x0, jac=jac).x == pytest.approx([1, 1])
    assert x0.tolist() == [-1.2, 1]


def test_limits_and_tolerance():
    def run(**keywords):
        return minimize(so.rosen, [-1.2, 1], jac=so.rosen_der, **keywords)

    cut, full = run(options={"maxiter": 3}), run()
    assert (cut.status, cut.nit, cut.success) == (1, 3, False) and "maxiter" in cut.message
    assert run(options={"maxiter": 0}).x.tolist() == [-1.2, 1]
    assert run(options={"maxiter": full.nit}).success
    assert run(options={"time_limit": 0}).status == 5
    assert run(tol=1e-2).nit < full.nit


def test_callback_with_a_result_may_stop_the_solve(capsys):
    seen = []

    def callback(intermediate_result):
        seen.append(intermediate_result)
        if len(seen) == 2:
            raise StopIteration

    result = minimize(so.rosen, [-1.2, 1], callback=callback, options={"disp": True})
    assert (result.status, result.nit) == (99, 2)
    assert result.fun == seen[-1].fun == so.rosen(seen[-1].x)
    assert capsys.readouterr().out.count(" sqp ") == 2


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"x0": [0, np.nan]}, ValueError, r"x0\[1\]"),
        ({"fun": lambda x: x}, ValueError, "one number"),
        ({"fun": lambda x: None}, TypeError, r"fun\(x\) must be a real number"),
        ({"fun": lambda x: 1j}, TypeError, "complex"),
        ({"fun": lambda x: np.nan}, ValueError, "objective is not finite at the starting point"),
        ({"jac": lambda x: [1, np.inf]}, ValueError, "gradient of the objective is not finite"),
        ({"jac": lambda x: np.ones(3)}, ValueError, r"jac\(x\) has shape \(3,\)"),
        ({"hess": lambda x: [[1, 1], [0, 1]]}, ValueError, "not symmetric"),
        ({"hess": "exact"}, TypeError, "hess must be a function"),
        ({"bounds": [(0, 1)] * 3}, ValueError, "bounds.lb"),
        ({"bounds": [0, 1]}, TypeError, "pairs"),
        ({"bounds": [(0, 1), (2, 1)]}, ValueError, r"lb\[1\] = 2.0 lies above"),
        ({"constraints": [disc(), 3]}, TypeError, r"constraints\[1\] must be"),
        ({"constraints": {"type": "le", "fun": sum}}, ValueError, "'eq' or 'ineq'"),
        ({"constraints": {"type": "eq"}}, TypeError, r"constraints\[0\].fun must be"),
        ({"constraints": LinearConstraint(np.ones(3), 0, 1)}, ValueError, "3 columns"),
        ({"constraints": NonlinearConstraint(sum, [0, 0, 0], 1)}, ValueError, r"\[0\].lb"),
        ({"options": {"ftol": "tight"}}, ValueError, "ftol must be"),
        ({"options": {"eps": [1e-3] * 3}}, ValueError, "eps"),
        ({"options": {"warm_start": [1, 2]}}, TypeError, "warm_start must be"),
        ({"options": {"maxiter": -3}}, ValueError, "maxiter must be"),
        ({"fun": np.sum, "jac": np.ones_like, "x0": np.ones(5001)}, ValueError, "give hess"),
        ({"tol": -1}, ValueError, "tol"),
    ],
)
def test_bad_input_is_named(keywords, error, message):
    with pytest.raises(error, match=message):
        minimize(**keywords)


def test_keep_feasible_is_not_promised():
    with pytest.warns(so.OptimizeWarning, match="keep_feasible"):
        minimize(constraints=disc(keep_feasible=True))


def test_import_does_not_load_scipy_optimize():
    code = "import sys, boxqp; sys.exit('scipy.optimize' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_bounds_and_args_in_the_forms_that_slsqp_takes():
    forms = {
        "bounds": [(np.array([0]), np.array([2])), (None, 9)],
        "constraints": {"type": "ineq", "fun": lambda x, a, b: b - a * x[1], "args": TARGET},
    }
    expected = so.minimize(distance, [0.5, 0], method="SLSQP", **forms)
    assert minimize(**forms).x == pytest.approx(expected.x)


def test_callback_in_the_form_of_trust_constr():
    result = minimize(so.rosen, [-1.2, 1], callback=lambda x, state: state.nit == 3)
    assert (result.status, result.nit) == (99, 3)


def test_an_unknown_option_is_a_warning():
    with pytest.warns(so.OptimizeWarning, match="max_iter; did you mean 'maxiter'"):
        assert minimize(options={"max_iter": 0}).success


@pytest.mark.parametrize("ftol", [0, 1e-15, 1e-9])
def test_a_tight_ftol_is_a_goal_for_the_objective(ftol):
    result = minimize(so.rosen, [0, 0], options={"ftol": ftol})
    assert result.success and result.fun < 1e-12


@pytest.mark.parametrize(("option", "step"), [("eps", 1e-3), ("finite_diff_rel_step", 4e-3)])
def test_the_users_step_is_the_shortest(option, step):
    calls = []
    minimize(lambda x: calls.append(x[0]) or x[0] ** 2, [4], options={option: 1e-3, "maxiter": 0})
    assert calls[:2] == pytest.approx([4, 4 + step], rel=1e-12)


def test_a_warm_start_brings_the_multipliers():
    def run(radius, x0, **options):
        row = NonlinearConstraint(
            lambda x: x @ x, -np.inf, radius, lambda x: 2 * x, lambda x, v: 2 * v[0] * np.eye(2)
        )
        linear = {"jac": np.ones_like, "hess": lambda x: np.zeros((2, 2))}
        return minimize(np.sum, x0, constraints=row, options=options, **linear)

    first = run(2, [0.3, -1])
    assert run(2, first.x, warm_start=first).nit == 0
    warm, cold = run(2.2, first.x, warm_start=first), run(2.2, first.x)
    assert warm.x == pytest.approx([-(1.1**0.5)] * 2) and warm.nit <= min(3, cold.nit)


def test_multistart():
    def wave(x):
        return x[0] * np.sin(x[0])

    assert minimize(wave, [1], bounds=[(0, 20)]).fun > -17
    result = minimize(wave, [1], bounds=[(0, 20)], options={"search": "multistart"})
    assert result.fun == pytest.approx(-17.3076, abs=1e-4)


def test_the_most_violated_constraint_is_named():
    rows = [disc(), NonlinearConstraint(lambda x: [x[0], 9 + x[1] ** 2], -9, 3)]
    assert "Violated most: constraints[1][1] by 6." in minimize(constraints=rows).message
