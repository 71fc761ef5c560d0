"""A slice of tests/fuzz/cone_models.py, and the seeds at which it found a fault."""

import pytest

pytest.importorskip("cvxpy")

from tests.fuzz.cone_models import model_trials


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", [*range(1, 20, 2), 3985, 4235, 4525])
def test_random_models_with_powers(seed):
    assert next(model_trials(seed)) == "right"


@pytest.mark.filterwarnings("ignore")
def test_solutions_that_reach_to_infinity():
    assert list(model_trials(7210))[1] == "right"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", [10762, 11076])
def test_rounding_at_a_solution_of_zero_is_no_fault_of_the_translation(seed):
    assert list(model_trials(seed)) == ["right", "right"]
