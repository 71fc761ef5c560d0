"""A number that is not finite is found wherever it lies, in every lane of a vectorized loop."""

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("position", range(9))
def test_every_position_is_checked(position, bad):
    vector = np.ones(9)
    vector[position] = bad
    with pytest.raises(ValueError, match=rf"q\[{position}\]"):
        boxqp.Problem(np.eye(9), vector)
    for rows in vector[None], sp.csc_array(vector[None]):
        with pytest.raises(ValueError, match=rf"A\[0, {position}\]"):
            boxqp.Problem(np.eye(9), np.ones(9), rows)
