from itertools import pairwise

import numpy as np
import pytest

import boxqp
from tests.support.conditions import assert_feasible
from tests.support.random_problems import CURVATURES, real_problem

pytestmark = pytest.mark.parametrize("curvature", CURVATURES)


def problem(curvature):
    """One for which the origin is feasible."""
    data = real_problem(np.random.default_rng(0), 20, 15, curvature)
    return {**data, "l": -np.ones(15), "u": np.ones(15)}


def test_watching_changes_nothing(curvature):
    data, seen = problem(curvature), []
    watched = boxqp.solve_qp(**data, method="dense", callback=seen.append)
    plain = boxqp.solve_qp(**data, method="dense")
    assert watched.x == pytest.approx(plain.x, abs=1e-12)
    assert [iterate.iteration for iterate in seen] == list(range(1, plain.iterations + 1))
    if curvature != "definite":
        assert all(b.objective <= a.objective + 1e-12 for a, b in pairwise(seen))


@pytest.mark.parametrize("most", [0, 1, 3])
def test_iteration_limit_leaves_a_feasible_start_no_worse(curvature, most):
    data = problem(curvature)
    result = boxqp.solve_qp(**data, method="dense", x0=np.zeros(20), max_iter=most)
    assert (result.status, result.iterations) == ("iteration_limit", most)
    assert_feasible(result.x, **data)
    assert result.objective <= 0


def test_exactly_enough_iterations(curvature):
    data = problem(curvature)
    needed = boxqp.solve_qp(**data, method="dense").iterations
    assert boxqp.solve_qp(**data, method="dense", max_iter=needed).success


def test_time_limit(curvature):
    result = boxqp.solve_qp(**problem(curvature), method="dense", time_limit=0)
    assert result.status == "time_limit"
    assert np.isfinite(result.x).all()


def test_a_solver_survives_an_interruption(curvature):
    interruptions = [KeyboardInterrupt()]

    def interrupt(iterate):
        if iterate.iteration == 3 and interruptions:
            raise interruptions.pop()

    solver = boxqp.Solver(**problem(curvature), method="dense", callback=interrupt)
    with pytest.raises(KeyboardInterrupt):
        solver.solve()
    assert solver.solve().success


def test_callback_stops(curvature):
    result = boxqp.solve_qp(
        **problem(curvature), method="dense", callback=lambda iterate: iterate.iteration == 2
    )
    assert (result.status, result.iterations) == ("stopped", 2)
