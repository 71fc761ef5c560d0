import pickle
import signal
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext
from multiprocessing import get_context

import numpy as np
import pytest

import boxqp
from boxqp.api import batch
from boxqp.api.progress import showing
from boxqp.linalg._deadline import OutOfTime
from tests.support.models import sample
from tests.support.random_problems import real_problem


def projection(k):
    """The point of x + y = 1 that is nearest to (k, 0)."""
    return boxqp.Problem(np.eye(2), [-k, 0], [[1, 1]], 1, 1)


def assert_batch_is_solved(executor):
    problems = [*map(projection, range(12)), "not a problem", sample(ub=1)]
    *solved, error, infeasible = boxqp.solve_many(iter(problems), executor, tol=1e-9)
    for k, result in enumerate(solved):
        assert result.status is boxqp.Status.OPTIMAL
        np.testing.assert_allclose(result.x, [(1 + k) / 2, (1 - k) / 2], atol=1e-9)
    assert isinstance(error, TypeError)
    assert infeasible.status == "infeasible"


@pytest.mark.parametrize(
    "pool",
    [nullcontext, ThreadPoolExecutor, lambda: ProcessPoolExecutor(1, get_context("spawn"))],
    ids=["default", "threads", "processes"],
)
def test_results_come_in_order_and_errors_in_place(pool):
    with pool() as executor:
        assert_batch_is_solved(executor)


def test_dask_cluster():
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        assert_batch_is_solved(client.get_executor())
        # Arrays this large travel as buffers of their own.
        data = real_problem(np.random.default_rng(0), 120, 0, "indefinite")
        settings = {"search": "multistart", "starts": 4}
        alone = boxqp.solve_qp(**data, **settings)
        shared = boxqp.solve_qp(**data, **settings, executor=client.get_executor())
        (remote,) = boxqp.solve_many([boxqp.Problem(**data)], client.get_executor(), **settings)
        np.testing.assert_array_equal(shared.x, alone.x)
        np.testing.assert_allclose(remote.x, alone.x, atol=1e-9)
        with pytest.raises(TypeError, match=r"not Client: pass its get_executor\(\)"):
            boxqp.solve_many([], client)


def test_mistakes_that_concern_every_problem_are_raised():
    assert boxqp.solve_many([]) == []
    with pytest.raises(TypeError, match="did you mean 'tol'"):
        boxqp.solve_many([projection(1)], toll=1e-6)
    with pytest.raises(TypeError, match="must be an iterable"):
        boxqp.solve_many(projection(1))


def test_executor_that_refuses_a_problem_loses_no_other():
    class Choosy(ThreadPoolExecutor):
        def submit(self, function, problem):
            if problem.n > 2:
                raise MemoryError
            return super().submit(function, problem)

    with Choosy() as executor:
        refused, solved = boxqp.solve_many([sample(), projection(1)], executor)
    assert isinstance(refused, MemoryError)
    assert solved.success


def test_exit_from_a_callback_is_passed_on():
    with pytest.raises(SystemExit):
        boxqp.solve_many([sample()] * 3, callback=lambda _: sys.exit())


@pytest.mark.parametrize("pool", [nullcontext, lambda: ThreadPoolExecutor(1)])
def test_ctrl_c_ends_the_running_solve_and_starts_no_other(monkeypatch, pool):
    ended, started = threading.Event(), []

    def endless(driver, qp, start, monitor):
        started.append(qp)
        signal.raise_signal(signal.SIGINT)
        try:
            while monitor.deadline.elapsed() < 60:
                monitor.deadline.check()
        except OutOfTime:
            ended.set()

    monkeypatch.setattr(batch.Driver, "solve", endless)
    monkeypatch.setattr(batch, "processors", lambda: 1)
    with pool() as executor, pytest.raises(KeyboardInterrupt):
        boxqp.solve_many([projection(1)] * 5, executor)
    assert ended.wait(60)
    assert len(started) == 1


def test_progress_bar(capsys):
    boxqp.solve_many(map(projection, range(3)), progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert f"[{'#' * 30}] 3/3" in err


def test_progress_is_redrawn_and_erased_on_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    drawn = threading.Event()
    with showing(lambda: drawn.set() or "busy", delay=0, keep=False):
        assert drawn.wait(60)
    _, first, *_, blank, rest = capsys.readouterr().err.split("\r")
    assert first.startswith("busy, ")
    assert (blank.strip(), rest) == ("", "")


def test_result_pickles():
    result = boxqp.solve(sample(ub=1))
    copy = pickle.loads(pickle.dumps(result))
    assert repr(copy) == repr(result)
    np.testing.assert_array_equal(copy.certificate.y, result.certificate.y)
