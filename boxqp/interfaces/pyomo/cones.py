"""Read convex quadratic constraints as second-order cones.

Each is brought to the form  sum of squares <= a(x) b(x),  where the bounds keep a and b from being
negative, or b is a constant. That is the cone v = ((a + b) / 2, (a - b) / 2, the squared terms).
The constraint's function is norm(v[1:])^2 - v[0]^2, so its multiplier is w[0] / (2 v[0]).
"""

from dataclasses import dataclass, replace
from math import inf, isfinite, sqrt
from typing import Any

import numpy as np
from scipy.linalg.lapack import dpstrf

from boxqp.core.cones.factors import Factors
from boxqp.inputs.assembly import assemble
from boxqp.inputs.cones import Cones
from boxqp.interfaces.pyomo.polynomials import Polynomial, as_affine
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats
from boxqp.result import Result
from boxqp.verify.convexity import Convexity

_MOST_MIXED = 3000  # variables in a form that is no sum of squares, and so is factorized in full
_ROUNDING = 1e-13  # of a unit diagonal: what a semidefinite matrix may lack after its factorization
_ON_THE_LIMIT = 1e-9  # of a cone's terms

_Term = tuple[float, Polynomial, Polynomial]


@dataclass(frozen=True, slots=True, eq=False)
class ConicRow:
    """Constraint `index`, whose body is its limit + side * (norm(v[1:])^2 - v[0]^2)."""

    index: int
    side: int
    v: list[Polynomial]


def read_cone(
    index: int, body: Polynomial, lower: Any, upper: Any, variables: list[Any]
) -> ConicRow | None:
    """The cone that a limit on a quadratic body states, or None if it is not seen to be convex."""
    has_lower, has_upper = (end is not None and abs(end) < 1e20 for end in (lower, upper))
    if has_lower == has_upper:
        return None
    side, limit = (1, float(upper)) if has_upper else (-1, float(lower))
    rest = _affine(
        side * (limit - body.constant), {j: -side * c for j, c in body.linear.items() if c}
    )
    terms = [(side * w, a, b) for w, a, b in body.products if w]
    terms += [
        (side * w, x := _variable(i), x if i == j else _variable(j)) for w, i, j in body.pairs if w
    ]
    if not terms:
        return None
    squares = [_scaled(sqrt(w), a) for w, a, b in terms if a is b and w > 0]
    others = [(w, a, b) for w, a, b in terms if not (a is b and w > 0)]
    v = None
    if not others:
        v = _below_affine(squares, rest)
    elif len(others) == 1 and not rest.linear and rest.constant <= 0:
        v = _below_product([*squares, _affine(sqrt(-rest.constant), {})], others[0], variables)
    if v is None and (roots := _square_roots(terms, rest)):
        v = _below_affine(roots, rest)
    if v is None or not all(isfinite(a.constant + sum(a.linear.values())) for a in v):
        return None
    return ConicRow(index, side, [v[0], *(a for a in v[1:] if a.linear or a.constant)])


def obstacle_to_cones(data: dict[str, Any], is_discrete: bool, method: str) -> str:
    """The end of a sentence that says what cones need, if the model or the settings lack it."""
    if is_discrete:
        return "among continuous variables"
    if method not in ("auto", "interior"):
        return "with method='auto' or 'interior'"
    qp = assemble(data["P"], data["q"], None, None, None, data["lb"], data["ub"])
    is_convex = Convexity("auto").holds_without_rows(qp, Deadline())
    return "" if is_convex else "with an objective that is convex, or concave if it is maximized"


def _below_affine(squares: list[Polynomial], rest: Polynomial) -> list[Polynomial]:
    if not rest.linear:
        radius, excess = sqrt(max(rest.constant, 0.0)), sqrt(max(-rest.constant, 0.0))
        return [_affine(radius, {}), _affine(excess, {}), *squares]
    # The factors should be of one size at the solution, which the data can only suggest.
    size = abs(rest.constant) + sum(a.constant**2 for a in squares)
    size = sqrt(size or max((c * c for a in squares for c in a.linear.values()), default=0) or 1)
    return _rotated(squares, _scaled(1 / size, rest), _affine(size, {}))


def _below_product(
    squares: list[Polynomial], term: _Term, variables: list[Any]
) -> list[Polynomial] | None:
    weight, a, b = term
    of_a, of_b = _sign(a, variables), _sign(b, variables)
    if weight * of_a * of_b >= 0:
        return None
    root = sqrt(abs(weight))
    if a is b:
        return [_scaled(of_a * root, a), *squares]
    # The constants are added to each other, so neither may be far the smaller.
    tilt = sqrt(abs(b.constant / a.constant)) if a.constant and b.constant else 1.0
    return _rotated(squares, _scaled(of_a * root * tilt, a), _scaled(of_b * root / tilt, b))


def _rotated(squares: list[Polynomial], a: Polynomial, b: Polynomial) -> list[Polynomial]:
    mean, half_difference = _scaled(0.5, a), _scaled(0.5, a)
    mean.add(0.5, b)
    half_difference.add(-0.5, b)
    return [mean, half_difference, *squares]


def _sign(a: Polynomial, variables: list[Any]) -> int:
    """1 if the bounds keep a from being negative, -1 if from being positive, and otherwise 0."""
    least = most = a.constant
    for j, c in a.linear.items():
        if c:
            lower, upper = variables[j].bounds
            ends = c * (-inf if lower is None else lower), c * (inf if upper is None else upper)
            least, most = least + min(ends), most + max(ends)
    return 1 if least >= 0 else -1 if most <= 0 else 0


def _square_roots(terms: list[_Term], rest: Polynomial) -> list[Polynomial] | None:
    """Terms whose squares add up to the quadratic part, if that is convex.

    What the terms hold of lower degree is taken off `rest`.
    """
    numbers = sorted({j for _, a, b in terms for factor in (a, b) for j in factor.linear})
    if len(numbers) > _MOST_MIXED:
        return None
    places = np.zeros(numbers[-1] + 1, np.intp)
    places[numbers] = np.arange(len(numbers))
    weights = np.array([w for w, _, _ in terms])
    left = as_affine([a for _, a, _ in terms], places)
    right = as_affine([b for _, _, b in terms], places)
    half = ((left.matrix.T * (weights / 2)) @ right.matrix).tocsr()[: len(numbers), : len(numbers)]
    Q = (half + half.T).toarray()
    if not np.isfinite(Q).all() or np.any(Q.diagonal() < 0) or Q[Q.diagonal() == 0].any():
        return None
    units = np.sqrt(np.where(Q.diagonal() > 0, Q.diagonal(), 1.0))
    Q /= np.outer(units, units)
    factor, order, rank, _ = dpstrf(Q, tol=_ROUNDING)
    R = np.triu(factor[:rank])[:, np.argsort(order)]
    if np.abs(Q - R.T @ R).max() > 10 * _ROUNDING:
        return None
    for w, a, b in terms:
        if a.constant or b.constant:
            rest.add(-w * a.constant, b)
            rest.add(-w * b.constant, _affine(0.0, a.linear))
    rows: list[list[float]] = (R * units).tolist()
    return [_affine(0.0, dict(zip(numbers, row, strict=True))) for row in rows]


def _affine(constant: float, linear: dict[int, float]) -> Polynomial:
    result = Polynomial()
    result.constant, result.linear = constant, linear
    return result


def _variable(number: int) -> Polynomial:
    return _affine(0.0, {number: 1.0})


def _scaled(factor: float, a: Polynomial) -> Polynomial:
    return _affine(factor * a.constant, {j: factor * c for j, c in a.linear.items()})


class ConicRows:
    """The cones of a model. Each keeps its constraint's row, which is empty and has no limits."""

    def __init__(self, rows: list[ConicRow], columns: Any) -> None:
        stacked = as_affine([a for row in rows for a in row.v], columns)
        self.cones = Cones(stacked.matrix, stacked.constants, [len(row.v) for row in rows])
        self._factors = Factors(self.cones)
        self._factored = self._factors.of_rows(self.cones.matrix)
        self.indices = np.array([row.index for row in rows])
        self._sides = np.array([row.side for row in rows])

    @property
    def shape(self) -> tuple[bytes, bytes]:
        """What must stay the same for an earlier solver and its multipliers to serve."""
        return self.indices.tobytes(), self.cones.sizes.tobytes()

    def set_margins(self, x: Floats, below: Floats, above: Floats) -> None:
        """Fill in each constraint's limit less its body."""
        room, _ = self._measure(x)
        below[self.indices] = np.where(self._sides < 0, -room, -inf)
        above[self.indices] = np.where(self._sides > 0, room, inf)

    def as_rows(self, result: Result) -> Result:
        """The result with each cone's multiplier in its constraint's row.

        At the vertex the constraint's gradient vanishes, so it has no multiplier and gets zero.
        """
        assert result.cone_multipliers is not None
        cones, (room, blur) = self.cones, self._measure(result.x)
        rows, terms = (v[cones.starts[:-1]] for v in cones.matrix.dot_with_size(result.x))
        heads = rows + cones.h[cones.starts[:-1]]
        y, active, proof = result.y.copy(), result.active_rows.copy(), result.certificate
        duals = self._sides * np.array([w[0] for w in result.cone_multipliers])
        y[self.indices] = np.divide(
            duals, 2 * heads, out=0 * duals, where=heads > _ON_THE_LIMIT * terms
        )
        active[self.indices] = self._sides * (room <= blur)
        if proof is not None and proof.y is not None and proof.cone_multipliers is not None:
            weights = proof.y.copy()
            weights[self.indices] = self._sides * np.array([w[0] for w in proof.cone_multipliers])
            proof = replace(proof, y=weights)
        return replace(result, y=y, active_rows=active, certificate=proof)

    def _measure(self, x: Floats) -> tuple[Floats, Floats]:
        """Each cone's a b less its squares, and how far that may be off."""
        factors, h = self._factors, self._factors.of(self.cones.h)
        v, terms = self._factored.dot_with_size(x)
        v, terms = v + h, terms + np.abs(h)
        a, b, rest = v[factors.heads], v[factors.seconds], factors.rest_norms(v)
        blur = np.abs(a) * terms[factors.seconds] + np.abs(b) * terms[factors.heads]
        return a * b - rest**2, _ON_THE_LIMIT * (blur + 2 * rest * factors.rest_norms(terms))
