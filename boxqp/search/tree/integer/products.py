"""The linear form of products with a binary, which suits a sparse objective.

With w the binary moved to {0, 1} and L <= x <= U, the product v = w x is the largest of L w and
x - U (1 - w), and the least of U w and x - L (1 - w). The objective presses v against one pair.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.search.tree.integer.convexify import as_matrix, convexified, is_convex
from boxqp.search.tree.integer.model import Model


def linear_form(model: Model, most: int, deadline: Deadline) -> Model | None:
    """None unless there are 1 to `most` such products, and the rest can be made convex."""
    qp, binary, n = model.qp, model.binary, model.qp.n
    P, bounded = sp.triu(qp.P.to_sparse(), 1, "coo"), np.isfinite(qp.ub - qp.lb)
    taken = (binary[P.row] | binary[P.col]) & bounded[P.row] & bounded[P.col]
    if not 0 < (count := int(taken.sum())) <= most:
        return None
    first, second, cost = P.row[taken], P.col[taken], P.data[taken]
    z, x = np.where(binary[first], first, second), np.where(binary[first], second, first)
    size = (n + count, n + count)
    kept = sp.coo_array((P.data[~taken], (P.row[~taken], P.col[~taken])), shape=size)
    squares = np.where(binary, qp.P.diagonal(), 0.0)  # which are linear at a binary's two values
    kept = kept + kept.T + sp.diags_array(np.append(qp.P.diagonal() - squares, np.zeros(count)))
    off, L, U = qp.lb[z], qp.lb[x], qp.ub[x]
    low, high = np.where(binary, qp.lb, 0.0), np.where(binary, qp.ub, 0.0)
    q = qp.q + squares * (low + high) / 2 + np.bincount(x, cost * off, n)

    near, far = np.where(cost > 0, L, U), np.where(cost > 0, U, L)
    v, each, ones = n + np.arange(count), np.arange(count), np.ones(count)
    values = np.concatenate([ones, -near, ones, -ones, -far])
    places = np.concatenate([each, each, *[count + each] * 3]), np.concatenate([v, z, v, x, z])
    needed = np.append(near != 0, ones > 0)  # the others are bounds
    rows = sp.csr_array((values, places), shape=(2 * count, n + count))[np.flatnonzero(needed)]
    limit = np.append(-near * off, -far * (1 + off))[needed]
    below = np.tile(cost > 0, 2)[needed]
    A = sp.vstack([sp.hstack([qp.A.to_sparse(), sp.csc_array((qp.m, count))]), rows])
    linear = QP(
        as_matrix(kept),
        np.append(q, cost),
        as_matrix(A),
        np.append(qp.l, np.where(below, limit, -np.inf)),
        np.append(qp.u, np.where(below, np.inf, limit)),
        np.append(qp.lb, np.minimum(L, 0.0)),
        np.append(qp.ub, np.maximum(U, 0.0)),
        qp.r - (squares * low) @ high / 2,
        integer=np.append(model.integer, np.zeros(count, bool)),
    )
    model = replace(model, qp=linear, shift=np.zeros(linear.n))
    return model if is_convex(linear, deadline) else convexified(model, deadline)
