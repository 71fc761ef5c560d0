"""Which methods to try on a problem, and in what order."""

from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module

import numpy as np
from scipy.linalg.lapack import dpotrf

from boxqp._qp import QP
from boxqp.core.candidate import Candidate
from boxqp.core.start import Start
from boxqp.engine.attempt import Attempt
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Sides
from boxqp.methods.protocol import Method
from boxqp.settings import CHOICES, Settings


def _on_demand(package: str, name: str) -> Callable[[Settings], Method]:
    """Most programs use one method, and importing them all would slow `import boxqp`."""
    load = cache(lambda: getattr(import_module(f"boxqp.methods.{package}.method"), name))
    return lambda settings: load()(settings)


METHODS = {
    "box": _on_demand("box", "BoxMethod"),
    "dense": _on_demand("dense", "DenseMethod"),
    "interior": _on_demand("interior", "InteriorMethod"),
    "least_squares": _on_demand("least_squares", "LiftedLeastSquares"),
    "simplex": _on_demand("simplex", "SimplexMethod"),
    "working_set": _on_demand("working_set", "WorkingSet"),
}

# The most variables for which the dense method is the fastest: on any data, on full matrices, with
# a full and definite P, and on full matrices with a warm start, from which it only updates.
SMALL, SMALL_IF_FULL, SMALL_IF_DEFINITE, SMALL_IF_WARM = 64, 128, 300, 500
TINY, MANY_ROWS = 40, 350  # beyond either, an LP is faster by the interior method
SAFE_PIVOT = 1e-10  # of its diagonal entry; below it, the dense method takes P for singular
SMALL_IF_PENALIZED = 1000  # variables and rows up to which a warm start suits the working set
FULL = 0.3  # the share of entries that makes matrices full
MOST_PADDING = 1e6  # entries of a sparse A that the dense method may store in full
USUAL_STEPS = 3  # of the simplex method, for each constraint; a lower max_iter is meant for others
# A long column or row fills every step of the simplex method. The steps times its length may be
# this many times A's entries before the interior method is faster.
LONG_COLUMN, LONG_ROW = 12, 300
MANY_ENTRIES = 20_000  # of a full A, whose rows and columns are then all long
# For its trial on a QP: the limits that may have moved, the steps that cost less than a solve by
# the interior method, and the failures in a row that end the trials.
FEW_LIMITS, FEW_STEPS, MOST_FAILURES = 60, 300, 3
LARGEST_DENSE = 2000  # variables; beyond, the dense method is too slow even as a last resort


class Selection:
    """`reformulate` adds the attempts on the forms that a modelling language has hidden."""

    def __init__(self, settings: Settings, reformulate: bool) -> None:
        self._method, self._max_iter, self._hidden = settings.method, settings.max_iter, None
        self._last: QP | None = None
        self._failures = 0
        if reformulate:
            from boxqp.engine.reformulate.hidden_forms import HiddenForms  # loaded on demand

            self._hidden = HiddenForms(settings.method)

    def check(self, qp: QP) -> None:
        """Raise if the method that the user named does not take the problem."""
        if self._hidden is None or self._method != "block_pivot":
            _check_applicable(qp, self._method)
        elif not self._hidden.is_least_squares(qp):
            raise ValueError(
                "method='block_pivot' takes a sum of squares with no constraints but bounds:"
                " use method='auto'"
            )

    def attempts(self, qp: QP, start: Start, is_convex: Callable[[], bool]) -> Iterator[Attempt]:
        """The first attempt, then those that take over when it fails.

        `is_convex` may cost a factorization, so it is asked only when the choice depends on it.
        """
        if self._hidden is not None:
            yield from self._hidden.first(qp)
        seen = {"block_pivot"}  # which takes the hidden form alone
        auto = self._method == "auto"
        before, self._last = self._last, qp
        if auto and _suits_simplex(qp, start, self._max_iter):
            yield Attempt("simplex")  # on trial, so that it may come again
        for name in _preferences(qp, start, is_convex) if auto else (self._method,):
            if name not in seen:
                seen.add(name)
                if auto and name == "interior" and self._few_limits_moved(before, qp, start):
                    yield Attempt("simplex", budget=FEW_STEPS)
                if self._hidden is not None:
                    yield from self._hidden.before(name, qp, start)
                yield Attempt(name)

    def _few_limits_moved(self, before: QP | None, qp: QP, start: Start) -> bool:
        """In a convex QP, a few dual steps then cost less than one factorization."""
        if before is None or start.y is None or qp.rho is not None or not qp.m or is_linear(qp):
            return False
        if self._max_iter is not None or self._failures >= MOST_FAILURES:
            return False
        if before.P is not qp.P or before.A is not qp.A or not np.array_equal(before.q, qp.q):
            return False
        lower, upper = np.concatenate([qp.l, qp.lb]), np.concatenate([qp.u, qp.ub])
        was = np.concatenate([before.l, before.lb]), np.concatenate([before.u, before.ub])
        moved = np.flatnonzero((lower != was[0]) | (upper != was[1]))
        # An equality that moves is a control loop's state. Its worst step counts, and the first
        # factorization of a basis would be that.
        is_state = (lower[moved] == upper[moved]) & (was[0][moved] == was[1][moved])
        return 0 < len(moved) <= FEW_LIMITS and not is_state.any()

    def note_outcome(self, attempt: Attempt, failed: bool) -> None:
        if attempt.method == "simplex" and attempt.budget is not None:
            self._failures = self._failures + 1 if failed else 0
        if self._hidden is not None:
            self._hidden.note_outcome(attempt, failed)

    def remember(self, start: Start, answer: Candidate, active_rows: Sides, steps: int) -> None:
        """Learn from a solve for the next one."""
        if self._hidden is not None:
            self._hidden.remember(start, answer.method, active_rows, steps)


def _preferences(qp: QP, start: Start, is_convex: Callable[[], bool]) -> Iterator[str]:
    if qp.rho is not None:
        if not _suits_updates(qp, start) and is_convex():
            yield "interior"
        yield "working_set"
        if is_convex():
            yield "interior"
        return
    if qp.m == 0:
        yield "box"
    full = qp.P.stored + qp.A.stored >= FULL * qp.n * (qp.n + qp.m)
    padding_fits = qp.n * qp.m <= MOST_PADDING
    if (qp.n <= SMALL and padding_fits) or (full and qp.n <= SMALL_IF_FULL):
        if start.y is None and _takes_many_pivots(qp, full) and is_convex():
            yield "interior"
        yield "dense"
    if is_convex():
        warm = full and qp.n <= SMALL_IF_WARM and start.y is not None
        if warm or (qp.n <= SMALL_IF_DEFINITE and padding_fits and _is_full_and_definite(qp.P)):
            yield "dense"
        yield "interior"
        yield "simplex"
    yield "working_set"
    if qp.n <= LARGEST_DENSE:
        yield "dense"


def _suits_updates(qp: QP, start: Start) -> bool:
    """For penalized rows. Hard equalities are a controller's dynamics: its steps move many rows."""
    if start.y is None or qp.n + qp.m > SMALL_IF_PENALIZED:
        return False
    return not ((qp.l == qp.u) & (qp.rho == np.inf)).any()


def _suits_simplex(qp: QP, start: Start, max_iter: int | None) -> bool:
    """A linear program, unless the steps are known to be too many or too dear."""
    if not qp.m or qp.rho is not None or not is_linear(qp):
        return False
    if max_iter is not None and max_iter < USUAL_STEPS * (qp.n + qp.m):
        return False
    if start.y is not None:
        return True
    if qp.A.stored >= max(FULL * qp.n * qp.m, MANY_ENTRIES):
        return False
    if qp.A.is_dense or not qp.A.stored:
        return True
    column, row = np.diff(qp.A.indptr).max(), np.bincount(qp.A.indices).max()
    return min(qp.n, qp.m) * max(column / LONG_COLUMN, row / LONG_ROW) <= qp.A.stored


def is_linear(qp: QP) -> bool:
    """The first entry nearly always tells, and a small solve has no time to read them all."""
    return not (qp.P.stored and (qp.P.data.item(0) or qp.P.data.any()))


def _takes_many_pivots(qp: QP, full: bool) -> bool:
    """Without curvature in every variable, the dense method walks from vertex to vertex."""
    many = qp.m > MANY_ROWS or (qp.n > TINY and not full)
    return many and not qp.P.diagonal().all()


def _is_full_and_definite(P: Matrix) -> bool:
    if P.stored < FULL * P.rows**2:
        return False
    factor, failed_at = dpotrf(P.to_dense(), clean=False)
    return not failed_at and bool((factor.diagonal() ** 2 > SAFE_PIVOT * P.diagonal()).all())


def _check_applicable(qp: QP, method: str) -> None:
    if method == "block_pivot":
        others = [name for name in CHOICES["method"] if name in METHODS]
        raise ValueError(
            "method='block_pivot' is for least squares: call solve_lsq, or use 'auto' or"
            f" one of {', '.join(map(repr, others))}"
        )
    if qp.rho is not None and method not in ("auto", "interior", "working_set"):
        raise ValueError(
            f"method={method!r} takes no penalized rows: use 'auto', 'interior' or 'working_set'"
        )
    if method == "box" and qp.m:
        raise ValueError(
            f"method='box' takes only bounds, but the problem has {qp.m} rows with more than one"
            " entry: use method='auto'"
        )
