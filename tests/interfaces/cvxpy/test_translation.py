"""The QP that boxqp is given, compared with CVXPY's own evaluation of the model."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp  # noqa: F401

cp = pytest.importorskip("cvxpy")

rng = np.random.default_rng(0)
G, C, d = rng.normal(size=(4, 4)), rng.normal(size=(6, 4)), rng.normal(size=6)
H, W = G + G.T, rng.normal(size=(4, 3))

# Each takes a variable of shape (4,) and one of shape (4, 3).
NONCONVEX = {
    "indefinite form": lambda x, X: cp.quad_form(x, H) + d[:4] @ x,
    "sparse form": lambda x, X: 0.5 * cp.quad_form(x, sp.csc_matrix(H)),
    "form of an affine argument": lambda x, X: -2 * cp.quad_form(G @ x - d[:4], H),
    "unsymmetric form called definite": lambda x, X: cp.quad_form(x, G, assume_PSD=True),
    "form by operators": lambda x, X: x @ H @ x,
    "unsymmetric product": lambda x, X: x @ (G @ x + 1),
    "two entries": lambda x, X: x[0] * x[1] - 3 * (x[2] + 1) * (X[3, 1] - 2),
    "elementwise": lambda x, X: d[:4] @ cp.multiply(x, X[:, 1]),
    "broadcast": lambda x, X: cp.sum(cp.multiply(W, cp.multiply(x[0] + 2, X))),
    "difference of squares": lambda x, X: cp.sum_squares(C @ x - d) - cp.sum_squares(X - W) / 3,
    "weighted squares": lambda x, X: cp.sum(cp.multiply(W, cp.square(G @ X - W))),
    "trace": lambda x, X: cp.trace(X.T @ G @ X),
    "matrix product": lambda x, X: cp.sum(cp.multiply(G[:, :2], (X + W) @ X[:2].T)),
    "matrix times vector": lambda x, X: d[:3] @ (X.T @ x),
    "vector times matrix": lambda x, X: (x @ (X - W))[1],
    "inner product": lambda x, X: -(x @ x),
    "squared norm": lambda x, X: -(cp.norm(C @ x - d) ** 2) + cp.norm(X, "fro") ** 2,
    "squared column norms": lambda x, X: -d[:3] @ cp.square(cp.norm(X - W, axis=0)),
    "squared row norms": lambda x, X: d[:4] @ cp.square(cp.norm(X - W, axis=1)),
    "quotient": lambda x, X: -cp.quad_over_lin(C @ x, 4),
    "stacked": lambda x, X: d[:3] @ cp.hstack([x[0] * x[1], x[2], cp.sum_squares(X)]),
    "shared term": lambda x, X: (lambda t: t + 2 * t - t / 4)(x[0] * x[3]),
    "running sum": lambda x, X: d[:4] @ cp.cumsum(cp.multiply(x, X[:, 0])),
    "running sums of rows": lambda x, X: cp.sum(cp.multiply(W, cp.cumsum(X**2, axis=1))),
    "polynomial": lambda x, X: sum(d[k : k + 4] @ (G @ x) ** k for k in range(3)),
    "squared distances": lambda x, X: -cp.sum(cp.abs(X - W) ** 2),
    "fancy index": lambda x, X: cp.sum(cp.multiply(x, x[::-1])[[0, 0, 1]]),
}


def compiled(problem):
    return problem.get_problem_data("BOXQP")[0]


def value_of(data, variables):
    """The QP's objective at the variables' values. Lifted variables follow from their rows."""
    x = np.full(data["n_var"], np.nan)
    for variable in variables:
        x[data["layout"].columns_of(variable)] = np.ravel(variable.value, order="F")
    lifted = np.isnan(x)
    x[lifted] = 0
    if lifted.any():
        ties = data["l"] == data["u"]
        A = data["A"].toarray()[ties]
        x[lifted] = np.linalg.lstsq(A[:, lifted], data["l"][ties] - A @ x, rcond=None)[0]
    return x @ (data["P"] @ x) / 2 + data["q"] @ x + data["offset"]


def assert_same_objective(problem, sign=1):
    data = compiled(problem)
    for _ in range(3):
        for variable in problem.variables():
            variable.value = rng.uniform(size=variable.shape)
        expected = sign * problem.objective.value
        assert value_of(data, problem.variables()) == pytest.approx(expected, rel=1e-10)
    return data


@pytest.mark.parametrize(("sense", "sign"), [(cp.Minimize, 1), (cp.Maximize, -1)])
@pytest.mark.parametrize("name", NONCONVEX)
def test_a_quadratic_objective_keeps_its_value(name, sense, sign):
    x, X = cp.Variable(4, bounds=[-1, 1]), cp.Variable((4, 3), nonneg=True)
    assert_same_objective(cp.Problem(sense(NONCONVEX[name](x, X))), sign)


@pytest.mark.parametrize("name", NONCONVEX)
def test_a_nonconvex_box_problem_stays_one(name):
    x, X = cp.Variable(4, bounds=[-1, 1]), cp.Variable((4, 3), nonneg=True)
    problem = cp.Problem(cp.Minimize(NONCONVEX[name](x, X) - cp.square(x[0])))
    data = compiled(problem)
    assert data["A"].shape == (0, sum(variable.size for variable in problem.variables()))


def test_least_squares_keeps_its_residuals_as_variables():
    x = cp.Variable(4, nonneg=True)
    objective = cp.sum_squares(C @ x - d) + 2 * cp.sum_squares(x - 1)
    data = assert_same_objective(cp.Problem(cp.Minimize(objective)))
    assert np.array_equal(data["A"].toarray(), np.c_[C, -np.eye(6)])


def test_squared_differences_are_multiplied_out():
    x = cp.Variable(9, nonneg=True)
    data = assert_same_objective(cp.Problem(cp.Minimize(cp.sum_squares(cp.diff(x)) - cp.sum(x))))
    assert data["A"].shape == (0, 9)


def test_a_long_row_does_not_fill_a_huge_hessian():
    x = cp.Variable(20_000, bounds=[0, 1])
    objective = cp.square(cp.sum(x) - 5) - cp.sum_squares(x)
    assert assert_same_objective(cp.Problem(cp.Minimize(objective)))["P"].nnz == 20_001


@pytest.mark.parametrize(("sources", "lifted"), [(3, 0), (30, 30)])
def test_a_concave_square_of_long_sums_is_lifted_under_rows(sources, lifted):
    X = cp.Variable((sources, 10 * sources), nonneg=True)
    cost = cp.sum(X) - cp.sum_squares(cp.sum(X, axis=1))
    data = compiled(cp.Problem(cp.Minimize(cost), [cp.sum(X, axis=0) == 1]))
    assert data["n_var"] == X.size + lifted
    assert not lifted or data["P"].nnz == lifted


def test_parameters_anywhere_in_a_term_keep_the_cache():
    x = cp.Variable(4)
    weight, shift, rows = cp.Parameter(), cp.Parameter(6), cp.Parameter((6, 4))
    matrix, divisor = cp.Parameter((4, 4), symmetric=True), cp.Parameter(pos=True)
    objective = (
        weight * cp.sum_squares(rows @ x - shift)
        + cp.quad_form(x - shift[:4], matrix)
        + cp.quad_over_lin(x, divisor)
    )
    problem = cp.Problem(cp.Minimize(objective), [x >= shift[:4]])

    def draw(parameter):
        value = rng.uniform(0.5, 2, size=parameter.shape)
        parameter.value = value + value.T if parameter is matrix else value

    for parameter in problem.parameters():
        draw(parameter)
    program = compiled(problem)["param_prob"]
    for parameter in problem.parameters():
        draw(parameter)
        assert assert_same_objective(problem)["param_prob"] is program
    for weight.value in (0.0, -1.0):
        assert_same_objective(problem)
    matrix.value[0, 0] += 1
    assert_same_objective(problem)


def test_unchanged_matrices_are_not_built_again():
    x, target = cp.Variable(4), cp.Parameter(6, value=d)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(C @ x - target)), [cp.sum(x) <= target[0]])
    first = compiled(problem)
    target.value = 2 * d
    second = compiled(problem)
    assert second["P"] is first["P"] and second["A"] is first["A"]
    assert not np.array_equal(second["l"], first["l"])


@pytest.mark.parametrize("with_rows", [False, True])
def test_later_solves_apply_the_parameters_as_cvxpy_does(with_rows):
    x, weight = cp.Variable(4), cp.Parameter(nonneg=True)
    rows, form = cp.Parameter((6, 4)), cp.Parameter((4, 4), symmetric=True)
    cost = weight * cp.sum(cp.huber(x)) + rows[0] @ x + 2 * weight if with_rows else weight * x[0]
    problem = cp.Problem(cp.Minimize(cost), [rows @ x <= d + weight, form @ x == 1] * with_rows)
    for _ in range(4):
        weight.value, rows.value = rng.random(), rng.normal(size=(6, 4)).round()
        form.value = weight.value * H
        ours, fresh = (
            compiled(problem),
            compiled(cp.Problem(problem.objective, problem.constraints)),
        )
        for key in "P", "q", "A", "l", "u", "offset":
            np.testing.assert_array_equal(*(dense(data[key]) for data in (ours, fresh)))
    assert problem._cache.solving_chain.solver._evaluator._direct


def dense(matrix):
    return matrix.toarray() if sp.issparse(matrix) else matrix


def test_the_curvature_of_a_form_is_never_tested(monkeypatch):
    monkeypatch.setattr(cp.Constant, "is_psd", lambda self: pytest.fail("tested"))
    x = cp.Variable(4, bounds=[0, 1])
    data = compiled(cp.Problem(cp.Minimize(cp.quad_form(x, H) / 2 + cp.norm1(x))))
    assert data["P"].shape == (8, 8)


@pytest.mark.parametrize("solver", ["CLARABEL", "OSQP", None])
def test_other_solvers_still_refuse_a_nonconvex_objective(solver):
    x = cp.Variable(2, bounds=[0, 1])
    problem = cp.Problem(cp.Minimize(x[0] * x[1]))
    compiled(problem)
    with pytest.raises(cp.DCPError):
        problem.solve(solver=solver)


@pytest.mark.parametrize("order", ["boxqp.interfaces.cvxpy.solver, cvxpy", "cvxpy, boxqp"])
def test_either_import_order_registers(order):
    code = f"import {order}; assert 'BOXQP' in cvxpy.installed_solvers()"
    subprocess.run([sys.executable, "-c", code], check=True, timeout=120)
