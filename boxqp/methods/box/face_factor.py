"""The Cholesky factor of P on a free set that keeps changing."""

import numpy as np

from boxqp.core.monitor import Monitor
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._static import StaticFactor
from boxqp.linalg._updates import insert_row, remove_row, update_costs
from boxqp.linalg.cholesky import Cholesky, prepare_cholesky
from boxqp.linalg.types import Flags, Floats

FLOPS_PER_UPDATED_ENTRY = 8  # a factorization does this many while an update passes an entry
FLOPS_PER_CALL = 3e3
MOST_UPDATES = 500  # between factorizations, so that their rounding errors stay small


class FaceFactor:
    """One static structure serves every free set within its members.

    The members are the free set and its surroundings, so that variables which stay on their
    bounds cause no fill. Each time the free set outgrows them, they reach twice as far.
    """

    def __init__(self, P: Matrix, linear_solver: str) -> None:
        self.P, self._linear_solver = P, linear_solver
        self._members = np.zeros(P.rows, dtype=bool)
        self._reach = 1
        self._factor: Cholesky | None = None
        self._costs: Floats | None = None
        self._held: tuple[Flags, Floats | None] | None = None  # what the factor is now of
        self._updates = 0
        self.flops = 0.0

    def adopt(self, P: Matrix) -> bool:
        """Keep the analysis for a matrix of the same pattern, and the factor for the same one."""
        if P is not self.P:
            if not P.same_pattern(self.P):
                return False
            self.P, self._held = P, None
        return True

    @property
    def relative_cost(self) -> float:
        """About what share of the work for all of P a factorization of the members takes."""
        return float(self._members.mean()) ** (3 if self.P.is_dense else 2)

    def covers(self, free: Flags) -> bool:
        return self._factor is not None and not (free & ~self._members).any()

    def analyse(self, free: Flags, deadline: Deadline) -> None:
        self._factor = self._held = self._costs = None
        self._members = free.copy() if self.P.is_dense else self._surroundings(free)
        members = np.flatnonzero(self._members).astype(np.int32)
        factor = prepare_cholesky(self.P, self._linear_solver, deadline, members, uses=4)
        if isinstance(factor, StaticFactor):
            self.flops = factor.structure.flops + 30 * factor.structure.entries
        self._factor = factor

    def _surroundings(self, free: Flags) -> Flags:
        members, most = free, 1.5 * np.count_nonzero(free) * self._reach
        pattern = self.P.with_values(np.ones(self.P.stored))
        for _ in range(self._reach):
            wider = members | (pattern.dot(members.astype(float)) > 0)
            if np.count_nonzero(wider) > most:
                break
            members = wider
        if self._reach > 1:
            members = members | self._members
        self._reach = min(2 * self._reach, 64)
        return members | (np.count_nonzero(members) > 0.9 * len(members))

    def factorize(self, free: Flags, shift: Floats | None, monitor: Monitor) -> bool:
        """Make the factor that of P + diag(shift) on `free`, and say whether it is definite."""
        covered = self.covers(free)
        if covered and self._update(free, shift, monitor):
            return True
        if not covered or (self.P.is_dense and (free != self._members).any()):
            self.analyse(free, monitor.deadline)
        assert self._factor is not None
        self._held, self._updates = None, 0
        monitor.factorizations += 1
        if definite := self._factor.factorize(self.P, monitor.deadline, shift, free):
            self._held = free, shift
        return definite

    def _update(self, free: Flags, shift: Floats | None, monitor: Monitor) -> bool:
        """Bind and free variables in the factor, if that is cheaper than a new one and works."""
        if self._held is None or self._held[1] is not shift:
            return False
        changed, factor = np.flatnonzero(free != self._held[0]), self._factor
        if not len(changed):
            return True
        if not isinstance(factor, StaticFactor) or self._updates + len(changed) > MOST_UPDATES:
            return False
        if self._costs is None:
            self._costs = FLOPS_PER_UPDATED_ENTRY * update_costs(factor.structure) + FLOPS_PER_CALL
        if self._costs[changed].sum() > self.flops:
            return False
        self._held = None
        for j in changed[~free[changed]]:
            monitor.deadline.check()
            remove_row(factor, j)
        for j in changed[free[changed]]:
            monitor.deadline.check()
            if not insert_row(factor, self.P, j, 0.0 if shift is None else shift[j]):
                return False
        self._held, self._updates = (free, shift), self._updates + len(changed)
        monitor.tally("factor_updates", len(changed))
        return True

    def solve(self, rhs: Floats) -> Floats:
        assert self._factor is not None
        return self._factor.solve(rhs)

    def breakdown_direction(self) -> Floats:
        assert self._factor is not None
        return self._factor.breakdown_direction()
