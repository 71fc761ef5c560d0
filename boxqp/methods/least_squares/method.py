"""Solve one least-squares problem after another, keeping what their matrices share."""

from collections.abc import Callable

import numpy as np

from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.monitor import HALTS, Monitor, halt_of
from boxqp.core.start import Start
from boxqp.inputs.least_squares import LeastSquares
from boxqp.linalg.types import Floats
from boxqp.methods.least_squares._point import Point, multipliers
from boxqp.methods.least_squares._refinement import Minimizer
from boxqp.methods.least_squares.faces import FaceSolver
from boxqp.methods.least_squares.least_norm import (
    are_dependent,
    project,
    shorten,
    undecided_variables,
)
from boxqp.methods.least_squares.normal import form_normal
from boxqp.methods.least_squares.run import Run
from boxqp.methods.least_squares.strategy import minimize, retreat
from boxqp.settings import Settings
from boxqp.verify.verdict import out_of_memory

HUGE = 1e8  # times |d|, a term of Cx whose rounding costs half the digits of the fit

NOT_FINISHED = "C is too ill-conditioned for the last digits of the residual to be settled."
NOT_SHORTEST = "Other solutions exist, and x could not be made the one of least norm."
TOO_LARGE = (
    "C is so nearly singular that x is huge, and rounding x disturbs the fit:"
    " bound the variables or add a ridge."
)
OVERFLOW = "The squares of the data overflow: rescale C and d."


class LeastSquaresMethod:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._faces: FaceSolver | None = None
        self._minimizer: Minimizer | None = None

    def solve(
        self,
        problem: LeastSquares,
        start: Start,
        monitor: Monitor,
        show: Callable[[Floats, Floats], None] | None,
    ) -> Candidate:
        """Solve a problem without crossed bounds. `show` is told each iterate's x and z."""
        name = "interior" if self._settings.method == "interior" else "block_pivot"
        monitor.announce(name)
        run, point, note, self._minimizer = None, None, "", None
        claim: Claim | Halt = Claim.SOLVED
        if _is_solved_by_zero(problem):
            x = np.zeros(len(problem.lb))
            return Candidate(x, np.zeros(0), x.copy(), claim, method=name)
        try:
            with np.errstate(all="ignore"):
                faces = self._prepare(problem, monitor)
                allowance = monitor.allowance(1000 + 20 * len(problem.lb))
                report = None if show is None else lambda x: show(x, _multipliers(problem, x))
                run = Run(problem, faces, monitor, allowance, report, name)
                point = run.point(start.x)
                if start.active_bounds is not None:
                    point.hold(start.active_bounds)
                note = self._iterate(run, point, start.active_bounds is None)
        except HALTS as halt:
            claim = halt_of(halt)
        except FloatingPointError:
            claim, note = Halt.NUMERICAL_ERROR, OVERFLOW
        except MemoryError as error:
            if monitor.in_callback:
                raise
            claim, note, self._faces = Halt.NUMERICAL_ERROR, out_of_memory("the fit", error), None
        if point is not None:
            x = point.x
        else:
            x = np.clip(0.0 if start.x is None else start.x, problem.lb, problem.ub)
        gradient = None if self._minimizer is None else self._minimizer.gradient
        z = _multipliers(problem, x, gradient)
        return Candidate(x, np.zeros(0), z, claim, None, note, name if run is None else run.method)

    def residual(self, problem: LeastSquares, x: Floats) -> Floats:
        """Cx - d for the last answer: if possible as before x was rounded, which matches z."""
        if self._minimizer is None:
            return problem.C.dot(x) - problem.d
        values, correction = self._minimizer.residual.values(), self._minimizer.last_correction
        return values if correction is None else values + problem.C.dot(correction)

    def _prepare(self, problem: LeastSquares, monitor: Monitor) -> FaceSolver:
        faces = self._faces
        if faces is not None and faces.C is problem.C:
            if faces.ridge is problem.ridge:
                return faces
            normal = faces.normal
        else:
            earlier = None if faces is None else faces.normal
            normal = form_normal(problem.C, self._settings.linear_solver, monitor.deadline, earlier)
        self._faces = FaceSolver(problem.C, normal, problem.ridge)
        return self._faces

    def _iterate(self, run: Run, point: Point, cold: bool) -> str:
        """Move the point to the solution, and say what is lacking, if anything."""
        method = self._settings.method
        self._minimizer = minimizer = minimize(run, point, method, cold)
        if minimizer is None:
            retreat(run, point)
            return NOT_FINISHED
        if run.faces.sound_everywhere:
            return ""
        if not run.faces.sound and point.length(point.x) > HUGE * run.problem.size() > 0:
            if retreat(run, point):
                self._minimizer = None
                return NOT_FINISHED
            return TOO_LARGE
        undecided = undecided_variables(run, point, minimizer)
        if undecided is None or project(run, point, undecided, minimizer.residual.floor):
            return ""
        if not are_dependent(run, undecided):
            return ""
        name = run.method
        shortened = shorten(run, point, undecided, "auto" if method == "interior" else method)
        run.switch_to(name)
        return "" if shortened else NOT_SHORTEST


class LiftedLeastSquares:
    """The method as the engine calls it, for a QP whose rows have the residuals as multipliers."""

    def __init__(self, settings: Settings) -> None:
        self._method = LeastSquaresMethod(settings)

    def solve(self, problem: LeastSquares, start: Start, monitor: Monitor) -> Candidate:
        def show(x: Floats, z: Floats) -> None:
            monitor.report(x, problem.C.dot(x) - problem.d, z)

        found = self._method.solve(problem, start, monitor, show if monitor.observed else None)
        return found._replace(y=self._method.residual(problem, found.x))


def _is_solved_by_zero(problem: LeastSquares) -> bool:
    """Then nothing gives x a scale, so iterates that only approach zero never count as near it."""
    return not np.count_nonzero(problem.d) and bool(np.all((problem.lb <= 0) & (problem.ub >= 0)))


def _multipliers(problem: LeastSquares, x: Floats, gradient: Floats | None = None) -> Floats:
    gradient = problem.gradient(x) if gradient is None else gradient
    return multipliers(x, gradient, problem.lb, problem.ub)
