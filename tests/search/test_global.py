"""`search="global"` on continuous problems, as a user sees it."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp
from boxqp.search.tree import frontier, tree, workers
from tests.search import sweep
from tests.search.problems import box, polytope, transport
from tests.support import corpus
from tests.support.conditions import assert_first_order, assert_unbounded
from tests.support.enumeration import lowest_stationary_value
from tests.support.penalties import with_slacks

INF = np.inf


def prove(data, **settings):
    return boxqp.solve_qp(**data, search="global", **settings)


def assert_proved(result, optimum, gap=1e-4):
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=gap)
    assert result.bound <= optimum + 1e-6 * abs(optimum)
    assert 0 <= result.gap <= gap


def test_small_degenerate_problems_agree_with_enumeration():
    outcomes = {sweep.trial(seed) for seed in range(250)}
    assert outcomes == {"optimal", "unbounded", "infeasible", "unlimited"}


@pytest.mark.parametrize("seed", [43, 1847, 2344, 5818, 5906, 11483])
def test_wide_ranges_neither_loosen_nor_defeat_the_proof(seed):
    assert sweep.trial(seed) == "optimal"


@pytest.mark.parametrize(
    "group, name",
    [
        ("spar", "spar040-080-3"),
        ("spar", "spar070-075-3"),
        ("global_qp", "qp20_10_3_1"),
        ("global_qp", "qp50_25_4_1"),
        ("global_qp", "st_m2"),
        ("global_qp", "QPLIB_0018"),
        ("global_qp", "clique_keller4"),
    ],
)
def test_published_optima(group, name):
    p = corpus.load(group, name)
    result = prove(p.data)
    assert_proved(result, p.optimum - p.r)
    assert_first_order(result, **p.data)


@pytest.mark.parametrize("seed", range(12))
def test_penalized_rows(seed):
    rng = np.random.default_rng(seed)
    data = polytope(rng, 4, 2) | {"rho": np.array([rng.integers(1, 9), rng.choice([3, INF])])}
    data["u"] = data["u"] - 2 * np.isfinite(data["rho"])
    data["l"] = np.minimum(data["l"], data["u"])
    result, hard = boxqp.solve_l1qp(**data, search="global"), with_slacks(**data)
    dense = {name: v.toarray() if sp.issparse(v) else v for name, v in hard.items()}
    assert_proved(result, lowest_stationary_value(**dense))


def test_a_maximum_with_a_constant_has_its_bound_above():
    data = box(np.random.default_rng(0), 14)
    lowest = prove(data).objective
    problem = boxqp.Problem(-data["P"], -data["q"], lb=0, ub=1, r=7.0, maximize=True)
    result = boxqp.solve(problem, search="global")
    assert result.status == "optimal" and result.objective == pytest.approx(7 - lowest)
    assert result.objective <= result.bound <= result.objective * (1 + 1e-4)


@pytest.mark.parametrize("unit", [2.0**-60, 2.0**60])
def test_the_proof_is_real_in_any_unit(unit):
    data = polytope(np.random.default_rng(1), 14, 5)
    scaled = dict(data, P=data["P"] * unit, q=data["q"] * unit)
    assert_proved(prove(scaled), prove(data).objective * unit)


def test_gaps_are_as_asked():
    data = box(np.random.default_rng(2), 40)
    exact, loose, near = prove(data, gap=1e-8), prove(data, gap=0.2), prove(data, absolute_gap=150)
    assert_proved(exact, exact.objective, gap=1e-8)
    assert loose.status == near.status == "optimal"
    assert 1e-3 < loose.gap <= 0.2 and 1 < near.objective - near.bound <= 150
    assert max(loose.bound, near.bound) <= exact.objective


def test_a_convex_problem_needs_no_node():
    result = prove(dict(P=np.eye(2), q=[1.0, -2.0], lb=[0, 0]))
    assert (result.status, result.iterations) == ("optimal", 0)
    assert result.bound == pytest.approx(-2)


def test_a_solver_proves_each_update():
    rng = np.random.default_rng(3)
    data = polytope(rng, 5, 2)
    solver = boxqp.Solver(**data, search="global")
    for _ in range(4):
        data["q"] = rng.integers(-9, 10, 5).astype(float)
        solver.update(q=data["q"])
        assert_proved(solver.solve(), lowest_stationary_value(**data))
        solver = pickle.loads(pickle.dumps(solver))


def branching():
    """A concave program that takes many hundreds of cheap nodes."""
    rng = np.random.default_rng(5)
    A = rng.integers(0, 10, (15, 45)).astype(float)
    P, q = -np.diag(rng.integers(8, 12, 45)).astype(float), rng.integers(0, 3, 45).astype(float)
    return dict(P=P, q=q, A=A, u=A.sum(axis=1) // 5, lb=np.zeros(45), ub=np.ones(45))


@pytest.fixture(scope="module")
def proved():
    result = prove(branching())
    assert result.status == "optimal" and result.iterations > 500
    return result


@pytest.mark.parametrize("nodes", [0, 1, 50])
def test_a_node_limit_leaves_a_verified_minimum_and_a_valid_bound(proved, nodes):
    result = prove(branching(), max_iter=nodes)
    assert (result.status, result.iterations) == ("iteration_limit", nodes)
    assert -INF < result.bound < proved.objective <= result.objective + 1e-9
    assert_first_order(result, **branching())


def test_a_time_limit_leaves_a_valid_bound():
    data = box(np.random.default_rng(0), 260)
    result = prove(data, time_limit=1.0)
    assert result.status == "time_limit" and -INF < result.bound < result.objective
    assert_first_order(result, **data)


def test_the_callback_and_the_log_follow_the_search(proved, capsys):
    seen = []
    result = prove(branching(), callback=seen.append, verbose=True)
    figures = np.array([(-it.objective, it.bound, it.nodes) for it in seen])
    assert len(seen) > 3 and (np.diff(figures, axis=0) >= -1e-9).all()
    assert seen[-1].gap <= 1e-4 and seen[-1].nodes == result.iterations == proved.iterations
    lines = capsys.readouterr().out.splitlines()
    assert lines[1].split() == ["nodes", "method", "incumbent", "bound", "gap", "seconds"]
    assert float(lines[1 + len(seen)].split()[3]) == pytest.approx(seen[-1].bound)
    stopped = prove(branching(), callback=lambda it: True)
    assert stopped.status == "stopped" and stopped.bound == pytest.approx(seen[0].bound)


def test_short_memory_changes_the_order_and_not_the_answer(proved, monkeypatch):
    largest, push = [0], frontier.Frontier.push

    def counted(self, node):
        push(self, node)
        largest[0] = max(largest[0], len(self._queue))

    monkeypatch.setattr(frontier.Frontier, "push", counted)
    prove(branching())
    unbounded, largest[0] = largest[0], 0
    monkeypatch.setattr(frontier, "WARM_BYTES", 0)
    monkeypatch.setattr(frontier, "MOST_BYTES", 5000)
    assert_proved(prove(branching()), proved.objective)
    assert largest[0] <= 5 < unbounded / 4


class Counting(ThreadPoolExecutor):
    subtrees = 0

    def submit(self, function, *arguments):
        self.subtrees += function is workers.explore_subtree
        return super().submit(function, *arguments)


@pytest.fixture
def early_sharing(monkeypatch):
    monkeypatch.setattr(tree, "TASK_WORK", 0.002)


@pytest.mark.parametrize("lifted", [False, True])
def test_threads_give_one_answer_every_time(early_sharing, lifted):
    data = polytope(np.random.default_rng(11), 24, 10) if lifted else branching()
    results = []
    for _ in range(2):
        with Counting(2) as executor:
            results.append(prove(data, executor=executor))
        assert executor.subtrees > 1
    first, second = results
    assert_proved(first, prove(data).objective)
    assert (first.iterations, first.bound) == (second.iterations, second.bound)
    np.testing.assert_array_equal(first.x, second.x)


def test_subtrees_on_a_dask_cluster(proved, early_sharing):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        assert_proved(prove(branching(), executor=client.get_executor()), proved.objective)
        done = cluster.scheduler.task_prefixes
        assert any("explore_subtree" in name for name in done)


def test_bounds_come_from_the_rows():
    A = np.array([[1.0, 1], [1, -1]])  # a diamond, which no row limits alone
    result = prove(dict(P=-np.diag([2.0, 1]), q=[0.25, 0], A=A, l=[-1, -1], u=[1, 1]))
    assert_proved(result, -1.25)


def test_convex_variables_need_no_bounds():
    # The least over y of y^2 + 3xy is -9x^2/4, and t pays for |x - 1|.
    P = np.array([[2.0, 3, 0], [3, 2, 0], [0, 0, 0]])
    rows = dict(A=[[1.0, 0, 1], [-1, 0, 1]], l=[1, -1])
    result = prove(dict(P=P, q=[0, 0, 1.0], lb=[-2, -INF, -INF], ub=[2.5, INF, INF], **rows))
    assert_proved(result, -1.25 * 2.5**2 + 1.5)


def test_variables_that_need_limits_are_named():
    P = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -2]])
    result = prove(
        dict(P=P, q=[1.0, 1, 0], lb=[0, 0, -1], ub=[INF, INF, 2], A=[[1.0, -1, 0]], u=[5], l=[-5])
    )
    assert result.status in ("locally_optimal", "stationary") and result.objective == -4
    assert (result.unlimited, result.bound, result.gap) == ((0, 1), -INF, INF)
    assert "x[0], x[1]" in result.message


def test_a_ray_is_found_beyond_a_local_minimum():
    n = 30
    P = np.eye(n)
    P[3, 17] = P[17, 3] = -1.01
    data = dict(P=P, q=np.full(n, 1e4), lb=np.zeros(n))
    assert boxqp.solve_qp(**data).status == "locally_optimal"
    assert_unbounded(prove(data), **data)


def test_many_independent_parts():
    rng = np.random.default_rng(4)
    parts = [polytope(rng, 4, 2) for _ in range(25)]
    data = {
        name: sp.block_diag(pieces) if name in "PA" else np.concatenate(pieces)
        for name, pieces in ((name, [part[name] for part in parts]) for name in parts[0])
    }
    result = prove(data)
    assert_proved(result, sum(lowest_stationary_value(**part) for part in parts))
    assert result.method == "parts"


def test_thousands_of_convex_variables_around_two_concave_ones():
    n, rng = 3000, np.random.default_rng(6)
    P = sp.diags([-1.0, 3.0, -1.0], [-1, 0, 1], (n, n), "lil")
    P[10, 10], P[2000, 2000] = -2, -3
    data = dict(P=P.tocsc(), q=rng.normal(size=n), lb=-np.ones(n), ub=np.ones(n))
    ends = []
    for a, b in ((-1, -1), (-1, 1), (1, -1), (1, 1)):
        lb, ub = data["lb"].copy(), data["ub"].copy()
        lb[[10, 2000]] = ub[[10, 2000]] = a, b
        ends.append(boxqp.solve_qp(**dict(data, lb=lb, ub=ub)).objective)
    result = prove(data, gap=1e-7)
    assert_proved(result, min(ends), gap=1e-7)
    assert result.iterations < 50


def test_a_problem_too_large_to_lift_gets_a_bound():
    n, rng = 1500, np.random.default_rng(7)
    upper = sp.random_array((n, n), density=3 / n, rng=rng, data_sampler=rng.standard_normal)
    data = dict(P=upper + upper.T + sp.eye_array(n) / 2, q=rng.normal(size=n), lb=-1, ub=1)
    result = prove(data, max_iter=3)
    assert result.status == "iteration_limit"
    assert 2 * result.objective < result.bound < result.objective


def test_economies_of_scale_are_bounded_closely():
    result = prove(transport(np.random.default_rng(0), 30, 150), gap=0.01, max_iter=3000)
    assert (result.status, result.method) == ("optimal", "totals")
