"""A slice of tests/fuzz/cones.py."""

import pytest

from tests.fuzz.cones import (
    degenerate_trial,
    disguised_trial,
    drawn_trial,
    planted_trial,
    updated_trial,
)
from tests.support.cone_problems import KINDS, RESTATEMENTS, columns_scaled, shifted


@pytest.mark.parametrize("trial", [drawn_trial, disguised_trial])
def test_drawn_problems_match_clarabel(trial):
    pytest.importorskip("clarabel")
    outcomes = [trial(seed) for seed in range(100)]
    assert set(outcomes) <= {"right", "no peer"}
    assert outcomes.count("right") >= 95


@pytest.mark.parametrize("trial", [degenerate_trial, updated_trial])
def test_other_trials(trial):
    assert [seed for seed in range(100) if trial(seed) != "right"] == []


def test_a_warm_run_that_leaves_the_range_of_floats_starts_afresh():
    assert updated_trial(448) == "right"


def test_a_ray_from_a_far_origin_is_not_taken_for_a_solution():
    outcomes = [planted_trial(seed, 8, "unbounded", shifted, 20) for seed in range(12)]
    assert outcomes == ["right"] * 12


@pytest.mark.parametrize(("restate", "power"), RESTATEMENTS)
def test_restatements_change_nothing(restate, power):
    cases = [(seed, n, kind) for seed, n in [(0, 8), (1, 8), (1, 60)] for kind in KINDS]
    assert [case for case in cases if planted_trial(*case, restate, power) != "right"] == []


@pytest.mark.parametrize(
    "case",
    [
        (4, 200, "unbounded", shifted, 0),
        (3, 200, "unbounded", shifted, 14),
        (0, 60, "infeasible", columns_scaled, -20),
    ],
)
def test_certificates_that_have_no_room(case):
    assert planted_trial(*case) == "right"
