"""Choose an ordering and a storage scheme for the factors of a symmetric matrix."""

import numpy as np

from boxqp.linalg._deadline import Deadline
from boxqp.linalg._elimination import Elimination, adjacency
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._minimum_degree import minimum_degree
from boxqp.linalg._structure import Structure, dense_structure, sparse_structure
from boxqp.linalg.memory import require_memory
from boxqp.linalg.types import Ints

SUPERNODAL_FLOPS_PER_ENTRY = 24  # below this, dense blocks are too small to repay their handling
WIDEST_PANEL = 192
FLOPS_PER_ENTRY = 16  # a factorization does this many while conjugate gradients pass an entry
# METIS takes as long for an edge as this many flops, over the share of them that it tends to save.
DISSECTION_FLOPS_PER_EDGE = 6e4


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
        widest: The most columns in a supernode; None chooses, and may choose a simplicial factor.
    """
    if members is None:
        members = np.arange(M.rows, dtype=np.int32)
    if M.is_dense:
        require_memory(len(members) ** 2 // 2, len(members))
        return dense_structure(M, members)
    return structure_of(M, members, order(M, members, uses, deadline), widest)


def structure_of(
    M: Matrix, members: Ints, elimination: Elimination, widest: int | None = None
) -> Structure:
    require_memory(elimination.entries, len(members))
    if widest is None:
        sparse = elimination.flops < SUPERNODAL_FLOPS_PER_ENTRY * elimination.entries
        widest = 1 if sparse else WIDEST_PANEL
    return sparse_structure(
        M, members[elimination.order], elimination.parent, elimination.counts, widest
    )


def order(M: Matrix, members: Ints, uses: int, deadline: Deadline) -> Elimination:
    return order_graph(*adjacency(M, members), uses, deadline)


def order_graph(indptr: Ints, indices: Ints, uses: int, deadline: Deadline) -> Elimination:
    """Minimum degree, or nested dissection if the work is large enough and it lessens it."""
    graph = indptr, indices
    best = Elimination(*graph, minimum_degree(*graph, deadline))
    edges = len(indices) + 2 * len(indptr)
    if best.flops * uses > DISSECTION_FLOPS_PER_EDGE * edges:
        deadline.check()
        dissection = Elimination(*graph, _nested_dissection(*graph))
        best = min(best, dissection, key=lambda elimination: elimination.flops)
    return best


def _nested_dissection(indptr: Ints, indices: Ints) -> Ints:
    import pymetis  # slow to import, and most problems never need it

    starts, adjacent = indptr.astype(np.int64), indices.astype(np.int64)
    if hasattr(pymetis, "CSRAdjacency"):  # 2025.1 lacks it, and later releases warn without it
        order = pymetis.nested_dissection(pymetis.CSRAdjacency(starts, adjacent))[0]
    else:
        order = pymetis.nested_dissection(xadj=starts, adjncy=adjacent)[0]
    return np.asarray(order, dtype=np.int32)
