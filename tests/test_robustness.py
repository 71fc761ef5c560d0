"""What must hold for every method: threads, limits, interrupts, memory and the import's weight."""

import gc
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp
from boxqp.linalg import memory
from tests.support import matrices

METHODS = ["auto", "box", "dense", "working_set", "interior"]


def problem(method, seed=0, side=7):
    rng, n = np.random.default_rng(seed), side**2
    data = {"P": matrices.grid(side), "q": rng.normal(size=n), "lb": -1, "ub": 1}
    if method != "box":
        data.update(A=sp.random_array((n // 3, n), density=4 / n, rng=rng), l=-0.1, u=0.1)
    return data


@pytest.mark.parametrize("method", METHODS)
def test_threads_agree_with_serial_solves_to_the_bit(method):
    problems = [boxqp.Problem(**problem(method, seed, side=10)) for seed in range(3)]
    serial = [boxqp.solve(p, method=method) for p in problems]
    with ThreadPoolExecutor(4) as pool:
        threaded = list(pool.map(lambda p: boxqp.solve(p, method=method), problems * 4))
    for result, expected in zip(threaded, serial * 4, strict=True):
        assert result.status == "optimal"
        np.testing.assert_array_equal(result.x, expected.x)


@pytest.mark.parametrize("method", METHODS)
def test_a_solver_outlives_an_interrupt(method):
    pending = [KeyboardInterrupt]

    def interrupt_once(iterate):
        if pending:
            raise pending.pop()

    solver = boxqp.Solver(**problem(method), method=method, callback=interrupt_once)
    with pytest.raises(KeyboardInterrupt):
        solver.solve()
    np.testing.assert_allclose(solver.solve().x, boxqp.solve_qp(**problem(method)).x, atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("limit", "status"), [({"time_limit": 0}, "time_limit"), ({"max_iter": 0}, "iteration_limit")]
)
def test_a_limit_of_zero_claims_nothing(method, limit, status):
    result = boxqp.solve_qp(**problem(method), method=method, **limit)
    assert result.status == status
    assert np.isfinite(result.x).all()


@pytest.mark.parametrize("method", METHODS)
def test_resolves_keep_no_memory(method):
    data, rng = problem(method, side=3), np.random.default_rng(0)
    solver, held = boxqp.Solver(**data, method=method), []
    tracemalloc.start()
    for _ in range(2):
        for _ in range(150):
            solver.update(q=rng.normal(size=9), P=data["P"] * rng.uniform(1, 2))
            assert solver.solve().success
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] - held[0] < 150 * 50  # less than one small object for each solve


def test_a_factor_that_cannot_fit_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr(memory, "_rooms", lambda: [(2**28, "a test")])
    H = matrices.definite(np.random.default_rng(0), 20_000, per_row=12.0)
    with pytest.raises(MemoryError, match=r"[\d,]+ entries and needs [\d.]+ GiB"):
        boxqp.factorize_kkt(H)


def test_importing_loads_no_host_and_no_optional_package():
    heavy = "{'cvxpy', 'pyomo', 'pymetis', 'sksparse', 'casadi', 'scipy.sparse.linalg'}"
    code = f"import sys, boxqp; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize("method", ["auto", "dense", "working_set", "interior"])
def test_a_large_x_hides_no_contradiction(method):
    rows = {"l": [1, -np.inf], "u": [np.inf, 0], "method": method}
    assert boxqp.solve_qp(np.eye(2), [-1e9, 1e9], np.ones((2, 2)), **rows).status == "infeasible"
    for seed in range(0 if method == "interior" else 4):
        a, q = np.random.default_rng(seed).normal(size=(2, 70))
        result = boxqp.solve_qp(-sp.eye_array(70), q, [a, a], lb=-1e8, ub=1e8, **rows)
        assert result.status == "infeasible"


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [1e-300, 1e-150, 1e150, 1e300])
@pytest.mark.parametrize("part", ["P", "q", "A"])
def test_extreme_data_gives_a_status(part, size, method):
    data = problem(method, side=3)
    if part in data:
        data[part] = data[part] * size
    result = boxqp.solve_qp(**data, method=method, time_limit=10)
    assert result.success or result.status in ("numerical_error", "iteration_limit")


def test_a_callbacks_own_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        boxqp.solve_qp(**problem("auto"), callback=lambda iterate: 1 / 0)


def test_an_update_that_the_method_cannot_take_is_rejected():
    solver = boxqp.Solver(np.eye(2), [-2, -2], [[1, 0]], 0, 1, method="box")
    with pytest.raises(ValueError, match="only bounds"):
        solver.update(A=[[1, 1]])
    assert list(solver.solve().x) == [1, 2]


def test_every_public_name_loads():
    assert all(getattr(boxqp, name).__doc__ for name in boxqp.__all__)
    assert set(boxqp.__all__) <= set(dir(boxqp))
    assert not hasattr(boxqp, "solve_sdp")
