"""Threads and vector widths change no answer, and keep to the limits."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp
from boxqp.linalg import dissection
from boxqp.linalg._deadline import Deadline, OutOfTime
from boxqp.linalg._elimination import adjacency
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._products import limit_vectors
from boxqp.linalg._schedule import Schedule
from boxqp.linalg._static import StaticFactor
from boxqp.linalg.analysis import analyse
from boxqp.linalg.threads import VARIABLES, available_threads
from tests.support import matrices

GRID = Matrix.of(matrices.grid(18, 3))
RHS = np.cos(np.arange(GRID.rows, dtype=float))


@pytest.fixture(scope="module")
def structure():
    structure = analyse(GRID, Deadline())
    assert Schedule(structure).tasks > 10
    return structure


@pytest.mark.parametrize("shift", [0.0, -0.5, -3.0])
def test_any_number_of_threads_gives_the_same_bits(structure, monkeypatch, shift):
    included, answers = np.random.default_rng(0).random(GRID.rows) < 0.97, []
    for threads in "1", "2", "4", "3":
        monkeypatch.setenv("BOXQP_NUM_THREADS", threads)
        factor = StaticFactor(structure)
        definite = factor.factorize(GRID, Deadline(), np.full(GRID.rows, shift), included)
        assert definite == (shift == 0)
        answers.append(factor.solve(RHS) if definite else factor.breakdown_direction())
    assert all(np.array_equal(answer, answers[0]) for answer in answers)


def test_solves_on_threads_are_right_and_give_the_same_bits(monkeypatch):
    M = Matrix.of(sp.block_diag([matrices.grid(27, 3), matrices.grid(40)], format="csc"))
    rng, structure, answers = np.random.default_rng(0), analyse(M, Deadline()), []
    included = rng.random(M.rows) < 0.97
    x = rng.normal(size=M.rows) * included
    assert structure.entries > 2e6
    for threads in "1", "2", "5":
        monkeypatch.setenv("BOXQP_NUM_THREADS", threads)
        factor = StaticFactor(structure)
        assert factor.factorize(M, Deadline(), None, included)
        answers += [factor.solve(M.dot(x)) for _ in range(10)]
    assert all(np.array_equal(answer, answers[0]) for answer in answers)
    assert np.abs(answers[0] - x).max() < 1e-11


def test_a_factor_serves_again_after_its_threads_ran_out_of_time(structure, monkeypatch):
    monkeypatch.setenv("BOXQP_NUM_THREADS", "2")
    factor = StaticFactor(structure)
    with pytest.raises(OutOfTime):
        factor.factorize(GRID, Deadline(0))
    assert factor.factorize(GRID, Deadline())
    assert np.abs(GRID.dot(factor.solve(RHS)) - RHS).max() < 1e-12


@pytest.mark.parametrize("bits", [0, 256, 512])
def test_each_vector_width_factorizes(structure, bits):
    dense = np.random.default_rng(0).normal(size=(333, 333))
    dense = Matrix.of(dense @ dense.T + 333 * np.eye(333))
    try:
        assert limit_vectors(bits) <= bits
        for M, layout in (GRID, structure), (dense, analyse(dense, Deadline())):
            factor, rhs = StaticFactor(layout), RHS[: M.rows]
            assert factor.factorize(M, Deadline())
            assert np.abs(M.dot(factor.solve(rhs)) - rhs).max() < 1e-12
    finally:
        limit_vectors(512)


def test_workers_of_a_pool_start_no_threads_and_blas_limits_hold(monkeypatch):
    for name in VARIABLES:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    assert available_threads() == 3
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(available_threads).result() == 1
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    assert available_threads() == 1


@pytest.mark.parametrize("uses", [1, 1000])
def test_an_ordering_that_is_sought_ahead_is_the_same_and_leaves_no_thread(monkeypatch, uses):
    M, orders, before = Matrix.of(matrices.grid(170)), [], set(threading.enumerate())
    for threads in "1", "2":
        monkeypatch.setenv("BOXQP_NUM_THREADS", threads)
        orders.append(analyse(M, Deadline(), uses=uses).members)
    assert np.array_equal(*orders) and set(threading.enumerate()) <= before
    with pytest.raises(OutOfTime):
        analyse(M, Deadline(0), uses=uses)


def test_a_dissection_is_the_same_by_either_route(monkeypatch):
    graph = adjacency(GRID, np.arange(GRID.rows, dtype=np.int32))
    order = dissection.nested_dissection(*graph, Deadline())
    assert sorted(order) == list(range(GRID.rows))
    monkeypatch.setattr(dissection, "BRIEF", np.inf)
    assert np.array_equal(order, dissection.nested_dissection(*graph, Deadline()))


def test_a_dissection_is_left_behind_when_time_is_up(monkeypatch):
    deadline, released = Deadline(), threading.Event()

    def slow(*arguments):
        deadline.expire()
        released.wait(60)

    monkeypatch.setattr(dissection, "_c_function", lambda: (slow, np.int64))
    M = Matrix.of(sp.csc_array(np.ones((200, 200))))
    with pytest.raises(OutOfTime):
        dissection.nested_dissection(*adjacency(M, np.arange(200, dtype=np.int32)), deadline)
    released.set()


def test_sweeps_over_strips_give_the_same_bits_on_any_number_of_threads(monkeypatch):
    n, rng, answers = 210_000, np.random.default_rng(0), []
    P, q = (
        sp.diags_array([-1.0, 2.3, -1.0], offsets=[-700, 0, 700], shape=(n, n)),
        rng.normal(size=n),
    )
    for threads in "1", "3":
        monkeypatch.setenv("BOXQP_NUM_THREADS", threads)
        answers.append(boxqp.solve_box_qp(P, q, 0).x)
    assert np.array_equal(*answers)
    assert np.abs(np.minimum(answers[0], P @ answers[0] + q)).max() < 1e-10
