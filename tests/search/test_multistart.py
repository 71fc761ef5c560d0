import itertools
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import boxqp
from boxqp.linalg._deadline import Deadline
from boxqp.search.multistart import rounds as multistart
from boxqp.search.multistart.scaled_problem import ScaledProblem
from boxqp.search.multistart.walks import Plan, Search
from tests.support import corpus
from tests.support.conditions import assert_first_order, assert_unbounded, complete
from tests.support.enumeration import assert_confirmed, lowest_stationary_value
from tests.support.random_problems import integer_problem, real_problem, rescaled

SEARCH = {"search": "multistart"}


def rugged(seed=0, n=30, m=5):
    return real_problem(np.random.default_rng(seed), n, m, "indefinite")


def global_minimum(data):
    P, q, A, *limits = complete(**data)
    return lowest_stationary_value(P.toarray(), q, A.toarray(), *limits)


@pytest.mark.parametrize("m", [0, 2])
@pytest.mark.parametrize("decades", [0, 4])
def test_finds_the_minimum_that_enumeration_finds(m, decades):
    rng, local_misses = np.random.default_rng(m), 0
    for _ in range(20):
        data = real_problem(rng, 5, m, "indefinite")
        data |= {key: np.round(10 * data[key]) for key in "PqAlu"}  # enumeration needs integers
        data |= {"l": data["l"] - 1, "u": data["u"] + 1}
        lowest = pytest.approx(global_minimum(data), abs=1e-7)
        data = rescaled(rng, data, decades)[0]
        result = boxqp.solve_qp(**data, **SEARCH)
        assert_first_order(result, **data)
        assert result.objective == lowest
        local_misses += boxqp.solve_qp(**data).objective != lowest
    assert local_misses


def test_degenerate_problems_get_true_statuses_and_no_worse_answers():
    rng = np.random.default_rng(1)
    for _ in range(80):
        data = integer_problem(rng, "indefinite")
        local, result = boxqp.solve_qp(**data), boxqp.solve_qp(**data, **SEARCH)
        assert_confirmed(result, **data)
        assert not result.success or result.objective <= local.objective


def test_finds_the_best_corner_of_a_concave_box():
    rng = np.random.default_rng(2)
    corners = np.array(list(itertools.product([0.0, 1.0], repeat=14)))
    for _ in range(10):
        P = np.triu(rng.integers(-9, 10, (14, 14)), 1)
        P, q = P + P.T, rng.integers(-9, 10, 14)
        lowest = (((corners @ P) / 2 + q) * corners).sum(axis=1).min()
        problem = boxqp.Problem(-P, -q, lb=0, ub=1, r=5, maximize=True)
        assert boxqp.solve(problem, **SEARCH).objective == pytest.approx(5 - lowest)


@pytest.mark.parametrize("name", corpus.names("spar")[::5])
def test_proven_optima(name):
    problem = corpus.load("spar", name)
    result = boxqp.solve_qp(**problem.data, **SEARCH)
    assert result.objective == pytest.approx(float(problem.optimum), rel=1e-7)


def test_penalized_rows():
    rng = np.random.default_rng(3)
    for _ in range(10):
        P, q = np.triu(rng.integers(-9, 10, (4, 4))), rng.integers(-9, 10, 4)
        P, a = P + P.T, rng.integers(-4, 5, (1, 4))
        # The penalty is zero on one side of the row, and linear on the other.
        box = {"P": P, "A": a, "lb": -1, "ub": 1}
        within = global_minimum({**box, "q": q, "u": 1})
        beyond = global_minimum({**box, "q": q + 3 * a[0], "l": 1}) - 3
        result = boxqp.solve_l1qp(P, q, a, None, 1, -1, 1, rho=3, **SEARCH)
        assert result.objective == pytest.approx(min(within, beyond))


@pytest.mark.parametrize("held", ["rows", "equalities"])
def test_walks_alone_reach_the_best_assignment(held):
    # The vertices are permutations, all highly degenerate, and a concave minimum lies at one.
    rng, size = np.random.default_rng(4), 5
    root, q = rng.normal(size=(size**2, size**2)), rng.normal(size=size**2)
    A = np.vstack([np.kron(np.eye(size), np.ones(size)), np.kron(np.ones(size), np.eye(size))])
    l, u = (1, 1) if held == "equalities" else (np.repeat([1, 0], size), np.repeat([2, 1], size))
    vertices = np.eye(size)[list(itertools.permutations(range(size)))].reshape(-1, size**2)
    values = vertices @ q - ((vertices @ root) ** 2).sum(axis=1) / 2
    problem = boxqp.Problem(-root @ root.T, q, A, l, u, lb=0)
    scaled = ScaledProblem(problem._qp, vertices[values.argmax()])
    search = Search(scaled, seed=0)
    while plans := search.next_round(12):
        for point in [plan.run(Deadline(), Deadline()) for plan in plans]:
            assert np.isfinite(point.objective)
            search.add(point)
    x = scaled.restore(search.best[0].x)
    np.testing.assert_allclose(x, vertices[values.argmin()], atol=1e-9)


def test_ray_beyond_a_hump_is_found():
    data = {"P": [[-1.0]], "q": [3.0], "lb": [0.0]}
    assert boxqp.solve_qp(**data, x0=[0]).status == "locally_optimal"
    assert_unbounded(boxqp.solve_qp(**data, x0=[0], **SEARCH), **data)


def test_convex_problem_skips_the_search():
    result = boxqp.solve_box_qp([[2, 1], [1, 2]], [-1, 1], 0, 1, **SEARCH)
    assert result.status == "optimal"
    assert "starts" not in result.statistics


def test_seed_alone_decides_the_answer():
    data = rugged()
    alone = boxqp.solve_qp(**data, **SEARCH, seed=3)
    assert (alone.status, alone.statistics["starts"]) == ("locally_optimal", 12)
    assert alone.objective < boxqp.solve_qp(**data).objective - 1e-3
    for workers in (1, 3):
        with ThreadPoolExecutor(workers) as executor:
            shared = boxqp.solve_qp(**data, **SEARCH, seed=3, executor=executor)
        np.testing.assert_array_equal(shared.x, alone.x)


def test_no_starts_is_the_local_answer():
    result = boxqp.solve_qp(**rugged(), **SEARCH, starts=0)
    np.testing.assert_array_equal(result.x, boxqp.solve_qp(**rugged()).x)


@pytest.mark.parametrize("workers", [0, 2])
def test_time_limit_leaves_a_verified_answer(monkeypatch, workers):
    # The limit passes in the third round, however slow the machine.
    run, numbers = Plan.run, itertools.count()

    def run_out(plan, deadline, closing):
        if next(numbers) == 9:
            deadline.expire()
        return run(plan, deadline, closing)

    monkeypatch.setattr(Plan, "run", run_out)
    with ThreadPoolExecutor(2) as pool:
        settings = {"starts": 10**12, "time_limit": 3600, "executor": pool if workers else None}
        result = boxqp.solve_qp(**rugged(), **SEARCH, **settings)
    assert result.status == "locally_optimal"
    assert "cut short" in result.message
    assert result.objective < boxqp.solve_qp(**rugged()).objective - 1e-3
    assert_first_order(result, **rugged())


def test_callback_sees_each_round_and_may_stop():
    rounds = []

    def watch(iterate):
        if iterate.method == "search":
            rounds.append(iterate.objective)
        return len(rounds) == 2

    result = boxqp.solve_qp(**rugged(), **SEARCH, starts=1000, callback=watch)
    assert (result.status, result.statistics["starts"]) == ("locally_optimal", 8)
    assert rounds[0] >= rounds[1] == result.objective


def test_ctrl_c_ends_walks_on_threads(monkeypatch):
    closings = []

    def interrupt(plan, deadline, closing):
        closings.append(closing)
        if len(closings) == 1:
            signal.raise_signal(signal.SIGINT)
        while closing.remaining() > 0 and closing.elapsed() < 60:
            pass

    monkeypatch.setattr(Plan, "run", interrupt)
    with ThreadPoolExecutor(1) as executor, pytest.raises(KeyboardInterrupt):
        boxqp.solve_qp(**rugged(), **SEARCH, executor=executor)
    assert closings[0].remaining() <= 0


def test_tableau_beyond_the_memory_limit_leaves_the_local_answer(monkeypatch):
    def refuse(*_):
        raise multistart.TooLarge

    monkeypatch.setattr(Plan, "run", refuse)
    result = boxqp.solve_qp(**rugged(), **SEARCH)
    assert result.status == "locally_optimal"
    assert "too much memory" in result.message


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"starts": 5}, ValueError, "starts has no effect without search='multistart'"),
        ({**SEARCH, "starts": -1}, ValueError, "starts must be zero or more"),
        ({**SEARCH, "starts": 2.5}, TypeError, "starts must be an integer"),
        ({**SEARCH, "executor": 4}, TypeError, "executor must be a concurrent.futures.Executor"),
    ],
)
def test_wrong_settings(settings, error, message):
    with pytest.raises(error, match=message):
        boxqp.solve_qp([[1]], [1], **settings)


# From 0, a local solve of min x - 2 x^2 on [0, 1] stays there; the minimum is -1, at 1.
def test_from_cvxpy():
    cp = pytest.importorskip("cvxpy")
    x = cp.Variable(bounds=[0, 1])
    problem = cp.Problem(cp.Minimize(x - 2 * cp.square(x)))
    x.value = 0
    assert problem.solve(solver="BOXQP", warm_start=True, **SEARCH, starts=4) == pytest.approx(-1)
    assert problem.solver_stats.extra_stats.statistics["starts"] == 4


def test_from_pyomo():
    pyo = pytest.importorskip("pyomo.environ")
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 1), initialize=0)
    model.cost = pyo.Objective(expr=model.x - 2 * model.x**2)
    for options, lowest in ({}, 0), ({**SEARCH, "starts": 4}, -1):
        pyo.SolverFactory("boxqp").solve(model, warmstart=True, options=options)
        assert pyo.value(model.cost) == pytest.approx(lowest)
