"""Read the arguments of `scipy.optimize.minimize` as a `Program`, and check all results."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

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

from boxqp.core.nonlinear.matrices import SMALL, is_finite, largest, zeros
from boxqp.core.nonlinear.program import Program, Slopes
from boxqp.inputs._checks import finite_matrix, finite_vector, limit_vector
from boxqp.inputs.coercion import compressed_columns, real_array
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats
from boxqp.nonlinear.differences import Differences

_SCHEMES = "2-point", "3-point", "cs"
Box = tuple[Floats, Floats]
AnyMatrix: TypeAlias = Any  # an array, or a SciPy CSC array


class Sampling(NamedTuple):
    """Where differences may be taken, and the user's own steps for them; zero for none."""

    box: Box
    absolute_step: Floats | float
    relative_step: Floats | float


class Block:
    """The objective or one constraint: a vector function with whatever derivatives it has.

    Attributes:
        calls: How often the function, its Jacobian and its Hessian were evaluated.
    """

    def __init__(
        self, name: str, fun: Any, jac: Any, hess: Any, sampling: Sampling, x: Floats
    ) -> None:
        if not callable(fun):
            raise TypeError(f"{name}fun must be a function, not {fun!r:.60}")
        self._name, self._fun = name, fun
        self.jac, self.hess = _derivative(f"{name}jac", jac), _derivative(f"{name}hess", hess)
        self.calls = [0, 0, 0]
        self._x, self._value = x, self._call(x)
        self.size = len(self._value)
        self.differences = Differences(self._sized, self.size, *sampling)

    def value(self, x: Floats) -> Floats:
        if not np.array_equal(x, self._x):
            self._x, self._value = x, self._sized(x)
        return self._value

    def jacobian(self, x: Floats, units: Floats, precise: bool) -> tuple[AnyMatrix, AnyMatrix]:
        """The Jacobian and, for differences, its errors."""
        self.calls[1] += 1
        if self.jac is None:
            return self.differences.jacobian(x, self.value(x), units, precise)
        return _matrix(f"{self._name}jac(x)", self.jac(x.copy()), (self.size, len(x))), None

    def hessian(self, x: Floats, weights: Floats) -> AnyMatrix | None:
        if self.hess is None or not weights.any():
            return None
        self.calls[2] += 1
        name = f"{self._name}hess(x)"
        H = _matrix(name, self.hess(x.copy(), weights.copy()), (len(x), len(x)))
        if (
            is_finite(_entries(H))
            and largest(_entries(H - H.T)) > 1e-4 * largest(_entries(H)) + 1e-10
        ):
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

    def derivatives(self, x: Floats, units: Floats, precise: bool) -> Slopes:
        blocks, n = self.blocks, len(x)
        parts, errors = zip(*(block.jacobian(x, units, precise) for block in blocks), strict=True)
        slopes = Slopes(np.array(_dense(parts[0])[0]), _stacked(parts[1:], n))
        if all(error is None for error in errors):
            return slopes
        pairs = zip(blocks, errors, strict=True)
        filled = [sp.csc_array((b.size, n)) if error is None else error for b, error in pairs]
        noise = np.concatenate([block.differences.noise for block in blocks])
        return slopes._replace(errors=_stacked(filled, n), noise=noise)

    def hessian(self, x: Floats, weight: float, y: Floats) -> Matrix:
        weights = np.split(np.r_[weight, y], self._ends[:-1])
        terms = (block.hessian(x, w) for block, w in zip(self.blocks, weights, strict=True))
        known = [term for term in terms if term is not None]
        return Matrix.of(sum(known[1:], known[0])) if known else zeros(len(x), len(x))

    def name_row(self, row: int) -> str:
        k = int(np.searchsorted(self._ends, row + 1, side="right"))
        entry = f"[{row + 1 - self._ends[k - 1]}]" if self.blocks[k].size > 1 else ""
        return f"constraints[{k - 1}]{entry}"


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


def read_step(name: str, value: Any, n: int) -> Floats | float:
    """A step for differences, for all variables or for each; zero if none is given."""
    return (
        0.0
        if value is None
        else np.abs(
            finite_vector(name, np.full(n, _unwrapped(value)) if np.size(value) == 1 else value, n)
        )
    )


def read_program(objective: Block, constraints: Any, sampling: Sampling, x: Floats) -> Program:
    """The program, whose functions are `ScipyFunctions`. Each is called once at x for its size."""
    if objective.size != 1:
        raise ValueError(f"fun(x) must return one number, not {objective.size}")
    if constraints is None:
        constraints = []
    elif isinstance(constraints, Mapping) or not np.iterable(constraints):
        constraints = [constraints]
    blocks, limits, linear = [objective], [(np.zeros(0), np.zeros(0))], [False]
    for i, constraint in enumerate(constraints):
        block, lower, upper = _read_constraint(f"constraints[{i}]", constraint, sampling, x)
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
        *sampling.box,
        linear=is_linear[1:],
        unknown=np.repeat([block.hess is None for block in blocks], sizes) & ~is_linear,
        differenced=any(block.jac is None for block in blocks),
    )


def read_objective(
    fun: Any, args: tuple[Any, ...], jac: Any, hess: Any, hessp: Any, sampling: Sampling, x: Floats
) -> Block:
    n = len(x)

    def weighted(x: Floats, weights: Floats) -> AnyMatrix:
        if callable(hess):
            return weights[0] * _matrix("hess(x)", hess(x, *args), (n, n))
        products = [hessp(x.copy(), unit, *args) for unit in np.eye(n)]
        return weights[0] * _matrix("hessp(x, p)", products, (n, n))

    known = _derivative("hess", hess) or _derivative("hessp", hessp)
    return Block("", _bound(fun, args), _bound(jac, args), known and weighted, sampling, x)


def _read_constraint(
    name: str, constraint: Any, sampling: Sampling, x: Floats
) -> tuple[Block, Any, Any]:
    if isinstance(constraint, LinearConstraint):
        checked = finite_matrix(f"{name}.A", constraint.A)
        A = checked.data if checked.is_dense else checked.to_sparse()
        if checked.columns != len(x):
            raise ValueError(f"{name}.A has {checked.columns} columns, but x0 has {len(x)} entries")
        block = Block(f"{name}.", A.__matmul__, lambda _: A, None, sampling, x)
        return block, constraint.lb, constraint.ub
    if isinstance(constraint, NonlinearConstraint):
        if np.any(constraint.keep_feasible):
            message = f"{name}.keep_feasible is ignored: only bounds hold at every evaluation"
            warnings.warn(message, OptimizeWarning, stacklevel=5)
        if constraint.finite_diff_rel_step is not None:
            step = read_step(
                f"{name}.finite_diff_rel_step", constraint.finite_diff_rel_step, len(x)
            )
            sampling = Sampling(sampling.box, 0.0, step)
        block = Block(f"{name}.", constraint.fun, constraint.jac, constraint.hess, sampling, x)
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
    return Block(f"{name}.", fun, jac, None, sampling, x), 0.0, 0.0 if kind == "eq" else None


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
        return _dense(matrix).reshape(shape)
    if matrix.shape != shape:
        raise ValueError(f"{name} has shape {matrix.shape}, but must have shape {shape}")
    return _dense(matrix) if shape[1] <= SMALL else matrix


def _entries(M: AnyMatrix) -> Floats:
    return M if isinstance(M, np.ndarray) else M.data


def _dense(M: AnyMatrix) -> Floats:
    return M if isinstance(M, np.ndarray) else M.toarray()


def _stacked(blocks: Sequence[AnyMatrix], columns: int) -> Matrix:
    if not blocks:
        return zeros(0, columns)
    if columns <= SMALL or all(isinstance(block, np.ndarray) for block in blocks):
        return Matrix.of(np.vstack([_dense(block) for block in blocks]))
    return Matrix.of(sp.vstack([sp.csc_array(block) for block in blocks], format="csc"))
