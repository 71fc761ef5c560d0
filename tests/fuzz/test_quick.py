import pytest

from tests.fuzz.trial import run


@pytest.mark.parametrize("first", range(0, 700, 175))
def test_no_status_is_refuted_and_auto_answers(first):
    outcomes = [outcome for seed in range(first, first + 175) for outcome in run(seed)]
    assert [outcome for outcome in outcomes if outcome.fault] == []
    assert [o for o in outcomes if o.method == "auto" and not o.answered] == []


@pytest.mark.parametrize("seed", [915, 1363, 1958, 5479])
def test_a_point_that_ran_off_gives_a_ray_from_a_modest_one(seed):
    assert {(outcome.status, outcome.fault) for outcome in run(seed)} == {("unbounded", "")}


def test_a_multiplier_of_pure_rounding_hides_no_saddle():
    assert {(outcome.status, outcome.fault) for outcome in run(35308)} == {("unbounded", "")}


def test_rounding_at_a_remote_point_hides_no_ray():
    assert {(outcome.status, outcome.fault) for outcome in run(59302)} == {("unbounded", "")}


@pytest.mark.parametrize("seed", [2356, 5499, 12828])
def test_rows_that_contradict_each_other_within_the_tolerance(seed):
    assert {(outcome.status, outcome.fault) for outcome in run(seed)} == {("optimal", "")}


@pytest.mark.parametrize(("form", "count"), [("restated", 600), ("fits", 150), ("hosts", 60)])
def test_a_restated_problem_keeps_its_answer(form, count):
    outcomes = [outcome for seed in range(count) for outcome in run(seed, form)]
    assert [outcome for outcome in outcomes if outcome.fault] == []
    assert [o for o in outcomes if o.method != "working_set" and not o.answered] == []
