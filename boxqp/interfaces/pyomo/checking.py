"""Compare a translation with the model itself, at the solution.

The verifier judges the arrays, so it cannot see a fault in their making. Here Pyomo's own
operations evaluate the expressions. That costs about as much as reading them, so the check ends
when it has taken a small share of the call's time. It takes the objective, and then rows from all
of the model's indexed constraints in turn, since the rows of one rule would share a fault.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import Any

from pyomo.common.numeric_types import native_types, value
from pyomo.core.expr import numeric_expr as nodes

from boxqp.interfaces.pyomo.translation import Translation
from boxqp.linalg.types import Floats
from boxqp.result import Result, Status

_NODES_PER_SECOND = 8_000  # of the call so far: a node takes about 2 µs, so this is under 2%
_LEAST_NODES = 32  # a model of a few lines is checked whole
_AGREEMENT = 1e-9  # of the size of an expression's terms; rounding in long sums stays far below


class _TooLong(Exception):
    """An expression has more nodes than the check may still visit."""


class _Evaluator:
    """Gives an expression's value at a point, and the size of the terms that make it up."""

    def __init__(self, qp: Translation, x: Floats, allowance: float) -> None:
        self._columns, self._x, self.allowance = qp.columns, x, allowance

    def __call__(self, node: Any) -> tuple[Any, float]:
        if node.__class__ in native_types:
            return node, abs(node)
        column = self._columns(node)
        if column is not None or not node.is_expression_type():
            number = value(node) if column is None else self._x.item(column)
            return number, abs(number)
        children = node.args
        if len(children) > self.allowance:
            raise _TooLong
        self.allowance -= len(children)
        numbers, sizes = zip(*map(self, children), strict=True) if children else ((), ())
        number = node._apply_operation(numbers)
        if isinstance(node, nodes.ProductExpression):
            return number, sizes[0] * sizes[1]
        if isinstance(node, nodes.DivisionExpression):
            return number, sizes[0] / abs(numbers[1])
        if isinstance(node, nodes.PowExpression) and numbers[1] == 2:
            return number, sizes[0] * sizes[0]
        return number, max(abs(number), sum(sizes))

    def differs(self, expression: Any, shift: float, translated: float) -> bool:
        """Whether expression - shift is clearly not what the translation has."""
        try:
            number, size = self(expression)
            return abs(number - shift - translated) > _AGREEMENT * (size + abs(shift))
        except (_TooLong, RecursionError, ArithmeticError, TypeError, ValueError):
            return False  # a term that a zero weight or Expr_if switches off may be undefined


def checked_on_model(
    qp: Translation, result: Result, margins: tuple[Floats, Floats], seconds: float
) -> Result:
    """The result, or a failure if the model says otherwise. `margins` are l - Ax and u - Ax."""
    culprit = _mistranslated(qp, result, margins, seconds)
    if culprit is None:
        return result
    message = (
        f"The answer does not hold on the model: Pyomo gives '{culprit.name}' another value there"
        " than boxqp read from it. Restate it with plain sums and products, and report the fault."
    )
    unknown: Any = {"primal_residual": inf, "bound": qp.as_stated(-inf), "gap": inf}
    return replace(result, status=Status.NUMERICAL_ERROR, message=message, **unknown)


def _mistranslated(
    qp: Translation, result: Result, margins: tuple[Floats, Floats], seconds: float
) -> Any:
    allowance = max(_LEAST_NODES, _NODES_PER_SECOND * seconds)
    evaluate = _Evaluator(qp, result.x, allowance / 2)
    if qp.objective is not None and evaluate.differs(qp.objective.expr, 0.0, result.objective):
        return qp.objective
    evaluate.allowance += allowance / 2
    for i in _spread(qp.constraints, int(allowance) // 8):
        if evaluate.allowance <= 0:
            break
        evaluate.allowance -= 4  # what taking a constraint apart costs
        lower, body, upper = qp.constraints[i].to_bounded_expression(evaluate_bounds=True)
        limit, margin = (lower, margins[0][i]) if margins[1][i] == inf else (upper, margins[1][i])
        if abs(margin) < inf and evaluate.differs(body, limit, -margin):
            return qp.constraints[i]
    return None


def _spread(constraints: list[Any], most: int) -> Iterator[int]:
    """The first row of each of up to `most` indexed constraints, then rows evenly spaced."""
    firsts: set[int] = set()
    i, count = 0, len(constraints)
    while i < count and len(firsts) < most:
        firsts.add(i)
        yield i
        parent = getattr(constraints[i], "parent_component", None)  # kernel models have none
        i += 1 if parent is None else max(1, len(parent()))
    yield from (i for i in range(0, count, max(1, count // most)) if i not in firsts)
