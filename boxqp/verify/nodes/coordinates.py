"""The two choices of coordinates for a `Lifting`."""

from math import inf

import numpy as np

from boxqp.linalg.types import Flags, Floats, Longs
from boxqp.verify.nodes.lifting import DEPENDENT, DenseProblem, Forms, Lifting, joined


class Centred(Lifting):
    """Each coordinate is a variable scaled to [-1, 1], so that no square exceeds 1."""

    def __init__(self, problem: DenseProblem, lb: Floats, ub: Floats, sides: Floats) -> None:
        """`sides` says whether a fixed variable stands for -1 or 1 in a clique."""
        super().__init__(problem, lb, ub)
        free, size = self.free, len(self.free) + 1
        origin, unit = (lb + ub) / 2, (ub - lb)[free] / 2
        self.sides = np.append(1.0, np.where(lb < ub, 0.0, np.copysign(1.0, sides)))
        self.names, self.units = np.append(0, free + 1), np.append(1.0, unit)
        self._state_cost(origin, unit, size)
        self.low, self.high = np.append(1.0, np.where(self.ends, 1.0, -inf)), np.ones(size)
        self.trace = float(size)
        if len(problem.targets):
            equalities = self._forms(problem.equalities, problem.targets, origin, unit)
            self.basis = self._null_space(equalities)
        if len(problem.limits):
            slacks = self._forms(problem.normals, problem.limits, origin, unit)
            swing = np.abs(slacks.slopes).sum(axis=1)
            reached, used = (slacks.constant < swing) & (swing > 0), slacks.slopes != 0
            # Where a row forbids a corner of two variables' square, that corner has no weight.
            pairs = reached & (used.sum(axis=1) == 2) & (used @ self.ends.astype(int) == 2)
            pairs &= slacks.constant - swing < -slacks.noise
            self._state_rows(slacks, reached & ~pairs)
            if pairs.any():
                self._state_corners(slacks.slopes[pairs], np.flatnonzero(pairs))

    def _state_corners(self, slopes: Floats, names: Longs) -> None:
        """(1 - s y)(1 - t w) <= 0, for the signs s and t of the slack's slopes in y and w."""
        row, column = np.nonzero(slopes)
        (i, j), (s, t) = column.reshape(-1, 2).T + 1, np.sign(slopes[row, column]).reshape(-1, 2).T
        entry = np.column_stack([i, j, i * len(self.cost) + j]).ravel().astype(np.int32)
        start = np.arange(0, len(entry) + 1, 3, dtype=np.int32)
        cuts = start, entry, np.column_stack([s, t, -s * t]).ravel(), np.ones(len(names))
        self.rows = cuts if self.rows is None else joined(self.rows, cuts)
        self.row_names = np.append(self.row_names, names)


class Slacks(Lifting):
    """Each coordinate is the slack of a limit, so that no product is negative."""

    def __init__(self, problem: DenseProblem, lb: Floats, ub: Floats, most_rows: int) -> None:
        """If more than `most_rows` inequalities can be reached, they are cuts instead."""
        super().__init__(problem, lb, ub)
        n, free, count = problem.n, self.free, len(self.free)
        unit = (ub - lb)[free]
        equalities = self._forms(problem.equalities, problem.targets, lb, unit)
        slacks = self._forms(problem.normals, problem.limits, lb, unit)
        lengths = np.linalg.norm(slacks.slopes, axis=1)
        reached = (slacks.constant + np.minimum(slacks.slopes, 0).sum(axis=1) < 0) & (lengths > 0)
        if reached.sum() > most_rows:
            self._state_rows(slacks, reached)
            reached = np.zeros_like(reached)
        conflicts, implied = self._read_packings(equalities, slacks, reached)
        upper, rows = np.flatnonzero(~implied), np.flatnonzero(reached)
        own = np.eye(count + 1)
        row_forms = np.column_stack([slacks.constant + slacks.noise, slacks.slopes])[rows]
        forms = np.vstack([own, own[0] - own[upper + 1], row_forms / lengths[rows, None]])
        size, self._forms_of_z = len(forms), forms
        self.units = np.concatenate([[1.0], unit, unit[upper], lengths[rows]])
        self.names = np.concatenate([[0], free + 1, n + 1 + free[upper], 2 * n + 1 + rows])
        self._state_cost(lb, unit, size)
        self.low, self.high = np.full(size, -inf), np.full(size, inf)
        self.low[0] = self.high[0] = 1.0
        self.vanishing = zero = np.zeros((size, size), bool)
        zero[1 : count + 1, 1 : count + 1] = conflicts
        opposite = np.arange(count + 1, count + 1 + len(upper))
        zero[upper + 1, opposite] = zero[opposite, upper + 1] = self.ends[upper]
        null = self._null_space(equalities)
        self.basis = np.linalg.qr(forms if null is None else forms @ null.T)[0].T.copy()
        self.trace = _largest_square(forms, null)

    def _read_packings(
        self, equalities: Forms, slacks: Forms, reached: Flags
    ) -> tuple[Flags, Flags]:
        """The pairs that cannot both leave their lower bounds, and the implied upper bounds.

        Both follow from rows that share out an amount: weights @ z <= amount, with no weight < 0.
        """
        weights = np.vstack([-equalities.slopes, equalities.slopes, -slacks.slopes])
        amount = np.concatenate([equalities.constant, -equalities.constant, slacks.constant])
        noise = np.concatenate([equalities.noise, equalities.noise, slacks.noise])
        lifted = np.append(np.ones(2 * len(equalities.noise), bool), reached)
        count = len(self.free)
        conflicts, implied = np.zeros((count, count), bool), np.zeros(count, bool)
        for i in np.flatnonzero((weights >= 0).all(axis=1)):
            fills = (weights[i] >= amount[i] - noise[i]) & (weights[i] > 0) & lifted[i]
            implied |= fills & ~self.ends
            members = np.flatnonzero((weights[i] > 0) & self.ends)
            if len(members) > 1:
                clash = (
                    np.add.outer(weights[i, members], weights[i, members]) > amount[i] + noise[i]
                )
                conflicts[np.ix_(members, members)] |= clash
                # In a partition, the pairs that vanish already make each square equal its root.
                if i < 2 * len(equalities.noise) and len(
                    members
                ) == fills.sum() == np.count_nonzero(weights[i]):
                    implied[members] = True
        np.fill_diagonal(conflicts, False)
        return conflicts, implied


def _largest_square(forms: Floats, null: Floats | None) -> float:
    """A bound on z'z. A slack's square is at most itself times its largest value."""
    largest = forms[:, 0] + np.maximum(forms[:, 1:], 0).sum(axis=1)
    linear = np.maximum(largest, 0) @ forms
    choices = [linear]
    if null is not None:  # only the part in the null space matters, and z_0 = 1
        along = null[:, 0]
        if (length := along @ along) > 0:
            level = along @ (null @ linear) / length
            choices.append(null.T @ (null @ linear - level * along))
            choices[-1][0] += level
    return min(float(c[0] + np.maximum(c[1:], 0).sum()) for c in choices) * (1 + DEPENDENT)
