"""Tiny problems from public bug reports and textbooks, most of which some solver got wrong."""

from math import inf

import pytest
from numpy.linalg import eigvalsh

import boxqp
from tests.support.conditions import assert_first_order, assert_infeasible, assert_unbounded

CASES = {
    "narrow infeasibility": dict(
        P=[[0]], q=[1], A=[[1], [1]], l=[-inf, 0.0001], u=[0, inf], status="infeasible"
    ),
    "badly scaled diagonal": dict(
        P=[
            [61, 0, 0, 0, 0, 0],
            [0, 2000000000, 0, 0, 0, 0],
            [0, 0, 61, 0, 0, 0],
            [0, 0, 0, 2000000000, 0, 0],
            [0, 0, 0, 0, 1000, 0],
            [0, 0, 0, 0, 0, 100],
        ],
        q=[0, 0, 0, 0, 0, 0],
        A=[[1, 0, 1, 0, 1, 0], [2.4, 0, -2.4, 0, 0, 1]],
        l=[0, 0],
        u=[0, 0],
        lb=[-20000, -0.3491, -20000, -0.3491, -inf, -inf],
        ub=[20000, 0.3491, 20000, 0.3491, inf, inf],
        status="optimal",
        objective=0,
        x=[0, 0, 0, 0, 0, 0],
    ),
    "weakly active bound": dict(
        P=[[2, 0], [0, 4]],
        q=[-2, 0],
        A=[[1, 1]],
        l=[1],
        u=[1],
        lb=[0, 0],
        status="optimal",
        objective=-1,
        x=[1, 0],
    ),
    "singular P and an empty row": dict(
        P=[[1, 0], [0, 0]],
        q=[1, 0],
        A=[[0, 0]],
        u=[1],
        lb=[-10, -10],
        ub=[10, 10],
        status="optimal",
        objective=-0.5,
    ),
    "tiny P on a simplex": dict(
        P=[[0.0024, 0.0024, 0.0012], [0.0024, 0.0044, 0.0016], [0.0012, 0.0016, 0.0032]],
        q=[0, 0, 0],
        A=[[1, 1, 1]],
        l=[1],
        u=[1],
        lb=[0, 0, 0],
        ub=[1, 1, 1],
        status="optimal",
        objective=0.000975,
        x=[0.625, 0, 0.375],
    ),
    "unbounded along a flat direction": dict(
        P=[[1, 0], [0, 0]], q=[0, -1], lb=[0, 0], ub=[40, inf], status="unbounded"
    ),
    "saddle at the origin": dict(P=[[0, -1], [-1, 0]], q=[0, 0], status="unbounded"),
    "integer data": dict(
        P=[[4, 5], [5, 8]],
        q=[-3, 2],
        A=[[1, 1], [-2, -3], [1, 0], [0, 1], [-1, 0], [0, -1]],
        u=[2400, -1100, 1200, 1500, -300, 0],
        status="optimal",
        objective=540544.444444,
        x=[300, 166.666666667],
    ),
    "start on a bound": dict(
        P=[[2, 0], [0, 2]],
        q=[0, 0],
        lb=[0, 0],
        ub=[1, 1],
        x0=[0, 0.5],
        status="optimal",
        objective=0,
        x=[0, 0],
    ),
    "rows that contradict each other": dict(
        P=[[4, 1], [1, 2]],
        q=[1, 1],
        A=[[1, 0], [0, 1], [1, 0], [0, 1]],
        l=[0, 0, 0.2, 1.1],
        u=[1, 1, 0.2, 1.1],
        status="infeasible",
    ),
    "indefinite P, convex on the equality": dict(
        P=[[2, 0], [0, -1]],
        q=[1, 1],
        A=[[1, 1]],
        l=[1],
        u=[1],
        status="optimal",
        objective=0,
        x=[-1, 2],
    ),
    "start at a maximum on a bound": dict(
        P=[[-2]], q=[0], lb=[0], ub=[1], x0=[0], status="locally_optimal", objective=-1, x=[1]
    ),
    "bilinear saddle in a corner": dict(
        P=[[0, -1], [-1, 0]],
        q=[0, 0],
        lb=[0, 0],
        ub=[1, 1],
        x0=[0, 0],
        status="locally_optimal",
        objective=-1,
        x=[1, 1],
    ),
    "Beale cycling example": dict(
        P=[[0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]],
        q=[-0.75, 150, -0.02, 6],
        A=[[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]],
        u=[0, 0, 1],
        lb=[0, 0, 0, 0],
        x0=[0, 0, 0, 0],
        status="optimal",
        objective=-0.05,
        x=[0.04, 0, 1, 0],
    ),
}


@pytest.mark.parametrize("method", ["auto", "dense"])
@pytest.mark.parametrize("name", CASES)
def test_case(name, method):
    data = dict(CASES[name])
    status, objective, x, x0 = (data.pop(key, None) for key in ("status", "objective", "x", "x0"))
    result = boxqp.solve_qp(**data, x0=x0, method=method)
    assert result.status == status
    if status == "infeasible":
        assert_infeasible(result, **data)
    elif status == "unbounded":
        assert_unbounded(result, **data)
    else:
        assert_first_order(result, **data)
        assert result.objective == pytest.approx(objective, rel=1e-11, abs=1e-12)
    if x is not None:
        assert result.x == pytest.approx(x, rel=0, abs=1e-9)


@pytest.mark.parametrize("name", [name for name in CASES if min(eigvalsh(CASES[name]["P"])) >= 0])
def test_convex_case_with_the_interior_method(name):
    test_case(name, "interior")
