"""Negative curvature on the null space of a large matrix."""

import numpy as np
import scipy.sparse as sp

from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.curvature import NEARBY, negative_direction_in_null_space
from tests.support.structured import graph

NODES, COLOURS = 500, 4
SUMS = sp.kron(sp.eye_array(NODES), np.ones((1, COLOURS)))


def search(H):
    free, held = np.ones(NODES * COLOURS, dtype=bool), np.ones(NODES, dtype=bool)
    return negative_direction_in_null_space(
        Matrix.of(H), free, Matrix.of(SUMS), held, "native", Deadline(None)
    )


def test_a_colouring_is_shown_nonconvex_by_a_few_of_its_variables():
    H = sp.kron(graph(0, NODES, 4), sp.eye_array(COLOURS))
    direction = search(H)
    assert np.count_nonzero(direction) <= NEARBY
    assert direction @ H @ direction < -1e-6
    assert np.abs(SUMS @ direction).max() < 1e-12


def test_curvature_that_the_rows_forbid_is_not_found_nearby():
    assert search(sp.kron(graph(0, NODES, 4), np.ones((COLOURS, COLOURS)))) is None
