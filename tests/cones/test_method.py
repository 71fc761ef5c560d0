"""The interior method for cones, on problems whose answers are known."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import boxqp
from boxqp.core.cones.frames import Frame
from boxqp.linalg._deadline import Deadline
from boxqp.methods.interior.conic.layout import Systems
from tests.support.cone_problems import planted


def ball(n, radius):
    return [(sp.eye_array(n + 1, n, k=-1), np.r_[radius, np.zeros(n)])]


def test_a_long_cone_does_not_fill_the_factor():
    n = 5000
    q = np.random.default_rng(0).normal(size=n)
    problem = boxqp.Problem(None, q, cones=ball(n, 2))
    system = Systems().of(Frame.of(problem._qp), Deadline())
    assert system.factor.structure.entries < 10 * n
    assert_allclose(boxqp.solve(problem).x, -2 * q / np.linalg.norm(q), atol=1e-12)


@pytest.mark.parametrize("size", [2, 7])
def test_groups_are_switched_off_exactly(size):
    """The answer is the group soft threshold of the target."""
    groups = 40
    target = np.random.default_rng(size).normal(size=(groups, size))
    P = np.diag(np.tile([0] + [1] * size, groups))
    q = np.c_[np.full(groups, size**0.5), -target].ravel()
    cones = boxqp.Cones(np.eye(len(q)), None, [size + 1] * groups)
    x = boxqp.solve_qp(P, q, cones=cones).x.reshape(groups, -1)[:, 1:]
    expected = target * np.maximum(1 - size**0.5 / np.linalg.norm(target, axis=1), 0)[:, None]
    assert 5 < np.count_nonzero(expected[:, 0]) < 35
    assert np.array_equal(x == 0, expected == 0)
    assert_allclose(x, expected, atol=1e-8)


@pytest.mark.parametrize("order", [np.arange(10), np.r_[0, 2:10, 1]])
@pytest.mark.parametrize("size", [1e-8, 1e-3, 1.0, 1e3, 1e8])
def test_a_square_far_from_one(size, order):
    """Minimize t with x'x <= t, as the cone (t + 1, t - 1, 2x), and a fixed sum of x.

    A limit on t that is never reached keeps the cone from being undone.
    """
    n = 8
    G = sp.block_diag([np.ones((2, 1)), 2 * np.eye(n)])
    A, total = np.r_[0, np.ones(n)][None], n * size
    cones, ub = [(G.toarray()[order], np.r_[1, -1, np.zeros(n)][order])], np.full(n + 1, np.inf)
    ub[0] = 100 * size**2
    result = boxqp.solve_qp(None, np.eye(n + 1)[0], A, total, total, ub=ub, cones=cones)
    assert (result.status, result.method) == ("optimal", "interior")
    assert_allclose(result.x, np.r_[n * size**2, np.full(n, size)], rtol=1e-6)


def test_dust_in_the_data_changes_nothing():
    rng = np.random.default_rng(0)
    p = planted("definite", 60, rng)
    p.G += 1e-17 * rng.normal(size=p.G.shape)
    result = p.solve()
    assert result.status == "optimal"
    assert result.iterations < 25
    assert_allclose(result.x, p.solution, atol=1e-5)


def test_a_target_on_the_side_of_the_cone():
    """All multipliers vanish there, and so does the objective."""
    A, target = np.c_[np.eye(2), -np.eye(2)], np.array([3.0, 4.0])
    cones = [(np.eye(3, 4, -1) * [1, 1, 0, 0], [5, 0, 0])]
    result = boxqp.solve_qp(np.diag([0, 0, 1, 1]), None, A, target, target, cones=cones)
    assert result.status == "optimal"
    assert_allclose(result.x[:2], target, rtol=1e-6)


def test_a_single_feasible_point():
    result = boxqp.solve_qp(None, [1, 1], cones=[(np.eye(3, 2, -1), [0, -1, -2])])
    assert result.status == "optimal"
    assert_allclose(result.x, [1, 2])


def test_a_gap_that_closes_at_infinity_is_no_solution():
    """x y >= 1 and y <= 0 have no point in common, and no certificate either."""
    cones = [([[1, 1], [1, -1], [0, 0]], [0, 0, 2])]
    result = boxqp.solve_qp(None, [0, 0], ub=[np.inf, 0], cones=cones)
    assert result.status in ("numerical_error", "infeasible")


def test_a_hyperbola_that_comes_near_enough_far_out_is_not_infeasible():
    """norm(y, 1) <= t <= y + 1e-7 holds from y = 5e6."""
    cones = [([[1, 0], [0, 1], [0, 0]], [0, 0, 1])]
    result = boxqp.solve_qp(None, [0, 1], [[1, -1]], None, 1e-7, cones=cones)
    assert result.status in ("numerical_error", "optimal")


def test_an_objective_that_improves_along_no_ray_names_its_variables():
    """Maximize y with y^2 <= x."""
    cones = [([[1, 0, 0], [1, 0, 0], [0, 2, 0]], [1, -1, 0])]
    result = boxqp.solve_qp(np.diag([0, 0, 1]), [0, -1, 1], cones=cones)
    assert result.status == "numerical_error"
    assert 0 in result.unlimited and 2 not in result.unlimited
    assert "Put finite limits on x[0]" in result.message


def test_problems_without_cones_load_none_of_it():
    program = (
        "import sys, boxqp; boxqp.solve_qp([[1]], [1], [[1]], 0, 1, method='interior');"
        "sys.exit(any('conic' in name or 'core.cones' in name for name in sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_a_small_cap_on_a_square_costs_no_more_steps():
    n, cap = 30, 1e-10
    q = np.r_[0, np.random.default_rng(0).normal(size=n)]
    cones = [(sp.block_diag([np.ones((2, 1)), 2 * np.eye(n)]), np.r_[1, -1, np.zeros(n)])]
    result = boxqp.solve_qp(None, q, ub=np.r_[cap, np.full(n, np.inf)], cones=cones)
    assert result.status == "optimal"
    assert result.iterations <= 15
    assert_allclose(result.x[1:], -(cap**0.5) * q[1:] / np.linalg.norm(q), rtol=1e-7)
