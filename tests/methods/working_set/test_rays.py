"""Rays that the steps only come near."""

import numpy as np
import pytest

import boxqp
from tests.fuzz.families import barely_unbounded
from tests.support.conditions import assert_unbounded
from tests.support.structured import random_sparse


def test_a_slope_lost_in_the_steps_is_found_by_the_linear_program():
    data = barely_unbounded(np.random.default_rng(869))
    assert_unbounded(boxqp.solve_qp(**data, method="working_set"), **data)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("method", ["auto", "working_set"])
def test_ever_larger_vertices_lead_to_a_ray_from_a_moderate_point(seed, method):
    data = {**random_sparse(seed, 500, 150, 250), "ub": None}
    result = boxqp.solve_qp(**data, method=method)
    assert_unbounded(result, **data)
    assert result.method == "working_set"
    assert np.abs(result.x).max() < 1e9
