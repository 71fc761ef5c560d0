"""The interior method, against enumeration, planted solutions and published optima."""

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp
from boxqp.methods.interior import _progress, search
from tests.support import corpus
from tests.support.conditions import assert_first_order, assert_infeasible, assert_unbounded
from tests.support.enumeration import assert_confirmed
from tests.support.random_problems import integer_problem, real_problem, rescaled

CONVEX = ("definite", "singular", "linear")


def solve(data, **settings):
    return boxqp.solve_qp(**data, method="interior", **settings)


def assert_finished(result, A, l, u, lb, ub, **_):
    """Bounds hold exactly, and a multiplier is zero unless its limit is met."""
    x, y, z = result.x, result.y, result.z
    assert np.all((lb <= x) & (x <= ub))
    assert np.all(x[z != 0] == np.where(z > 0, ub, lb)[z != 0])
    distance = abs(A @ x - np.where(y > 0, u, l))
    assert np.all((distance <= 1e-11 * np.maximum(1, abs(A) @ abs(x)))[y != 0])


def planted(rng, n, m, degenerate=False):
    """Sparse and strictly convex, with its solution. Degenerate: with repeated rows."""
    A = sp.random_array((m, n), density=4 / n, random_state=rng, format="csr")
    A = sp.csc_array(sp.vstack([A, A[: m // 4]]) if degenerate else A)
    root = sp.random_array((n, n), density=2 / n, random_state=rng)
    P, x = sp.csc_array(root @ root.T + 0.1 * sp.eye_array(n)), rng.normal(size=n)

    def limits(value):
        side = rng.choice([-1, 0, 0, 0, 1], len(value))
        force = side * rng.uniform(0.1, 1, len(value)) * (rng.random(len(value)) > degenerate / 3)
        return value - (side >= 0), value + (side <= 0), force

    (l, u, y), (lb, ub, z) = limits(A @ x), limits(x)
    return dict(P=P, q=-(P @ x + A.T @ y + z), A=A, l=l, u=u, lb=lb, ub=ub), x


@pytest.mark.parametrize("curvature", CONVEX)
def test_small_degenerate_problems_agree_with_enumeration(curvature):
    rng, statuses = np.random.default_rng(5), set()
    for _ in range(70):
        data = integer_problem(rng, curvature)
        result = solve(data)
        assert_confirmed(result, **data)
        if result.success:
            assert_finished(result, **data)
        statuses.add(result.status)
    assert statuses >= {"optimal", "infeasible"}
    assert ("unbounded" in statuses) == (curvature != "definite")


@pytest.mark.parametrize("curvature", CONVEX)
def test_units_change_neither_status_nor_optimum(curvature):
    rng = np.random.default_rng(6)
    for _ in range(30):
        data = integer_problem(rng, curvature, 20, 20)
        plain, scaled = solve(data), solve(rescaled(rng, data, 3)[0])
        assert scaled.status == plain.status != "numerical_error"
        if plain.success:
            assert scaled.objective == pytest.approx(plain.objective, rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("degenerate", [False, True])
@pytest.mark.parametrize("cost, length", [(1, 1), (1e-8, 1), (1e8, 1), (1, 1e-8), (1, 1e8)])
def test_planted_solution_is_found_to_rounding(degenerate, cost, length):
    data, x = planted(np.random.default_rng(1), 300, 200, degenerate)
    data.update({key: data[key] * length for key in ("l", "u", "lb", "ub")})
    data.update(P=data["P"] * cost / length, q=data["q"] * cost)
    result = solve(data)
    assert result.status == "optimal"
    assert result.x / length == pytest.approx(x, abs=1e-7 if degenerate else 1e-10)
    assert_finished(result, **data)


def test_nearly_dependent_rows_do_not_hide_a_wrong_objective():
    # The nearest convex sequence to a concave one is its regression line.
    n = 3000
    t = np.linspace(0, 1, n)
    target = -((t - 0.3) ** 2)
    A = sp.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n))
    result = solve(dict(P=sp.eye_array(n), q=-target, A=A, l=0))
    assert result.status == "optimal"
    assert result.x == pytest.approx(np.polyval(np.polyfit(t, target, 1), t), abs=1e-7)


def test_an_exact_fit_with_a_singular_hessian_is_finished():
    # The gradient vanishes by cancellation, so its rounding is all that is left of it.
    rng = np.random.default_rng(10)
    for _ in range(25):
        data = real_problem(rng, 20, 4, "singular") | dict(q=np.zeros(20))
        data.update(lb=rng.uniform(-300, 0, 20), ub=np.full(20, 1000.0))
        result = solve(data)
        assert_first_order(result, **data)
        assert_finished(result, **data)


def test_a_dense_row_and_column_cause_no_dense_fill():
    # A dense factor of this order would need 14 GB.
    n = 30_000
    A = sp.block_array([[sp.eye_array(n), -np.ones((n, 1))], [np.ones((1, n)), None]])
    data = dict(P=sp.eye_array(n + 1), q=np.r_[np.cos(np.arange(n)), 1], A=A, lb=0)
    data.update(l=np.r_[np.full(n, -np.inf), 10], u=np.r_[np.zeros(n), 10])
    assert_first_order(solve(data), **data)


@pytest.mark.parametrize("margin", [1, 1e-3, 1e-6])
def test_narrow_infeasibility_has_a_certificate(margin):
    rng = np.random.default_rng(2)
    data, _ = planted(rng, 200, 150)
    weights = rng.random(150) * (rng.random(150) < 0.2)
    data["A"] = sp.vstack([data["A"], sp.csr_array([weights @ data["A"]])])
    data.update(l=np.r_[data["l"], weights @ data["u"] + margin], u=np.r_[data["u"], np.inf])
    data.update(lb=None, ub=None)
    assert_infeasible(solve(data), **data)


@pytest.mark.parametrize("slope", [1, 1e-5])
def test_a_flat_ray_has_a_certificate(slope):
    rng = np.random.default_rng(3)
    ray = rng.random(40)
    across = np.eye(40) - np.outer(ray, ray) / (ray @ ray)
    root, A = rng.normal(size=(20, 40)) @ across, rng.normal(size=(10, 40)) @ across
    data = dict(P=root.T @ root, q=root.T @ rng.normal(size=20) - slope * ray, A=A, l=-1, u=1, lb=0)
    assert_unbounded(solve(data), **data)


def test_a_ray_does_not_make_an_infeasible_problem_unbounded():
    data = dict(P=None, q=[-1, -1], A=[[1, -1], [1, -1]], l=[1e-3, -np.inf], u=[np.inf, 0])
    assert_infeasible(solve(data), **data)


@pytest.mark.parametrize(
    "data, x",
    [
        (dict(P=np.zeros((0, 0)), q=[]), []),
        (dict(P=[[2]], q=[-2]), [1]),
        (dict(P=np.eye(2), q=[1, 1], lb=[2, 3], ub=[2, 3]), [2, 3]),
        (dict(P=np.eye(2), q=[1, 1], A=[[1, 1]], l=5, u=5, lb=[2, 3], ub=[2, 3]), [2, 3]),
        (dict(P=np.eye(2), q=[1, 1], A=[[1, 1], [0, 0]]), [-1, -1]),
        (dict(P=np.eye(2), q=[0, 0], A=[[1, 1], [2, 2]], l=[2, 4], u=[2, 4]), [1, 1]),
        (dict(P=np.eye(2), q=[1, 1], A=[[1, 1]], l=0, u=1e19, lb=-1e19, ub=1e15), [0, 0]),
    ],
)
def test_edge_cases(data, x):
    result = solve(data)
    assert result.status == "optimal"
    assert result.x == pytest.approx(x, abs=1e-12)


def test_an_unfinished_answer_says_so(monkeypatch):
    for name in "_finish", "_finish_early":
        monkeypatch.setattr(search.Search, name, lambda *arguments: None)
    data, _ = planted(np.random.default_rng(4), 50, 30)
    result = solve(data)
    assert result.status == "optimal" and "could not be finished" in result.message
    assert_first_order(result, **data)


def test_a_slow_search_goes_on_once_the_problem_is_known_to_have_a_solution(monkeypatch):
    monkeypatch.setattr(_progress, "PATIENCE", 0)
    data, x = planted(np.random.default_rng(4), 50, 30)
    result = solve(data)
    assert result.statistics["auxiliary_problems"] >= 1
    assert result.status == "optimal"
    assert result.x == pytest.approx(x, abs=1e-10)


def test_a_re_solve_starts_from_the_active_set():
    rng = np.random.default_rng(7)
    data, _ = planted(rng, 200, 60)
    solver = boxqp.Solver(**data, method="interior")
    solver.solve()
    for change, cold in [(1e-4, False), (30, True)]:
        data["q"] = data["q"] + change * rng.normal(size=200)
        data["P"] = data["P"] * (1 + change)
        solver.update(P=data["P"], q=data["q"])
        result = solver.solve()
        assert_first_order(result, **data)
        assert cold or (result.iterations, result.factorizations) == (0, 1)


def test_limits_and_callback():
    data, seen = real_problem(np.random.default_rng(8), 30, 20, "singular"), []
    result = solve(data, max_iter=3, callback=lambda iterate: seen.append(iterate.iteration))
    assert (result.status, result.iterations, seen) == ("iteration_limit", 3, [1, 2, 3])
    assert solve(data, time_limit=0).status == "time_limit"
    assert solve(data, callback=lambda iterate: True).status == "stopped"


def test_a_nonconvex_problem_is_never_called_optimal():
    rng = np.random.default_rng(9)
    for _ in range(10):
        result = solve(real_problem(rng, 12, 5, "indefinite"))
        assert result.status in ("locally_optimal", "stationary", "numerical_error")
        assert result.success or "indefinite" in result.message or "saddle" in result.message


@pytest.mark.parametrize(
    "name", ["HS268", "KSIP", "QCAPRI", "QFFFFF80", "QFORPLAN", "QGROW7", "YAO", "LISWET12"]
)
def test_published_optima(name):
    problem = corpus.load("maros_meszaros", name)
    result = solve(problem.data)
    assert_first_order(result, **problem.data)
    assert result.objective + problem.r == pytest.approx(problem.optimum, rel=1e-4, abs=1e-6)


def test_limits_that_contradict_each_other_by_rounding_do_not_hide_a_ray():
    rows = [1e-17, 0, 1]
    data = dict(P=None, q=[0, 0, 0, -1], A=[[1, -1, 0, 0], [1, -1, 0, 0], [1, 1, 1, -1]], lb=0)
    assert_unbounded(solve(dict(data, l=rows, u=rows)), **data, l=rows, u=rows)


@pytest.mark.parametrize("name", ["QSIERRA", "QETAMACR"])
def test_dependent_rows_in_bad_units_reach_a_tight_tolerance(name):
    data = corpus.load("maros_meszaros", name).data
    for seed in range(2):
        scaled = rescaled(np.random.default_rng(seed), data | dense_matrices(data), 2)[0]
        scaled.update(P=sp.csc_array(scaled["P"]), A=sp.csc_array(scaled["A"]))
        assert_first_order(solve(scaled, tol=1e-9), 1e-9, **scaled)


def dense_matrices(data):
    return dict(P=data["P"].toarray(), A=data["A"].toarray())


def test_a_changed_active_set_costs_fewer_steps_than_a_cold_start():
    rng, warm_steps, cold_steps = np.random.default_rng(0), [], []
    samples = sp.random_array((600, 30), density=0.3, rng=rng, data_sampler=rng.standard_normal)
    labels = np.sign(samples @ rng.normal(size=30) + rng.normal(0, 2, 600))
    hinges = {
        "q": np.r_[np.zeros(30), np.ones(600)],
        "A": sp.hstack([sp.diags_array(labels) @ samples, sp.eye_array(600)]),
        "l": 1,
        "lb": np.r_[np.full(30, -np.inf), np.zeros(600)],
        "method": "interior",
    }
    warm = None
    for ridge in (1, 2, 4, 8):
        P = sp.diags_array(np.r_[np.full(30, ridge), np.zeros(600)])
        cold, warm = boxqp.solve_qp(P, **hinges), boxqp.solve_qp(P, **hinges, warm_start=warm)
        np.testing.assert_allclose(warm.x, cold.x, atol=1e-8)
        warm_steps.append(warm.iterations)
        cold_steps.append(cold.iterations)
    assert 0 < sum(warm_steps[1:]) < 0.85 * sum(cold_steps[1:])


def test_exchanges_alone_solve_a_quadratic_knapsack():
    rng, n = np.random.default_rng(0), 3000
    a, d, q = rng.uniform(1, 10, n), rng.uniform(0.5, 2, n), rng.normal(size=n)
    x = np.clip(-(q + 0.05 * a) / d, 0, 1)
    result = boxqp.solve_qp(sp.diags_array(d), q, a[None], a @ x, a @ x, 0, 1)
    assert result.iterations == result.statistics["exchanges"] <= 6
    assert result.x == pytest.approx(x, abs=1e-13) and result.y == pytest.approx([0.05])
