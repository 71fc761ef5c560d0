"""`search="global"` on continuous problems."""

import pytest

from tests.search import sweep


@pytest.mark.parametrize("first", range(0, 330, 110))
def test_small_degenerate_problems_agree_with_enumeration(first):
    outcomes = {sweep.trial(seed) for seed in range(first, first + 110)}
    assert (
        {"optimal", "unbounded"} <= outcomes <= {"optimal", "unbounded", "infeasible", "unlimited"}
    )
