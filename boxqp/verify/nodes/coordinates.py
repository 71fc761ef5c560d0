"""The two choices of coordinates for a `Lifting`."""

from math import inf

import numpy as np

from boxqp.linalg.types import Flags, Floats
from boxqp.verify.nodes.lifting import (
    DEPENDENT,
    ROW_ROUNDING,
    Cuts,
    DenseProblem,
    Forms,
    Lifting,
    joined,
)

MOST_SQUARED = 5  # variables in a two-sided row whose square is a cut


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
            self._state_inequalities(self._forms(problem.normals, problem.limits, origin, unit))

    def _state_inequalities(self, slacks: Forms) -> None:
        """As cuts on the first row or, where they have few variables, on products."""
        swing, used = np.abs(slacks.slopes).sum(axis=1), slacks.slopes != 0
        partners, members = self.problem.partners, used.sum(axis=1)
        linear = (slacks.constant < swing) & (swing > 0)
        members[~linear] = 0
        is_pair = (members == 2) & ~(used & ~self.ends).any(axis=1)
        blocks = []
        if (corners := is_pair & (slacks.constant - swing < -slacks.noise)).any():
            # If the row forbids y = -s with w = -t, then (sy + tw - 1)^2 <= 1.
            names = np.flatnonzero(corners)
            ones = np.ones(len(names))
            blocks.append((names, self._squares(-ones, np.sign(slacks.slopes[names]), ones)))
            linear[names] = False
        for count in range(2, MOST_SQUARED + 1):
            if len(names := np.flatnonzero((members == count) & (partners >= 0) & ~is_pair)):
                own, other = slacks.constant[names], slacks.constant[partners[names]]
                radius = (
                    np.abs(own + other) / 2 + slacks.noise[names] + slacks.noise[partners[names]]
                )
                blocks.append(
                    (names, self._squares((own - other) / 2, slacks.slopes[names], radius))
                )
                linear[names] = linear[partners[names]] = False
        self._state_rows(slacks, linear)
        for names, cuts in blocks:
            self.rows = cuts if self.rows is None else joined(self.rows, cuts)
            self.row_names = np.append(self.row_names, names)

    def _squares(self, constant: Floats, slopes: Floats, radius: Floats) -> Cuts:
        """(constant + slopes @ y)^2 <= radius^2, for rows of equal length."""
        row, column = np.nonzero(slopes)
        places = np.column_stack([np.zeros(len(slopes), int), column.reshape(len(slopes), -1) + 1])
        a = np.column_stack([constant, slopes[row, column].reshape(len(slopes), -1)])
        squares = (a * a).sum(axis=1)
        is_one = self.low[places] == 1
        i, j = np.triu_indices(a.shape[1], 0 if not is_one.all() else 1)
        value = -a[:, i] * a[:, j] * np.where(i == j, ~is_one[:, i] / 2, 1) / squares[:, None]
        entry = (places[:, i] * len(self.cost) + places[:, j]).ravel().astype(np.int32)
        start = np.arange(0, len(entry) + 1, len(i), dtype=np.int32)
        least = ((a * a * is_one).sum(axis=1) - radius**2) / squares / 2
        return start, entry, value.ravel(), least - ROW_ROUNDING * a.shape[1]


class Slacks(Lifting):
    """Each coordinate is the slack of a limit, so that no product is negative."""

    def __init__(self, problem: DenseProblem, lb: Floats, ub: Floats) -> None:
        super().__init__(problem, lb, ub)
        n, free, count = problem.n, self.free, len(self.free)
        unit = (ub - lb)[free]
        equalities = self._forms(problem.equalities, problem.targets, lb, unit)
        slacks = self._forms(problem.normals, problem.limits, lb, unit)
        lengths = np.linalg.norm(slacks.slopes, axis=1)
        reached = (slacks.constant + np.minimum(slacks.slopes, 0).sum(axis=1) < 0) & (lengths > 0)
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
