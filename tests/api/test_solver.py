import pickle

import numpy as np
import pytest

import boxqp
from tests.support.conditions import assert_first_order, assert_infeasible
from tests.support.enumeration import assert_confirmed
from tests.support.random_problems import CURVATURES, integer_problem, real_problem

METHODS = ["auto", "dense", "working_set", "interior"]


def same_shape(rng, data, curvatures):
    while True:
        other = integer_problem(rng, rng.choice(curvatures), most_variables=4, most_rows=3)
        if other["A"].shape == data["A"].shape:
            return other


@pytest.mark.parametrize("method", METHODS)
def test_any_sequence_of_updates_gives_true_answers(method):
    rng = np.random.default_rng(0)
    for _ in range(15):
        data = integer_problem(rng, "definite", most_variables=4, most_rows=3)
        solver = boxqp.Solver(**data, method=method)
        for _ in range(10):
            other = same_shape(rng, data, CURVATURES[:3] if method == "interior" else CURVATURES)
            groups = [g for g in ("P", "q", "A", "l u", "lb ub") if rng.random() < 0.4]
            changes = {key: other[key] for key in " ".join(groups).split()}
            data.update(changes)
            solver.update(**changes)
            assert_confirmed(solver.solve(), **data)


@pytest.mark.parametrize("curvature", CURVATURES)
def test_a_small_change_reuses_factors_and_working_set(curvature):
    rng = np.random.default_rng(1)
    data = real_problem(rng, 30, 25, curvature)
    solver = boxqp.Solver(**data, method="dense")
    assert solver.solve().iterations > 15
    shift = data["A"] @ rng.normal(size=30) * 1e-4
    changes = dict(q=data["q"] * 1.0001, l=data["l"] + shift, u=data["u"] + shift)
    solver.update(**changes)
    result = solver.solve()
    assert_first_order(result, **{**data, **changes})
    assert result.iterations <= 3
    assert result.factorizations == 0


@pytest.mark.parametrize("curvature", CURVATURES)
def test_single_calls_start_from_an_answer(curvature):
    data = real_problem(np.random.default_rng(2), 30, 25, curvature)
    first = boxqp.solve_qp(**data, method="dense")
    for start in (dict(warm_start=first), dict(x0=first.x)):
        again = boxqp.solve_qp(**data, method="dense", **start)
        assert again.iterations <= 1
        assert again.x == pytest.approx(first.x, abs=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("curvature", ["definite", "singular", "linear"])
def test_made_infeasible_and_mended(method, curvature):
    data = real_problem(np.random.default_rng(3), 8, 6, curvature)
    solver = boxqp.Solver(**data, method=method)
    first = solver.solve()
    far = dict(l=data["l"] + 100, u=data["u"] + 100)
    solver.update(**far)
    assert_infeasible(solver.solve(), **{**data, **far})
    solver.update(l=data["l"], u=data["u"])
    assert solver.solve().objective == pytest.approx(first.objective, rel=1e-9)


def test_none_keeps_a_limit_and_an_infinity_removes_it():
    solver = boxqp.Solver(np.eye(2), [-2, -2], ub=[1, 1])
    solver.update(q=[-3, -3], ub=None)
    assert solver.solve().x == pytest.approx([1, 1])
    solver.update(ub=[np.inf, 1])
    assert solver.solve().x == pytest.approx([3, 1])


@pytest.mark.parametrize(
    "bad", [dict(ub=[np.nan, 1]), dict(lb=[0, 0, 0]), dict(A=np.ones((2, 2))), dict(P=np.eye(3))]
)
def test_a_rejected_update_changes_nothing(bad):
    solver = boxqp.Solver(np.eye(2), [-2, -2], [[1, 1]], u=[2])
    with pytest.raises(ValueError, match=rf"^{next(iter(bad))}\b"):
        solver.update(q=[5, 5], **bad)
    assert solver.solve().x == pytest.approx([1, 1])


def test_the_solver_shares_nothing_with_its_caller():
    P, q = np.eye(2), np.array([-2.0, -2.0])
    solver = boxqp.Solver(P, q, [[1, 1]], u=[2])
    first = solver.solve()
    P[:] = q[:] = first.x[:] = np.nan
    second = solver.solve()
    assert second.x == pytest.approx([1, 1])
    solver.update(u=[0])
    assert solver.solve().x == pytest.approx([0, 0])
    assert second.x == pytest.approx([1, 1])


def test_a_pickled_solver_keeps_its_start():
    solver = boxqp.Solver(**real_problem(np.random.default_rng(4), 10, 8, "definite"))
    first = solver.solve()
    again = pickle.loads(pickle.dumps(solver)).solve()
    assert again.iterations == 0 < first.iterations
    assert again.x == pytest.approx(first.x)


def test_solving_twice_at_once_is_refused():
    solver = boxqp.Solver(np.eye(2), [-2, -2], [[1, 1]], u=[2], callback=lambda _: solver.solve())
    with pytest.raises(RuntimeError, match="already solving"):
        solver.solve()


def test_bad_starts():
    earlier = boxqp.solve_qp(np.eye(2), [1, 1])
    with pytest.raises(ValueError, match="only one"):
        boxqp.solve_qp(np.eye(2), [1, 1], x0=[0, 0], warm_start=earlier)
    with pytest.raises(TypeError, match="pass a point as x0"):
        boxqp.solve_qp(np.eye(2), [1, 1], warm_start=[0, 0])
    with pytest.raises(ValueError, match=r"warm_start\.x has shape"):
        boxqp.solve_qp(np.eye(3), [1, 1, 1], warm_start=earlier)
    with pytest.raises(ValueError, match=r"x0\[1\] is NaN"):
        boxqp.solve_qp(np.eye(2), [1, 1], x0=[0, np.nan])
