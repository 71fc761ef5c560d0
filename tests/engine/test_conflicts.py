"""Certificates that name only what is to blame, and rays that move only what must."""

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp
from boxqp.engine import simplify
from tests.support import corpus
from tests.support.conditions import assert_infeasible, assert_unbounded
from tests.support.conflicts import assert_irreducible, check_planted, exact_rank
from tests.support.random_problems import integer_problem

INFEASIBLE_FILES = [
    *(f"files/{name}" for name in ("galenet", "woodinfe", "forest6", "klein1", "box1")),
    *(f"second/files/{name}" for name in ("bgetam", "ex72a", "vol1", "refinery", "gams10am")),
]


def ramps(n=200):
    """Steps of at most 1, and a row that asks for 3 in the two after entry 50."""
    steps = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n)).tocsr()
    A = sp.vstack([steps, steps[[50]] + steps[[51]]])
    l, u = np.r_[np.full(n - 1, -1.0), 3], np.r_[np.ones(n - 1), np.inf]
    return dict(P=sp.eye_array(n), q=np.ones(n), A=A, l=l, u=u, lb=0, ub=100)


@pytest.mark.parametrize("seed", range(40))
def test_planted_conflicts_are_irreducible(seed):
    check_planted(boxqp.solve_qp, seed)


@pytest.mark.parametrize("method", ["auto", "interior"])
@pytest.mark.parametrize("name", INFEASIBLE_FILES)
def test_the_corpus_has_irreducible_conflicts(name, method):
    problem = boxqp.read(corpus.path(f"{name}.mps"))
    data = {key: getattr(problem, key) for key in ("P", "q", "A", "l", "u", "lb", "ub")}
    result = boxqp.solve(problem, method=method, vertex=True)
    assert_infeasible(result, **data)
    if not name.endswith("vol1"):
        assert_irreducible(result.certificate, **data)
        return
    # Its multipliers span twelve decades, where HiGHS ends undecided. Limits that have just one
    # dependence, in which all take part, are independent without any one of them.
    named = np.r_[result.certificate.y, result.certificate.z] != 0
    normals = sp.vstack([problem.A, sp.eye_array(problem.n)]).toarray()[named]
    assert exact_rank(normals) >= len(normals) - 1


def test_the_message_gives_each_limit_with_its_side_and_value():
    assert boxqp.solve_qp(**ramps()).message.endswith(
        "They are: row 50 <= 1; row 51 <= 1; row 199 >= 3."
    )
    names = dict(variable_names=["coal", "gas"], row_names=["demand"])
    problem = boxqp.Problem(None, [1, 1], [[1, 1]], 5, None, 0, [1, 2.5], **names)
    assert boxqp.solve(problem).message.endswith(
        "They are: row 'demand' >= 5; variable 'coal' <= 1; variable 'gas' <= 2.5."
    )


def test_the_setting_decides_whether_time_is_spent(monkeypatch):
    assert np.count_nonzero(boxqp.solve_qp(**ramps(), vertex=False).certificate.y) > 3
    monkeypatch.setattr(simplify, "SHARE", 0)
    monkeypatch.setattr(simplify, "LEAST_SECONDS", 0)
    hurried = boxqp.solve_qp(**ramps())
    assert_infeasible(hurried, **ramps())
    assert "may not be needed for the conflict; vertex=True" in hurried.message
    assert np.count_nonzero(boxqp.solve_qp(**ramps(), vertex=True).certificate.y) == 3


def test_soft_rows_take_no_part():
    data = ramps()
    rho = np.where(np.arange(200) % 7 == 0, 1.0, np.inf)
    result = boxqp.solve_l1qp(**data, rho=rho)
    assert np.flatnonzero(result.certificate.y).tolist() == [50, 51, 199]


@pytest.mark.parametrize("method", ["auto", "interior"])
@pytest.mark.parametrize("curvature", ["linear", "singular"])
def test_a_ray_needs_each_of_its_variables(curvature, method):
    rng, seen = np.random.default_rng(3), 0
    while seen < 8:
        data = integer_problem(rng, curvature, 14, 6)
        result = boxqp.solve_qp(**data, method=method)
        if result.status != "unbounded":
            continue
        assert_unbounded(result, **data)
        ray = result.certificate.ray
        seen += np.count_nonzero(ray) > 1
        for j in np.flatnonzero(ray):
            still = (ray == 0) | (np.arange(len(ray)) == j)
            lb, ub = np.where(ray > 0, result.x, -np.inf), np.where(ray < 0, result.x, np.inf)
            limits = dict(lb=np.where(still, result.x, lb), ub=np.where(still, result.x, ub))
            assert boxqp.solve_qp(**data | limits, vertex=False).status == "optimal"


def test_a_ray_of_negative_curvature_is_kept_or_shortened():
    data = dict(P=-sp.eye_array(30), q=np.zeros(30), A=np.ones((1, 30)), l=0, u=0)
    result = boxqp.solve_qp(**data, x0=np.cos(np.arange(30)))
    assert_unbounded(result, **data)
    assert np.count_nonzero(result.certificate.ray) == 2
