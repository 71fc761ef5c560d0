"""Which explorers to try on an integer problem, and in what order.

Most small problems are proved by plain branch and bound before anything stronger could be set up.
So that goes first for a moment, and the stronger models are made only if it has not finished.
"""

from collections.abc import Iterator
from functools import partial
from math import inf

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.search.tree import portfolio
from boxqp.search.tree.integer.convexify import convexified, is_convex, without_fixed_terms
from boxqp.search.tree.integer.explorer import IntegerExplorer, UnboundedRelaxation
from boxqp.search.tree.integer.fixed import FixedIntegers
from boxqp.search.tree.integer.model import Model
from boxqp.search.tree.integer.perspective import perspective_form
from boxqp.search.tree.integer.products import linear_form
from boxqp.search.tree.nodes import Explorer
from boxqp.settings import Settings

PLAIN_TRIAL = 0.005
STRONG_TRIAL = 0.05
PRODUCTS_PER_VARIABLE = 3  # with more, the semidefinite bound is better while it is affordable
FEW = 20  # variables, for which a weak bound still gives a small tree


def explorers_for(
    qp: QP, fixed: FixedIntegers, settings: Settings, deadline: Deadline
) -> Iterator[Explorer]:
    """`qp` is `tightened`. Raises UnboundedRelaxation if no convex function lies below it."""
    model = without_fixed_terms(Model.of(qp))
    if is_convex(model.qp, deadline):
        yield IntegerExplorer("integer", PLAIN_TRIAL, lambda _: model, fixed)
        if qp.m and qp.P.stored:
            yield IntegerExplorer(
                "perspective", STRONG_TRIAL, partial(perspective_form, model), fixed
            )
        if qp.m:
            yield IntegerExplorer(
                "cuts", STRONG_TRIAL, lambda _: model, fixed, cuts=True, optional=True
            )
        if model.binary[qp.P.indices].sum() > max(qp.n, qp.P.stored / 2):
            yield from portfolio.explorers_for(qp, settings, deadline)
        return
    lifted = portfolio.explorers_for(qp, settings, deadline)
    if not qp.m and qp.n > FEW and (first := next(lifted, None)) is not None:
        yield first
        yield from lifted
        return
    if (convex := convexified(model, deadline)) is None:
        raise UnboundedRelaxation
    yield IntegerExplorer("integer", PLAIN_TRIAL, lambda _: convex, fixed)
    yield from lifted
    linear = partial(linear_form, model, PRODUCTS_PER_VARIABLE * qp.n + qp.n**2 // 200)
    yield IntegerExplorer("products", STRONG_TRIAL, linear, fixed, cuts=True)


def enumeration(qp: QP, fixed: FixedIntegers) -> Explorer:
    """Visits each feasible value of the integers, and solves the rest globally there."""
    model = Model.of(qp).blind()
    return IntegerExplorer("enumeration", inf, lambda _: model, fixed)
