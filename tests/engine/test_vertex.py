"""Crossover, judged by the rank of the limits that are active."""

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp
from boxqp.engine import simplify
from tests.support.conditions import assert_first_order
from tests.support.random_problems import integer_problem, rescaled

METHODS = ("auto", "interior", "working_set", "dense")


def assignment(k=20):
    A = sp.vstack([sp.kron(sp.eye_array(k), np.ones((1, k))), sp.hstack([sp.eye_array(k)] * k)])
    q = np.random.default_rng(0).integers(1, 4, k * k)
    return dict(P=None, q=q, A=A, l=1, u=1, lb=0)


def is_whole(x):
    return np.abs(x - x.round()).max() < 1e-12


def assert_vertex(x, P, q, A, l, u, lb, ub):
    """Only lines that no limit ever meets are left to move along."""
    normals, lower, upper = np.vstack([A, np.eye(len(x))]), np.r_[l, lb], np.r_[u, ub]
    active = np.minimum(normals @ x - lower, upper - normals @ x) < 1e-9
    limited = np.isfinite(lower) | np.isfinite(upper)
    ranks = [np.linalg.matrix_rank(np.vstack([P, normals[rows]])) for rows in (active, limited)]
    assert ranks[0] == ranks[1]


@pytest.mark.parametrize("method", METHODS)
def test_tied_costs_end_whole(method):
    result = boxqp.solve_qp(**assignment(), method=method)
    assert result.status == "optimal" and is_whole(result.x)
    assert_first_order(result, **assignment())


@pytest.mark.parametrize("method", [*METHODS, "simplex"])
@pytest.mark.parametrize("curvature", ["linear", "singular"])
def test_degenerate_problems_end_at_a_vertex_in_any_units(curvature, method):
    rng = np.random.default_rng(0)
    for _ in range(60):
        data = integer_problem(rng, curvature, 12, 8)
        posed, units = rescaled(rng, data, rng.choice([0, 3]))
        result = boxqp.solve_qp(**posed, method=method, vertex=curvature != "linear" or "auto")
        if result.success:
            assert_first_order(result, **posed)
            assert_vertex(result.x * units, **data)


def test_a_flat_part_is_left_alone_unless_asked_for():
    data = assignment() | dict(P=sp.diags_array(np.r_[1.0, np.zeros(399)]))
    data["q"][0] = 9
    assert not is_whole(boxqp.solve_qp(**data).x)
    assert is_whole(boxqp.solve_qp(**data, vertex=True).x)


def test_soft_rows_end_whole():
    data = assignment() | dict(l=np.r_[np.ones(20), np.full(20, 2)], u=np.r_[np.ones(20), [2] * 20])
    result = boxqp.solve_l1qp(**data, rho=np.r_[np.full(20, np.inf), np.full(20, 5)])
    assert result.status == "optimal" and is_whole(result.x)
    assert result.violation.sum() == pytest.approx(20)


def test_the_setting_decides_whether_time_is_spent(monkeypatch):
    assert not is_whole(boxqp.solve_qp(**assignment(), method="interior", vertex=False).x)
    monkeypatch.setattr(simplify, "SHARE", 0)
    monkeypatch.setattr(simplify, "LEAST_SECONDS", 0)
    hurried = boxqp.solve_qp(**assignment(), method="interior")
    assert hurried.status == "optimal" and not is_whole(hurried.x)
    assert "may not be a vertex; vertex=True" in hurried.message
    assert is_whole(boxqp.solve_qp(**assignment(), method="interior", vertex=True).x)


def test_a_false_vertex_is_refused(monkeypatch):
    def false(qp, judged, settings, monitor):
        yield judged[0]._replace(x=np.zeros(qp.n))

    monkeypatch.setitem(simplify.TASKS, boxqp.Status.OPTIMAL, (false, simplify.NOT_A_VERTEX))
    result = boxqp.solve_qp(**assignment(), method="interior")
    assert_first_order(result, **assignment())
    assert "may not be a vertex" in result.message
