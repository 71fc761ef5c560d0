"""boxqp through qpsolvers: that package's reference problems, its signs and its own residuals."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp

qpsolvers = pytest.importorskip("qpsolvers")
problems = pytest.importorskip("qpsolvers.problems")

REFERENCES = [name for name in dir(problems) if name.startswith("get_qp")]
# The first has a line of valid multipliers. The second lists a y that fails its own residual.
ONLY_PRIMAL = {"get_qpsut02", "get_qpsut04"}


@pytest.mark.parametrize("name", REFERENCES)
def test_reference_problem(name):
    problem, reference = getattr(problems, name)()
    solution = qpsolvers.solve_problem(problem, solver="boxqp")
    assert solution.found and solution.primal_residual() < 1e-8 and solution.dual_residual() < 1e-8
    for field in ["x"] if name in ONLY_PRIMAL else ["x", "y", "z", "z_box"]:
        expected = getattr(reference, field, None)
        if expected is not None and np.size(expected):
            np.testing.assert_allclose(getattr(solution, field), expected, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("forms", ["ddd", "sss", "dsd", "sds"])
def test_every_kind_of_multiplier_has_its_sign(forms):
    rng = np.random.default_rng(0)
    matrices = np.eye(8), rng.normal(size=(6, 8)), rng.normal(size=(2, 8))
    P, G, A = (sp.csc_matrix(M) if f == "s" else M for M, f in zip(matrices, forms, strict=True))
    limits = np.full(8, 0.3)
    problem = qpsolvers.Problem(
        P, 3 * rng.normal(size=8), G, np.full(6, 0.2), A, np.zeros(2), -limits, limits
    )
    solution = qpsolvers.solve_problem(problem, solver="boxqp")
    assert solution.is_optimal(1e-9)
    assert solution.z.min() == 0 < solution.z.max()
    assert solution.z_box.min() < 0 < solution.z_box.max()
    assert solution.obj == pytest.approx(solution.x @ (solution.x / 2 + problem.q))


def test_an_infeasible_problem_gives_none():
    data = np.eye(1), np.zeros(1), np.array([[1.0], [-1.0]]), np.array([0.0, -1.0])
    assert qpsolvers.solve_qp(*data, solver="boxqp") is None
    solution = qpsolvers.solve_problem(qpsolvers.Problem(*data), solver="boxqp")
    assert solution.found is False and solution.extras["result"].status == "infeasible"


def test_initvals_and_settings_are_passed_on(capsys):
    data = {"P": -np.eye(1), "q": np.zeros(1), "lb": np.array([-1.0]), "ub": np.array([2.0])}
    for start, end in (-0.5, -1), (0.5, 2):
        assert qpsolvers.solve_qp(**data, solver="boxqp", initvals=np.array([start])) == end
    assert not capsys.readouterr().out
    qpsolvers.solve_qp(**data, solver="boxqp", settings=boxqp.Settings(verbose=True))
    assert "boxqp" in capsys.readouterr().out
    with pytest.raises(TypeError, match="did you mean 'max_iter'"):
        qpsolvers.solve_qp(**data, solver="boxqp", max_iters=3)


@pytest.mark.parametrize("form", [np.array, sp.csc_matrix])
def test_least_squares(form):
    R, s = form([[1.0, 2.0], [3.0, 1.0], [1.0, 1.0]]), np.array([-1.0, 4.0, 0.0])
    x = qpsolvers.solve_ls(R, s, lb=np.zeros(2), solver="boxqp")
    np.testing.assert_allclose(x, [1, 0], atol=1e-9)


def test_limits_that_do_not_fit_their_rows_are_named():
    with pytest.raises(qpsolvers.ProblemError, match="G has 2 rows, but h has 3"):
        qpsolvers.solve_qp(
            np.eye(2), np.zeros(2), np.eye(2), np.ones(3), np.eye(2), np.ones(1), solver="boxqp"
        )


@pytest.mark.parametrize("order", ["boxqp.interfaces.qpsolvers, qpsolvers", "qpsolvers, boxqp"])
def test_either_import_order_registers(order):
    code = f"import {order}; assert qpsolvers.available_solvers[-1] == 'boxqp'"
    subprocess.run([sys.executable, "-c", code], check=True, timeout=120)
