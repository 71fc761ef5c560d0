"""The lifted relaxation of one node, solved a round at a time while cuts come and go."""

from dataclasses import dataclass
from math import sqrt
from typing import NamedTuple

import numpy as np

from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats, Ints, Longs
from boxqp.search.tree.lifted._factored import Factored
from boxqp.search.tree.lifted._separation import WIDTH, Harvest
from boxqp.verify.nodes.lifting import Lifting

FIRST_RANK, MOST_RANK = 6, 120
SPARE_ROWS = 2  # and a quarter of the rank: short rows, which grow where S has a negative direction
SHORT = 0.003  # of the longest row; those up to twice as long do not count in the rank
RUNAWAY = 1e4  # times the longest z: a factor that reaches this has diverged
LEAST_DEPTH = 1e-3  # of a cut
TRIANGLES, LARGER = 3, 1.5  # new cuts in a round, for each variable
LARGER_FROM = 0.4  # larger cliques are sought once no triangle is violated by more
TRIES = 6  # at a larger clique, for each variable


class Pace(NamedTuple):
    """Measured on random boxes and cuts, and on random polytopes, with 20 to 150 variables.

    Attributes:
        steps: Between two changes of the multipliers; twice as many while the penalty is soft.
        stiffness, growth, stiffest: The penalty, in units of |C| / trace.
        damping: How far the curvature that S gives a row counts against that of the penalty.
    """

    steps: int
    stiffness: float
    growth: float
    stiffest: float
    damping: float


CENTRED_PACE, SLACKS_PACE = Pace(20, 3.0, 1.0, 3.0, 8.0), Pace(12, 15.0, 1.1, 150.0, 1.5)


@dataclass(slots=True, eq=False)
class Warm:
    """Where a relaxation ended, in terms that another node can read.

    Attributes:
        factor: Its columns stand for 1 and x.
        products: Multipliers for the products of the named coordinates, in their `units`.
        multipliers: Those of the named rows, and then of the cliques.
    """

    factor: Floats
    names: Longs
    units: Floats
    products: Floats
    row_names: Longs
    cliques: Ints
    multipliers: Floats
    stiffness: float
    value: float
    depth: float

    @property
    def nbytes(self) -> int:
        return sum(a.nbytes for a in (self.factor, self.products, self.cliques, self.multipliers))


class LiftedRelaxation:
    """Attributes:
    work, first_work: Nominal seconds so far, and those of setting it up.
    depth: How far the last triangles were violated.
    """

    def __init__(self, lifting: Lifting, warm: Warm | None, random: np.random.Generator) -> None:
        self.lifting, self._random, self.depth = lifting, random, 1.0
        self._size = size = len(lifting.cost)
        self._dimension = size if lifting.basis is None else len(lifting.basis)
        self.work = 3e-4 + (2e-8 * size**2 if lifting.basis is None else 1e-7 * size**2)
        self.first_work = self.work
        self._centred = lifting.vanishing is None
        self._pace = CENTRED_PACE if self._centred else SLACKS_PACE
        products = np.zeros(size if self._centred else (size, size))
        if warm is None:
            self.cliques = np.zeros((0, WIDTH), np.int32)
            self.stiffness = self._pace.stiffness
            multipliers = np.zeros(len(lifting.row_names))
            factor = random.normal(size=(FIRST_RANK, size)) * sqrt(0.3 / FIRST_RANK)
            factor[0, 0] = 1.0
        else:
            self.cliques, self.stiffness, self.depth = warm.cliques, warm.stiffness, warm.depth
            factor, multipliers = lifting.lift(warm.factor), self._inherit(warm, products)
        self._factor = factor if lifting.basis is None else factor @ lifting.basis.T
        self._unit = float(np.linalg.norm(lifting.cost)) / lifting.trace or 1.0
        self._method = Factored(
            lifting.cost, lifting.basis, products, lifting.low, lifting.high, lifting.vanishing
        )
        self._set_cuts(multipliers)
        if warm is not None:
            products.flat[0] += warm.value - self.dual_value()

    def _inherit(self, warm: Warm, products: Floats) -> Floats:
        """Fill in the products, and return the multipliers of the cuts."""
        lifting = self.lifting
        _, here, there = np.intersect1d(lifting.names, warm.names, True, return_indices=True)
        ratio = lifting.units[here] / warm.units[there]
        if self._centred:
            products[here] = warm.products[there] * ratio**2
        else:
            products[np.ix_(here, here)] = warm.products[there][:, there] * np.outer(ratio, ratio)
        rows, known = np.zeros(len(lifting.problem.limits)), len(warm.row_names)
        rows[warm.row_names] = warm.multipliers[:known]
        return np.concatenate([rows[lifting.row_names], warm.multipliers[known:]])

    def _set_cuts(self, multipliers: Floats) -> None:
        self._cuts = self.lifting.write(self.cliques)
        self._method.set_cuts(self._cuts, multipliers)

    def warm(self) -> Warm:
        method, lifting, rows = self._method, self.lifting, len(self.lifting.row_names)
        active = method.multipliers > 0
        active[:rows] = True
        return Warm(
            *(self.factor(), lifting.names, lifting.units, method.products),
            *(lifting.row_names, self.cliques[active[rows:]], method.multipliers[active]),
            *(self.stiffness, self.dual_value(), self.depth),
        )

    def _coordinates(self) -> Floats:
        basis = self.lifting.basis
        return self._factor if basis is None else self._factor @ basis

    def factor(self) -> Floats:
        """Rows F such that F'F stands for the products of 1 and x."""
        return self.lifting.unlift(self._coordinates())

    def run(self, softness: float, error: float, deadline: Deadline) -> None:
        """One round. `error` is the relative accuracy that has been reached."""
        method, size, penalty = self._method, self._size, softness * self.stiffness * self._unit
        squares = self._reshape_factor(error)
        typical = float(np.linalg.norm(method.slack)) / sqrt(self._dimension)
        ease = 1 / (penalty * squares + self._pace.damping * typical)
        before = method.evaluations
        steps = self._pace.steps * (2 if softness < 1 else 1)
        if softness == 1:
            self.stiffness = min(self.stiffness * self._pace.growth, self._pace.stiffest)
        method.run(self._factor, ease, steps, penalty, deadline)
        if not np.abs(self._factor).max() < RUNAWAY * sqrt(self.lifting.trace):
            self._start_again()
        each = 1e-6 + size * (len(ease) * (1e-10 * size + 6e-9) + 1e-9 * size)
        self.work += 1e-4 + (method.evaluations - before) * (each + 1.2e-9 * len(self._cuts[1]))

    def _start_again(self) -> None:
        method = self._method
        self._factor = self._random.normal(size=self._factor.shape) / sqrt(len(self._factor))
        method.products[:] = method.multipliers[:] = method.relaxed[:] = 0.0
        method.slack[:] = self.lifting.cost

    def _reshape_factor(self, error: float) -> Floats:
        """Make the rows orthogonal, with a few short ones to spare. Returns their squares."""
        F = self._factor
        squares, turn = np.linalg.eigh(F @ F.T)
        squares, turn = np.maximum(squares[::-1], 0), turn[:, ::-1]
        longest = squares[0] or 1.0
        rank = int((squares > (2 * SHORT) ** 2 * longest).sum())
        wanted = min(self._dimension, max(rank + SPARE_ROWS + rank // 4, len(F) - 2), MOST_RANK)
        floor = longest * min(SHORT**2, max(error, 1e-12))
        # A row that has vanished could never grow again.
        kept = min(wanted, int((squares > 1e-14 * longest).sum()))
        F = (turn[:, :kept] * np.sqrt(np.maximum(floor / squares[:kept], 1))).T @ F
        if kept < wanted:
            fresh = self._random.normal(size=(wanted - kept, self._dimension))
            F = np.vstack([F, fresh * sqrt(floor / self._dimension)])
        self._factor = F
        return np.einsum("ij,ij->i", F, F)

    def dual_value(self) -> float:
        """What `bound` would be if the multipliers were exact."""
        products = self._method.products
        value = products.sum() if self._centred else products[0, 0]
        return self.lifting.constant + float(value + 2 * self._method.multipliers @ self._cuts[3])

    def estimate(self) -> float:
        """An estimate of the relaxation's value that is right to first order in all errors."""
        return self.dual_value() + float(np.vdot(self._method.slack, self._method.relaxed))

    def bound(self) -> float:
        self.work += 1e-4 + 2e-8 * self._size**2 + 5e-11 * self._dimension**3
        return self.lifting.bound(self._method.products, self.cliques, self._method.multipliers)

    def bounds_at_ends(self, cutoff: float) -> Floats:
        method = self._method
        self.work += 2e-4 + 1e-7 * self._size**2
        return self.lifting.bounds_at_ends(
            method.products, self.cliques, method.multipliers, cutoff
        )

    def scaled_products(self) -> Floats:
        """The relaxed products of 1 and the free variables, each scaled to [-1, 1]."""
        if self._centred:
            return self._method.relaxed.copy()
        F = self._coordinates()[:, : len(self.lifting.free) + 1].copy()
        F[:, 1:] = 2 * F[:, 1:] - F[:, :1]
        return F.T @ F

    def renew_cuts(self, deadline: Deadline) -> None:
        """Drop the cliques without a multiplier, and add the most violated ones."""
        lifting, Y = self.lifting, self.scaled_products()
        np.fill_diagonal(Y, 1.0)
        multipliers, rows, size = self._method.multipliers, len(lifting.row_names), len(Y)
        active = multipliers[rows:] > 0
        kept, labels = self.cliques[active], np.append(1, lifting.free + 2).astype(np.int32)
        harvest = Harvest(kept, labels, TRIANGLES * size, LEAST_DEPTH)
        harvest.find_triangles(Y, deadline)
        triangles, self.depth = harvest.cliques()
        found = [kept, triangles]
        self.work += 1e-4 + 2e-10 * size**3 + 1e-7 * len(kept)
        if self.depth < LARGER_FROM:
            harvest = Harvest(kept, labels, int(LARGER * size), LEAST_DEPTH)
            seed = int(self._random.integers(2**62))
            harvest.find_larger(Y, kept, lifting.place, TRIES * size, seed)
            found.append(harvest.cliques()[0])
            self.work += 1e-7 * size**2
        self.cliques = np.concatenate(found)
        fresh = np.zeros(len(self.cliques) - len(kept))
        self._set_cuts(np.concatenate([multipliers[:rows], multipliers[rows:][active], fresh]))
