"""Replace `abs`, `max` and `min` by a variable and smooth rows, wherever that is exact.

If the model would always like max(a, b) lower, then t with a <= t and b <= t can stand for it: no
solution is lost, and lowering t to the maximum spoils none. `abs(a)` is max(a, -a), and `min` is
the mirror image. A *pressure* of 1 says that the model would like an expression lower, -1 higher.
"""

from math import isfinite
from typing import Any

from pyomo.common.numeric_types import native_types, value
from pyomo.core import expr as nodes
from pyomo.core.base import Var

KINKS = "abs", "max", "min"
_RISING = "asinh", "atan", "exp", "log", "log10", "sinh", "sqrt", "tanh"
_DEEPEST = 100  # a recurrence nests deeper than Python's stack


class Epigraphs:
    """Collects the new variables, and the new rows, each of which must be at most zero."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.rows: list[Any] = []
        self._done: dict[tuple[int, int], tuple[Any, Any]] = {}

    def rewrite(self, node: Any, pressure: int, depth: int = 0) -> Any:
        if not pressure or _is_number(node) or node.is_variable_type() or depth > _DEEPEST:
            return node
        key = id(node), pressure
        if key not in self._done:
            self._done[key] = node, self._rewritten(node, pressure, depth + 1)
        return self._done[key][1]

    def _rewritten(self, node: Any, pressure: int, depth: int) -> Any:
        if node.is_named_expression_type():
            inner = self.rewrite(node.arg(0), pressure, depth)
            return node if inner is node.arg(0) else inner
        name = node.getname()
        if name in KINKS and pressure == (-1 if name == "min" else 1) and not node.is_fixed():
            return self._stand_in(node, pressure, depth)
        pairs = zip(node.args, _directions(node), strict=True)
        arguments = [self.rewrite(argument, pressure * sign, depth) for argument, sign in pairs]
        if all(new is old for new, old in zip(arguments, node.args, strict=True)):
            return node
        return node.create_node_with_local_data(type(node.args)(arguments))

    def _stand_in(self, node: Any, pressure: int, depth: int) -> Any:
        if node.getname() == "abs":
            pieces = [node.args[0], -node.args[0]]
        else:
            pieces = [self.rewrite(piece, pressure, depth) for piece in node.args]
        variable = Var(initialize=_start(node), name=f"{node.getname()}(...)")
        variable.construct()
        self.variables.append(variable)
        self.rows += [pressure * (piece - variable) for piece in pieces]
        return variable


def _directions(node: Any) -> list[int]:
    """For each argument, 1 if the node rises with it, -1 if it falls, and otherwise 0."""
    arguments, name = node.args, node.getname()
    if isinstance(node, nodes.SumExpression | nodes.MaxExpression | nodes.MinExpression):
        return [1] * len(arguments)
    if isinstance(node, nodes.NegationExpression):
        return [-1]
    if isinstance(node, nodes.ProductExpression):
        return [_sign(arguments[1]), _sign(arguments[0])]
    if isinstance(node, nodes.DivisionExpression):
        return [_sign(arguments[1]), 0]
    if isinstance(node, nodes.PowExpression) and _sign(arguments[1]) > 0:
        base, exponent = arguments
        is_smooth = isinstance(base, nodes.AbsExpression) and value(exponent) > 1
        return [int(_is_nonnegative(base) and not is_smooth), 0]
    is_rising = isinstance(node, nodes.UnaryFunctionExpression) and name in _RISING
    return [int(is_rising)] * len(arguments)


def _is_number(node: Any) -> bool:
    if type(node) in native_types or not node.is_potentially_variable():
        return True
    return bool(node.is_variable_type() and node.fixed)


def _sign(node: Any) -> int:
    """Of a factor without free variables, else zero. A factor of zero may as well be positive."""
    if not (_is_number(node) or node.is_fixed()):
        return 0
    return 1 if value(node) >= 0 else -1


def _is_nonnegative(node: Any) -> bool:
    if _is_number(node):
        return _sign(node) > 0
    if node.is_named_expression_type() or isinstance(
        node, nodes.SumExpression | nodes.ProductExpression
    ):
        return all(map(_is_nonnegative, node.args))
    if isinstance(node, nodes.MaxExpression):
        return any(map(_is_nonnegative, node.args))
    return isinstance(node, nodes.AbsExpression)


def _start(node: Any) -> float:
    start = value(node, exception=False)
    return float(start) if isinstance(start, int | float) and isfinite(start) else 1.0
