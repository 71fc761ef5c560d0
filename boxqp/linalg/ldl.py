"""The analysis before a pivoted L D L' factorization, and the refinement after its solves.

Quasi-definite matrices need no pivoting: `StaticFactor` takes them at the cost of Cholesky.
"""

from collections.abc import Callable

import numpy as np

from boxqp.linalg._deadline import Deadline
from boxqp.linalg._elimination import Elimination, adjacency
from boxqp.linalg._grouping import group_fronts
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._saddle import pair_constraints, paired_graph
from boxqp.linalg._structure import Structure, sparse_structure
from boxqp.linalg.analysis import order_graph
from boxqp.linalg.memory import require_memory
from boxqp.linalg.types import Floats

MOST_REFINEMENTS = 12
ROUNDING = 4e-16


def analyse_with_pairs(
    K: Matrix, variables: int, scale: Floats, deadline: Deadline, uses: int
) -> Structure:
    """Order K so that each sparse constraint comes just before a variable to pivot with."""
    partners = pair_constraints(K, variables, scale)
    indptr, indices, leaders = paired_graph(K, variables, partners, deadline)
    leaders = leaders[order_graph(indptr, indices, uses, deadline).order]
    partner_of = np.concatenate([partners, np.full(K.rows - variables, -1, dtype=np.int32)])
    sequence = np.stack([partner_of[leaders], leaders], axis=1).ravel()
    graph = adjacency(K, np.arange(K.rows, dtype=np.int32), deadline)
    elimination = Elimination(*graph, sequence[sequence >= 0], deadline)
    require_memory(elimination.entries, K.rows)
    return sparse_structure(K, elimination.order, group_fronts(elimination, K.rows), deadline)


def solve_with_refinement(
    K: Matrix, shift: Floats, scale: Floats, solve: Callable[[Floats], Floats], rhs: Floats
) -> Floats:
    """Solve (K + diag(shift)) x = rhs, until the residual is rounding or stops falling."""
    x = best = solve(rhs)
    least = np.inf
    for _ in range(MOST_REFINEMENTS):
        product, size = K.dot_with_size(x)
        residual = rhs - product - shift * x
        error = max(_relative(residual, size), _relative(residual * scale, size * scale))
        if error < least:
            best = x
        if not ROUNDING < error < least / 2:
            break
        x, least = x + solve(residual), error
    return best


def _relative(residual: Floats, size: Floats) -> float:
    return float(np.abs(residual).max(initial=0.0)) / float(size.max(initial=1e-300))
