"""Which relaxations a problem's structure calls for, and in what order they are tried."""

from collections.abc import Iterator

import numpy as np

from boxqp._qp import QP
from boxqp.search.tree.faces import FaceExplorer
from boxqp.search.tree.lifted.explorer import LiftedExplorer
from boxqp.search.tree.nodes import Explorer
from boxqp.search.tree.polish import quiet
from boxqp.settings import Settings

MOST_LIFTED = 1200  # free variables; a bound then takes an eigendecomposition of about 0.2 s
FEW_VARIABLES, FEW_ROWS = 12, 24


def explorers_for(qp: QP, settings: Settings) -> Iterator[Explorer]:
    """For a problem with finite bounds and no soft rows. Integer variables are allowed."""
    if not np.isfinite(qp.ub - qp.lb).all():
        return
    if qp.n <= MOST_LIFTED:
        yield LiftedExplorer(qp, int(settings.seed), 0.03)
    if qp.integer is None and has_few_faces(qp):
        yield FaceExplorer(qp, quiet(settings))


def has_few_faces(qp: QP) -> bool:
    return qp.n <= FEW_VARIABLES and qp.m <= FEW_ROWS
