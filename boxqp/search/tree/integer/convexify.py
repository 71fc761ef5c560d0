"""A convex objective that lies below a model's, or equals it at integer points.

Adding d (x - lb)(x - ub)/2 changes nothing for a binary, and only lowers the objective within the
box of another variable. Squares of equalities vanish on the feasible set.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._rows import compressed
from boxqp.linalg.types import Flags, Floats, Ints
from boxqp.search.tree.integer.model import Model
from boxqp.verify.convexity import Convexity

LARGEST_BLOCK = 800  # whose eigenvalues take less time than a limit may be overrun by
EXTRA = 1e-6  # of a block's size, which keeps its shifted form clearly definite
EXACTNESS_IS_WORTH = 10  # times the shift, if that leaves the continuous variables alone
PENALTIES = (1.0, 1e2, 1e4)  # in units of the largest entry of P


def without_fixed_terms(model: Model) -> Model:
    """Fixed variables' products become linear terms, as P may be indefinite only through them."""
    qp = model.qp
    fixed = qp.lb == qp.ub
    if not fixed[qp.P.indices].any():
        return model
    x = np.where(fixed, qp.lb, 0.0)
    force, free = qp.P.dot(x), sp.diags_array(1.0 * ~fixed)
    P = as_matrix(free @ qp.P.to_sparse() @ free)
    return model.changed(P=P, q=qp.q + np.where(fixed, force / 2, force))


def separate_squares(qp: QP) -> Flags:
    """The variables that have a convex square and are in no product."""
    return (np.diff(qp.P.indptr) == 1) & (qp.P.diagonal() > 0)


def without_binary_squares(model: Model) -> Model:
    """A binary's separate square is replaced by its chord, which is higher in between."""
    qp = model.qp
    if not len(chosen := np.flatnonzero(model.binary & separate_squares(qp))):
        return model
    values, q, places = qp.P.data.copy(), qp.q.copy(), qp.P.indptr[chosen]
    half, low = values[places] / 2, qp.lb[chosen]
    values[places] = 0.0
    q[chosen] += half * (2 * low + 1)
    P = compressed(qp.P.with_values(values))
    return model.changed(P=P, q=q, r=qp.r - half @ (low * (low + 1)))


def as_matrix(matrix: object) -> Matrix:
    return compressed(Matrix.of(matrix))


def diagonal_blocks(P: Matrix) -> tuple[Flags, list[Ints]]:
    """The variables that are in no product with another, and the groups that the others form."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    labels = connected_components(P.to_sparse(), directed=False)[1]
    sizes = np.bincount(labels)
    order, ends = np.argsort(labels, kind="stable").astype(np.int32), np.cumsum(sizes)
    blocks = [order[ends[k] - sizes[k] : ends[k]] for k in np.flatnonzero(sizes > 1)]
    return sizes[labels] == 1, blocks


def is_convex(qp: QP, deadline: Deadline) -> bool:
    return not qp.P.stored or Convexity("auto").holds_without_rows(qp, deadline)


def convexified(model: Model, deadline: Deadline) -> Model | None:
    """None if variables without bounds stand in the way."""
    if (penalized := _with_equalities(model, deadline)) is not None:
        return penalized
    qp, shift = model.qp, np.zeros(model.qp.n)
    P, width = qp.P.to_sparse(), qp.ub - qp.lb
    diagonal, (alone, blocks) = qp.P.diagonal(), diagonal_blocks(qp.P)
    shift[alone] = np.maximum(-diagonal[alone], 0.0)
    for block in blocks:
        deadline.check()
        part = P[:, block][block]
        if len(block) > LARGEST_BLOCK:
            shift[block] = np.maximum(abs(part).sum(0) - abs(diagonal[block]) - diagonal[block], 0)
        else:
            shift[block] = _block_shift(part.toarray(), width[block], model.integer[block])
    if not np.isfinite((shift + width)[shift > 0]).all():
        return None
    exact = np.flatnonzero(model.binary)
    q, r = qp.q.copy(), qp.r + (shift[exact] * qp.lb[exact]) @ qp.ub[exact] / 2
    q[exact] -= shift[exact] * (qp.lb[exact] + qp.ub[exact]) / 2
    qp = qp.replace(P=as_matrix(P + sp.diags_array(shift)), q=q, r=r)
    shift[exact] = 0.0
    return replace(model, qp=qp, shift=shift) if is_convex(qp, deadline) else None


def _with_equalities(model: Model, deadline: Deadline) -> Model | None:
    """For a P that is convex only where the equalities hold."""
    qp = model.qp
    equal = qp.l == qp.u
    if not (equal.any() and Convexity("auto").holds(qp, deadline)):
        return None
    A, b = qp.A.to_sparse().tocsr()[np.flatnonzero(equal)], qp.l[equal]
    for penalty in np.abs(qp.P.data).max() * np.array(PENALTIES):
        P = as_matrix(qp.P.to_sparse() + penalty * (A.T @ A))
        changed = model.changed(P=P, q=qp.q - penalty * (A.T @ b), r=qp.r + penalty * (b @ b) / 2)
        if is_convex((changed := without_fixed_terms(changed)).qp, deadline):
            return changed
    return None


def _block_shift(P: Floats, width: Floats, integer: Flags) -> Floats:
    """The same gap for each variable that is shifted, and the integers alone if that will do."""
    bounded = np.isfinite(width)
    chosen, level = bounded, _least_level(P, width, bounded)
    if (bounded & ~integer).any() and (bounded & integer).any():
        exact = _least_level(P, width, bounded & integer)
        if exact <= EXACTNESS_IS_WORTH * level:
            chosen, level = bounded & integer, exact
    if level == np.inf:
        return np.full(len(P), np.inf)
    return np.where(chosen, level / width**2, 0.0)


def _least_level(P: Floats, width: Floats, chosen: Flags) -> float:
    """The least t for which t / width^2 on the chosen diagonal entries makes P semidefinite."""
    if (complement := schur_complement(P, chosen)) is None:
        return np.inf
    if not len(complement):
        return 0.0
    values = np.linalg.eigvalsh(complement * np.outer(width[chosen], width[chosen]))
    if values[0] >= -1e-14 * values[-1]:
        return 0.0
    return float(EXTRA * np.abs(values).max() - values[0])


def schur_complement(P: Floats, chosen: Flags) -> Floats | None:
    """The curvature in the chosen variables when the others minimize; None if they cannot."""
    rest, coupling = P[~chosen][:, ~chosen], P[~chosen][:, chosen]
    complement, rounding = P[chosen][:, chosen], 1e-13 * len(P) * np.abs(P).max()
    if len(rest):
        values, vectors = np.linalg.eigh(rest)
        coupling, curved = vectors.T @ coupling, values > rounding
        if values[0] < -rounding or np.abs(coupling[~curved]).max(initial=0.0) > rounding:
            return None
        complement = complement - coupling[curved].T @ (coupling[curved] / values[curved, None])
    return complement
