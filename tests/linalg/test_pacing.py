"""Each pass over a large matrix before its factorization looks at the clock."""

import numpy as np
import pytest

import boxqp
from boxqp.linalg._deadline import Deadline, OutOfTime
from boxqp.linalg._elimination import Elimination, adjacency
from boxqp.linalg._matrix import Matrix, zero_matrix
from boxqp.linalg._saddle import balance, paired_graph, saddle_matrix
from boxqp.linalg.analysis import structure_of
from boxqp.methods.interior._augmented import equilibrate

N = 400
DENSE = Matrix.of(np.eye(N) + 1)
SPARSE, ALL = DENSE.compressed(), np.arange(N, dtype=np.int32)
GRAPH = adjacency(SPARSE, ALL)
PASSES = {
    "compress": DENSE.compressed,
    "saddle": lambda deadline: saddle_matrix(DENSE, zero_matrix(0, N), deadline),
    "balance": lambda deadline: balance(SPARSE, N, deadline),
    "equilibrate": lambda deadline: equilibrate(SPARSE, np.ones(N), 1, 1.0, deadline),
    "pairs": lambda deadline: paired_graph(SPARSE, N, np.full(N, -1, np.int32), deadline),
    "graph": lambda deadline: adjacency(SPARSE, ALL, deadline),
    "tree": lambda deadline: Elimination(*GRAPH, ALL, deadline),
    "structure": lambda deadline: structure_of(SPARSE, ALL, Elimination(*GRAPH, ALL), deadline),
}


@pytest.mark.parametrize("name", PASSES)
def test_a_pass_ends_when_time_is_up(name):
    PASSES[name](Deadline())
    with pytest.raises(OutOfTime):
        PASSES[name](Deadline(0))


@pytest.mark.parametrize("method", ["auto", "working_set", "interior", "dense"])
def test_a_limit_that_passes_in_the_set_up_is_a_status(method):
    M = np.random.default_rng(0).normal(size=(N, N))
    result = boxqp.solve_qp(M + M.T, M[0], M[:50], 0, 0, -1, 1, method=method, time_limit=0)
    assert result.status == "time_limit" and np.abs(result.x).max() <= 1


def test_a_dense_matrix_is_compressed_without_its_zeros():
    array = np.random.default_rng(0).integers(-1, 2, (37, 53)).astype(float)
    M = Matrix.of(array).compressed()
    assert M.stored == np.count_nonzero(array) and np.array_equal(M.to_dense(), array)
