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
HUGE = 1e150  # multipliers beyond this could overflow when squared
SPARED = 0.05  # of a node's gap, given up to make S definite
ROW_ROUNDING = 8 * EPSILON  # of a row's terms: limits that miss each other by this still meet


def joined(first: Cuts, second: Cuts) -> Cuts:
    start = np.concatenate([first[0][:-1], second[0] + first[0][-1]])
    entry, value = np.append(first[1], second[1]), np.append(first[2], second[2])
    return start, entry, value, np.append(first[3], second[3])


class DenseProblem:
    """The data as arrays, with each inequality as `normals @ x <= limits`."""

    def __init__(self, qp: QP) -> None:
        self.n, self.P, self.q = qp.n, qp.P.to_dense(), qp.q
        A, equal = qp.A.to_dense(), qp.l == qp.u
        upper, lower = ~equal & (qp.u < inf), ~equal & (qp.l > -inf)
        self.equalities, self.targets = A[equal], qp.u[equal]
        self.normals = np.vstack([A[upper], -A[lower]])
        self.limits = np.concatenate([qp.u[upper], -qp.l[lower]])
        # For each inequality, a later one that limits the same sum from the other side, or -1.
        last = {(0.0 - normal).tobytes(): i for i, normal in enumerate(self.normals)}
        partners = np.array([last.get((a + 0.0).tobytes(), -1) for a in self.normals], np.int64)
        self.partners = np.where(partners > np.arange(len(partners)), partners, -1)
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


class Forms(NamedTuple):
    """Affine functions of the coordinates, and how far rounding may have moved each."""

    constant: Floats
    slopes: Floats
    noise: Floats


class Lifting:
    """What the two choices of coordinates share.

    Attributes:
        free, ends: The variables that are not fixed, and which of those lie at an end.
        place, sides: In a clique, the constant and then each variable stands for z[place], or for
            its side, -1 or 1, if its place is 0. Without `sides` there are no cliques.
        names, units: For each coordinate, a number that is the same at every node, and its unit.
        cost: C. Its corner is zero, and `constant` holds that term.
        basis: Orthonormal rows that span the subspace of z, or None for the whole space.
        low, high: Limits on the diagonal of zz'.
        vanishing: None, or else all products are nonnegative and these are zero.
        trace: No z'z is larger.
        rows, row_names: Inequalities that are not coordinates, as cuts.
    """

    sides: Floats | None = None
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
        self._condition = 1.0
        self._forms_of_z: Floats | None = None

    def write(self, cliques: Ints) -> Cuts:
        """The rows, and then the cliques."""
        if self.sides is None:
            cliques = cliques[:0]
        sides = np.ones(len(self.place)) if self.sides is None else self.sides
        cuts = write_cliques(cliques, self.place, sides, len(self.cost))
        return cuts if self.rows is None else joined(self.rows, cuts)

    def bound(self, products: Floats, cliques: Ints, multipliers: Floats) -> float:
        """No point of the node has a lower x'Px/2 + q'x, save those that `at_ends` sets aside.

        Args:
            products: Multipliers of the entries of zz', or of its diagonal if none vanish.
            multipliers: Those of `write(cliques)`.
        """
        value, S = self._remainder(products, cliques, multipliers)
        if value == -inf:
            return value
        bound = value + self.trace * min(float(np.linalg.eigvalsh(S)[0]), 0.0)
        return inf if bound > 2 * self._terms else bound  # no point of the box is that high

    def bounds_at_ends(
        self, products: Floats, cliques: Ints, multipliers: Floats, cutoff: float
    ) -> Floats:
        """For `Centred`: a bound with each free variable at its lower end, and one at its upper.

        With S shifted to be definite, z'Sz is at least v' inv(K) v, where v holds z_0 and the
        variable's coordinate, and K is their block of the inverse of S.
        """
        value, S = self._remainder(products, cliques, multipliers)
        if not -inf < value < inf or cutoff == inf:
            return np.full((2, len(self.free)), -inf)
        values, vectors = np.linalg.eigh(S)
        shift = max(-values[0], 0) + max(
            SPARED * abs(cutoff - value) / self.trace, DEPENDENT * np.abs(values).max()
        )
        root = (vectors if self.basis is None else self.basis.T @ vectors) / np.sqrt(
            values + (shift or 1.0)
        )
        corner, across = root[0] @ root[0], root[1:] @ root[0]
        own = (root[1:] ** 2).sum(axis=1)
        rest = own - across**2 / corner + DEPENDENT * (own + corner)
        rise = 1 / corner + (np.array([[-1.0], [1.0]]) - across / corner) ** 2 / rest
        return value - self.trace * shift + (1 - DEPENDENT) * rise

    def _remainder(
        self, products: Floats, cliques: Ints, multipliers: Floats
    ) -> tuple[float, Floats]:
        """The constant, less a margin for rounding, and S on the subspace."""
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
        if not terms < HUGE:
            return -inf, S
        spread = float(np.linalg.norm(S)) * self.trace
        if self.basis is not None:
            S = self.basis @ S @ self.basis.T
        rounding = EPSILON * (size + 4) * (self._terms + terms + self._condition * spread)
        return self.constant + value + from_cuts - rounding, S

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

    def _forms(self, normals: Floats, limits: Floats, origin: Floats, unit: Floats) -> Forms:
        """limits - normals @ x, on z_0 and the variables' own coordinates."""
        reach = np.maximum(np.abs(self.lb), np.abs(self.ub))
        noise = ROW_ROUNDING * (np.abs(normals) @ reach + np.abs(limits))
        return Forms(limits - normals @ origin, -normals[:, self.free] * unit, noise)

    def _null_space(self, equalities: Forms) -> Floats | None:
        E = np.column_stack([equalities.constant, equalities.slopes])
        lengths = np.linalg.norm(E, axis=1)
        kept = lengths * DEPENDENT > equalities.noise
        if not kept.any():
            return None
        _, values, vectors = np.linalg.svd(E[kept] / lengths[kept, None], kept.sum() < len(E.T))
        rank = int((values > DEPENDENT * values[0]).sum())
        noise = float((equalities.noise[kept] / lengths[kept]).max()) / EPSILON / (len(E.T) + 4)
        self._condition = (values[0] + noise) / values[rank - 1]
        return np.ascontiguousarray(vectors[min(rank, len(vectors) - 1) :])

    def _state_rows(self, slacks: Forms, wanted: Flags) -> None:
        if not wanted.any():
            return
        self.row_names, slopes = np.flatnonzero(wanted), slacks.slopes[wanted]
        row, column = np.nonzero(slopes)
        start = np.searchsorted(row, np.arange(len(slopes) + 1)).astype(np.int32)
        lengths = np.linalg.norm(slopes, axis=1)
        least = -(slacks.constant + slacks.noise)[wanted] / lengths
        self.rows = start, column.astype(np.int32) + 1, slopes[row, column] / lengths[row], least
