"""The argument `cones`, wherever a problem is given, kept or sent."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import boxqp
from boxqp.api.solver import HostSolver
from boxqp.inputs.cones import Cones, UnsupportedCones

G, Q = np.eye(3, 2, -1), np.array([3.0, -4.0])


def disc(radius=1.0, centre=(0.0, 0.0)):
    return [(G, np.r_[radius, -np.array(centre)])]


@pytest.mark.parametrize(
    "cones",
    [disc(), [(sp.coo_array(G), [1, 0, 0])], iter(disc()), Cones(G, [1, 0, 0], [3])],
)
def test_a_linear_cost_on_a_disc(cones):
    result = boxqp.solve_qp(None, Q, cones=cones)
    assert (result.status, result.method) == ("optimal", "interior")
    assert_allclose(result.x, [-0.6, 0.8], rtol=1e-9)
    assert_allclose(result.cone_multipliers, [[5, 3, -4]], rtol=1e-9)
    assert_allclose([result.objective, result.bound], -5, rtol=1e-8)


def test_no_cones_give_no_multipliers():
    assert boxqp.solve_qp(np.eye(2), Q, cones=[]).cone_multipliers is None
    assert boxqp.Problem(np.eye(2), Q).cones is None


def test_maximizing_and_a_constant():
    result = boxqp.solve(boxqp.Problem(None, Q, r=1, maximize=True, cones=disc(2)))
    assert_allclose([result.objective, *result.x], [11, 1.2, -1.6], rtol=1e-9)


def test_the_cones_may_give_the_number_of_variables():
    result = boxqp.solve_qp(None, None, cones=disc(1, (5, 5)))
    assert result.status == "optimal"
    assert np.linalg.norm(result.x - 5) <= 1


def test_pickles_and_batches_keep_the_cones():
    problem = pickle.loads(pickle.dumps(boxqp.Problem(None, Q, cones=disc())))
    assert "1 cones" in repr(problem)
    solver = pickle.loads(pickle.dumps(boxqp.Solver(None, Q, cones=problem.cones)))
    with ThreadPoolExecutor(1) as pool:
        results = [*boxqp.solve_many([problem]), *boxqp.solve_many([problem], pool), solver.solve()]
    for result in pickle.loads(pickle.dumps(results)):
        assert_allclose(result.cone_multipliers, [[5, 3, -4]], rtol=1e-9)


@pytest.mark.parametrize("kind", [boxqp.Solver, HostSolver])
def test_updates_start_from_the_last_answer(kind):
    solver = kind(None, Q, cones=disc())
    solver.solve().cone_multipliers[0][:] = np.nan
    solver.update(cones=disc(1.1, (0.1, 0)))
    result = solver.solve()
    assert_allclose(result.x, [-0.56, 0.88], rtol=1e-9)
    assert result.iterations == 0
    solver.update(q=-Q, cones=[(2 * G, [1, 0, 0])])
    assert_allclose(solver.solve().x, [0.3, -0.4], rtol=1e-9)
    solver.update(lb=[3, 3])
    assert solver.solve().status == "infeasible"


def test_an_answer_without_the_cones_is_a_warm_start():
    earlier = boxqp.solve_qp(np.eye(2), Q)
    result = boxqp.solve_qp(np.eye(2), Q, cones=disc(), warm_start=earlier)
    assert_allclose(result.x, [-0.6, 0.8], rtol=1e-9)


def test_a_rejected_update_changes_nothing():
    solver = boxqp.Solver(None, Q, cones=disc())
    with pytest.raises(ValueError, match="size of each"):
        solver.update(q=-Q, cones=2 * disc())
    with pytest.raises(UnsupportedCones, match="convex"):
        solver.update(P=-np.eye(2))
    assert_allclose(solver.solve().x, [-0.6, 0.8], rtol=1e-9)
    with pytest.raises(ValueError, match="new Solver"):
        boxqp.Solver(None, Q).update(cones=disc())


def test_what_cannot_stand_beside_cones_is_refused():
    with pytest.raises(UnsupportedCones, match="integer"):
        boxqp.Problem(None, Q, integer=[0], cones=disc())
    with pytest.raises(UnsupportedCones, match="convex objective"):
        boxqp.solve_qp(np.diag([1, -1]), Q, cones=disc())
    with pytest.raises(UnsupportedCones, match="concave objective"):
        boxqp.solve(boxqp.Problem(np.eye(2), Q, maximize=True, cones=disc()))
    with pytest.raises(UnsupportedCones, match="penalized"):
        boxqp.Solver.l1qp(None, Q, np.eye(2), 0, 1, rho=1, cones=disc())
    with pytest.raises(ValueError, match="takes no cones"):
        boxqp.solve_qp(None, Q, cones=disc(), method="working_set")


@pytest.mark.parametrize(
    ("cones", "words"),
    [
        (disc()[0], r"cones=\[\(G, h\)\]"),
        ([(np.eye(3), None)], "must have 2 columns"),
        ([(G, 1.0)], "must have 3 entries"),
        ([(G, [np.nan, 0, 0])], r"cones\[0\].h\[0\]"),
        ([(G[:0], [])], "no rows"),
        (G, "list of pairs"),
    ],
)
def test_bad_cones_are_named(cones, words):
    with pytest.raises((TypeError, ValueError), match=words):
        boxqp.solve_qp(None, Q, cones=cones)


def test_limits_and_the_callback():
    seen = []
    stopped = boxqp.solve_qp(None, Q, cones=disc(), callback=lambda it: seen.append(it) or True)
    assert (stopped.status, len(seen)) == ("stopped", 1)
    assert_allclose(seen[0].objective, Q @ seen[0].x)
    assert boxqp.solve_qp(None, Q, cones=disc(), max_iter=1).status == "iteration_limit"
    late = boxqp.solve_qp(None, Q, cones=disc(), time_limit=0)
    assert (late.status, len(late.cone_multipliers)) == ("time_limit", 1)


def test_crossed_bounds():
    result = boxqp.solve_qp(None, Q, lb=[1, 0], ub=[0, 1], cones=disc())
    assert (result.status, result.certificate.crossed) == ("infeasible", ("bound", 0))


@pytest.mark.parametrize("search", ["multistart", "global"])
def test_the_searches_keep_the_cones(search):
    result = boxqp.solve_qp(None, Q, lb=-9, ub=9, cones=disc(), search=search)
    assert result.status == "optimal"
    assert_allclose([result.bound, *result.x], [-5, -0.6, 0.8], rtol=1e-8)


def test_a_row_of_one_entry_keeps_its_multiplier():
    """The second row is the tighter of two on x[1], and holds it exactly."""
    solver = boxqp.Solver(None, Q, [[0, 1], [0, -2]], [None, -1.2], [0.7, None], cones=disc())
    result = solver.solve()
    assert (result.x[1], list(result.active_rows)) == (0.6, [0, -1])
    assert_allclose([*result.y, *result.z], [0, -0.875, 0, 0], atol=1e-9)
    solver.update(q=[3, -4.01])
    assert solver.solve().iterations == 0
    solver.update(l=[None, None], u=[None, -3])
    assert np.flatnonzero(solver.solve().certificate.y).tolist() == [1]
    solver.update(u=[0, -1])
    assert np.flatnonzero(solver.solve().certificate.y).tolist() == [0, 1]
