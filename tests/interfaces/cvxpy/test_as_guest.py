"""Importing boxqp changes nothing for calls that do not name it, and its name travels."""

import pickle
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest

import boxqp

cp = pytest.importorskip("cvxpy")

# What each call that names no solver gives, with all, some and none of the other solvers present.
UNNAMED_CALLS = """
import sys, warnings
import cvxpy as cp
from cvxpy.reductions.solvers import defines

warnings.simplefilter("ignore")
x, k = cp.Variable(2, bounds=[1, 2]), cp.Variable(2, integer=True)
CALLS = [
    (cp.sum(x), [], {}),
    (cp.sum_squares(x), [], {}),
    (cp.norm(x), [], {}),
    (cp.sum(k), [k >= 1], {}),
    (cp.sum_squares(k - 0.3), [], {}),
    (cp.sum_squares(x), [cp.FiniteSet(x, [1, 2])], {}),
    (x[0] * x[1], [], {}),
    (cp.sum(cp.exp(x)), [], {"nlp": True}),
    (cp.sum(x), [], {"method": "dense"}),
]

def outcomes():
    for cost, constraints, options in CALLS:
        problem = cp.Problem(cp.Minimize(cost), constraints)
        try:
            problem.solve(**options)
            yield problem.solver_stats.solver_name
        except Exception as error:
            yield repr(error)

kept = sys.argv[1].split()
defines.INSTALLED_SOLVERS[:] = [name for name in defines.INSTALLED_SOLVERS if name in kept]
for table in defines.SOLVER_MAP_CONIC, defines.SOLVER_MAP_QP:
    for name in set(table) - set(kept):
        table[name].is_installed = lambda: False
before = list(outcomes())
import boxqp
after = list(outcomes())
assert "BOXQP" in cp.installed_solvers()
assert before == after, [pair for pair in zip(before, after) if pair[0] != pair[1]]
"""


@pytest.mark.parametrize("installed", ["CLARABEL OSQP SCS HIGHS SCIPY", ""])
def test_a_call_that_names_no_solver_is_unchanged(installed):
    subprocess.run([sys.executable, "-c", UNNAMED_CALLS, installed], check=True, timeout=120)


def test_solve_is_still_cvxpys_own_function():
    problem = cp.Problem(cp.Minimize(0))
    with mock.patch.object(cp.Problem, "solve", autospec=True) as solve:
        problem.solve(solver="OSQP")
    assert solve.call_args.args == (problem,)


def test_the_constant_is_the_name():
    assert cp.BOXQP is boxqp.BOXQP and cp.BOXQP == "BOXQP" and {"BOXQP": 1}[cp.BOXQP]
    assert pickle.loads(pickle.dumps(cp.BOXQP)) == "BOXQP"


def job():
    """A function that is sent by value, and itself has nothing that would import boxqp."""

    def solve(solver):
        import cvxpy

        x = cvxpy.Variable(bounds=[-1, 2])
        return cvxpy.Problem(cvxpy.Maximize(cvxpy.square(x + 2))).solve(solver=solver)

    return solve


def test_the_name_brings_boxqp_to_a_joblib_worker():
    joblib = pytest.importorskip("joblib")
    from joblib.externals.loky import get_reusable_executor

    try:
        assert joblib.Parallel(2)([joblib.delayed(job())(cp.BOXQP)]) == [16]
    finally:
        get_reusable_executor().shutdown()


def test_the_name_brings_boxqp_to_a_dask_worker():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        assert client.submit(job(), boxqp.BOXQP).result(timeout=120) == 16


def test_a_solver_path_falls_through_a_refusal():
    x = cp.Variable()
    for cost, served_by in (cp.exp(x) - x, "CLARABEL"), (cp.square(x) + 1, "BOXQP"):
        problem = cp.Problem(cp.Minimize(cost))
        assert problem.solve(solver_path=[cp.BOXQP, "CLARABEL"]) == pytest.approx(1)
        assert problem.solver_stats.solver_name == served_by


@pytest.mark.skipif(not hasattr(cp.Problem, "is_dnlp"), reason="nlp=True came with CVXPY 1.9")
@pytest.mark.parametrize("naming", [{"solver": "boxqp"}, {"solver_path": ["BOXQP"]}])
def test_best_of_keeps_the_best_however_the_solver_is_named(naming):
    np.random.seed(1)
    problem = cp.Problem(cp.Maximize(cp.square(cp.Variable(bounds=[-2, 3]))))
    assert problem.solve(nlp=True, best_of=10, **naming) == pytest.approx(9)
