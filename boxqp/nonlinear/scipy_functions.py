"""Read the arguments of `scipy.optimize.minimize` as a `Program`, and check all results."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import (
    Bounds,
    HessianUpdateStrategy,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeWarning,
)
from scipy.sparse.linalg import LinearOperator

from boxqp.inputs._checks import finite_matrix, limit_vector
from boxqp.inputs.coercion import compressed_columns, real_array
from boxqp.linalg.types import Floats
from boxqp.nonlinear.differences import difference_jacobian
from boxqp.nonlinear.matrices import SMALL, AnyMatrix, dense, is_finite, largest, stacked, zeros
from boxqp.nonlinear.program import Program

_SCHEMES = "2-point", "3-point", "cs"
Box = tuple[Floats, Floats]


class Block:
    """The objective or one constraint: a vector function with whatever derivatives it has.

    Attributes:
        calls: How often the function, its Jacobian and its Hessian were evaluated.
    """

    def __init__(self, name: str, fun: Any, jac: Any, hess: Any, box: Box, x: Floats) -> None:
        if not callable(fun):
            raise TypeError(f"{name}fun must be a function, not {fun!r:.60}")
        self._name, self._fun, self._box = name, fun, box
        self.jac, self.hess = _derivative(f"{name}jac", jac), _derivative(f"{name}hess", hess)
        self.calls = [0, 0, 0]
        self._x, self._value = x, self._call(x)
        self.size = len(self._value)

    def value(self, x: Floats) -> Floats:
        if not np.array_equal(x, self._x):
            self._x, self._value = x, self._sized(x)
        return self._value

    def jacobian(self, x: Floats, precise: bool) -> AnyMatrix:
        self.calls[1] += 1
        if self.jac is None:
            return difference_jacobian(self._sized, x, self.value(x), *self._box, precise)
        return _matrix(f"{self._name}jac(x)", self.jac(x.copy()), (self.size, len(x)))

    def hessian(self, x: Floats, weights: Floats) -> AnyMatrix | None:
        if self.hess is None or not weights.any():
            return None
        self.calls[2] += 1
        name = f"{self._name}hess(x)"
        H = _matrix(name, self.hess(x.copy(), weights.copy()), (len(x), len(x)))
        if is_finite(H) and largest(H - H.T) > 1e-4 * largest(H) + 1e-10:
            raise ValueError(f"{name} is not symmetric: return the whole matrix, not one triangle")
        with np.errstate(invalid="ignore"):
            return (H + H.T) / 2

    def _call(self, x: Floats) -> Floats:
        self.calls[0] += 1
        return real_array(f"{self._name}fun(x)", self._fun(x.copy())).ravel()

    def _sized(self, x: Floats) -> Floats:
        value = self._call(x)
        if len(value) != self.size:
            raise ValueError(
                f"{self._name}fun(x) returned {self.size} values at first, but now {len(value)}"
            )
        return value


class ScipyFunctions:
    """The objective's block, then one for each constraint."""

    def __init__(self, blocks: list[Block]) -> None:
        self.blocks = blocks
        self._ends = np.cumsum([block.size for block in blocks])

    def split(self, rows: Floats) -> list[Floats]:
        """A vector with an entry for each row, as one array for each constraint."""
        return np.split(np.r_[0.0, rows], self._ends)[1:-1]

    def values(self, x: Floats) -> tuple[float, Floats]:
        values = np.concatenate([block.value(x) for block in self.blocks])
        return float(values[0]), values[1:]

    def derivatives(self, x: Floats, precise: bool) -> tuple[Floats, AnyMatrix]:
        gradient, *rows = (block.jacobian(x, precise) for block in self.blocks)
        return dense(gradient)[0], stacked(rows, len(x))

    def hessian(self, x: Floats, weight: float, y: Floats) -> AnyMatrix:
        weights = np.split(np.r_[weight, y], self._ends[:-1])
        terms = (block.hessian(x, w) for block, w in zip(self.blocks, weights, strict=True))
        total = sum((term for term in terms if term is not None), zeros(len(x), len(x)))
        return sp.csc_array(total) if sp.issparse(total) else total


def read_bounds(bounds: Any, n: int) -> Box:
    if bounds is None:
        lb = ub = None
    elif isinstance(bounds, Bounds):
        lb, ub = bounds.lb, bounds.ub
    else:
        pairs = list(bounds) if np.iterable(bounds) else [bounds]
        if not all(hasattr(pair, "__len__") and len(pair) == 2 for pair in pairs):
            raise TypeError("bounds must be a Bounds or a sequence of (lower, upper) pairs")
        lb, ub = ([_unwrapped(pair[side]) for pair in pairs] for side in (0, 1))
    return _limits("bounds.", lb, ub, n)


def read_program(objective: Block, constraints: Any, box: Box, x: Floats) -> Program:
    """The program, whose functions are `ScipyFunctions`. Each is called once at x for its size."""
    if objective.size != 1:
        raise ValueError(f"fun(x) must return one number, not {objective.size}")
    if constraints is None:
        constraints = []
    elif isinstance(constraints, Mapping) or not np.iterable(constraints):
        constraints = [constraints]
    blocks, limits, linear = [objective], [(np.zeros(0), np.zeros(0))], [False]
    for i, constraint in enumerate(constraints):
        block, lower, upper = _read_constraint(f"constraints[{i}]", constraint, box, x)
        blocks.append(block)
        limits.append(_limits(f"constraints[{i}].", lower, upper, block.size))
        linear.append(isinstance(constraint, LinearConstraint))
    sizes = [block.size for block in blocks]
    l, u = map(np.concatenate, zip(*limits, strict=True))
    is_linear = np.repeat(linear, sizes)
    return Program(
        ScipyFunctions(blocks),
        l,
        u,
        *box,
        linear=is_linear[1:],
        unknown=np.repeat([block.hess is None for block in blocks], sizes) & ~is_linear,
        differenced=np.repeat([block.jac is None for block in blocks], sizes),
    )


def read_objective(
    fun: Any, args: tuple[Any, ...], jac: Any, hess: Any, hessp: Any, box: Box, x: Floats
) -> Block:
    n = len(x)

    def weighted(x: Floats, weights: Floats) -> AnyMatrix:
        if callable(hess):
            return weights[0] * _matrix("hess(x)", hess(x, *args), (n, n))
        products = [hessp(x.copy(), unit, *args) for unit in np.eye(n)]
        return weights[0] * _matrix("hessp(x, p)", products, (n, n))

    known = _derivative("hess", hess) or _derivative("hessp", hessp)
    return Block("", _bound(fun, args), _bound(jac, args), known and weighted, box, x)


def _read_constraint(name: str, constraint: Any, box: Box, x: Floats) -> tuple[Block, Any, Any]:
    if isinstance(constraint, LinearConstraint):
        checked = finite_matrix(f"{name}.A", constraint.A)
        A = checked.data if checked.is_dense else checked.to_sparse()
        if checked.columns != len(x):
            raise ValueError(f"{name}.A has {checked.columns} columns, but x0 has {len(x)} entries")
        block = Block(f"{name}.", A.__matmul__, lambda _: A, None, box, x)
        return block, constraint.lb, constraint.ub
    if isinstance(constraint, NonlinearConstraint):
        if np.any(constraint.keep_feasible):
            message = f"{name}.keep_feasible is ignored: only bounds hold at every evaluation"
            warnings.warn(message, OptimizeWarning, stacklevel=5)
        block = Block(f"{name}.", constraint.fun, constraint.jac, constraint.hess, box, x)
        return block, constraint.lb, constraint.ub
    if not isinstance(constraint, Mapping):
        raise TypeError(
            f"{name} must be a LinearConstraint, a NonlinearConstraint or a dict,"
            f" not {type(constraint).__name__}"
        )
    kind, args = str(constraint.get("type")).lower(), constraint.get("args", ())
    if kind not in ("eq", "ineq"):
        raise ValueError(f"{name}['type'] must be 'eq' or 'ineq', not {constraint.get('type')!r}")
    args = tuple(args) if np.iterable(args) else (args,)  # SLSQP unpacks even an array
    fun, jac = (_bound(constraint.get(key), args) for key in ("fun", "jac"))
    return Block(f"{name}.", fun, jac, None, box, x), 0.0, 0.0 if kind == "eq" else None


def _bound(function: Any, args: tuple[Any, ...]) -> Any:
    return (lambda x: function(x, *args)) if args and callable(function) else function


def _derivative(name: str, given: Any) -> Callable[..., Any] | None:
    """The function, or None for any of SciPy's ways to ask for an approximation."""
    if given is None or given is False or isinstance(given, HessianUpdateStrategy):
        return None
    if isinstance(given, str) and given in _SCHEMES:
        return None
    if not callable(given):
        raise TypeError(f"{name} must be a function or None, not {given!r:.60}")
    return given


def _unwrapped(value: Any) -> Any:
    """The entry of an array that has only one, and any other value as it is."""
    return np.ravel(value)[0] if np.size(value) == 1 else value


def _limits(name: str, lower: Any, upper: Any, size: int) -> Box:
    def read(side: str, value: Any, absent: float) -> Floats:
        return limit_vector(name + side, _unwrapped(value), size, absent)

    lower, upper = read("lb", lower, -np.inf), read("ub", upper, np.inf)
    for i in np.flatnonzero(lower > upper)[:1]:
        raise ValueError(f"{name}lb[{i}] = {lower[i]} lies above {name}ub[{i}] = {upper[i]}")
    return lower, upper


def _matrix(name: str, value: Any, shape: tuple[int, int]) -> AnyMatrix:
    if isinstance(value, LinearOperator):
        value = value @ np.eye(value.shape[1])
    matrix = compressed_columns(name, value) if sp.issparse(value) else real_array(name, value)
    if min(shape) <= 1 and tuple(k for k in matrix.shape if k != 1) == tuple(
        k for k in shape if k != 1
    ):
        return dense(matrix).reshape(shape)
    if matrix.shape != shape:
        raise ValueError(f"{name} has shape {matrix.shape}, but must have shape {shape}")
    return dense(matrix) if shape[1] <= SMALL else matrix
