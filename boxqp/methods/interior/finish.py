"""Solve for a guessed active set, so that limits are met exactly and other multipliers are zero.

With the active limits held as equalities, the optimality conditions are a linear system on part
of the interior method's matrix, so its analysis serves. At a degenerate solution the system is
singular. Its regularization then picks the solution nearest to the given point, and from an
interior point that is one with feasible values and multipliers of the right sign.

A wrong guess is mended by releasing the limits whose multipliers have the wrong sign and holding
those that are violated.
"""

import numpy as np

from boxqp._qp import QP
from boxqp.linalg.types import Flags, Floats, Sides
from boxqp.methods.interior._system import NewtonSystem
from boxqp.methods.interior.scaling import Sizes, value_units
from boxqp.methods.monitor import Monitor
from boxqp.verify._first_order import FirstOrder
from boxqp.verify.candidate import Candidate, Claim

REGULARIZATION, MOST_REGULARIZATION = 1e-9, 1e-6
ACCURACY, REFINEMENTS = 1e-14, 8
ROUNDING = 1e-13  # errors below this share of the largest value or multiplier are no one's fault
ROUNDS = 6


class Finisher:
    def __init__(self, qp: QP, system: NewtonSystem, tol: float, monitor: Monitor) -> None:
        self._qp, self._system, self._tol, self._monitor = qp, system, tol, monitor
        self._lower, self._upper = np.concatenate([qp.lb, qp.l]), np.concatenate([qp.ub, qp.u])
        self._equal, self._units = self._lower == self._upper, value_units(system)
        self._regularization = REGULARIZATION

    def finish(
        self,
        guess: Floats,
        sides: Sides,
        sizes: Sizes | None = None,
        objective: tuple[float, float] | None = None,
        tilt: float = 1.0,
    ) -> Candidate | None:
        """The solution, if it is found from the point (x, y) and the sides of (x, Ax).

        Small residuals can hide a very wrong answer. So it must be right up to rounding, or have
        its objective in the range that the interior method has established.
        """
        qp, lower, upper, units = self._qp, self._lower, self._upper, self._units
        reachable = np.isfinite(np.where(sides > 0, upper, lower))
        sides, faults_before = sides * (reachable & ~self._equal), np.inf
        for _ in range(ROUNDS):
            held = self._equal | (sides != 0)
            limits = np.where(held, np.where(sides > 0, upper, lower), 0.0)
            sizes = sizes or self._sizes(guess, limits)
            self._factorize(held, tilt * sizes.dual / sizes.primal)
            values, forces, solved = self._solve(guess, held, limits, sizes)
            pull, margin = forces * sides, ROUNDING * sizes.primal * units
            wrong = pull * units < -ROUNDING * sizes.dual
            below, above = (values < lower - margin) & ~held, (values > upper + margin) & ~held
            faults = int(np.count_nonzero(wrong | below | above))
            forces[pull < 0] = 0
            x = np.minimum(np.maximum(values[: qp.n], qp.lb), qp.ub)
            y, z = forces[qp.n :], forces[: qp.n]
            figures = FirstOrder(qp, x, y, z)
            agrees = objective is not None and objective[0] <= figures.objective <= objective[1]
            on_limits = figures.active_rows[y != 0].all()
            if figures.worst <= self._tol and on_limits and (agrees or (solved and not faults)):
                return Candidate(x, y, z, Claim.SOLVED)
            # Equations without a solution say nothing about which limits are wrong.
            if not (solved and 0 < faults <= 2 * faults_before + 2):
                break
            sides[wrong], sides[below], sides[above] = 0, -1, 1
            faults_before = faults
        return None

    def _solve(
        self, guess: Floats, held: Flags, limits: Floats, sizes: Sizes
    ) -> tuple[Floats, Floats, bool]:
        """(x, Ax) and (z, y) with the limits held, and whether they are accurate."""
        qp, system, n = self._qp, self._system, self._qp.n
        unknowns = np.where(system.included, guess, limits)
        rhs = np.concatenate([-qp.q, limits[n:]])
        system.set_accuracy(ACCURACY * sizes.dual, ACCURACY * sizes.primal)
        unknowns += system.solve(rhs - system.K.transposed_dot(unknowns), REFINEMENTS)

        product = system.K.transposed_dot(unknowns)
        residual = rhs - product
        errors = np.abs(residual) * system.units * system.included
        solved = bool(
            errors[:n].max(initial=0.0) <= ROUNDING * sizes.dual
            and errors[n:].max(initial=0.0) <= ROUNDING * sizes.primal
        )
        values = np.concatenate([unknowns[:n], product[n:]])
        forces = np.concatenate([np.where(held[:n], residual[:n], 0.0), unknowns[n:]])
        return values, forces, solved

    def _sizes(self, unknowns: Floats, limits: Floats) -> Sizes:
        qp, units, n = self._qp, self._system.units, self._qp.n
        scaled = np.abs(unknowns) / units
        gradient = np.maximum(qp.P.dot_with_size(unknowns[:n])[1], np.abs(qp.q)) * units[:n]
        primal = max(scaled[:n].max(initial=0.0), np.abs(limits / self._units).max(initial=0.0))
        dual = max(scaled[n:].max(initial=0.0), gradient.max(initial=0.0))
        return Sizes(float(primal or dual or 1.0), float(dual or primal or 1.0))

    def _factorize(self, held: Flags, ratio: float) -> None:
        system, monitor, n = self._system, self._monitor, self._qp.n
        system.included[:n], system.included[n:] = ~held[:n], held[n:]
        system.diagonal[:] = 0
        while True:
            level = self._regularization
            system.factorize(level * ratio, level / ratio, monitor.deadline)
            monitor.factorizations += 1
            if not system.factor.replaced or level >= MOST_REGULARIZATION:
                return
            self._regularization *= 30
