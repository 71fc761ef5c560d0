"""The working-set method on plain QPs, judged by recomputed conditions and certificates."""

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp

import boxqp
from tests.support import corpus
from tests.support.conditions import assert_first_order, assert_infeasible, assert_unbounded
from tests.support.penalties import least_violation, random_problem, violation
from tests.support.structured import random_sparse


def solve(data, **settings):
    return boxqp.solve_qp(**data, method="working_set", **settings)


def least_curvature(result, P, A, **_):
    held = np.vstack([A[result.active_rows != 0], np.eye(len(P))[result.active_bounds != 0]])
    Z = la.null_space(held) if len(held) else np.eye(len(P))
    return np.linalg.eigvalsh(Z.T @ P @ Z).min(initial=0.0)


@pytest.mark.parametrize("kind", ["definite", "singular", "linear", "indefinite"])
def test_every_status_on_degenerate_problems_is_proved(kind):
    statuses = set()
    for seed in range(120):
        data = random_problem(seed, kind)
        result = solve(data)
        statuses.add(result.status)
        if result.status == "infeasible":
            assert_infeasible(result, **data)
        elif result.status == "unbounded":
            assert_unbounded(result, **data)
        else:
            assert result.success, seed
            assert_first_order(result, **data)
            assert least_curvature(result, **data) > -1e-9
    assert {"infeasible", "optimal"} <= statuses
    assert ("unbounded" in statuses) == (kind != "definite")


def test_an_infeasible_answer_has_the_least_violation():
    checked = 0
    for seed in range(100):
        data = random_problem(seed, "indefinite")
        result = solve(data)
        if result.status == "infeasible":
            assert np.all((data["lb"] <= result.x) & (result.x <= data["ub"]))
            assert violation(result.x, **data).sum() == pytest.approx(least_violation(**data))
            checked += 1
    assert checked >= 3


@pytest.mark.parametrize("scale", [1e-8, 1.0, 1e8])
def test_the_penalty_rises_whatever_the_scale(scale):
    # The rows meet at a sharp angle, so their multipliers are far above the gradient.
    data = dict(P=scale * np.eye(2), q=[0, 0], A=[[1, 1e-3], [-1, 1e-3]], l=[1, 1])
    result = solve(data)
    assert result.status == "optimal"
    assert result.x == pytest.approx([0, 1e3], abs=1e-7)


def test_an_unbounded_penalty_function_is_not_an_unbounded_problem():
    data = dict(P=-np.eye(2), q=[0, 0.1], A=[[1, 1], [1, -1]], l=[-1, -1], u=[1, 1])
    result = solve(data, x0=[1e4, 3e3])
    assert result.status == "locally_optimal"
    assert np.abs(result.x).sum() == pytest.approx(1)


def test_beales_cycling_example():
    A = [[0.25, -8, -1, 9], [0.5, -12, -0.5, 3]]
    data = dict(P=None, q=[-0.75, 20, -0.5, 6], A=A, u=0, lb=0, ub=[np.inf, np.inf, 1, np.inf])
    assert solve(data, x0=np.zeros(4)).objective == pytest.approx(-1.25)


def test_ties_at_a_vertex_are_broken_by_perturbation():
    rng = np.random.default_rng(0)
    A = rng.integers(-3, 4, (150, 50)).astype(float)
    data = dict(P=None, q=-A[:60].sum(axis=0), A=A, u=0.0)
    result = solve(data)
    assert result.statistics["perturbations"] >= 1
    assert_first_order(result, **data)


def test_dependent_equalities_are_pruned():
    data = dict(P=np.eye(3), q=[0, 0, 0], A=[[1, 1, 0], [0, 1, 1], [1, 2, 1]], l=[1, 1, 2])
    result = solve({**data, "u": data["l"]})
    assert result.statistics["dependent_rows"] == 1
    assert result.x == pytest.approx([1 / 3, 2 / 3, 1 / 3])


def test_a_hessian_that_fills_in_gives_way_to_a_cheaper_preconditioner():
    n, rng = 1500, np.random.default_rng(1)
    B = sp.csr_array((rng.normal(size=3 * n), rng.integers(0, n, (2, 3 * n))), shape=(n, n))
    data = dict(P=B.T @ B + 5 * sp.eye_array(n), q=rng.normal(size=n), A=np.ones((1, n)), l=1, u=1)
    result = solve(data)
    assert "preconditioner_band" in result.statistics
    assert_first_order(result, **data)


def test_limits_and_callbacks_end_the_solve():
    n = 60
    data = dict(P=np.eye(n), q=-np.arange(n), A=np.ones((1, n)), u=n, lb=0, ub=2)
    limited = solve(data, max_iter=5)
    assert (limited.status, limited.iterations) == ("iteration_limit", 5)
    assert solve(data, time_limit=0).status == "time_limit"
    seen = []
    assert solve(data, callback=lambda i: seen.append(i.iteration) or len(seen) == 3).status == (
        "stopped"
    )
    assert seen == [1, 2, 3]


def test_updates_agree_with_cold_solves():
    for seed in range(25):
        data, rng = random_problem(seed, "definite"), np.random.default_rng(seed)
        solver = boxqp.Solver(**data, method="working_set")
        for names in (["q"], ["l", "u"], ["lb", "ub"], ["A"], ["q"]):
            solver.solve()
            shift = 0.3 * rng.normal(size=np.shape(data[names[0]]))
            data.update({name: data[name] + shift for name in names})
            solver.update(**{name: data[name] for name in names})
            warm, cold = solver.solve(), solve(data)
            assert warm.status == cold.status
            if cold.success:
                assert warm.x == pytest.approx(cold.x, rel=1e-6, abs=1e-6)


def test_a_small_change_reuses_the_factors():
    data = corpus.load("nonconvex", "NCVXQP5-100").data
    solver = boxqp.Solver(**data, method="working_set")
    solver.solve()
    solver.update(q=data["q"] + 1e-3)
    result = solver.solve()
    assert (result.status, result.factorizations) == ("locally_optimal", 0)


@pytest.mark.parametrize("name", ["QBORE3D", "QPCBOEI2", "QSCORPIO", "QSHARE1B", "DUALC1", "KSIP"])
def test_published_optima(name):
    problem = corpus.load("maros_meszaros", name)
    result = solve(problem.data)
    assert_first_order(result, **problem.data)
    assert result.objective + problem.r == pytest.approx(problem.optimum, rel=1e-6)


def test_conjugate_gradients_do_not_crawl_on_a_singular_hessian():
    result = solve(corpus.load("maros_meszaros", "GOULDQP2").data)
    assert result.status == "optimal"
    assert result.iterations < 500


def test_a_singular_hessian_gives_a_ray_before_the_point_runs_off():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        n = rng.integers(6, 50)
        B, A = rng.normal(size=(n // 2, n)), rng.normal(size=(n // 4, n))
        data = dict(P=B.T @ B, q=rng.normal(size=n), A=A, l=-1.0, u=1.0)
        result = solve(data)
        assert_unbounded(result, **data)
        assert np.abs(result.x).max() < 1e8


def test_early_releases_do_not_zigzag_on_badly_scaled_soft_rows():
    data, rng = random_sparse(5, 1000, 300, 500), np.random.default_rng(3)
    columns, rows = 10 ** rng.uniform(-3, 3, 1000), 10 ** rng.uniform(-3, 3, 800)
    D = sp.diags_array(columns)
    P, q, A = D @ data["P"] @ D, columns * data["q"], sp.diags_array(rows) @ data["A"] @ D
    limits = rows * data["l"], rows * data["u"], 0, 1 / columns
    result = boxqp.solve_l1qp((P + P.T) / 2, q, A, *limits, rho=1, max_iter=5000)
    assert result.status == "locally_optimal"
    assert np.abs(P @ result.x + q + A.T @ result.y + result.z).max() < 1e-8 * np.abs(q).max()


@pytest.mark.parametrize("share", [1.0, 0.97])
def test_columns_that_are_unbroken_runs_or_nearly_so(share):
    rng, n, m = np.random.default_rng(0), 120, 90
    half, A = (
        rng.standard_normal((n, n)),
        rng.standard_normal((m, n)) * (rng.random((m, n)) < share),
    )
    data = dict(P=half + half.T, q=rng.standard_normal(n), A=A, l=-1.0, u=1.0, lb=-1.0, ub=1.0)
    result = solve(data)
    assert result.status == "locally_optimal"
    assert_first_order(result, **data)
    assert least_curvature(result, **data) > -1e-9
