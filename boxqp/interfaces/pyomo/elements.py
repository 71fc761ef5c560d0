"""Split Pyomo expressions into a linear part and nonlinear elements, grouped by their form.

A model made by rules has many terms but few forms: `a[k] * exp(b[k])` is one form for every k.
Each form is differentiated once, and evaluated for all its elements together.
"""

from dataclasses import dataclass, field
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core import expr as nodes

# A form is a sequence of instructions: an operation, then the earlier instructions that it takes.
# "variable" and "constant" take a position in the element's own lists instead.
Form = tuple[tuple[Any, ...], ...]

_OPERATIONS = (
    (nodes.SumExpression, "sum"),
    (nodes.ProductExpression, "times"),
    (nodes.DivisionExpression, "divide"),
    (nodes.NegationExpression, "negate"),
    (nodes.PowExpression, "power"),
    (nodes.UnaryFunctionExpression, "function"),
    (nodes.Expr_ifExpression, "if"),
    (nodes.InequalityExpression, "compare"),
    (nodes.RangedExpression, "compare"),
    (nodes.EqualityExpression, "equal"),
)
_STEPPED = "ceil", "floor"
_NESTING = 3  # named expressions deeper than this are likely a recurrence, which must stay shared


@dataclass(slots=True, eq=False)
class Terms:
    """Terms of one form. `columns` and `constants` hold each term's in turn."""

    rows: list[int] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    constants: list[float] = field(default_factory=list)


class Splitter:
    """Collects functions, one row at a time."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.offsets: list[float] = []
        self.linear = Terms()
        self.elements: dict[Form, Terms] = {}
        self._column: dict[int, int] = {}
        self._kinds: dict[type, str] = dict.fromkeys(native_types, "number")

    def add_row(self, expression: Any, weight: float = 1.0) -> None:
        row, offset, linear = len(self.offsets), 0.0, self.linear
        pending, opened = [(expression, weight, 0)], set()
        while pending:
            node, weight, depth = pending.pop()
            kind = self._kind(node)
            if weight == 0:
                continue
            if kind in ("number", "constant"):
                offset += weight * _number(node)
            elif kind == "variable":
                linear.rows.append(row)
                linear.weights.append(weight)
                linear.columns.append(self._column_of(node))
            elif kind == "sum" and id(node) not in opened:
                opened.add(id(node))
                pending.extend([(term, weight, depth) for term in node.args])
            elif kind == "named" and depth < _NESTING:
                pending.append((node.expr, weight, depth + 1))
            elif (multiple := self._as_multiple(node, kind)) is not None:
                pending.append((multiple[0], weight * multiple[1], depth))
            else:
                offset += self._add_element(node, weight, row)
        self.offsets.append(offset)

    def _kind(self, node: Any) -> str:
        kind = self._kinds.get(type(node))
        if kind is None:
            kind = self._kinds[type(node)] = _classify(node)
        return "constant" if kind == "variable" and node.fixed else kind

    def _column_of(self, variable: Any) -> int:
        column = self._column.setdefault(id(variable), len(self.variables))
        if column == len(self.variables):
            self.variables.append(variable)
        return column

    def _as_multiple(self, node: Any, kind: str) -> tuple[Any, float] | None:
        if kind == "negate":
            return node.args[0], -1.0
        if kind in ("times", "divide"):
            left, right = node.args
            if self._kind(right) in ("number", "constant"):
                return left, _number(right) if kind == "times" else 1 / _number(right)
            if kind == "times" and self._kind(left) in ("number", "constant"):
                return right, _number(left)
        return None

    def _add_element(self, root: Any, weight: float, row: int) -> float:
        """Record a term; or give its value, if all its variables are fixed."""
        form: list[tuple[Any, ...]] = []
        columns: list[int] = []
        constants: list[float] = []
        known: dict[int, int] = {}
        results: list[int] = []
        # Without recursion, since a recurrence nests deeper than Python's stack.
        pending: list[tuple[Any, Any]] = [(root, None)]
        while pending:
            node, operation = pending.pop()
            if operation is not None:
                name, count = operation
                instruction = (name, *results[len(results) - count :])
                del results[len(results) - count :]
            elif (kind := self._kind(node)) in ("number", "constant"):
                instruction = "constant", len(constants)
                constants.append(_number(node))
            elif id(node) in known:
                results.append(known[id(node)])
                continue
            elif kind == "variable":
                instruction = "variable", len(columns)
                columns.append(self._column_of(node))
            else:
                name, arguments = self._operation(node, kind)
                pending.append((node, (name, len(arguments))))
                pending.extend([(argument, None) for argument in reversed(arguments)])
                continue
            known[id(node)] = len(form)
            results.append(len(form))
            form.append(instruction)
        if not columns:
            return weight * _number(root)
        key = tuple(form)
        if stepped := [step[0] for step in key if step[0] in _STEPPED]:
            raise IncompatibleModelError(f"{stepped[0]} is not a smooth function")
        terms = self.elements.get(key) or self.elements.setdefault(key, Terms())
        terms.rows.append(row)
        terms.weights.append(weight)
        terms.columns += columns
        terms.constants += constants
        return 0.0

    def _operation(self, node: Any, kind: str) -> tuple[Any, Any]:
        if kind == "named":
            return "sum", (node.expr,)
        if kind == "function":
            return node.getname(), node.args
        if kind == "compare":
            strict = node.strict if isinstance(node.strict, tuple) else (node.strict,)
            return ("compare", strict), node.args
        if kind == "power" and self._kind(node.args[1]) in ("number", "constant"):
            # The general rule for a power's derivatives fails at zero.
            exponent = _number(node.args[1])
            if exponent.is_integer():
                return ("power", int(exponent)), node.args[:1]
        return kind, node.args


def _classify(node: Any) -> str:
    if node.is_named_expression_type():
        return "named"
    if not node.is_potentially_variable():
        return "constant"
    if node.is_variable_type():
        return "variable"
    for base, kind in _OPERATIONS:
        if isinstance(node, base):
            return kind
    raise IncompatibleModelError(f"the derivatives of {node.getname()} are not known")


def _number(node: Any) -> float:
    return float(node if type(node) in native_types else nodes.value(node))
