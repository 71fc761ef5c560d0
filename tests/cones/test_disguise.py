"""Cones that only state a square go to the QP methods, and come back as cones."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import boxqp
from tests.support.cone_problems import Model


def epigraph(seed=0, rows=12, a=1.0, h0=0.0, square=0.0, slope=1.0, budget=True):
    """The cost square s^2 / 2 + slope s of s = a t + h0 >= norm(Cx - d), with x >= 0."""
    rng, n = np.random.default_rng(seed), 6
    G = np.block([[np.zeros((1, n)), a], [rng.normal(size=(rows, n)), np.zeros((rows, 1))]])
    P, q = np.diag([0] * n + [square * a * a]), np.r_[np.zeros(n), a * (slope + square * h0)]
    A, ones = np.r_[np.ones(n), 0][None][: int(budget)], np.ones(int(budget))
    lb, ub = np.r_[np.zeros(n), -np.inf], np.full(n + 1, np.inf)
    h = np.r_[h0, rng.normal(size=rows)]
    return Model(P, q, A, ones, ones, lb, ub, G, h, np.array([rows + 1]))


@pytest.mark.parametrize("budget", [True, False])
@pytest.mark.parametrize(("a", "h0"), [(1, 0), (-2, 0.5)])
@pytest.mark.parametrize(("square", "slope"), [(0, 1), (3, 0), (3, 2)])
def test_the_cone_is_undone(square, slope, a, h0, budget):
    p = epigraph(a=a, h0=h0, square=square, slope=slope, budget=budget)
    result = p.solve()
    assert (result.status, result.statistics["cones_undone"]) == ("optimal", 1)
    assert "finishing_steps" not in result.statistics
    assert p.optimality_error(result) < 1e-10
    assert result.active_bounds.any()


def test_a_square_beside_other_costs():
    p = epigraph(square=2, slope=0)
    p.q[:-1] = np.arange(6)
    result = p.solve(method="dense")
    assert (result.status, result.method) == ("optimal", "dense")
    assert p.optimality_error(result) < 1e-10


def test_a_norm_that_reaches_zero():
    p = epigraph(rows=3, budget=False)
    p.lb[:] = -np.inf
    result = p.solve()
    assert result.status == "optimal"
    assert "finishing_steps" not in result.statistics
    assert_allclose(result.cone_multipliers, [[1, 0, 0, 0]])


@pytest.mark.parametrize("change", ["other cost", "cap", "floor", "in a row"])
def test_a_real_cone_is_left(change):
    p = epigraph()
    if change == "other cost":
        p.q[0] = 1
    elif change == "cap":
        p.ub[-1] = 100
    elif change == "floor":
        p.lb[-1] = 100
    else:
        p.A[0, -1] = 0.1
    result = p.solve()
    assert "cones_undone" not in result.statistics
    assert p.optimality_error(result) < 1e-7


def test_certificates_come_back():
    p = epigraph()
    result = replace(p, l=-p.l, u=-p.u).solve()
    assert (result.status, result.statistics["cones_undone"]) == ("infeasible", 1)
    assert not result.certificate.cone_multipliers[0].any()
    p = epigraph(rows=2, square=1, slope=0, budget=False)
    p.lb[:], p.q[0] = -np.inf, 1
    result = p.solve()
    assert (result.status, result.statistics["cones_undone"]) == ("unbounded", 1)
    assert_allclose(p.G @ result.certificate.ray, 0, atol=1e-12)


@pytest.mark.parametrize(("square", "slope"), [(0, 5), (3, 0)])
def test_the_active_set_carries_over(square, slope):
    p = epigraph(square=square, slope=slope)
    solver = boxqp.Solver(*p.arguments, cones=p.cones)
    cold = solver.solve()
    p.h[1:] *= 1.001
    solver.update(cones=p.cones)
    warm = solver.solve()
    assert p.optimality_error(warm) < 1e-10
    assert warm.factorizations == 0 < cold.factorizations


def sum_of_squares(rows=12, n=6, twin=1.0):
    """The cost 2 t, with (t + p'x) * 3 >= |Cx - d|^2. The factors' rows are the first and last."""
    rng = np.random.default_rng(0)
    head, C = np.r_[rng.normal(size=n), 1] / 2, np.c_[rng.normal(size=(rows, n)), np.zeros(rows)]
    G, h = np.vstack([head, C, twin * head]), np.r_[1.5, rng.normal(size=rows), -1.5 * twin]
    lb, ub, A = np.r_[np.zeros(n), -np.inf], np.full(n + 1, np.inf), np.r_[np.ones(n), 0][None]
    P, q, total = np.zeros((n + 1, n + 1)), 2 * np.eye(n + 1)[n], np.ones(1)
    return Model(P, q, A, total, total, lb, ub, G, h, np.array([rows + 2]))


@pytest.mark.parametrize("twin", [1, -1])
def test_a_sum_of_squares_below_a_variable_is_undone(twin):
    result = (p := sum_of_squares(twin=twin)).solve(method="dense")
    assert (result.status, result.statistics["cones_undone"]) == ("optimal", 1)
    assert p.optimality_error(result) < 1e-10


def test_a_full_one_is_undone_beside_a_real_cone():
    p, n = sum_of_squares(rows=100, n=60), 60
    ball = {"G": np.vstack([p.G, np.eye(n + 1, k=-1)]), "h": np.r_[p.h, 0.15, np.zeros(n)]}
    result = (p := replace(p, sizes=np.r_[p.sizes, n + 1], **ball)).solve()
    assert (result.status, result.statistics["cones_undone"]) == ("optimal", 1)
    assert p.optimality_error(result) < 1e-7 < result.cone_multipliers[1][0]
    with pytest.raises(ValueError, match="takes no cones"):
        p.solve(method="dense")
