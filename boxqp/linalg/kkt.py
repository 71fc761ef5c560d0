"""Factorize K = [[H + E, A'], [A, 0]], with E = 0 unless H is not definite on A's null space.

This is Gould's (1995) explicit scheme inside a multifrontal factorization. Each sparse constraint
is paired with a variable, and dense ones come last. Only pivots that give one negative eigenvalue
for each constraint are taken. A variable with a poor pivot waits for the constraints that might
redeem it, until those waiting prove that H is insufficient. From then on the variables that
remain are made diagonally dominant, and any pivot that is still poor is raised.
"""

import numpy as np

from boxqp.linalg._deadline import Deadline
from boxqp.linalg._front import Aim
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._pivoted import PivotedFactor
from boxqp.linalg._saddle import balance, dominance_shift, saddle_matrix
from boxqp.linalg.ldl import analyse_with_pairs, solve_with_refinement
from boxqp.linalg.types import Flags, Floats

LARGEST_MODIFICATION = 10  # times the norm of H
NOISE_LEVELS = (1e-12, 1e-10)  # of the pivots, in a search for negative curvature
REAL_CURVATURE = 1e-14  # relative to the terms of d'Hd


class KKT:
    """One analysis, for any H and A of the patterns given.

    Attributes:
        factor: The factors, whose own solves are not refined.
        modification: The diagonal of E.
        dependent: The rows of A that were left out; their multipliers are zero.
        passes: How many factorizations have been made.
    """

    def __init__(self, H: Matrix, A: Matrix, deadline: Deadline, uses: int = 5) -> None:
        self.n, self.m = H.rows, A.rows
        self._load(H, A, deadline)
        structure = analyse_with_pairs(self._K, self.n, self._scale, deadline, uses)
        self.factor = PivotedFactor(structure, self.n)
        self._shift = np.zeros(self.n + self.m)
        self.modification = self._shift[: self.n]
        self.dependent: Flags = np.zeros(self.m, dtype=bool)
        self.passes = 0

    def _load(self, H: Matrix, A: Matrix, deadline: Deadline) -> None:
        K = saddle_matrix(H, A, deadline)
        self._H, self._A, self._K, self._scale = H, A, K, balance(K, self.n, deadline)
        self._inertia: tuple[int, int, int] | None = None
        self._sufficient = False

    def fits(self, H: Matrix, A: Matrix) -> bool:
        """Whether the analysis serves these matrices."""
        return H.same_pattern(self._H) and A.same_pattern(self._A)

    def factorize(self, H: Matrix, A: Matrix, deadline: Deadline, modify: bool = True) -> None:
        """Without `modify`, E is zero whatever H is, and K may be singular."""
        if H is not self._H or A is not self._A:
            self._load(H, A, deadline)
        self.passes += 1
        if modify:
            self._factorize_modifying(deadline)
        else:
            self.factor.factorize(self._K, self._scale, deadline)
            self._shift = np.zeros(self.n + self.m)
        if not self.factor.insufficient:
            self._inertia = self.factor.inertia
            self._sufficient = modify
        self.modification = self._shift[: self.n]
        self.dependent = self.factor.dropped()[self.n :]

    def _factorize_modifying(self, deadline: Deadline) -> None:
        K, scale, factor = self._K, self._scale, self.factor
        remedy, norm = dominance_shift(K, self.n, scale)
        flat = self.n > self.m and not self._H.data.any()
        factor.factorize(K, scale, deadline, Aim.MODIFY, remedy, modify_at_once=flat)
        self._shift = factor.modification()
        if self._shift.max(initial=0.0) > LARGEST_MODIFICATION * norm:
            # The variables eliminated before the proof magnified the curvature that was left
            # (Gould's bound 4.12). Dominance throughout is certain to succeed, and is small.
            self.passes += 1
            factor.factorize(K, scale, deadline, Aim.MODIFY, remedy, modify_at_once=True)
            self._shift = factor.modification()

    def solve(self, rhs: Floats) -> Floats:
        return solve_with_refinement(self._K, self._shift, self._scale, self.factor.solve, rhs)

    def inertia(self, deadline: Deadline) -> tuple[int, int, int]:
        """The positive, negative and zero eigenvalues of K without E."""
        if self._inertia is None:
            unmodified = PivotedFactor(self.factor.structure, self.n)
            unmodified.factorize(self._K, self._scale, deadline)
            self._inertia = unmodified.inertia
        return self._inertia

    def negative_direction(self, deadline: Deadline) -> Floats | None:
        """A d with Ad = 0 and d'Hd < 0, or None if H is semidefinite there. Needs no factors."""
        if self._sufficient:
            return None
        search = PivotedFactor(self.factor.structure, self.n)
        for zero in NOISE_LEVELS:
            search.factorize(self._K, self._scale, deadline, Aim.SEARCH, zero=zero)
            if not search.insufficient:
                return None
            direction = search.witness()[: self.n]
            # Where exact arithmetic cancels, noise would look like a move off a limit.
            scaled = np.abs(direction / self._scale[: self.n])
            direction[scaled < 1e-15 * scaled.max()] = 0.0
            product, size = self._H.dot_with_size(direction)
            if direction @ product < -REAL_CURVATURE * (np.abs(direction) @ size):
                break
        return direction / np.abs(direction).max()
