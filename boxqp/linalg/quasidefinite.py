"""Choose how to solve with a quasi-definite [[P + D, A'], [A, -E]] whose diagonal changes."""

import numpy as np
import scipy.sparse as sp

from boxqp.linalg._condensed import CondensedFactor
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._deferred import DeferredFactor
from boxqp.linalg._elimination import Elimination, adjacency
from boxqp.linalg._factor import Factor
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._partition import Partition, Parts, bordered_partition
from boxqp.linalg._static import StaticFactor
from boxqp.linalg.analysis import (
    analyse,
    dissect_if_better,
    order_by_degree,
    step_flops,
    structure_of,
)
from boxqp.linalg.iterative import IterativeSolver
from boxqp.linalg.levels import Levels
from boxqp.linalg.memory import require_memory
from boxqp.linalg.types import Floats

LEAST_ENTRIES = 10_000  # for a smaller matrix, the search for a block costs more than it saves
# A factor's cost, in conjugate-gradient steps, from which those are tried. They need far fewer
# where every row is close to every other, which shows in a separator that holds many of them.
DEAR_STEPS, DEAR_IF_CLOSE, CLOSE_SHARE = 8000, 1500, 0.12
SLIGHT = 6  # entries of a column, such as a slack's or an arc's, that says nothing of closeness
STEPS_SHARE = 0.3  # of that cost, which the solves of one iteration may take
MOST_STEPS = 20_000  # and their limit, which decides only where the factor would not fit


def prepare_factor(
    K: Matrix,
    variables: int,
    units: Floats,
    deadline: Deadline,
    uses: int,
    by_degree: Elimination | None = None,
) -> Factor:
    """Factors for any matrix of K's pattern, whose rows are of equal size in these units.

    `by_degree` is K's ordering by minimum degree, if that is known.
    """
    if K.stored < LEAST_ENTRIES:
        return StaticFactor(analyse(K, deadline, uses=uses))
    partition, parts, M = bordered_partition(K, variables), None, K
    if partition is not None:
        parts = Parts(K, partition)
        M = _complement_pattern(partition, parts, deadline)
    members = np.arange(M.rows, dtype=np.int32)
    graph = adjacency(M, members, deadline)
    with (levels := Levels(graph)).ahead():
        best = by_degree if by_degree and M is K else order_by_degree(graph, deadline)
        close = best.counts.max(initial=0) > CLOSE_SHARE * np.count_nonzero(best.counts > SLIGHT)
        postponed = close and best.flops > DEAR_IF_CLOSE * step_flops(K)
        if not postponed:
            best = dissect_if_better(best, graph, levels, uses, deadline)

    def prepare_direct(deadline: Deadline) -> Factor:
        elimination = dissect_if_better(best, graph, levels, uses, deadline) if postponed else best
        factor = StaticFactor(structure_of(M, members, elimination, deadline))
        if partition is None or parts is None:
            return factor
        return CondensedFactor(partition, parts, M, factor)

    steps = best.flops / step_flops(K)
    if not postponed and steps <= DEAR_STEPS:
        try:
            return prepare_direct(deadline)
        except MemoryError:
            steps = np.inf
    solver = IterativeSolver(variables, units, min(STEPS_SHARE * steps, MOST_STEPS))
    return DeferredFactor(solver, prepare_direct)


def _complement_pattern(partition: Partition, parts: Parts, deadline: Deadline) -> Matrix:
    corner, coupling = (
        M.with_values(np.ones(M.stored)).to_sparse() for M in (parts.corner, parts.coupling)
    )
    size, dense = len(partition.rest), partition.dense
    require_memory(3 * size * len(dense), size)
    if 2 * len(dense) > size:
        return Matrix.of(np.ones((size, size))).compressed(deadline)
    pattern = corner + coupling @ coupling.T
    if len(dense):
        places = np.tile(np.arange(size), len(dense)), np.repeat(dense, size)
        border = sp.csc_array((np.ones(size * len(dense)), places), shape=(size, size))
        pattern = pattern + border + border.T
    return Matrix.of(pattern)
