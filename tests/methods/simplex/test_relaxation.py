"""The calls that a tree makes, each checked by conditions recomputed from the changed data."""

from types import SimpleNamespace

import numpy as np
import pytest

from boxqp.core._relaxation import Outcome
from boxqp.inputs.assembly import assemble
from boxqp.linalg._deadline import Deadline, OutOfTime
from boxqp.methods.simplex.relaxation import sparse_relaxation
from tests.support.conditions import assert_first_order, assert_infeasible, assert_unbounded
from tests.support.random_problems import integer_problem, real_problem

CURVATURES = ("linear", "singular", "definite")


def solve_and_check(relaxation, data):
    outcome = relaxation.run(Deadline(10))
    x, y, z = relaxation.answer()
    certificate = SimpleNamespace(y=y, z=z, ray=relaxation.direction(), crossed=None)
    result = SimpleNamespace(x=x, y=y, z=z, certificate=certificate, status=outcome.name.lower())
    if outcome == Outcome.SOLVED:
        assert_first_order(result, **data)
        assert relaxation.objective == pytest.approx(x @ (data["P"] @ x / 2 + data["q"]), abs=1e-8)
    elif outcome == Outcome.UNBOUNDED:
        certificate.ray[np.abs(certificate.ray) < 1e-14] = 0
        assert_unbounded(result, **data)
    else:
        assert_infeasible(result, **data)
    return outcome


def change_something(rng, relaxation, data):
    n, m, kind = len(data["q"]), len(data["l"]), rng.integers(6)
    if kind == 0:
        j, limits = rng.integers(n), np.sort(rng.choice([-np.inf, -1, 0, 1, 2], 2, replace=False))
        data["lb"][j], data["ub"][j] = limits if rng.random() < 0.7 else limits[[1, 1]]
        relaxation.change_bounds(data["lb"], data["ub"])
    elif kind == 1:
        shift = rng.integers(-1, 2, m)
        data["l"], data["u"] = data["l"] + shift, data["u"] + shift
        relaxation.change_row_limits(data["l"], data["u"])
    elif kind == 2:
        data["q"] = rng.integers(-3, 4, n).astype(float)
        relaxation.change_costs(data["q"])
    elif kind == 3:
        row, limit = rng.integers(-2, 3, n).astype(float), float(rng.integers(3))
        data["A"] = np.vstack([data["A"], row])
        data["l"], data["u"] = np.r_[data["l"], -np.inf], np.r_[data["u"], limit]
        relaxation.append_row(np.arange(n, dtype=np.int32), row, -np.inf, limit)
    elif kind == 4:
        unwanted = rng.random(m) < 0.3
        data.update({name: data[name][~unwanted] for name in "Alu"})
        relaxation.delete_rows(unwanted)
    else:
        relaxation.start_from(rng.integers(-1, 3, n + rng.integers(m + 1)).astype(np.int8))


@pytest.mark.parametrize("curvature", CURVATURES)
def test_every_change_is_followed_by_a_true_outcome(curvature):
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(100):
        data = integer_problem(rng, curvature, 12, 8)
        relaxation = sparse_relaxation(assemble(**data))
        for _ in range(10):
            outcomes.add(solve_and_check(relaxation, data))
            change_something(rng, relaxation, data)
    assert len(outcomes) == (2 if curvature == "definite" else 3)


def solved(curvature):
    data = real_problem(np.random.default_rng(1), 60, 40, curvature)
    relaxation = sparse_relaxation(assemble(**data))
    assert solve_and_check(relaxation, data) == Outcome.SOLVED
    return relaxation, data


@pytest.mark.parametrize("curvature", CURVATURES)
def test_a_cutoff_ends_early_with_a_true_bound(curvature):
    relaxation, data = solved(curvature)
    before = relaxation.objective
    relaxation.set_checkpoint()
    data["lb"][:], data["ub"][:] = -0.55, 0.55
    relaxation.change_bounds(data["lb"], data["ub"])
    start = relaxation.iterations
    assert solve_and_check(relaxation, data) == Outcome.SOLVED
    after, steps, start = relaxation.objective, relaxation.iterations - start, relaxation.iterations
    relaxation.return_to_checkpoint()
    cutoff = (before + after) / 2
    assert relaxation.run(Deadline(), cutoff) == Outcome.CUT_OFF
    assert cutoff < relaxation.objective <= after + 1e-9
    assert relaxation.iterations - start < steps


@pytest.mark.parametrize("curvature", CURVATURES)
def test_a_checkpoint_needs_no_steps_and_no_factorization(curvature):
    relaxation, data = solved(curvature)
    relaxation.set_checkpoint()
    for bound in (0.5, 0.6):
        relaxation.change_bounds(data["lb"] * bound, data["ub"] * bound)
        relaxation.run(Deadline())
        relaxation.change_bounds(data["lb"], data["ub"])
        relaxation.return_to_checkpoint()
        work = relaxation.iterations, relaxation.factorizations
        assert solve_and_check(relaxation, data) == Outcome.SOLVED
        assert (relaxation.iterations, relaxation.factorizations) == work


@pytest.mark.parametrize("curvature", CURVATURES)
def test_it_resumes_after_a_limit(curvature):
    whole, data = solved(curvature)
    relaxation = sparse_relaxation(assemble(**data))
    with pytest.raises(OutOfTime):
        relaxation.run(Deadline(0))
    while relaxation.run(Deadline(), most_steps=3) == Outcome.OUT_OF_STEPS:
        assert relaxation.iterations < 2 * whole.iterations
    assert relaxation.objective == pytest.approx(whole.objective)


def test_rows_of_the_tableau_hold_everywhere():
    relaxation, data = solved("linear")
    point = np.random.default_rng(2).normal(size=60)
    v, sides = np.r_[point, data["A"] @ point], relaxation.active_set()
    for k in np.flatnonzero(sides == 0):
        index, value = relaxation.row_of_tableau(k)
        assert sides[index].all()
        assert v[k] + value @ v[index] == pytest.approx(0, abs=1e-9)
