"""Which relaxations a problem's structure calls for, and in what order they are tried.

Each has a trial, in nominal seconds, before the next is set up. Measured bounds then decide.
"""

from collections.abc import Iterator

import numpy as np

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.search.tree.faces import FaceExplorer
from boxqp.search.tree.lifted.explorer import LiftedExplorer
from boxqp.search.tree.nodes import Explorer
from boxqp.search.tree.parts import PartsExplorer, independent_parts
from boxqp.search.tree.polish import quiet
from boxqp.search.tree.secant.explorer import SecantExplorer
from boxqp.search.tree.secant.totals import TotalsExplorer
from boxqp.search.tree.supports import SupportExplorer
from boxqp.search.tree.vertices import EliminationExplorer, EnumerationExplorer
from boxqp.settings import Settings
from boxqp.verify.nodes._tightening import Tightener
from boxqp.verify.nodes.elimination import plan_elimination
from boxqp.verify.nodes.simplex import as_simplex
from boxqp.verify.nodes.vertices import as_vertices

MOST_DENSE = 1200  # variables; an eigendecomposition then takes about 0.2 s, without a pause
FEW_VARIABLES, FEW_ROWS = 12, 24
SHORT_TRIAL, LONG_TRIAL = 0.002, 0.3
LIFTED_TRIAL = 0.05
SHALLOW = 4  # times what the variables can gain, in their weights; a cut has 1
QUICK_ENTRIES = 2**21  # in the tables of an elimination, which then beats a semidefinite root


def explorers_for(qp: QP, settings: Settings, deadline: Deadline) -> Iterator[Explorer]:
    """For a problem without soft rows. Integer variables are allowed; infinite bounds give none."""
    lb, ub = qp.lb.copy(), qp.ub.copy()
    if not np.isfinite(ub - lb).all():
        return
    if qp.n <= MOST_DENSE and (simplex := as_simplex(qp)) is not None:
        yield SupportExplorer(simplex)
    elif Tightener(qp).tighten(lb, ub):
        qp = qp.replace(lb=lb, ub=ub)
    yield from _for_vertices(qp, deadline)
    if (qp.integer is None or not qp.m) and (parts := independent_parts(qp)):
        yield PartsExplorer(qp, parts, settings, explorers_for)
    is_continuous, can_lift = qp.integer is None, _can_lift(qp)
    secant_first = not can_lift or _suits_secants(qp)
    if is_continuous and secant_first:
        yield (secants := SecantExplorer(qp, LONG_TRIAL))
        yield TotalsExplorer(secants)
    if can_lift:
        yield LiftedExplorer(qp, int(settings.seed), LIFTED_TRIAL)
    if is_continuous and has_few_faces(qp):
        yield FaceExplorer(qp, quiet(settings))
    if is_continuous and not secant_first:
        yield SecantExplorer(qp, SHORT_TRIAL)


def has_few_faces(qp: QP) -> bool:
    return qp.n <= FEW_VARIABLES and qp.m <= FEW_ROWS


def _for_vertices(qp: QP, deadline: Deadline) -> Iterator[Explorer]:
    if (vertices := as_vertices(qp)) is None:
        return
    size = len(vertices.costs)
    if size <= 2 * FEW_VARIABLES:
        yield EnumerationExplorer(vertices, LONG_TRIAL)
    elif (plan := plan_elimination(vertices, deadline)) is not None:
        if plan.entries <= max(QUICK_ENTRIES, size**3):
            yield EliminationExplorer(vertices, plan)
    elif size <= MOST_DENSE and (vertices.weights >= 0).all():
        # Where no two variables help each other, few can be set at once, and the tree is shallow.
        is_shallow = vertices.weights.sum() > -SHALLOW * vertices.costs.clip(max=0).sum()
        if is_shallow:
            yield EnumerationExplorer(vertices, LONG_TRIAL)


def _can_lift(qp: QP) -> bool:
    return qp.n <= MOST_DENSE and qp.n * qp.m <= 4 * MOST_DENSE**2


def _suits_secants(qp: QP) -> bool:
    """Whether the problem is tiny, or each variable is coupled to one other at the most."""
    entries = np.count_nonzero(qp.P.data) - np.count_nonzero(qp.P.diagonal())
    return qp.n <= FEW_VARIABLES // 2 or int(entries) <= qp.n
