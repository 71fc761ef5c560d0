"""Expand Pyomo expressions into polynomials of degree two.

Pyomo's own walker multiplies out a product of sums term by term. Here the factors are kept and
multiplied as sparse matrices, and nodes are added straight into the sum that holds them. Rare
kinds of node are still left to Pyomo's walker.
"""

from collections.abc import Callable
from textwrap import shorten
from typing import Any

from pyomo.common.errors import DeveloperError
from pyomo.common.numeric_types import native_types, value
from pyomo.core.expr import is_fixed
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn.quadratic import QuadraticRepnVisitor
from pyomo.repn.util import ExprType, OrderedVarRecorder

from boxqp.interfaces.pyomo.polynomials import Polynomial

_MONOMIAL = nodes.MonomialTermExpression


class NotQuadratic(Exception):
    """An expression is not a polynomial of degree two or less. Its argument is the culprit."""

    def describe(self) -> str:
        # Printing repeats a shared part at each use, which for a recurrence would never end.
        pending = [self.args[0]]
        for _ in range(500):
            pending.extend(getattr(pending.pop(), "args", None) or ())
            if not pending:
                return shorten(str(self), 200)
        return "a long nonlinear expression"


class _Walker(QuadraticRepnVisitor):
    """Pyomo's walker, kept from the conditions of `Expr_if`.

    It fails on one that compares only Params, and then takes every comparison for a constant.
    """

    def beforeChild(self, node: Any, child: Any, child_idx: int) -> Any:
        if child_idx or not isinstance(node, nodes.Expr_ifExpression):
            return super().beforeChild(node, child, child_idx)
        if not is_fixed(child):
            raise NotQuadratic(node)
        return False, (ExprType.CONSTANT, value(child))


class Expander:
    """Expands the expressions of one model, with its Params and fixed variables as they are now.

    Attributes:
        variables: The free variables met so far, by number. One whose coefficients are all zero
            is among them, so that every expression can be evaluated after the solve.
        numbers: The number of each, by its `id`.
    """

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.numbers: dict[int, int] = {}
        self._named: dict[int, Polynomial] = {}
        self._named_uses: dict[int, Any] = {}
        self._walker = _Walker({}, var_recorder=OrderedVarRecorder({}, {}, None))
        self._adders: dict[type, Callable[[Any, float, Polynomial], None]] = {
            _MONOMIAL: self._add_monomial,
            nodes.LinearExpression: self._add_sum,
            nodes.SumExpression: self._add_sum,
            nodes.NegationExpression: self._add_negation,
            nodes.ProductExpression: self._add_product,
            nodes.DivisionExpression: self._add_quotient,
            nodes.PowExpression: self._add_power,
        }

    def expand(self, expression: Any) -> Polynomial:
        try:
            return self._expand(expression)
        except RecursionError:
            total = Polynomial()
            self._add_other(expression, 1.0, total)
            return total

    def _expand(self, node: Any) -> Polynomial:
        total = Polynomial()
        self._add(node, 1.0, total)
        return total

    def _add(self, node: Any, weight: float, total: Polynomial) -> None:
        (self._adders.get(node.__class__) or self._choose_adder(node))(node, weight, total)

    def _choose_adder(self, node: Any) -> Callable[[Any, float, Polynomial], None]:
        if node.__class__ in native_types or not hasattr(node, "is_potentially_variable"):
            adder = self._add_constant
        elif node.is_named_expression_type():
            adder = self._add_named
        elif node.is_variable_type():
            adder = self._add_variable
        else:
            adder = self._add_other if node.is_potentially_variable() else self._add_constant
        self._adders[node.__class__] = adder
        return adder

    def _add_constant(self, node: Any, weight: float, total: Polynomial) -> None:
        total.constant += weight * float(value(node))

    def _add_variable(self, node: Any, weight: float, total: Polynomial) -> None:
        j = self.numbers.get(id(node))
        if j is None:
            if node.fixed:
                if node.value is None:
                    raise ValueError(f"variable '{node.name}' is fixed but has no value")
                total.constant += weight * float(node.value)
                return
            j = self._number(node)
        total.linear[j] = total.linear.get(j, 0.0) + weight

    def _add_monomial(self, node: Any, weight: float, total: Polynomial) -> None:
        coefficient, variable = node.args
        self._add_variable(variable, weight * float(value(coefficient)), total)

    def _add_sum(self, node: Any, weight: float, total: Polynomial) -> None:
        # Most of a model's nodes pass through this loop, so its common cases make no calls.
        number, linear, adders = self.numbers.get, total.linear, self._adders
        for term in node.args:
            factor = weight
            if term.__class__ is _MONOMIAL:
                coefficient, term = term.args
                if coefficient.__class__ not in native_types:
                    coefficient = value(coefficient)
                factor *= float(coefficient)
            j = number(id(term))
            if j is None:
                (adders.get(term.__class__) or self._choose_adder(term))(term, factor, total)
            elif j in linear:
                linear[j] += factor
            else:
                linear[j] = factor

    def _add_negation(self, node: Any, weight: float, total: Polynomial) -> None:
        self._add(node.args[0], -weight, total)

    def _add_product(self, node: Any, weight: float, total: Polynomial) -> None:
        first, second = node.args
        j = self.numbers.get(id(second))
        if j is not None:
            coefficient, variable = first.args if first.__class__ is _MONOMIAL else (1.0, first)
            i = self.numbers.get(id(variable))
            if i is not None:
                total.pairs.append((weight * float(value(coefficient)), i, j))
                return
        left = self._expand(first)
        if left.degree() == 0:
            self._add(second, weight * left.constant, total)
            return
        right = self._expand(second)
        if right.degree() == 0:
            total.add(weight * right.constant, left)
        elif left.degree() == right.degree() == 1:
            total.products.append((weight, left, right))
        else:
            self._add_other(node, weight, total)

    def _add_quotient(self, node: Any, weight: float, total: Polynomial) -> None:
        numerator, denominator = node.args
        divisor = self._expand(denominator)
        if divisor.degree() == 0:
            self._add(numerator, weight / divisor.constant, total)
        else:
            self._add_other(node, weight, total)

    def _add_power(self, node: Any, weight: float, total: Polynomial) -> None:
        base, exponent = node.args
        if exponent.__class__ in native_types and exponent == 2:
            factor = self._expand(base)
            if factor.degree() == 1:
                total.products.append((weight, factor, factor))
                return
            if factor.degree() == 0:
                total.constant += weight * factor.constant * factor.constant
                return
        self._add_other(node, weight, total)

    def _add_named(self, node: Any, weight: float, total: Polynomial) -> None:
        # Named expressions may refer to each other many times over, so each is expanded once.
        known = self._named.get(id(node))
        if known is None:
            if node.expr is None:
                raise ValueError(f"expression '{node.name}' has not been set")
            try:
                known = self._named[id(node)] = self._expand(node.expr)
            except NotQuadratic:
                if weight:
                    raise
                self._add_other(node, weight, total)  # it is switched off by its weight
                return
        total.add(weight, known)

    def _add_other(self, node: Any, weight: float, total: Polynomial) -> None:
        for variable in identify_variables(node, False, named_expression_cache=self._named_uses):
            self._number(variable)
        if weight == 0:
            return
        try:
            found, numbers = self._walker.walk_expression(node), self.numbers
        except DeveloperError:  # a kind of node that it does not know, such as max
            raise NotQuadratic(node) from None
        if found.nonlinear is not None:
            raise NotQuadratic(found.nonlinear)
        total.constant += weight * float(found.constant)
        for key, coefficient in found.linear.items():
            j = numbers[key]
            total.linear[j] = total.linear.get(j, 0.0) + weight * float(coefficient)
        for (first, second), coefficient in (found.quadratic or {}).items():
            if coefficient:
                total.pairs.append((weight * float(coefficient), numbers[first], numbers[second]))

    def _number(self, variable: Any) -> int:
        j = self.numbers.setdefault(id(variable), len(self.variables))
        if j == len(self.variables):
            self.variables.append(variable)
        return j
