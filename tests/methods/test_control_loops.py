"""What a controller relies on: soft rows on small problems, and steps that are cut short."""

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp
from boxqp.core._first_order import FirstOrder
from boxqp.engine.hand_over import HandOver
from boxqp.inputs.assembly import assemble
from tests.support.conditions import assert_first_order


def small(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 12), rng.integers(1, 25)
    R, A = rng.normal(size=(n, n)), rng.integers(-2, 3, (m, n)).astype(float)
    l = rng.integers(-3, 3, m).astype(float)
    u = np.where(rng.random(m) < 0.3, np.inf, l + rng.integers(0, 3, m))
    rho = rng.choice([0, 0.1, 1, 3, 100], m)
    rho[(l <= 0) & (u >= 0) & (rng.random(m) < 0.3)] = np.inf
    return rng, R @ R.T + 0.1 * np.eye(n), A, l, u, rho


def test_soft_rows_in_the_dual_loop_meet_their_conditions_cold_and_warm():
    methods = []
    for seed in range(150):
        rng, P, A, l, u, rho = small(seed)
        solver = boxqp.Solver.l1qp(P, np.zeros(len(P)), A, l, u, -2, 2, rho=rho)
        for _ in range(3):
            solver.update(q=(q := 10 * rng.normal(size=len(P))))
            r = solver.solve()
            methods.append(r.method)
            above, below = A @ r.x - u, l - A @ r.x
            assert r.status == "optimal" and np.abs(P @ r.x + q + A.T @ r.y + r.z).max() < 1e-8
            assert np.all(np.abs(r.y) <= rho)
            assert np.all(above[r.y > 1e-9] > -1e-9) and np.all(below[r.y < -1e-9] > -1e-9)
            outside = np.maximum(above, below) > 1e-9
            assert np.array_equal(np.abs(r.y[outside]), rho[outside])
    assert methods.count("dense") > 0.98 * len(methods)


@pytest.mark.parametrize(("n", "method"), [(40, "dense"), (600, "interior")])
def test_solves_that_max_iter_cuts_short_add_up_to_one(n, method):
    rng = np.random.default_rng(0)
    D = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n))
    data = sp.eye_array(n), np.cos(np.arange(n) / 5) + rng.normal(size=n), D, 0, np.inf
    whole, solver, steps = boxqp.solve_qp(*data, max_iter=50), boxqp.Solver(*data, max_iter=2), 0
    for _ in range(whole.iterations):
        result = solver.solve()
        steps += result.iterations
        if result.status != "iteration_limit":
            break
    assert result.status == "optimal" and result.method == whole.method == method
    assert 2 < steps <= whole.iterations + 2 and np.abs(result.x - whole.x).max() < 1e-9


def test_a_singular_hessian_that_equalities_make_definite_takes_no_step():
    P, A = np.diag([2.0, 0.0, 2.0]), np.array([[1.0, 1.0, 0.0], [0.0, 1.0, 1.0]])
    solver = boxqp.Solver(P, [0, 1, 0], A, [1, 2], [1, 2])
    result = solver.solve()
    assert result.iterations == 0 and result.x == pytest.approx([-0.25, 1.25, 0.75])
    assert result.y == pytest.approx([0.5, -1.5])
    solver.update(l=[-np.inf, -np.inf])
    assert solver.solve().status == "unbounded"


def test_a_flat_ray_is_found_before_the_iterates_have_run_far():
    n, q = 2000, np.random.default_rng(0).normal(size=2000)
    D = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n)).tocsr()
    result = boxqp.solve_qp(D.T @ D, q - q.mean() - 0.01, D[::2], -1, 1, 0, vertex=False)
    assert result.status == "unbounded" and result.iterations <= 8
    assert result.certificate.ray == pytest.approx(np.ones(n), abs=1e-6)


@pytest.mark.parametrize("soft", [False, True])
def test_a_sparse_controller_seldom_needs_the_central_path(soft):
    pytest.importorskip("piqp")
    from benchmarks.control_loop import Controller

    controller = Controller(6, 30)
    targets, step = list(controller.closed_loop(45)), controller.ours(soft)
    results = [step(b) for b in targets][1:]
    assert {(r.status, r.method) for r in results} == {("optimal", "interior")}
    assert sum(r.iterations > 0 for r in results) <= 1
    assert max(r.factorizations for r in results) <= 15
    assert results[19].x == pytest.approx(controller.ours(soft)(targets[20]).x, abs=1e-9)


def flat(seed):
    """A P of low rank, with a planted solution at which some rows and bounds hold."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 30), rng.integers(0, 30)
    B, A, x = rng.normal(size=(n, rng.integers(1, n))), rng.normal(size=(m, n)), rng.normal(size=n)
    y, z = rng.random(m) * (rng.random(m) < 0.3), -rng.random(n) * (rng.random(n) < 0.3)
    P = B @ B.T
    data = dict(P=P, q=-P @ x - A.T @ y - z, A=A, u=A @ x + (y == 0), lb=x - (z == 0), ub=x + 2)
    return data, x, x @ P @ x / 2 + data["q"] @ x


def test_a_semidefinite_problem_needs_no_other_method(monkeypatch):
    monkeypatch.setattr(HandOver, "solve", None)
    for seed in range(100):
        data, _, optimum = flat(seed)
        result = boxqp.solve_qp(**data)
        assert result.objective == pytest.approx(optimum, rel=1e-11, abs=1e-11)
        assert_first_order(result, 1e-11, **data)


def test_of_many_solutions_the_start_is_kept():
    for seed in range(20):
        data, x, _ = flat(seed)
        assert boxqp.solve_qp(**data, x0=x).x == pytest.approx(x, abs=1e-7)


@pytest.mark.parametrize("slope", [1, 1e-6, 1e6])
def test_a_faint_pull_hides_no_ray_and_no_saddle(slope):
    data = dict(A=[[1.0, -1.0]], u=1, lb=0)
    assert boxqp.solve_qp(np.diag([1.0, 0]), [-1, -slope], **data).status == "unbounded"
    result = boxqp.solve_qp(np.diag([1.0, -1e-9]), [-slope, 0], **data, ub=[1, 5])
    assert result.status == "locally_optimal" and result.x[1] == 5


@pytest.mark.parametrize(
    ("entry", "limit", "meets"), [(0, -1e-17, True), (0, -1e-12, False), (1e-30, -1e-17, False)]
)
def test_only_an_empty_row_may_miss_a_limit_that_is_a_rounded_zero(entry, limit, meets):
    """Condensing leaves such rows, for the states that no input has reached yet."""
    qp = assemble(np.eye(2), [-1, 0], [[0, entry], [1, 0]], None, [limit, 2], None, None)
    figures = FirstOrder(qp, np.array([1.0, 0]), np.zeros(2), np.zeros(2))
    assert figures.meets(1e-8) == (figures.conditions(1e-8).excess <= 1) == meets


@pytest.mark.parametrize("rate", [1e-3, 1, 1e3])
@pytest.mark.parametrize(("stiffness", "slope"), [(1, 1e-6), (1e6, 1e-3), (1e12, 1)])
def test_a_stiff_variable_does_not_hold_back_linear_ones(stiffness, slope, rate):
    data = dict(P=np.diag([stiffness, 0, 0]), q=[20 * stiffness, -slope, 0], A=[[0, 1, -rate]])
    data |= dict(l=0, u=0, lb=[-np.inf, 1e5, 0])
    assert boxqp.solve_qp(**data).status == "unbounded"
    result = boxqp.solve_qp(**data, ub=[np.inf, 1e8, np.inf])
    assert result.status == "optimal" and result.x == pytest.approx([-20, 1e8, 1e8 / rate])


@pytest.mark.parametrize("rate", [1e-6, 1])
def test_nor_does_it_hide_a_penalty_or_a_slope_that_rows_pass_on(rate):
    rows = dict(A=[[0, 1, -rate, 0], [0, 0, 1, -rate]], u=0, lb=[-np.inf, 1e5, 0, 0])
    assert boxqp.solve_qp(np.diag([1.0, 0, 0, 0]), [-12, -1, 0, 0], **rows).status == "unbounded"
    row = dict(A=[[0, rate]], l=1e7 * rate, u=np.inf, rho=1e-5 / rate, lb=[-np.inf, 1e6])
    assert boxqp.solve_l1qp(np.diag([1e4, 0]), [-2e5, 0], **row).x[1] >= 1e7 * (1 - 1e-9)
