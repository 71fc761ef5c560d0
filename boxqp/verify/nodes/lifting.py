"""A node's problem in the products of its coordinates, and the bound that multipliers give there.

The coordinates z are affine in x, with z_0 = 1, and the objective is z'Cz. Take from it multiples
of products and cuts that are nonnegative at the node's points. What remains is a constant and
z'Sz, which is at least z'z times the least eigenvalue of S on the subspace in which z lies.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from boxqp._qp import QP
from boxqp.linalg.types import Flags, Floats, Ints, Longs
from boxqp.verify.bounds import EPSILON
from boxqp.verify.nodes._cuts import subtract_cuts, write_cliques

Cuts = tuple[Ints, Ints, Floats, Floats]

# Equalities that are dependent to within this count as fewer, which only widens the subspace.
DEPENDENT = 1e-6
ROW_ROUNDING = 8 * EPSILON  # of a row's terms: limits that miss each other by this still meet


class DenseProblem:
    """The data as arrays, with each inequality as `normals @ x <= limits`."""

    def __init__(self, qp: QP) -> None:
        self.n, self.P, self.q = qp.n, qp.P.to_dense(), qp.q
        A, equal = qp.A.to_dense(), qp.l == qp.u
        upper, lower = ~equal & (qp.u < inf), ~equal & (qp.l > -inf)
        self.equalities, self.targets = A[equal], qp.u[equal]
        self.normals = np.vstack([A[upper], -A[lower]])
        self.limits = np.concatenate([qp.u[upper], -qp.l[lower]])
        self.integer = np.zeros(qp.n, bool) if qp.integer is None else qp.integer
        self.loose: Flags = np.count_nonzero(A, axis=0) == 0
        self._concave = self.loose & (self.P.diagonal() <= 0)

    def at_ends(self, lb: Floats, ub: Floats) -> Flags:
        """The variables that some minimum over the box has at a bound."""
        return self._concave | (self.integer & (ub - lb == 1))

    def break_symmetry(self, lb: Floats, ub: Floats) -> None:
        """If turning the box about its middle changes nothing, as for a cut, fix one variable."""
        if self.loose.all() and not (self.P @ ((lb + ub) / 2) + self.q)[lb < ub].any():
            weights = (np.abs(self.P) @ (ub - lb)) * (ub - lb) * self.at_ends(lb, ub)
            if weights[j := np.argmax(weights)] > 0:
                ub[j] = lb[j]


class Lifting:
    """What the two choices of coordinates share.

    Attributes:
        free, ends: The variables that are not fixed, and which of those lie at an end.
        place, offset, slope: The constant and then each variable, scaled to [-1, 1], is
            offset + slope * z[place]. The place of one that is fixed is 0.
        names, units: For each coordinate, a number that is the same at every node, and its unit.
        cost: C. Its corner is zero, and `constant` holds that term.
        basis: Orthonormal rows that span the subspace of z, or None for the whole space.
        low, high: Limits on the diagonal of zz'.
        vanishing: None, or else all products are nonnegative and these are zero.
        trace: No z'z is larger.
        rows, row_names: Inequalities that are not coordinates, as cuts on the first row of zz'.
    """

    slope: float
    names: Longs
    units: Floats
    cost: Floats
    constant: float
    basis: Floats | None = None
    low: Floats
    high: Floats
    vanishing: Flags | None = None
    trace: float
    rows: Cuts | None = None
    row_names = np.zeros(0, np.int64)

    def __init__(self, problem: DenseProblem, lb: Floats, ub: Floats) -> None:
        self.problem, self.lb, self.ub = problem, lb, ub
        self.free = free = np.flatnonzero(lb < ub)
        self.ends = problem.at_ends(lb, ub)[free]
        self.place = np.zeros(problem.n + 1, np.int32)
        self.place[free + 1] = np.arange(1, len(free) + 1)
        self.offset = np.ones(problem.n + 1)
        self._condition = 1.0
        self._forms_of_z: Floats | None = None

    def write(self, cliques: Ints) -> Cuts:
        """The rows, and then the cliques."""
        cuts = write_cliques(cliques, self.place, self.offset, self.slope, len(self.cost))
        if self.rows is None:
            return cuts
        start = np.concatenate([self.rows[0][:-1], cuts[0] + self.rows[0][-1]])
        entry, value = np.append(self.rows[1], cuts[1]), np.append(self.rows[2], cuts[2])
        return start, entry, value, np.append(self.rows[3], cuts[3])

    def bound(self, products: Floats, cliques: Ints, multipliers: Floats) -> float:
        """No point of the node has a lower x'Px/2 + q'x, save those that `at_ends` sets aside.

        Args:
            products: Multipliers of the entries of zz', or of its diagonal if none vanish.
            multipliers: Those of `write(cliques)`.
        """
        S, size = self.cost.copy(), len(self.cost)
        if self.vanishing is None:
            products = np.where(self.low == self.high, products, np.minimum(products, 0))
            S.flat[:: size + 1] -= products
            value = float(products.sum())
        else:
            value = float(products[0, 0])
            products = np.where(self.vanishing, products, np.maximum(products, 0))
            products[0, 0] = value
            S -= (products + products.T) / 2
        from_cuts, cut_terms = subtract_cuts(S, self.write(cliques), multipliers)
        terms = float(np.abs(products).sum()) + cut_terms
        if not terms < inf:
            return -inf
        spread = float(np.linalg.norm(S)) * self.trace
        if self.basis is not None:
            S = self.basis @ S @ self.basis.T
        if not len(S):
            return -inf
        lowest = min(float(np.linalg.eigvalsh(S)[0]), 0.0)
        rounding = EPSILON * (size + 4) * (self._terms + terms + self._condition * spread)
        bound = self.constant + value + from_cuts + self.trace * lowest - rounding
        return inf if bound > 2 * self._terms else bound  # no point of the box is that high

    def lift(self, points: Floats) -> Floats:
        """Rows that stand for 1 and x, as rows of coordinates."""
        ones, free = points[:, :1], self.free
        own = (points[:, free + 1] - ones * self._origin[free]) / self.units[1 : len(free) + 1]
        own = np.hstack([ones, own])
        return own if self._forms_of_z is None else own @ self._forms_of_z.T

    def unlift(self, coordinates: Floats) -> Floats:
        end = len(self.free) + 1
        points = coordinates[:, :1] * np.append(1.0, self._origin)
        points[:, self.free + 1] += coordinates[:, 1:end] * self.units[1:end]
        return points

    def _state_cost(self, origin: Floats, unit: Floats, size: int) -> None:
        """For x = origin + unit * z[1:] on the free variables."""
        P, q, free = self.problem.P, self.problem.q, self.free
        end, force = len(free) + 1, P @ origin
        self._origin, self.constant = origin, float(origin @ (force / 2 + q))
        self.cost = C = np.zeros((size, size))
        C[1:end, 1:end] = P[free][:, free] * np.outer(unit / 2, unit)
        C[0, 1:end] = C[1:end, 0] = (force + q)[free] * unit / 2
        reach = np.maximum(np.abs(self.lb), np.abs(self.ub))
        self._terms = float(reach @ (np.abs(P) @ reach + np.abs(q)))

    def _forms(self, normals: Floats, limits: Floats, origin: Floats, unit: Floats) -> "_Forms":
        """limits - normals @ x, on z_0 and the variables' own coordinates."""
        reach = np.maximum(np.abs(self.lb), np.abs(self.ub))
        noise = ROW_ROUNDING * (np.abs(normals) @ reach + np.abs(limits))
        return _Forms(limits - normals @ origin, -normals[:, self.free] * unit, noise)

    def _null_space(self, equalities: "_Forms") -> Floats | None:
        E = np.column_stack([equalities.constant, equalities.slopes])
        lengths = np.linalg.norm(E, axis=1)
        kept = lengths * DEPENDENT > equalities.noise
        if not kept.any():
            return None
        _, values, vectors = np.linalg.svd(E[kept] / lengths[kept, None])
        rank = int((values > DEPENDENT * values[0]).sum())
        noise = float((equalities.noise[kept] / lengths[kept]).max()) / EPSILON / (len(E.T) + 4)
        self._condition = (values[0] + noise) / values[rank - 1]
        return np.ascontiguousarray(vectors[rank:])

    def _state_rows(self, slacks: "_Forms", wanted: Flags) -> None:
        if not wanted.any():
            return
        self.row_names, slopes = np.flatnonzero(wanted), slacks.slopes[wanted]
        lengths = np.linalg.norm(slopes, axis=1)
        row, column = np.nonzero(slopes)
        start = np.searchsorted(row, np.arange(len(slopes) + 1)).astype(np.int32)
        least = -(slacks.constant + slacks.noise)[wanted] / lengths
        self.rows = start, column.astype(np.int32) + 1, slopes[row, column] / lengths[row], least


class _Forms(NamedTuple):
    constant: Floats
    slopes: Floats
    noise: Floats


class Centred(Lifting):
    """Each coordinate is a variable scaled to [-1, 1], so that no square exceeds 1."""

    slope = 1.0

    def __init__(self, problem: DenseProblem, lb: Floats, ub: Floats, sides: Floats) -> None:
        """`sides` says whether a fixed variable stands for -1 or 1 in a clique."""
        super().__init__(problem, lb, ub)
        free, size = self.free, len(self.free) + 1
        origin, unit = (lb + ub) / 2, (ub - lb)[free] / 2
        self.offset[1:] = np.where(lb < ub, 0.0, np.copysign(1.0, sides))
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
            self._state_rows(slacks, (slacks.constant < swing) & (swing > 0))


class Slacks(Lifting):
    """Each coordinate is the slack of a limit, so that no product is negative."""

    slope = 2.0

    def __init__(
        self, problem: DenseProblem, lb: Floats, ub: Floats, sides: Floats, most_rows: int
    ) -> None:
        """If more than `most_rows` inequalities can be reached, they are cuts instead."""
        super().__init__(problem, lb, ub)
        n, free, count = problem.n, self.free, len(self.free)
        unit = (ub - lb)[free]
        self.offset[1:] = np.where(lb < ub, -1.0, np.copysign(1.0, sides))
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
        self, equalities: _Forms, slacks: _Forms, reached: Flags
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
