"""Mixed-integer problems through the public calls, against enumeration and hand-made answers."""

import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp
from tests.support.integer_problems import (
    best_subset,
    disagreement,
    knapsacks,
    least_objective,
    portfolio,
)

INF = np.inf


@pytest.mark.parametrize("first", range(0, 600, 200))
def test_small_problems_agree_with_enumeration(first):
    faults = {seed: disagreement(seed) for seed in range(first, first + 200)}
    assert {seed: fault for seed, fault in faults.items() if fault} == {}


@pytest.mark.parametrize("M", [1e3, 1e6, 1e9, 1e12])
@pytest.mark.parametrize("ub", [10.0, INF])
def test_a_big_m_row_does_not_leak(M, ub):
    # Using x gains 4.5 at most, and switching it on costs 5.
    P, q = np.diag([1.0, 0]), [-3.0, 5]
    result = boxqp.solve_qp(P, q, [[1, -M]], None, [0], [0, 0], [ub, 1], integer=[1])
    assert result.status == "optimal"
    assert result.x.tolist() == [0, 0]
    result = boxqp.solve_qp(P, [-3.0, -5], [[1, M]], None, [M], [0, 0], [ub, 1], integer=[1])
    assert result.status == "optimal"
    assert result.x.tolist() == [0, 1]


def test_a_large_coefficient_hides_no_integer():
    result = boxqp.solve_qp(None, [-1, -9], [[1, 1e10]], None, [1e10], 0, [5, 1], integer=True)
    assert (result.status, result.x.tolist()) == ("optimal", [0, 1])


def test_limits_that_are_whole_but_for_rounding():
    result = boxqp.solve_qp(None, [1, 0], [[0.1, 0.1]], [0.1 + 0.2], [0.35], 0, 2, integer=True)
    assert (result.status, result.x.tolist()) == ("optimal", [1, 2])
    for row in [0.1, 0.2], [np.pi, np.e]:
        result = boxqp.solve_qp(None, [-1, -1], [row], None, [0.3 - 0.1 - 0.2], 0, 2, integer=True)
        assert (result.status, result.x.tolist()) == ("optimal", [0, 0])
    result = boxqp.solve_qp(None, [1], [[0.3333333333]], [1], [1], integer=True)
    assert (result.status, result.x.tolist()) == ("optimal", [3])


def test_multipliers_are_those_of_the_problem_with_the_integers_fixed():
    data = portfolio(12, 3, seed=1)
    result = boxqp.solve(boxqp.Problem(**data))
    gradient = data["P"] @ result.x + data["q"] + data["A"].T @ result.y + result.z
    assert result.status == "optimal"
    assert np.abs(gradient).max() < 1e-9
    assert max(result.primal_residual, result.dual_residual, result.complementarity) <= 1e-8


def test_infeasible_by_exhaustion_says_so():
    A = [[3, 5, 7], [1, 1, 1]]
    result = boxqp.solve_qp(None, [1, 1, 1], A, [9, 0], [9, 2], 0, 2, integer=True)
    assert (result.status, result.certificate, result.bound) == ("infeasible", None, INF)
    assert "exhausting the tree" in result.message
    assert "certificate.y" not in result.message


def test_any_point_is_optimal_without_an_objective():
    n, eye, ones = 7, np.eye(7), np.ones((1, 7))  # a Latin square
    A = np.vstack(
        [
            np.kron(np.kron(a, b), c)
            for a, b, c in [(ones, eye, eye), (eye, ones, eye), (eye, eye, ones)]
        ]
    )
    result = boxqp.solve_qp(None, np.zeros(n**3), A, 1, 1, 0, 1, integer=True, max_iter=2000)
    assert (result.status, result.bound) == ("optimal", 0)
    assert (A @ result.x == 1).all()


def test_parity_is_refuted_without_bounds():
    assert boxqp.solve_qp(None, [0, 0], [[2, -2]], [1], [1], integer=True).status == "infeasible"


def test_contradictory_rows_keep_their_certificate():
    A = np.array([[1.0, 1], [1, 1]])
    result = boxqp.solve_qp(np.eye(2), [0, 0], A, [3, -INF], [INF, 1], integer=[0])
    y, z = result.certificate.y, result.certificate.z
    assert result.status == "infeasible"
    assert np.allclose(A.T @ y + z, 0)
    assert 3 * y[0] + y[1] < 0


@pytest.mark.parametrize("P", [np.zeros((2, 2)), -np.eye(2)])
def test_unbounded_gives_a_whole_point_and_a_ray(P):
    result = boxqp.solve_qp(P, [-1, 0], [[2, -3]], [1], [1], 0, None, integer=True)
    assert result.status == "unbounded"
    assert 2 * result.x[0] - 3 * result.x[1] == 1
    assert np.allclose(result.certificate.ray / result.certificate.ray[0], [1, 2 / 3])


def test_an_unbounded_relaxation_without_an_integer_point_is_infeasible():
    A = [[3, 5, 0]]
    result = boxqp.solve_qp(None, [0, 0, -1], A, [7], [7], 0, [2, 2, INF], integer=[0, 1])
    assert result.status == "infeasible"


def test_a_product_with_a_free_variable_is_solved_leaf_by_leaf():
    # x (z - 1) with z = 1 forced by the rows only for whole z, and x free.
    P, A = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, 0]]), [[0, 3, 2], [0, 3, -2]]
    problem = boxqp.Problem(
        P, [-1, 0, 1], A, [1, -1], None, [-INF, 0, 0], [INF, 1, 1], integer=[1, 2]
    )
    result = boxqp.solve(problem)
    assert (result.status, result.objective) == ("optimal", 0)


def test_integers_without_limits_in_a_nonconvex_objective_are_named():
    # (x - y)^2 + xy on the positive quadrant is bounded; with 3xy, P is indefinite.
    result = boxqp.solve_qp([[0, 3], [3, 0]], [0, 0], lb=0, integer=True)
    assert result.objective == 0
    assert result.status == "optimal" or result.unlimited == (0, 1)


@pytest.mark.parametrize("cost", [1e-9, 4e-13, 1e-20, 1e-100])
def test_a_tiny_cost_on_a_free_variable(cost):
    result = boxqp.solve_qp(np.eye(2), [cost, 0.4], integer=[1], max_iter=100)
    assert (result.status, result.x[1]) == ("optimal", 0)


def test_maximizing_with_a_constant():
    problem = boxqp.Problem([[-2.0]], [5.2], r=10, maximize=True, integer=True)
    result = boxqp.solve(problem)
    assert (result.status, result.x[0]) == ("optimal", 3)
    assert result.objective == pytest.approx(16.6)
    assert result.objective <= result.bound <= 16.6 * (1 + 1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_portfolios_agree_with_the_best_support(seed):
    n, data = 22, portfolio(22, 3, seed)
    best = INF
    for held in map(list, itertools.combinations(range(n), 3)):
        weights = np.linalg.solve(data["P"][np.ix_(held, held)], np.ones(3))
        best = min(best, 0.5 / weights.sum()) if weights.min() >= 0 else best
    result = boxqp.solve(boxqp.Problem(**data), gap=1e-9)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=1e-8)


def test_residual_variables_give_the_best_subset():
    data, C, d = best_subset(40, 9, 3, seed=0)
    subsets = map(list, itertools.combinations(range(9), 3))
    best = min(np.linalg.lstsq(C[:, subset], d, rcond=None)[1][0] for subset in subsets)
    seen = []
    result = boxqp.solve(boxqp.Problem(**data), callback=seen.append)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best)
    assert np.allclose(result.x[18:], C @ result.x[:9] - d)
    assert seen[-1].objective == pytest.approx(best)
    assert all(it.bound <= best * (1 + 1e-9) and len(it.x) == 58 for it in seen)


@pytest.mark.parametrize("seed", range(4))
def test_linear_programs_agree_with_a_peer(seed):
    from scipy.optimize import Bounds, LinearConstraint, milp

    data = knapsacks(25, 4, seed)
    rows, box = LinearConstraint(data["A"], data["l"], data["u"]), Bounds(data["lb"], data["ub"])
    peer = milp(data["q"], constraints=rows, bounds=box, integrality=data["integer"])
    result = boxqp.solve(boxqp.Problem(**data))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(peer.fun, rel=2e-4)
    assert result.bound <= peer.fun + 1e-6


def test_a_whole_objective_closes_the_gap_entirely():
    data = knapsacks(12, 2, seed=0) | {"integer": np.ones(12, bool), "ub": np.ones(12)}
    result = boxqp.solve(boxqp.Problem(**data))
    assert result.objective == result.bound == least_objective(**data)


def test_max_iter_counts_nodes():
    result = boxqp.solve(boxqp.Problem(**knapsacks(60, 8, seed=0)), max_iter=7)
    assert (result.status, result.iterations) == ("iteration_limit", 7)
    assert -INF < result.bound < result.objective


def test_a_limit_without_an_incumbent_reports_no_objective():
    A = np.random.default_rng(0).integers(0, 100, (4, 30))
    b = A.sum(1) // 2
    result = boxqp.solve_qp(None, np.zeros(30), A, b, b, 0, 1, integer=True, time_limit=0.05)
    assert (result.status, result.objective, result.gap) == ("time_limit", INF, INF)
    assert result.primal_residual > 1e-8
    assert "No point with whole entries" in result.message


def test_starts_become_incumbents():
    data = portfolio(30, 4, seed=2)
    problem = boxqp.Problem(**data)
    solved = boxqp.solve(problem)
    only_integers = np.where(data["integer"], solved.x, 0)
    for start in ({"x0": only_integers}, {"warm_start": solved}):
        result = boxqp.solve(problem, max_iter=0, **start)
        assert result.status == "iteration_limit"
        assert result.objective == pytest.approx(solved.objective)


def test_update_keeps_the_incumbent():
    data = portfolio(30, 4, seed=2)
    solved = boxqp.solve(boxqp.Problem(**data))
    solver = boxqp.Solver(**data, max_iter=0)
    solver.solve(x0=solved.x)
    solver.update(P=2 * data["P"])
    result = pickle.loads(pickle.dumps(solver)).solve()
    assert result.objective == pytest.approx(2 * solved.objective)


def test_a_callback_stops_the_search():
    result = boxqp.solve(boxqp.Problem(**knapsacks(60, 8, seed=0)), callback=lambda it: True)
    assert result.status == "stopped"


def test_an_executor_proves_the_same_optimum(monkeypatch):
    problem = boxqp.Problem(**knapsacks(40, 5, seed=1))
    alone = boxqp.solve(problem)
    monkeypatch.setattr("boxqp.search.tree.tree.TASK_WORK", 0.0)
    with ThreadPoolExecutor(2) as executor:
        shared = boxqp.solve(problem, search="global", executor=executor)
    assert shared.status == alone.status == "optimal"
    assert shared.objective == pytest.approx(alone.objective, rel=1e-4)


@pytest.mark.parametrize("form", [np.asarray, sp.csc_array])
def test_integer_least_squares(form):
    rng = np.random.default_rng(0)
    C, d, weights = rng.normal(size=(6, 4)), 3 * rng.normal(size=6), rng.random(6)
    points = np.array(list(itertools.product(range(-6, 7), repeat=4)))
    squares = (points @ C.T - d) ** 2 @ weights
    values = (squares + 0.1 * (points**2).sum(1)) / 2
    result = boxqp.solve_lsq(form(C), d, weights=weights, ridge=0.1, integer=True)
    assert result.status == "optimal"
    assert result.x.tolist() == points[values.argmin()].tolist()
    assert result.objective == pytest.approx(values.min())
    assert result.residual_norm == pytest.approx(np.sqrt(squares[values.argmin()]))


def test_an_exact_integer_fit_is_proved():
    rng = np.random.default_rng(1)
    C, x = rng.normal(size=(12, 8)), rng.integers(-1000, 1000, 8)
    result = boxqp.solve_lsq(C, C @ x, integer=True)
    assert (result.status, result.x.tolist()) == ("optimal", x.tolist())


def test_large_integers_in_a_fit_lose_no_digits():
    rng = np.random.default_rng(3)
    C, d = rng.normal(size=(9, 8)) + 3 * rng.normal(size=(9, 1)), rng.normal(size=9)
    far, seen = rng.integers(-(10**8), 10**8, 8), []
    near = boxqp.solve_lsq(C, d, integer=True)
    fit = boxqp.solve_lsq(C, d + C @ far, integer=True, callback=seen.append)
    assert fit.x.tolist() == seen[-1].x.tolist() == (near.x + far).tolist()
    assert fit.gap <= 1.01e-4
    P, A = np.diag(np.repeat([0.0, 1], [8, 9])), np.hstack([C, -np.eye(9)])
    lifted = boxqp.solve_qp(P, np.zeros(17), A, d + C @ far, d + C @ far, integer=range(8))
    assert (lifted.status, lifted.x[:8].tolist()) == ("optimal", fit.x.tolist())


def test_a_least_squares_solver_keeps_its_integers():
    solver = boxqp.Solver.lsq(np.eye(2), [0.4, 2.6], integer=[1])
    assert solver.solve().x.tolist() == pytest.approx([0.4, 3])
    solver.update(d=[1.3, 5.4], ub=4.5)
    assert pickle.loads(pickle.dumps(solver)).solve().x.tolist() == pytest.approx([1.3, 4])


def test_integer_least_squares_takes_one_column():
    with pytest.raises(ValueError, match="d must be a vector"):
        boxqp.solve_lsq(np.eye(2), np.eye(2), integer=True)


@pytest.mark.parametrize("seed", [10720, 12296])
def test_a_limit_that_a_new_origin_cancels_leaves_no_contradiction(seed):
    assert disagreement(seed) is None
