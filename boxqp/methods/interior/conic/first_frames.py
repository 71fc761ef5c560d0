"""Guess from the data in which frame the solution lies.

The search finds the frame in any case, but a start that is too small only doubles at each step.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import cg

from boxqp.core.cones.fairness import MOST_BOOST
from boxqp.core.cones.frames import Frame, powers_of_two
from boxqp.core.cones.stacked import entry_columns
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats

SMALL_CAP = 30.0  # a smaller boost saves no steps
FAR_OFF = 1e3  # a boost that is worth a new start
RELUCTANCE = 1e-4  # the weight that keeps a size at 1 where the data says nothing
FIT_STEPS, FIT_ACCURACY = 200, 1e-5  # a factor of ten in a boost does no harm


def from_bounds(frame: Frame) -> Frame:
    """Boosted where one factor is a constant, and the bounds keep the other far below it.

    That is how a small cap on a variance is stated.
    """
    qp, factors = frame.qp, frame.stacked.factors
    if not len(cones := factors.rotated):
        return frame
    G, first, second = frame.stacked.factored_G, factors.heads[cones], factors.seconds[cones]
    columns = entry_columns(G)
    terms = G.data * np.where(G.data > 0, qp.ub[columns], qp.lb[columns])
    most = np.bincount(G.indices, terms, G.rows) + frame.offsets
    is_fixed = frame.stacked.is_fixed_factor
    k, boosts = np.sqrt(most[first] / most[second]), frame.boosts.copy()
    a_is_small = (k > 0) & (k < 1 / SMALL_CAP) & is_fixed[second]
    b_is_small = (k < np.inf) & (k > SMALL_CAP) & is_fixed[first]
    boosts[cones] = powers_of_two(np.where(a_is_small | b_is_small, k, 1.0))
    return frame.under(boosts)


def from_dimensions(present: Frame, asked: Frame | None, deadline: Deadline) -> Frame | None:
    """The frame that the data suggests, if it is far off, and not against what an iterate asked."""
    if not len(present.stacked.factors.rotated):
        return None
    deadline.check()
    boosts = _fitted_boosts(present.plain, deadline)
    ahead = np.log(boosts / present.boosts)
    agrees = asked is None or np.log(asked.boosts / present.boosts) @ ahead > 0
    return present.under(boosts) if agrees and np.abs(ahead).max() > np.log(FAR_OFF) else None


def _fitted_boosts(plain: Frame, deadline: Deadline) -> Floats:
    """Those under which the terms of each row and cone, constants included, are of one size.

    The logarithms of the sizes and the boosts are fitted by least squares. That is exact for a
    model whose terms agree in their physical dimensions, whatever its units.
    """
    qp, factors = plain.qp, plain.stacked.factors
    n, m, count = qp.n, qp.m, len(qp.cones)
    # The objective is one more row, and each bound another. The constants are one more column.
    constants = np.concatenate([_nearer_limit(qp.l, qp.u), plain.offsets])
    bounds = _nearer_limit(qp.lb, qp.ub)
    terms = sp.block_array(
        [
            [plain.stacked.factored.to_sparse(), constants[:, None]],
            [sp.eye_array(n), bounds[:, None]],
            [qp.q[None], None],
            [sp.diags_array(qp.P.diagonal()), None],
        ],
        format="coo",
    )
    terms.eliminate_zeros()
    of_cones = np.arange(count).repeat(qp.cones.sizes)
    groups = np.concatenate([np.arange(m), m + of_cones, m + count + np.arange(n)])
    groups = np.append(groups, np.full(n + 1, m + count + n))
    powers, turns = np.ones(len(groups)), np.zeros(len(groups))
    powers[-n:] = 2.0
    turns[m + factors.heads[factors.rotated]], turns[m + factors.seconds[factors.rotated]] = -1, 1
    owners = np.pad(of_cones, (m, 2 * n + 1))
    rows, places = terms.row, np.arange(terms.nnz)
    effects = sp.hstack(
        [
            sp.csr_array((turns[rows], (places, owners[rows])), shape=(terms.nnz, count)),
            sp.csr_array((powers[rows], (places, terms.col)), shape=(terms.nnz, n + 1))[:, :n],
            sp.csr_array((-np.ones(terms.nnz), (places, groups[rows]))),
        ],
        format="csr",
    )
    deadline.check()
    normal = effects.T @ effects + RELUCTANCE * sp.eye_array(effects.shape[1])
    logarithms, _ = cg(
        normal,
        -(np.log(np.abs(terms.data)) @ effects),
        rtol=FIT_ACCURACY,
        maxiter=FIT_STEPS,
        M=sp.diags_array(1 / normal.diagonal()),
        callback=lambda _: deadline.check(),
    )
    return powers_of_two(np.clip(np.exp(logarithms[:count]), 1 / MOST_BOOST, MOST_BOOST))


def _nearer_limit(lower: Floats, upper: Floats) -> Floats:
    """The magnitude of the limit that is nearer to zero; zero if there is none."""
    nearer = np.minimum(np.abs(lower), np.abs(upper))
    return np.where(nearer < np.inf, nearer, 0.0)
