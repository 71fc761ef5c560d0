"""A status means the same in any units, about any origin, and beside any other variable."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import isotonic_regression

import boxqp
from boxqp.core.candidate import Candidate, Claim
from boxqp.inputs.least_squares import assemble_regression
from boxqp.verify.least_squares import judge_fit
from tests.fuzz.restatements import Restatement
from tests.support.conditions import assert_unbounded
from tests.verify.test_false_claims import REFUSED, judge

# The minimum is at (1, 1, 0), where the row has the multiplier 1 and the bound has -3.
PLAIN = dict(
    P=np.eye(3), q=np.array([-2.0, -2, 2]), A=np.array([[1.0, 1, 1]]), l=np.array([-1.0]),
    u=np.array([2.0]), lb=np.array([-np.inf, -np.inf, 0]), ub=np.full(3, np.inf),
)  # fmt: skip
CHANGES = [
    {},
    {"shift": np.array([1, 2, 1]) * 2.0**20},
    {"shift": np.full(3, 2.0**20), "far": 2.0**20},
    {"columns": 2.0 ** np.array([30, 0, -30])},
    {"columns": np.full(3, 2.0**40)},
    {"rows": np.array([2.0**-40])},
    {"weight": 2.0**-40},
    {"weight": 2.0**40, "rows": np.array([2.0**40])},
    {"price": 2.0**40},
]
POINTS = {
    "the minimum": ([1, 1, 0], 1, -3),
    "off along the row": ([1 + 1e-4, 1 - 1e-4, 0], 1, -3),
    "outside the row": ([1 + 1e-4, 1 + 1e-4, 0], 1 - 1e-4, -3 + 1e-4),
    "short of the row": ([1 - 1e-4, 1 - 1e-4, 0], 1 + 1e-4, -3 - 1e-4),
    "short of the bound": ([1 - 5e-5, 1 - 5e-5, 1e-4], 1 + 5e-5, -3 - 15e-5),
}


@pytest.mark.parametrize("change", CHANGES, ids=lambda change: "+".join(change))
@pytest.mark.parametrize("name", POINTS)
def test_the_verdict_on_a_point_is_the_same_in_every_statement(name, change):
    way = Restatement(**{"columns": np.ones(3), "shift": np.zeros(3), "rows": np.ones(1)} | change)
    x, y, z = POINTS[name]
    x, z = (x + way.shift) / way.columns, way.weight * way.columns * [0, 0, z]
    if way.price:
        x, z = np.r_[x, 0], np.r_[z, -way.price - y]
    verdict = judge(way.apply(**PLAIN), x, way.weight * y / way.rows, z)
    assert verdict.status == ("optimal" if name == "the minimum" else REFUSED)


def test_a_refusal_with_small_residuals_says_why():
    verdict = judge(dict(P=1e-12 * np.eye(2), q=[0, -1e-12]), [0, 0])
    assert verdict.status == REFUSED and verdict.figures.worst < 1e-8
    assert "entry 1 of the gradient is off by 1.0e-12" in verdict.reason


@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1e-9, 0), (1, 1e6)])
@pytest.mark.parametrize(("error", "status"), [(0, "optimal"), (1e-4, REFUSED)])
def test_a_fit_is_judged_in_its_own_units(unit, origin, error, status):
    C = unit * np.array([[1.0, 0], [0, 1], [0, 1]])
    data = assemble_regression(C, unit * (origin + np.array([1.0, 1, 3])), None, None, None, None)
    x = origin + np.array([1.0, 2 + error])
    claim = Candidate(x, np.zeros(0), np.zeros(2), Claim.SOLVED)
    assert judge_fit(data.problem(0), data.box, claim, 1e-8).status == status


def test_a_soft_row_in_tiny_units_is_paid_for():
    result = boxqp.solve_l1qp([[1.0]], [-3.0], [[1e-14]], None, 1e-14, rho=1e14)
    assert result.status == "optimal" and result.x == pytest.approx([2])
    assert result.objective == pytest.approx(2 - 6 + 1)


@pytest.mark.parametrize("offset", [1e5, 1e6])
@pytest.mark.parametrize("lb", [None, 0])
@pytest.mark.parametrize("method", ["auto", "working_set"])
def test_an_isotonic_fit_far_from_the_origin(offset, lb, method):
    n = 1000
    trend = np.linspace(0, 10, n) + np.random.default_rng(0).normal(size=n)
    D = sp.diags([-1.0, 1.0], [0, 1], shape=(n - 1, n))
    result = boxqp.solve_qp(sp.eye(n), -(trend + offset), D, l=0, lb=lb, method=method)
    assert result.status == "optimal"
    assert np.abs(result.x - offset - isotonic_regression(trend).x).max() < 1e-6


@pytest.mark.parametrize(("weight", "price", "shift"), [(-30, 0, 0), (0, 2**30, 0), (0, 0, 2**20)])
@pytest.mark.parametrize("seed", range(6))
def test_a_slight_ray_is_found(seed, weight, price, shift):
    rng, n = np.random.default_rng(seed), 60
    ray = np.r_[rng.integers(0, 2, n - 1), 1.0]
    M = rng.integers(-3, 4, (n, n)) * (rng.random((n, n)) < 4 / n) * 1.0
    M[:, -1] -= M @ ray
    q = rng.integers(-3, 4, n) * 1.0
    q[-1] -= q @ ray + 0.125
    way = Restatement(np.ones(n), np.full(n, shift), np.ones(30), 2.0**weight, price=price)
    data = way.apply(
        M[:30].T @ M[:30], q, M[30:], -np.ones(30), np.ones(30), 0 * q, np.where(ray > 0, np.inf, 2)
    )
    data.update(P=sp.csc_array(data["P"]), A=sp.csc_array(data["A"]))
    assert_unbounded(boxqp.solve_qp(**data), **data)


@pytest.mark.parametrize(("power", "unproved"), [(20, []), (26, ["numerical_error"])])
def test_a_distant_origin_hides_no_ray(power, unproved):
    """A method that runs out along the ray reaches points whose rounding covers its slope.

    At the further origin the slope is below 1e-11 of its terms, which is too little for a proof.
    """
    n, statuses = 60, []
    for seed in range(25):
        rng = np.random.default_rng(seed)
        ray, x = np.r_[rng.integers(0, 2, n - 1), 1.0], rng.integers(-3, 4, n)
        M = rng.integers(-3, 4, (n, n)) * (rng.random((n, n)) < 4 / n) * 1.0
        M[:, -1] -= M @ ray
        P, A, q = M[:30].T @ M[:30], M[30:], rng.integers(-3, 4, n) * 1.0
        q[-1] -= q @ ray + 0.125
        x = x + 2.0**power * rng.integers(1, 3, n)
        limits = A @ x - rng.integers(0, 2, 30), A @ x + 1, x - 1, np.where(ray > 0, np.inf, x + 2)
        statuses.append(boxqp.solve_qp(sp.csc_array(P), q - P @ x, sp.csc_array(A), *limits).status)
    assert set(statuses) <= {"unbounded", *unproved} and "unbounded" in statuses


def test_a_nearly_level_direction_is_no_ray():
    """The error of 1e-8 in the direction gives a slope, and a curvature below rounding."""
    data = dict(P=[[1, -1], [-1, 1]], q=[-1, 1])
    assert judge(data, [0, 0], claim=Claim.UNBOUNDED, proof=[1, 1 - 1e-8]).status == REFUSED


@pytest.mark.parametrize("unit", [1, 1e-12])
@pytest.mark.parametrize("callback", [None, lambda iterate: None])
def test_a_contradiction_under_a_large_point(unit, callback):
    A, b = unit * np.array([[1, -1], [1, -1]]), [unit, 0]
    assert boxqp.solve_qp(np.eye(2), [-1e14] * 2, A, b, b, callback=callback).status == "infeasible"


def test_a_contradiction_between_tiny_limits():
    result = boxqp.solve_qp(np.eye(2), [0, 0], [[1, 0]], l=2e-12, ub=1e-12)
    assert result.status == "infeasible"


@pytest.mark.parametrize("method", ["dense", "interior", "working_set"])
def test_an_answer_of_zero_is_exact(method):
    P, A = [[2, 1, 0], [1, 2, 1], [0, 1, 2]], [[1, -1, 3]]
    result = boxqp.solve_qp(P, [0, 0, 0], A, 0, 0, -1, 2, x0=[1, 0.3, 0.7], method=method)
    assert result.status == "optimal" and np.abs(result.x).max() < 1e-15
