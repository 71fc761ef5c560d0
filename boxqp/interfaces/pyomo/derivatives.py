"""Evaluate a sum of elements and its derivatives, which CasADi derives for each form."""

import operator
from functools import lru_cache, reduce
from itertools import pairwise
from typing import Any

import casadi
import numpy as np

from boxqp.core.nonlinear.matrices import Pattern
from boxqp.core.nonlinear.program import Slopes
from boxqp.interfaces.pyomo.elements import Form, Splitter, Terms
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags, Floats

_OPERATIONS: dict[str, Any] = {
    "sum": lambda *terms: reduce(operator.add, terms, casadi.SX(0)),
    "times": operator.mul,
    "divide": operator.truediv,
    "negate": operator.neg,
    "power": operator.pow,
    "equal": operator.eq,
    "if": casadi.if_else,
    "abs": casadi.fabs,
    "max": lambda *terms: reduce(casadi.fmax, terms),
    "min": lambda *terms: reduce(casadi.fmin, terms),
}
_TRANSCENDENTAL = "cos", "exp", "log", "sin", "tan", "tanh"
# A call into CasADi costs more than a short form does, so many elements of one go in batches.
_BATCH, _MANY, _SHORT = 32, 256, 50
_CROWDED = 50  # second derivatives for each variable of a form; no short form has so many


class ElementFunctions:
    """The `Functions` of a program whose row 0 is the objective. `position` renumbers columns.

    `load` gives them their coefficients.
    """

    def __init__(self, split: Splitter, position: Any) -> None:
        n, height, linear = len(position), len(split.rows), split.linear
        self._height = height
        self._offsets, self._linear = _Weighted(split.offsets), _Weighted(linear)
        self._groups = [_Group(form, terms, position) for form, terms in split.elements.items()]
        self._term_rows = np.concatenate(
            [terms.rows for terms in (self._offsets, self._linear, *self._groups)]
        )
        rows, self._columns = self._linear.rows, position[linear.columns]
        columns = self._columns
        rows = np.concatenate([rows, *(g.rows.repeat(g.columns.shape[1]) for g in self._groups)])
        columns = np.concatenate([columns, *(g.columns.ravel() for g in self._groups)])
        self._in_gradient = rows == 0
        self._gradient_columns = columns[rows == 0]
        self._jacobian = Pattern(rows[rows > 0] - 1, columns[rows > 0], (height - 1, n))
        self.nonzeros = self._jacobian.size
        pairs = np.hstack([np.zeros((2, 0), int), *(group.pairs() for group in self._groups)])
        self._hessian = Pattern(pairs[0], pairs[1], (n, n), mirror=True)

    def load(self, parameters: Floats, sense: int) -> None:
        """Take these values of the parameters, and multiply the objective by `sense`."""
        signs = np.r_[sense, np.ones(self._height - 1)]
        with np.errstate(all="ignore"):
            for terms in self._offsets, self._linear, *self._groups:
                terms.load(parameters, signs)

    def linear_rows(self) -> Flags:
        linear = np.ones(self._height, dtype=bool)
        for group in self._groups:
            linear[group.rows[group.weights != 0]] = False
        return linear[1:]

    def is_transcendental(self) -> bool:
        """Whether a term has a function such as sin or exp that no parameter switches off."""
        return any(group.is_transcendental() for group in self._groups)

    def values(self, x: Floats) -> tuple[float, Floats]:
        with np.errstate(all="ignore"):
            terms = [self._offsets.weights, self._linear.weights * x[self._columns]]
            terms += [group.evaluate(0, x) for group in self._groups]
        values = np.bincount(self._term_rows, np.concatenate(terms), self._height).astype(float)
        return float(values[0]), values[1:]

    def derivatives(self, x: Floats, units: Floats, precise: bool) -> Slopes:
        with np.errstate(all="ignore"):
            parts = [group.evaluate(1, x) for group in self._groups]
        slopes = np.concatenate([self._linear.weights, *parts])
        gradient = np.bincount(self._gradient_columns, slopes[self._in_gradient], len(x))
        return Slopes(gradient.astype(float), self._jacobian.fill(slopes[~self._in_gradient]))

    def hessian(self, x: Floats, weight: float, y: Floats) -> Matrix:
        factors = np.concatenate([[weight], y])
        with np.errstate(all="ignore"):
            parts = [group.evaluate(2, x, factors[group.rows]) for group in self._groups]
        return self._hessian.fill(np.concatenate([np.zeros(0), *parts]))


class _Weighted:
    """Terms, each with its row and its weight."""

    def __init__(self, terms: Terms) -> None:
        self.rows = np.array(terms.rows, dtype=int)
        self._weight_parts = np.array(terms.weights), np.array(terms.weight_slots, dtype=int)

    def load(self, parameters: Floats, signs: Floats) -> None:
        literals, slots = self._weight_parts
        self.weights = literals * parameters[slots] * signs[self.rows]


class _Group(_Weighted):
    """All the elements of one form."""

    def __init__(self, form: Form, terms: Terms, position: Any) -> None:
        super().__init__(terms)
        count = len(terms.rows)
        self.columns = position[terms.columns].reshape(count, -1)
        self._constant_parts = np.array(terms.constants), np.array(terms.constant_slots, dtype=int)
        self._operations = {instruction[0] for instruction in form}
        functions, self._triangle = _differentiate(form)
        batch = _BATCH if count >= _MANY and len(form) <= _SHORT else 1
        if batch > 1:
            functions = [function.map(batch).expand() for function in functions]
        calls = -(-count // batch)
        width = self.columns.shape[1] + len(terms.constants) // count
        self._inputs = np.zeros((calls * batch, width))
        self._calls = [_Call(function.map(calls), self._inputs, count) for function in functions]

    def load(self, parameters: Floats, signs: Floats) -> None:
        super().load(parameters, signs)
        literals, slots = self._constant_parts
        count, width = self.columns.shape
        self._inputs[:count, width:] = (literals * parameters[slots]).reshape(count, -1)

    def is_transcendental(self) -> bool:
        if self._operations.isdisjoint(_TRANSCENDENTAL) or "if" in self._operations:
            return False
        count, width = self.columns.shape
        return bool((self._inputs[:count, width:].all(axis=1) & (self.weights != 0)).any())

    def pairs(self) -> Any:
        """The coordinates of the second derivatives, of which each symmetric pair has one."""
        return np.array([self.columns[:, local].ravel() for local in self._triangle])

    def evaluate(self, order: int, x: Floats, factors: Floats | None = None) -> Floats:
        """The weighted derivatives of this order, element after element."""
        count, width = self.columns.shape
        self._inputs[:count, :width] = x[self.columns]
        call, weights = (
            self._calls[order],
            self.weights if factors is None else self.weights * factors,
        )
        call.run()
        weighted = weights[:, None] * call.outputs
        if np.count_nonzero(weights) < count:
            weighted[weights == 0] = 0.0  # even where the element is undefined
        return weighted.ravel()


class _Call:
    """A function that reads and writes fixed arrays: binding them costs more than running it."""

    def __init__(self, function: Any, inputs: Floats, count: int) -> None:
        outputs = np.zeros(function.nnz_out(0))
        self.outputs = outputs.reshape(len(inputs), -1)[:count]
        self._function, (self._buffer, run) = function, function.buffer()
        self.run = run if outputs.size else lambda: None
        if outputs.size:
            self._buffer.set_arg(0, inputs.ravel().data)
            self._buffer.set_res(0, outputs.data)


@lru_cache(maxsize=256)
def _differentiate(form: Form) -> tuple[list[Any], list[Any]]:
    """Functions for the value, the gradient and a triangle of the Hessian; and its coordinates."""
    symbols, function = _build(form)
    x = casadi.vertcat(*symbols["variable"])
    inputs = casadi.vertcat(x, *symbols["constant"])
    gradient = casadi.gradient(function, x)
    pattern = casadi.jacobian_sparsity(gradient, x)
    if pattern.nnz() > _CROWDED * x.numel():
        arguments = casadi.MX.sym("inputs", inputs.numel())
        triangle = casadi.tril(pattern)
        second = casadi.project(_hessian_by_products(gradient, x, inputs, arguments), triangle)
    else:
        arguments, second = inputs, casadi.tril(casadi.hessian(function, x)[0])
        triangle = second.sparsity()
    outputs = (inputs, function), (inputs, gradient), (arguments, casadi.vec(second.nz[:]))
    functions = [casadi.Function("element", [i], [casadi.densify(o)]) for i, o in outputs]
    return functions, [np.array(side, dtype=int) for side in triangle.get_triplet()]


def _hessian_by_products(gradient: Any, x: Any, inputs: Any, arguments: Any) -> Any:
    """The Hessian at `arguments`, as one short formula run for each unit vector.

    CasADi's own takes a time of order n^4 to derive if it is full, as for log(sum(exp(x))).
    """
    n = x.numel()
    direction = casadi.SX.sym("direction", n)
    product = casadi.Function(
        "product", [inputs, direction], [casadi.jtimes(gradient, x, direction)]
    )
    return product.map(n)(arguments, casadi.DM.eye(n))


def _build(form: Form) -> tuple[dict[str, list[Any]], Any]:
    """The symbols of the form's variables and constants, and its expression in them."""
    symbols: dict[str, list[Any]] = {"variable": [], "constant": []}
    results: list[Any] = []
    fixed: list[bool] = []
    for operation, *arguments in form:
        if operation in symbols:
            symbols[operation].append(casadi.SX.sym(operation))
            results.append(symbols[operation][-1])
            fixed.append(operation == "constant")
            continue
        result = _apply(operation, [results[i] for i in arguments])
        if operation == "times":
            # A zero factor switches its product off, or sqrt(0 * x) would have the slope NaN.
            for factor in (results[i] for i in arguments if fixed[i]):
                result = casadi.if_else(factor != 0, result, 0)
        results.append(result)
        fixed.append(all(fixed[i] for i in arguments))
    return symbols, results[-1]


def _apply(operation: Any, arguments: list[Any]) -> Any:
    if isinstance(operation, str):
        return (_OPERATIONS.get(operation) or getattr(casadi, operation))(*arguments)
    name, detail = operation
    if name == "power":
        return arguments[0] ** detail
    sides = zip(pairwise(arguments), detail, strict=True)
    return reduce(casadi.logic_and, [a < b if strict else a <= b for (a, b), strict in sides])
