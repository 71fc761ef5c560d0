"""Split Pyomo expressions into a linear part and nonlinear elements, grouped by their form.

A model made by rules has many terms but few forms: `a[k] * exp(b[k])` is one form for every k.
Each form is differentiated once, and evaluated for all its elements together.

Pyomo never alters an expression once it is built. So a split holds for as long as the rows and the
named expressions have the same contents and the same variables are fixed.
"""

from dataclasses import dataclass, field
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core import expr as nodes
from pyomo.core.expr.logical_expr import BooleanExpression
from pyomo.core.expr.relational_expr import RelationalExpression

from boxqp.interfaces.pyomo.kinks import KINKS
from boxqp.interfaces.pyomo.parameters import ONE, Parameters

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
    (nodes.MaxExpression, "function"),
    (nodes.MinExpression, "function"),
    (nodes.Expr_ifExpression, "if"),
    (nodes.InequalityExpression, "compare"),
    (nodes.RangedExpression, "compare"),
    (nodes.EqualityExpression, "equal"),
)
_CONDITIONS = RelationalExpression, BooleanExpression
_STEPPED = "ceil", "floor"
_FIXED = "number", "constant"
# Pyomo builds some bodies anew at each request, such as a - b for a == b, out of these.
_REBUILT = (nodes.SumExpression, nodes.NegationExpression, nodes.ProductExpression)
_NESTING = 3  # named expressions deeper than this are likely a recurrence, which must stay shared


@dataclass(slots=True, eq=False)
class Terms:
    """Terms of one form. `columns` and `constants` hold each term's in turn.

    Weights and constants are to be multiplied by the parameters in their slots.
    """

    rows: list[int] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)
    weight_slots: list[int] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    constants: list[float] = field(default_factory=list)
    constant_slots: list[int] = field(default_factory=list)

    def add(self, row: int, weight: float, slot: int) -> None:
        self.rows.append(row)
        self.weights.append(weight)
        self.weight_slots.append(slot)


class Splitter:
    """Collects functions, one row at a time. A term stays even if its weight is zero.

    Attributes:
        kinks: For each row that has one, the name of a function in `KINKS`.
    """

    def __init__(self) -> None:
        self.rows: list[Any] = []
        self.variables: list[Any] = []
        self.parameters = Parameters()
        self.offsets, self.linear = Terms(), Terms()
        self.elements: dict[Form, Terms] = {}
        self.kinks: dict[int, str] = {}
        self._column: dict[int, int] = {}
        self._kinds: dict[type, str] = dict.fromkeys(native_types, "number")
        self._held: dict[int, Any] = {}
        self._named: dict[int, tuple[Any, Any]] = {}
        self._exponents: dict[int, int | None] = {}

    def add_row(self, expression: Any) -> None:
        row, parameters = len(self.rows), self.parameters
        self.rows.append(expression)
        pending, opened = [(expression, 1.0, ONE, 0)], set()
        while pending:
            node, weight, slot, depth = pending.pop()
            kind = self._kind(node)
            if kind == "variable":
                self.linear.add(row, weight, slot)
                self.linear.columns.append(self._column_of(node))
            elif kind in _FIXED:
                self.offsets.add(row, *parameters.times(weight, slot, node))
            elif kind == "sum" and id(node) not in opened:
                opened.add(id(node))
                pending.extend([(term, weight, slot, depth) for term in node.args])
            elif kind == "named" and depth < _NESTING:
                pending.append((self._contents(node), weight, slot, depth + 1))
            elif kind == "negate":
                pending.append((node.args[0], -weight, slot, depth))
            elif kind == "times" and self._kind(node.args[0]) in _FIXED:
                pending.append((node.args[1], *parameters.times(weight, slot, node.args[0]), depth))
            elif kind in ("times", "divide") and self._kind(node.args[1]) in _FIXED:
                scale = parameters.times if kind == "times" else parameters.over
                pending.append((node.args[0], *scale(weight, slot, node.args[1]), depth))
            else:
                self._add_element(node, row, weight, slot)

    def refresh(self, rows: list[Any]) -> bool:
        """Take the parameters' present values, and say whether this is then a split of `rows`."""
        try:
            if (
                len(rows) != len(self.rows)
                or not all(a is b or _is_same(a, b) for a, b in zip(rows, self.rows, strict=True))
                or not all(_is_same(node.arg(0), old) for node, old in self._named.values())
                or not all(node.is_fixed() for node in self._held.values())
                or any(variable.fixed for variable in self.variables)
            ):
                return False
            self.parameters.refresh()
        except (ArithmeticError, TypeError, ValueError):
            return False  # a new reading will name the component
        return all(_whole(self.parameters[slot]) == old for slot, old in self._exponents.items())

    def _kind(self, node: Any) -> str:
        kind = self._kinds.get(type(node))
        if kind is None:
            kind = self._kinds[type(node)] = _classify(node)
        if kind == "variable":
            if not node.fixed:
                return kind
        elif kind != "opaque" and (kind != "function" or node.getname() not in _STEPPED):
            return kind
        elif not node.is_fixed():
            name = node.getname()
            raise IncompatibleModelError(
                f"{name} is not a smooth function"
                if name in _STEPPED
                else f"the derivatives of {name} are not known"
            )
        self._held[id(node)] = node
        return "constant"

    def _contents(self, named: Any) -> Any:
        contents = named.arg(0)
        if contents is None:
            raise ValueError(f"expression '{named.name}' has not been set")
        self._named[id(named)] = named, contents
        return contents

    def _column_of(self, variable: Any) -> int:
        column = self._column.setdefault(id(variable), len(self.variables))
        if column == len(self.variables):
            self.variables.append(variable)
        return column

    def _add_element(self, root: Any, row: int, weight: float, slot: int) -> None:
        form: list[tuple[Any, ...]] = []
        columns: list[int] = []
        constants: list[tuple[float, int]] = []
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
            elif (kind := self._kind(node)) in _FIXED:
                instruction = "constant", len(constants)
                constants.append(self.parameters.number(node))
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
            self.offsets.add(row, *self.parameters.times(weight, slot, root))
            return
        key = tuple(form)
        terms = self.elements.get(key) or self.elements.setdefault(key, Terms())
        terms.add(row, weight, slot)
        terms.columns += columns
        for constant, constant_slot in constants:
            terms.constants.append(constant)
            terms.constant_slots.append(constant_slot)

    def _operation(self, node: Any, kind: str) -> tuple[Any, Any]:
        if kind == "named":
            return "sum", (self._contents(node),)
        if kind == "function":
            if node.getname() in KINKS and not node.is_fixed():
                self.kinks[len(self.rows) - 1] = node.getname()
            return node.getname(), node.args
        if kind == "compare":
            strict = node.strict if isinstance(node.strict, tuple) else (node.strict,)
            return ("compare", strict), node.args
        if kind == "power" and self._kind(node.args[1]) in _FIXED:
            # The general rule for a power's derivatives fails at zero.
            literal, slot = self.parameters.number(node.args[1])
            exponent = _whole(literal * self.parameters[slot])
            if slot != ONE:
                self._exponents[slot] = exponent
            if exponent is not None:
                return ("power", exponent), node.args[:1]
        return kind, node.args


def _classify(node: Any) -> str:
    if node.is_named_expression_type():
        return "named"
    # The answer stands for the whole class, and one class compares both Params and variables.
    if not (node.is_potentially_variable() or isinstance(node, _CONDITIONS)):
        return "constant"
    if node.is_variable_type():
        return "variable"
    for base, kind in _OPERATIONS:
        if isinstance(node, base):
            return kind
    return "opaque"


def _whole(number: float) -> int | None:
    return int(number) if number.is_integer() else None


def _is_same(new: Any, old: Any, depth: int = 3) -> bool:
    """Whether two expressions are one, or are built alike from the same parts near their tops."""
    if new is old:
        return True
    if type(new) is not type(old):
        return False
    if type(new) in native_types:
        return bool(new == old)
    if not (depth and isinstance(new, _REBUILT) and new.nargs() == old.nargs()):
        return False
    return all(a is b or _is_same(a, b, depth - 1) for a, b in zip(new.args, old.args, strict=True))
