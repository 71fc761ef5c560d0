"""What a solve returns, and what it reports on the way."""

from dataclasses import MISSING, dataclass, fields
from enum import StrEnum
from math import inf, isfinite
from typing import Any, Literal

import numpy as np

from boxqp.linalg.types import Floats, Sides


class Status(StrEnum):
    """How a solve ended. The first five are awarded by the verifier alone."""

    OPTIMAL = "optimal"
    LOCALLY_OPTIMAL = "locally_optimal"
    STATIONARY = "stationary"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    STOPPED = "stopped"
    NUMERICAL_ERROR = "numerical_error"


SUCCESSES = frozenset({Status.OPTIMAL, Status.LOCALLY_OPTIMAL, Status.STATIONARY})

MESSAGES = {
    Status.OPTIMAL: "The solution is a global optimum.",
    Status.LOCALLY_OPTIMAL: (
        "The solution is a local optimum of a nonconvex problem; another x0 may give a better one."
    ),
    Status.STATIONARY: (
        "The point is degenerate and meets the first-order conditions. No way to improve it was"
        " found, but it is not proved to be a local optimum; try another x0 to compare."
    ),
    Status.INFEASIBLE: (
        "No point meets the constraints; those with nonzero certificate.y or certificate.z"
        " contradict each other."
    ),
    Status.UNBOUNDED: (
        "The objective improves without end from x along certificate.ray; limit the variables"
        " that move along it."
    ),
    Status.ITERATION_LIMIT: "The iteration limit was reached; raise max_iter to go further.",
    Status.TIME_LIMIT: "The time limit was reached; raise time_limit to go further.",
    Status.STOPPED: "The callback stopped the solve.",
    Status.NUMERICAL_ERROR: (
        "No answer could be verified to the tolerance. The residuals say how far off x is;"
        " rescale the data or raise tol."
    ),
}


def relative_gap(objective: float, bound: float) -> float:
    if not (isfinite(objective) and isfinite(bound)):
        return inf
    if objective == bound:
        return 0.0
    return abs(objective - bound) / abs(objective) if objective else inf


def restore_fields(self: Any, state: Any) -> None:
    """Unpickle a dataclass with slots. Fields that are newer than the pickle get their defaults."""
    names = [field.name for field in fields(self)]
    stored = state[1] if isinstance(state, tuple) else dict(zip(names, state, strict=False))
    for field in fields(self):
        if field.name in stored or field.default is not MISSING:
            object.__setattr__(self, field.name, stored.get(field.name, field.default))


@dataclass(frozen=True, slots=True, eq=False)
class Certificate:
    """The proof of an `infeasible` or `unbounded` status. Fields that play no part are None.

    Attributes:
        y: Multipliers of the rows, with A'y + z = 0, that contradict the limits.
        z: Those of the bounds.
        ray: A feasible direction from x along which the objective improves without end.
        crossed: ("bound", j) if lb[j] > ub[j], or ("row", i) if l[i] > u[i].
        cone_multipliers: With cones, a vector w in each, and then A'y + z - sum(G'w) = 0.
    """

    y: Floats | None = None
    z: Floats | None = None
    ray: Floats | None = None
    crossed: tuple[Literal["bound", "row"], int] | None = None
    cone_multipliers: list[Floats] | None = None


@dataclass(slots=True, eq=False, repr=False)
class Result:
    """The answer of a solve.

    Attributes:
        x: The solution, or the best point reached.
        y: The rows' multipliers, with Px + q + A'y + z = 0: positive at an upper limit, negative
            at a lower one and zero where inactive.
        z: The same for the bounds.
        objective: The objective at x, as the problem states it.
        status: What has been verified.
        message: The same in words, with what to do next.
        method: The method that produced x.
        iterations: Those of all methods that ran; in a global search, its nodes.
        factorizations: How many matrices were factorized.
        solve_time: Seconds from the checked input to the verified answer.
        primal_residual: The largest relative violation of a row or bound.
        dual_residual: The largest relative entry of Px + q + A'y + z.
        complementarity: The relative sum of each multiplier times the distance to its limit.
        active_rows: -1 for a row at its lower limit, 1 at its upper one, otherwise 0.
        active_bounds: The same for the variables.
        certificate: The proof of `infeasible` or `unbounded`, if there is a single one.
        statistics: Counts that are particular to the method.
        violation: For a penalized problem, how far each row lies outside its limits; else None.
        residual_norm: For least squares, the weighted norm of Cx - d, by column; else None.
        bound: No feasible point has a better objective. It is infinite if nothing is proved.
        gap: The distance from the objective to the bound, over the objective's magnitude.
        cone_multipliers: With cones, a vector w in each, and Px + q + A'y + z = sum(G'w).
        unlimited: The variables that need finite limits before a global search can give a bound,
            or before a problem with cones has a best point.
    """

    x: Floats
    y: Floats
    z: Floats
    objective: float
    status: Status
    message: str
    method: str
    iterations: int
    factorizations: int
    solve_time: float
    primal_residual: float
    dual_residual: float
    complementarity: float
    active_rows: Sides
    active_bounds: Sides
    certificate: Certificate | None
    statistics: dict[str, int]
    violation: Floats | None = None
    residual_norm: float | Floats | None = None
    bound: float = -inf
    gap: float = inf
    cone_multipliers: list[Floats] | None = None
    unlimited: tuple[int, ...] = ()

    @property
    def success(self) -> bool:
        """Whether the status is `optimal`, `locally_optimal` or `stationary`."""
        return self.status in SUCCESSES

    def __repr__(self) -> str:
        lines = {
            "status": self.status,
            "message": self.message,
            "objective": f"{self.objective:.12g}",
            "bound": f"{self.bound:.12g}, gap {self.gap:.1e}" if isfinite(self.bound) else "none",
            "x": np.array2string(self.x, threshold=8, max_line_width=200),
            "active": f"{np.count_nonzero(self.active_bounds)} of {self.z.size} bounds,"
            f" {np.count_nonzero(self.active_rows)} of {len(self.y)} rows",
            "residuals": f"primal {self.primal_residual:.1e}, dual {self.dual_residual:.1e},"
            f" complementarity {self.complementarity:.1e}",
            "method": f"{self.method}: {self.iterations} iterations,"
            f" {self.factorizations} factorizations, {self.solve_time:.3g} s",
        }
        return "\n".join(f"{name:>9}: {text}" for name, text in lines.items())


@dataclass(frozen=True, slots=True, eq=False)
class Iterate:
    """What a callback is told after each iteration.

    Attributes:
        iteration: How many there have been.
        x: The point, as the callback's own copy. In a global search it is the incumbent.
        objective: The objective at x, as the problem states it.
        primal_residual: As in `Result`.
        dual_residual: As in `Result`.
        complementarity: As in `Result`.
        method: The method that is running.
        elapsed: Seconds since the solve began.
        bound: In a global search, the value that no feasible point beats; else None.
        gap: In a global search, as in `Result`; else None.
        nodes: In a global search, how many have been explored; else None.
    """

    iteration: int
    x: Floats
    objective: float
    primal_residual: float
    dual_residual: float
    complementarity: float
    method: str
    elapsed: float
    bound: float | None = None
    gap: float | None = None
    nodes: int | None = None


# Some releases of Python overwrite a `__setstate__` that stands in the class.
for _kind in Certificate, Result, Iterate:
    _kind.__setstate__ = restore_fields  # type: ignore[union-attr]
