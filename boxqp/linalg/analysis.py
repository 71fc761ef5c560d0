"""Choose an ordering and a storage scheme for the factors of a symmetric matrix."""

import numpy as np

from boxqp.linalg._deadline import Deadline
from boxqp.linalg._elimination import Elimination, adjacency, flops_as_given
from boxqp.linalg._grouping import group_by_cost, group_fronts
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._minimum_degree import minimum_degree
from boxqp.linalg._structure import Structure, dense_structure, sparse_structure
from boxqp.linalg._thin import plan_updates
from boxqp.linalg.dissection import nested_dissection
from boxqp.linalg.levels import Levels
from boxqp.linalg.memory import require_memory, reuse_freed_pages
from boxqp.linalg.types import Ints

Graph = tuple[Ints, Ints]  # as `adjacency` gives it

TALLEST_THIN = 12  # entries; the products of a taller column are faster by vectors
WIDEST_PANEL = 192
MANY_ENTRIES = 5000  # of a factor; a smaller solve frees too little for the system to take it back
FLOPS_PER_ENTRY = 16  # a factorization does this many while conjugate gradients pass an entry
# Minimum degree takes as long for an edge as this many flops. A band is not worth it, although each
# of its columns then waits for the one before, which is as long as so many.
DEGREE_FLOPS_PER_EDGE, CHAIN_FLOPS = 300, 200
# METIS takes as long for an edge as this many flops, over the share of them that it tends to save.
DISSECTION_FLOPS_PER_EDGE = 6e4
LEVELS_FLOPS_PER_EDGE = 2e4  # the same for a dissection by levels
SEPARATORS_SHARE = 0.25  # the most of a factor's flops that its separators' own blocks take
LIKE_A_GRID, LITTLE_LEFT = 0.8, 3  # where levels save that much, METIS saves so many times less


def analyse(
    M: Matrix,
    deadline: Deadline,
    members: Ints | None = None,
    *,
    uses: int = 10,
    widest: int | None = None,
) -> Structure:
    """The structure of the factor of M, or of its submatrix on `members`.

    Args:
        uses: How many factorizations are expected to repay the effort spent on the ordering.
        widest: The most columns in a front, for a frontal method. None is for a `StaticFactor`.
    """
    if members is None:
        members = np.arange(M.rows, dtype=np.int32)
    if M.is_dense:
        require_memory(len(members) ** 2 // 2, len(members))
        return dense_structure(M, members)
    return structure_of(M, members, order(M, members, uses, deadline), deadline, widest)


def structure_of(
    M: Matrix,
    members: Ints,
    elimination: Elimination,
    deadline: Deadline,
    widest: int | None = None,
) -> Structure:
    require_memory(elimination.entries, len(members))
    if elimination.entries > MANY_ENTRIES:
        reuse_freed_pages()
    members = members.take(elimination.order)
    if widest is not None:
        return sparse_structure(M, members, group_fronts(elimination, widest), deadline)
    grouping = group_by_cost(elimination, WIDEST_PANEL, TALLEST_THIN)
    structure = sparse_structure(M, members, grouping, deadline)
    plan_updates(structure, deadline)
    return structure


def step_flops(M: Matrix) -> float:
    """The flops of a factorization that take as long as a step of conjugate gradients."""
    return FLOPS_PER_ENTRY * (M.stored + 4.0 * M.rows)


def order(M: Matrix, members: Ints, uses: int, deadline: Deadline) -> Elimination:
    return order_graph(*adjacency(M, members, deadline), uses, deadline)


def order_graph(indptr: Ints, indices: Ints, uses: int, deadline: Deadline) -> Elimination:
    graph, n = (indptr, indices), len(indptr) - 1
    if (flops_as_given(*graph) + CHAIN_FLOPS * n) * uses <= DEGREE_FLOPS_PER_EDGE * len(indices):
        return Elimination(*graph, np.arange(n, dtype=np.int32), deadline)
    with (levels := Levels(graph)).ahead():
        return dissect_if_better(order_by_degree(graph, deadline), graph, levels, uses, deadline)


def order_by_degree(graph: Graph, deadline: Deadline) -> Elimination:
    return Elimination(*graph, minimum_degree(*graph, deadline), deadline)


def dissect_if_better(
    best: Elimination, graph: Graph, levels: Levels, uses: int, deadline: Deadline
) -> Elimination:
    """Nested dissection, if the work is large enough to repay it and it lessens that work."""
    edges = len(graph[1]) + 2 * len(graph[0])
    hardly_fills = best.entries < edges  # as in a matrix that is nearly full already
    if hardly_fills or best.flops * uses <= LEVELS_FLOPS_PER_EDGE * edges:
        return best
    worth = DISSECTION_FLOPS_PER_EDGE * edges
    if (by_levels := levels.order(SEPARATORS_SHARE * best.flops, deadline)) is not None:
        if by_levels.flops < LIKE_A_GRID * best.flops:
            worth *= LITTLE_LEFT
        best = min(best, by_levels, key=_flops)
    if best.flops * uses <= worth:
        return best
    return min(best, Elimination(*graph, nested_dissection(*graph, deadline), deadline), key=_flops)


def _flops(elimination: Elimination) -> float:
    return elimination.flops
