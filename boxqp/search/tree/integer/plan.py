"""Which explorers to try on an integer problem, and in what order.

Most small problems are proved by plain branch and bound before anything stronger could be set up.
So that goes first for a moment, and the stronger models are made only if it has not finished.
"""

from functools import partial

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.search.tree.integer.convexify import convexified, is_convex, without_fixed_terms
from boxqp.search.tree.integer.explorer import IntegerExplorer, UnboundedRelaxation
from boxqp.search.tree.integer.fixed import FixedIntegers
from boxqp.search.tree.integer.model import Model
from boxqp.search.tree.integer.perspective import perspective_form
from boxqp.search.tree.integer.products import linear_form
from boxqp.search.tree.nodes import Explorer
from boxqp.settings import Settings

PLAIN_TRIAL = 0.005
STRONG_TRIAL = 0.1


def explorers_for(
    qp: QP, fixed: FixedIntegers, settings: Settings, deadline: Deadline
) -> list[Explorer]:
    """`qp` is `tightened`. Raises UnboundedRelaxation if no convex function lies below it."""
    model = without_fixed_terms(Model.of(qp))
    convex = model if is_convex(model.qp, deadline) else convexified(model, deadline)
    if convex is None:
        raise UnboundedRelaxation
    explorers: list[Explorer] = [IntegerExplorer("integer", PLAIN_TRIAL, lambda _: convex, fixed)]
    if qp.m and convex is model and qp.P.stored:
        strengthened = partial(perspective_form, model)
        explorers.append(IntegerExplorer("perspective", STRONG_TRIAL, strengthened, fixed))
    if convex is not model:
        explorers.append(IntegerExplorer("products", STRONG_TRIAL, partial(linear_form, model), fixed, True))
    elif qp.m:
        explorers.append(IntegerExplorer("cuts", STRONG_TRIAL, lambda _: convex, fixed, True, True))
    return explorers
