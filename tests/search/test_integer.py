"""Mixed-integer problems, against enumeration and hand-made answers."""

import pytest

from tests.support.integer_problems import disagreement


@pytest.mark.parametrize("first", range(0, 600, 200))
def test_small_problems_agree_with_enumeration(first):
    faults = {seed: disagreement(seed) for seed in range(first, first + 200)}
    assert {seed: fault for seed, fault in faults.items() if fault} == {}
