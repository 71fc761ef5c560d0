import pytest

from tests.fuzz.trial import run


@pytest.mark.parametrize("first", range(0, 700, 175))
def test_no_status_is_refuted_and_auto_answers(first):
    outcomes = [outcome for seed in range(first, first + 175) for outcome in run(seed)]
    assert [outcome for outcome in outcomes if outcome.fault] == []
    assert [o for o in outcomes if o.method == "auto" and not o.answered] == []
