"""The simplex method through the public calls."""

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp
from boxqp.methods.simplex import patience
from tests.support import corpus
from tests.support.conditions import assert_first_order
from tests.support.enumeration import assert_confirmed
from tests.support.random_problems import integer_problem, real_problem


def staircase(n=1200, seed=0):
    """Primal and dual degenerate, with a planted optimum. Returns it and that optimum's value."""
    rng, m = np.random.default_rng(seed), n // 2
    rows = np.repeat(np.arange(m), 5)
    columns = (2 * rows + rng.integers(-30, 31, len(rows))) % n
    A = sp.csc_array((rng.choice([-3.0, -1, 1, 2], len(rows)), (rows, columns)), shape=(m, n))
    x = rng.integers(1, 5, n) * (rng.random(n) < 0.25)
    q = A.T @ rng.integers(-2, 3, m) + rng.integers(0, 3, n) * (x == 0)
    return dict(P=None, q=q, A=A, l=A @ x, u=A @ x, lb=0), q @ x


@pytest.mark.parametrize("curvature", ["linear", "singular", "definite"])
def test_small_problems_agree_with_enumeration(curvature):
    rng = np.random.default_rng(0)
    for _ in range(60):
        data = integer_problem(rng, curvature, 5, 3)
        assert_confirmed(boxqp.solve_qp(**data, method="simplex"), **data)


@pytest.mark.parametrize("curvature", ["linear", "singular"])
def test_full_matrices(curvature):
    data = real_problem(np.random.default_rng(0), 150, 120, curvature)
    assert_first_order(boxqp.solve_qp(**data, method="simplex"), **data)


def test_a_degenerate_program_reaches_its_planted_optimum():
    data, optimum = staircase()
    result = boxqp.solve_qp(**data)
    assert (result.method, result.objective) == ("simplex", pytest.approx(optimum))
    assert result.iterations < 2 * len(data["l"])


@pytest.mark.parametrize("periods, growth", [(1000, 1.02), (300, 1.1)])
def test_compound_interest(periods, growth):
    identity = sp.eye_array(periods)
    A = sp.hstack([identity - growth * sp.eye_array(periods, k=-1), identity])
    b, q = np.r_[1000, np.zeros(periods - 1)], np.repeat([0, -1], periods)
    result = boxqp.solve_qp(None, q, A, b, b, 0)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(-1000 * growth ** (periods - 1), rel=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_huge_bounds_are_used_only_where_needed(seed):
    data, optimum = staircase(200, seed)
    data |= dict(A=0.1 * data["A"], l=0.1 * data["l"], u=0.1 * data["u"], ub=1e9, method="simplex")
    assert boxqp.solve_qp(**data).objective == pytest.approx(optimum)
    assert boxqp.solve_qp(None, [-1, 1], [[1, -2]], None, 1, 0, [1e9, 1e12]).x[0] == 1e9


def test_greenbea():
    result = boxqp.solve(boxqp.read(corpus.path("reported", "greenbea.mps")))
    assert (result.method, result.objective) == ("simplex", pytest.approx(-72555248.13, rel=1e-9))


@pytest.mark.parametrize("name", ["QBANDM", "QBORE3D", "QSCFXM2", "QSCRS8", "CVXQP3_S"])
def test_semidefinite_problems_of_the_corpus(name):
    data = corpus.load("maros_meszaros", name).data
    result = boxqp.solve_qp(**data, method="simplex")
    assert result.status == "optimal"
    assert_first_order(result, **data)


@pytest.mark.parametrize("first", ["simplex", "interior"])
def test_a_changed_bound_takes_few_steps_from_any_answer(first):
    data, _ = staircase()
    earlier = boxqp.solve_qp(**data, method=first)
    data["lb"] = np.where(np.arange(1200) == np.argmax(earlier.z < 0), 0.01, 0)
    result = boxqp.solve_qp(**data, warm_start=earlier)
    assert result.method == "simplex"
    assert result.iterations < boxqp.solve_qp(**data).iterations / 5
    assert_first_order(result, **data)


def test_a_solver_keeps_its_factors():
    data = real_problem(np.random.default_rng(0), 60, 40, "linear")
    solver = boxqp.Solver(**data)
    solver.solve()
    again = solver.solve()
    assert (again.iterations, again.factorizations) == (0, 0)
    for change in (dict(ub=0.9 * data["ub"]), dict(q=-data["q"]), dict(A=1.01 * data["A"])):
        solver.update(**change)
        data |= change
        assert_first_order(solver.solve(), **data)


def test_a_sparse_qp_comes_to_it_when_only_a_few_limits_move():
    data, _ = staircase(400)
    data |= dict(P=sp.diags_array(np.arange(400) % 2 * 1.0), ub=np.full(400, 9.0))
    solver = boxqp.Solver(**data)
    result = solver.solve()
    for _ in range(3):
        data["ub"] = np.where(np.arange(400) == result.x.argmax(), result.x - 0.01, data["ub"])
        solver.update(ub=data["ub"])
        result = solver.solve()
        assert result.method == "simplex"
        assert_first_order(result, **data)
    solver.update(q=1.1 * data["q"])
    assert solver.solve().method == "interior"


def test_auto_leaves_dear_steps_to_the_interior_method(monkeypatch):
    monkeypatch.setattr(patience, "LEAST_WORK", 0)
    monkeypatch.setattr(patience, "WORK_PER_ENTRY", 1)
    monkeypatch.setattr(patience, "WORK_PER_FLOP", 0)
    data, optimum = staircase()
    result = boxqp.solve_qp(**data)
    assert (result.method, result.objective) == ("interior", pytest.approx(optimum))
    assert boxqp.solve_qp(**data, method="simplex").status == "optimal"


def test_a_max_iter_that_suits_the_interior_method_still_solves():
    assert boxqp.solve_qp(**staircase()[0], max_iter=100).status == "optimal"


@pytest.mark.parametrize("curvature", ["linear", "singular"])
def test_limits_and_observers(curvature):
    data = real_problem(np.random.default_rng(0), 60, 40, curvature) | dict(method="simplex")
    seen = []
    plain, watched = boxqp.solve_qp(**data), boxqp.solve_qp(**data, callback=seen.append)
    assert np.array_equal(plain.x, watched.x)
    assert seen[-1].iteration == plain.iterations == watched.iterations
    cut = boxqp.solve_qp(**data, max_iter=5)
    assert (cut.status, cut.iterations) == ("iteration_limit", 5)
    assert boxqp.solve_qp(**data, time_limit=0).status == "time_limit"
    assert boxqp.solve_qp(**data, callback=lambda iterate: True).status == "stopped"


def test_it_says_what_it_does_not_take():
    result = boxqp.solve_qp(-np.eye(2), [1, 0], [[1, 1]], 0, 1, 0, 1, method="simplex")
    assert result.status == "numerical_error" and "P is indefinite" in result.message
    with pytest.raises(ValueError, match="takes no penalized rows"):
        boxqp.solve_l1qp(None, [1, 0], [[1, 1]], 0, 1, 0, 1, rho=1, method="simplex")
