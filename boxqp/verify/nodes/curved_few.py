"""Trace the negative curvature of a large sparse matrix to a few of its variables."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.cholesky import prepare_cholesky
from boxqp.linalg.types import Floats, Longs

SHIFT = 1e-13  # of the diagonal, so that a singular convex part can be factorized
EXCESS = 1e-6  # by which the squares are enlarged, so that the rest is clearly semidefinite


def curved_few(P: Any, most: int, deadline: Deadline) -> tuple[Any, Longs, Floats] | None:
    """A semidefinite P + V'V, at most `most` variables, and the rows V on those; or None.

    Variables are set aside until the others have a Cholesky factor. V is the negative part of the
    Schur complement. The caller allows for SHIFT times the diagonal.
    """
    diagonal, matrix = P.diagonal(), Matrix.of(P)
    convex, shift = diagonal > 0, SHIFT * np.abs(diagonal)
    if (~convex).sum() > most:
        return None
    factor = prepare_cholesky(matrix, "native", deadline)
    while not factor.factorize(matrix, deadline, shift, convex):
        convex[np.argmax(np.where(convex, factor.breakdown_direction() ** 2 * diagonal, -1))] = (
            False
        )
        if (~convex).sum() > most:
            return None
    few = np.flatnonzero(~convex)
    if not len(few):
        return P, few, np.zeros((0, 0))
    columns = P[:, few].toarray().T.copy()
    schur = columns[:, few] - np.array([factor.solve(c * convex) for c in columns]) @ columns.T
    unit = np.sqrt(np.abs(schur).max(axis=0)) + np.finfo(float).tiny
    values, vectors = np.linalg.eigh((schur + schur.T) / 2 / np.outer(unit, unit))
    wanted = values < EXCESS
    V = (vectors[:, wanted] * np.sqrt(EXCESS - values[wanted])).T * unit
    row, column = np.repeat(few, len(few)), np.tile(few, len(few))
    raised = sp.csc_array(P + sp.csc_array(((V.T @ V).ravel(), (row, column)), shape=P.shape))
    matrix = Matrix.of(raised)
    factor = prepare_cholesky(matrix, "native", deadline, uses=1)
    return (raised, few, V) if factor.factorize(matrix, deadline, shift) else None
