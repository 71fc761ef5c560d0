"""Which explorers to try on an integer problem, and in what order.

Most small problems are proved by plain branch and bound before anything stronger could be set up.
So that goes first for a moment, and the stronger models are made only if it has not finished.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.search.tree import portfolio
from boxqp.search.tree.integer.convexify import (
    convexified,
    is_convex,
    without_binary_squares,
    without_fixed_terms,
)
from boxqp.search.tree.integer.explorer import Cuts, IntegerExplorer, UnboundedRelaxation
from boxqp.search.tree.integer.fixed import FixedIntegers
from boxqp.search.tree.integer.model import Model
from boxqp.search.tree.integer.perspective import perspective_form
from boxqp.search.tree.integer.pieces import piecewise_form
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
    lifted = portfolio.explorers_for(qp, settings, deadline)
    if is_convex(model.qp, deadline):
        yield from _for_convex(without_binary_squares(model), fixed, deadline)
        if model.binary[model.qp.P.indices].sum() > max(qp.n, qp.P.stored / 2):
            yield from lifted
        return
    if not qp.m and qp.n > FEW and (first := next(lifted, None)) is not None:
        yield first
        yield from lifted
        return
    if (convex := convexified(model, deadline)) is None:
        raise UnboundedRelaxation
    yield IntegerExplorer("integer", PLAIN_TRIAL, convex, fixed)
    yield from lifted
    linear = linear_form(model, PRODUCTS_PER_VARIABLE * qp.n + qp.n**2 // 200, deadline)
    if linear is not None:
        yield IntegerExplorer("products", STRONG_TRIAL, linear, fixed, Cuts.IF_USEFUL)


def _for_convex(model: Model, fixed: FixedIntegers, deadline: Deadline) -> Iterator[Explorer]:
    plain = IntegerExplorer("integer", PLAIN_TRIAL, model, fixed)
    yield plain
    model, name = replace(model, start=plain.root_sides), "cuts"
    if model.qp.P.stored:
        for title, form in ("perspective", perspective_form), ("pieces", piecewise_form):
            if (stronger := form(model, fixed, deadline)) is not None:
                model, name = stronger, title
    if name != "cuts":
        yield IntegerExplorer(name, STRONG_TRIAL, model, fixed, Cuts.IF_USEFUL)
    elif model.qp.m:
        yield IntegerExplorer(name, STRONG_TRIAL, model, fixed, Cuts.OR_WITHDRAW)


def enumeration(qp: QP, fixed: FixedIntegers) -> Explorer:
    """Visits each feasible value of the integers, and solves the rest globally there."""
    return IntegerExplorer("leaves", inf, Model.of(qp).blind(), fixed)
