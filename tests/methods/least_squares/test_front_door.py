"""Arguments, re-solves, limits and the verifier of `solve_lsq` and `Solver.lsq`."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import lsq_linear

import boxqp
from benchmarks.least_squares_generator import UPPER, nfac, plant
from boxqp.core.candidate import Candidate, Claim
from boxqp.inputs.least_squares import assemble_regression
from boxqp.methods.least_squares import normal
from boxqp.verify.least_squares import judge_fit

METHODS = ["auto", "block_pivot", "interior"]


def random_data(m=30, n=12, seed=0):
    rng = np.random.default_rng(seed)
    return rng.standard_normal((m, n)), rng.standard_normal(m), rng


def reference(C, d, lb, ub):
    return lsq_linear(C, d, (lb, ub), method="bvls", tol=1e-15).x


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_weights_and_ridge_equal_their_rows(method, form):
    C, d, rng = random_data()
    weights, ridge = rng.integers(0, 4, 30), rng.integers(0, 3, 12)
    result = boxqp.solve_lsq(form(C), d, -0.1, 0.2, weights=weights, ridge=ridge, method=method)
    stacked = np.vstack([np.repeat(C, weights, axis=0), np.diag(np.sqrt(ridge))])
    target = np.r_[np.repeat(d, weights), np.zeros(12)]
    x = reference(stacked, target, -0.1, 0.2)
    np.testing.assert_allclose(result.x, x, atol=1e-13)
    np.testing.assert_allclose(result.z, stacked.T @ (target - stacked @ x), atol=1e-12)
    assert result.objective == pytest.approx(np.sum((stacked @ x - target) ** 2) / 2)
    assert result.residual_norm == pytest.approx(np.sqrt(weights @ (C @ x - d) ** 2))


@pytest.mark.parametrize("method", METHODS)
def test_one_sided_and_fixed_bounds(method):
    C, d, _ = random_data()
    lb, ub = np.tile([-np.inf, 0, -np.inf, 0.5], 3), np.tile([np.inf, np.inf, 0, 0.5], 3)
    result, loose = boxqp.solve_lsq(C, d, lb, ub, method=method), lb < ub
    x = reference(C[:, loose], d - C[:, ~loose] @ lb[~loose], lb[loose], ub[loose])
    np.testing.assert_allclose(result.x[loose], x, atol=1e-13)
    np.testing.assert_array_equal(result.x[~loose], 0.5)
    np.testing.assert_array_equal(result.active_bounds, np.sign(result.z))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("form", [np.array, sp.csc_array])
@pytest.mark.parametrize("shape", [(0, 0), (3, 0), (0, 3), (2, 2)])
def test_empty_and_all_fixed(method, form, shape):
    result = boxqp.solve_lsq(form(np.ones(shape)), np.ones(shape[0]), 2, 2, method=method)
    assert result.status == "optimal"
    np.testing.assert_array_equal(result.x, np.full(shape[1], 2.0))
    assert result.residual_norm == pytest.approx(abs(2 * shape[1] - 1) * shape[0] ** 0.5)


def test_many_columns_share_one_matrix(monkeypatch):
    C, rng, products = nfac(9), np.random.default_rng(0), []
    D = rng.standard_normal((C.shape[0], 4))
    gram = normal.sparse_gram
    monkeypatch.setattr(normal, "sparse_gram", lambda *a: products.append(1) or gram(*a))
    result = boxqp.solve_lsq(C, D, 0, 1)
    assert (result.status, len(products), result.z.shape) == ("optimal", 1, (81, 4))
    for k in range(4):
        np.testing.assert_allclose(
            result.x[:, k], reference(C.toarray(), D[:, k], 0, 1), atol=1e-12
        )
    np.testing.assert_allclose(result.residual_norm, np.linalg.norm(C @ result.x - D, axis=0))
    assert result.objective == pytest.approx(np.sum(result.residual_norm**2) / 2)
    assert boxqp.solve_lsq(C, D, 0, 1, warm_start=result).iterations == 4
    np.testing.assert_allclose(boxqp.solve_lsq(C, D, 0, 1, x0=result.x).x, result.x, atol=1e-14)
    assert "of 324 bounds" in repr(result)


def test_a_warm_start_needs_one_factorization_and_a_solver_none():
    p = plant(nfac(12), degenerate=False)
    solver = boxqp.Solver.lsq(p.C, p.d, 0, UPPER, method="block_pivot")
    first = solver.solve()
    assert first.factorizations > 2
    assert boxqp.solve_lsq(p.C, p.d + 1e-6, 0, UPPER, warm_start=first).factorizations == 1
    first.x[:] = np.nan
    solver.update(d=p.d + 1e-6)
    assert solver.solve().factorizations == 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("form", [np.array, sp.csc_array])
def test_updates_give_the_answers_of_fresh_solves(method, form):
    rng, pattern = np.random.default_rng(0), nfac(7).toarray() != 0
    m, n = pattern.shape
    draws = {
        "C": lambda: form(pattern * rng.random((m, n)) * (rng.random(n) < rng.choice([0.9, 1]))),
        "d": lambda: rng.standard_normal(m),
        "lb": lambda: rng.choice([-np.inf, -0.1, 0], n),
        "ub": lambda: rng.choice([np.inf, 0.1, 0], n),
        "weights": lambda: 1.0 * (rng.random(m) < rng.choice([0.2, 1])),
        "ridge": lambda: rng.choice([0, 0.1]),
    }
    data = {name: draw() for name, draw in draws.items()}
    solver = boxqp.Solver.lsq(**data, method=method)
    for round, name in enumerate(rng.choice(list(draws), 25)):
        data[name] = draws[name]()
        solver.update(**{name: data[name]})
        solver = pickle.loads(pickle.dumps(solver)) if round == 12 else solver
        result = solver.solve()
        assert result.status == "optimal"
        np.testing.assert_allclose(result.x, boxqp.solve_lsq(**data).x, atol=1e-8)


def test_cholmod_gives_the_same_answer():
    pytest.importorskip("sksparse")
    p = plant(nfac(12), degenerate=True)
    result = boxqp.solve_lsq(p.C, p.d, 0, UPPER, linear_solver="cholmod")
    np.testing.assert_allclose(result.x, p.solution, atol=1e-13)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("limit", "status"),
    [
        ({"max_iter": 0}, "iteration_limit"),
        ({"time_limit": 0}, "time_limit"),
        ({"callback": lambda iterate: True}, "stopped"),
    ],
)
def test_limits_return_a_feasible_point(method, limit, status):
    C, d, _ = random_data()
    for sides in d, np.c_[d, -d]:
        result = boxqp.solve_lsq(C, sides, 0.1, 1, method=method, **limit)
        assert result.status == status
        assert np.all((result.x >= 0.1) & (result.x <= 1))


def test_block_pivoting_lowers_the_objective_at_every_step(capsys):
    p, seen = plant(nfac(10), degenerate=False), []
    result = boxqp.solve_lsq(
        p.C, p.d, 0, UPPER, method="block_pivot", callback=seen.append, verbose=True
    )
    assert [iterate.iteration for iterate in seen] == list(range(1, result.iterations + 1))
    assert np.all(np.diff([iterate.objective for iterate in seen]) < 0)
    assert "block_pivot" in capsys.readouterr().out


def test_crossed_bounds_are_infeasible():
    result = boxqp.solve_lsq(np.eye(2), [1, 1], [0, 3], [1, 2])
    assert (result.status, result.certificate.crossed) == ("infeasible", ("bound", 1))
    assert "lb[1]" in result.message


def test_overflow_is_reported():
    result = boxqp.solve_lsq(1e200 * np.array([[1, 2], [3, 4]]), [1, 1])
    assert result.status == "numerical_error"
    assert "overflow" in result.message


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"C": [[1, np.nan], [0, 1]]}, ValueError, r"C\[0, 1\] is NaN"),
        ({"C": None}, TypeError, "C must hold"),
        ({"d": [1, 2, 3]}, ValueError, "one for each row of C"),
        ({"d": [[1, 2], [np.inf, 0]]}, ValueError, r"d\[1, 0\] is infinite"),
        ({"d": [1j, 0]}, TypeError, r"d\[0\] is complex"),
        ({"lb": [0, 0, 0]}, ValueError, "lb has shape"),
        ({"weights": [1, -1]}, ValueError, r"weights\[1\] is -1"),
        ({"ridge": -1}, ValueError, r"ridge\[0\] is -1"),
        ({"x0": [0]}, ValueError, "x0 has shape"),
        ({"method": "dense"}, ValueError, "does not solve least squares"),
    ],
)
def test_bad_input_is_named(change, error, words):
    with pytest.raises(error, match=words):
        boxqp.solve_lsq(**{"C": np.eye(2), "d": [1, 1], **change})


def test_a_rejected_update_changes_nothing():
    solver = boxqp.Solver.lsq(np.eye(2), [1, 2])
    with pytest.raises(ValueError, match="must keep the shape"):
        solver.update(d=[5, 5], C=np.eye(3))
    np.testing.assert_allclose(solver.solve().x, [1, 2])


@pytest.mark.parametrize(
    ("x", "z", "status"),
    [
        ([1, 0], [0, -2], "optimal"),
        ([1.001, 0], [0, -2], "numerical_error"),  # not stationary
        ([0, 0], [1, -2], "numerical_error"),  # a multiplier of a bound that is not reached
        ([1, -2], [0, 0], "numerical_error"),  # outside the box
        ([np.nan, 0], [0, -2], "numerical_error"),
    ],
)
def test_the_verifier_refuses_wrong_claims(x, z, status):
    data = assemble_regression(np.eye(2), [1, -2], 0, 5, None, None)
    candidate = Candidate(np.array(x, float), np.zeros(0), np.array(z, float), Claim.SOLVED)
    assert judge_fit(data.problem(0), data.box, candidate, 1e-8).status == status
