"""Choose the preconditioner and factorize it on a working set (Gould and Toint, section 4.4).

H itself is best unless its factors fill in. A band of H is next, then its diagonal; the identity
serves when there is no objective. The steps that a cheaper choice costs are counted, and H is
factorized after all once they have cost as much.

Near a vertex even a diagonal causes most of the fill, and few directions are left for it to help.
It is then kept only outside a basis, so that the factors are those of the basis alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from boxqp.core.monitor import Monitor
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.kkt import KKT
from boxqp.linalg.types import Flags, Floats
from boxqp.methods.working_set._crash import match_rows
from boxqp.methods.working_set._point import Point
from boxqp.methods.working_set._projector import Projector
from boxqp.methods.working_set._system import System

MOST_FILL = 10  # entries of the factors for each of the matrix
BAND = 5
NEAR_VERTEX = 0.03  # degrees of freedom for each working row
LEAST_DIAGONAL = 1e-2  # in a diagonal preconditioner, where H's entries are near 1
TRACE = 1e-8  # added to a singular H, which would otherwise be modified like an indefinite one
MANY_STEPS = 20  # of conjugate gradients; more suggest that H is singular
CAPACITIES = (30, 250)  # of the Schur complement
MOST_BORDERED = 32  # columns; a sparse factorization of fewer is all overhead
# Costs in units of one multiplication by an entry of a sparse factor.
SET_UP_COST, COST_PER_COLUMN, COST_PER_ENTRY, COST_PER_FLOP = 1e5, 500, 20, 0.1


@dataclass(frozen=True, slots=True)
class Reference:
    """A factorized working set.

    Attributes:
        step_cost: What one conjugate-gradient step costs.
        patience: After how many of those steps a new factorization would have been cheaper.
    """

    projector: Projector
    step_cost: float
    patience: int


class Preconditioning:
    """Makes the references of one system, and remembers when H has proved too dear."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._debt = 0.0  # what H would cost, less the steps spent on doing without it
        self._refused_at, self._shift = 0, 0.0

    def charge(self, reference: Reference, steps: int) -> None:
        """Account for the conjugate-gradient steps that a reference has needed."""
        self._debt -= steps * reference.step_cost
        if steps > MANY_STEPS:
            self._shift = TRACE

    def factorize(self, point: Point, monitor: Monitor, first: bool) -> Reference:
        """Factorize on the point's working set, and take dependent rows out of it.

        The `first` working set of a solve, if it is small, is held in the complement alone.
        """
        system, deadline = self._system, monitor.deadline
        n = system.n
        members = point.sides != 0
        members[:n] ^= True
        dependent = np.zeros(system.size, dtype=bool)
        if not members[:n].any():
            point.sides[n:] = members[n:] = 0
        order = np.count_nonzero(members)
        if order <= (MOST_BORDERED if first else 0):
            capacity = min(system.size + 2, 2 * MOST_BORDERED)
            projector = Projector(system, None, dependent, dependent, n, np.zeros(n), capacity)
            if projector.border_with(members):
                return Reference(projector, system.K.stored, capacity)

        name, bandwidth, shift, kkt = self._choose(members, point.has_objective, deadline)
        monitor.factorizations += 1
        monitor.tally(f"preconditioner_{name}")
        shift[members[:n]] += kkt.modification
        if kkt.dependent.any():
            dependent[n:][members[n:]] = kkt.dependent
            point.sides[dependent] = 0
            monitor.tally("dependent_rows", int(np.count_nonzero(dependent)))
        cost = _cost(kkt.factor.entries, kkt.factor.flops, kkt.n + kkt.m)
        capacity = int(min(max((cost / 4) ** (1 / 3), CAPACITIES[0]), CAPACITIES[1]))
        projector = Projector(system, kkt.factor, members, dependent, bandwidth, shift, capacity)
        step_cost = 2 * projector.entries + system.K.stored + 30 * system.size
        patience = max(cost, self._debt) / step_cost
        return Reference(projector, step_cost, int(patience) + capacity)

    def _choose(
        self, members: Flags, has_objective: bool, deadline: Deadline
    ) -> tuple[str, int, Floats, KKT]:
        free = int(np.count_nonzero(members[: self._system.n]))
        for name, bandwidth, shift in self._choices(members, free, has_objective, deadline):
            H, A = self._system.blocks(members, bandwidth, shift)
            kkt = KKT(H, A, deadline, uses=1)
            structure, order = kkt.factor.structure, kkt.n + kkt.m
            cost = _cost(structure.entries, structure.flops, order)
            fill = MOST_FILL * (H.stored / 2 + A.stored + order)
            if H.stored <= free or structure.entries <= fill or cost < 10 * SET_UP_COST:
                break
            if name == "hessian":
                if self._refused_at and self._debt <= 0:
                    break
                self._debt, self._refused_at = cost, free
        if name == "hessian":
            self._debt = 0.0
        kkt.factorize(H, A, deadline)
        if name == "hessian" and not self._shift and kkt.modification.any() and H.stored:
            self._shift = TRACE
            if self._system.diagonal.min() >= 0:  # H may be only singular
                return self._choose(members, has_objective, deadline)
        return name, bandwidth, shift, kkt

    def _choices(
        self, members: Flags, free: int, has_objective: bool, deadline: Deadline
    ) -> Iterator[tuple[str, int, Floats]]:
        """Each preconditioner's name, semi-bandwidth and diagonal shift, the best first."""
        system, n = self._system, self._system.n
        rows = np.count_nonzero(members[n:])
        near_vertex = free - rows < NEAR_VERTEX * rows
        if has_objective and (self._debt <= 0 or 4 * free < 3 * self._refused_at):
            flat = (system.diagonal == 0) & (not near_vertex)
            yield "hessian", n, np.where(flat, TRACE, self._shift)
        diagonal = np.maximum(np.abs(system.diagonal), LEAST_DIAGONAL if has_objective else 1.0)
        if near_vertex:
            nonbasic = members.astype(np.int8)
            nonbasic[:n] = 1
            match_rows(system, nonbasic, np.flatnonzero(members[:n]).astype(np.int32), deadline)
            yield "basis", 0, diagonal * nonbasic[:n] - system.diagonal
        if not has_objective:
            yield "identity", 0, 1 - system.diagonal
        if system.bandwidth > BAND:
            yield "band", BAND, np.zeros(n)
        yield "diagonal", 0, diagonal - system.diagonal


def _cost(entries: int, flops: float, order: int) -> float:
    return SET_UP_COST + COST_PER_COLUMN * order + COST_PER_ENTRY * entries + COST_PER_FLOP * flops
