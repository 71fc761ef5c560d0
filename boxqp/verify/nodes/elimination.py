"""The exact minimum over the vertices of a sparse problem, by eliminating one variable at a time.

The terms that hold a variable are summed into a table over its neighbours, in which it takes its
better value. The work is the sum of the tables' sizes, so it is linear on chains and narrow grids.
"""

from collections.abc import Iterator
from heapq import heapify, heappop, heappush
from typing import NamedTuple

import numpy as np

from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats
from boxqp.verify.nodes.vertices import Vertices

WIDEST = 22  # neighbours: a table then takes 64 MB
MOST_ENTRIES = 2**26  # in all tables
DENSEST = 12  # mean neighbours, beyond which no order is sought


class Plan(NamedTuple):
    """The variables in order, each with the neighbours that it has by its turn."""

    steps: list[tuple[int, set[int]]]
    entries: int


def plan_elimination(problem: Vertices, deadline: Deadline) -> Plan | None:
    """The cheaper of two orders, as given and by least degree, or None if both cost too much."""
    if 2 * len(problem.weights) > DENSEST * len(problem.costs):
        return None
    best, most = None, MOST_ENTRIES
    for by_degree in (True, False):
        neighbours: list[set[int]] = [set() for _ in problem.costs]
        for i, j in zip(problem.first.tolist(), problem.second.tolist(), strict=True):
            neighbours[i].add(j)
            neighbours[j].add(i)
        steps, entries = [], 0
        for j in _least_degree(neighbours) if by_degree else range(len(neighbours)):
            deadline.check()
            entries += 2 << len(neighbours[j])
            if len(neighbours[j]) > WIDEST or entries >= most:
                break
            steps.append((j, neighbours[j]))
            for i in neighbours[j]:
                neighbours[i] |= neighbours[j]
                neighbours[i] -= {i, j}
        else:
            best, most = Plan(steps, entries), entries
    return best


def _least_degree(neighbours: list[set[int]]) -> Iterator[int]:
    """The caller eliminates each variable before it asks for the next."""
    queue, gone = [(len(around), j) for j, around in enumerate(neighbours)], set()
    heapify(queue)
    while queue:
        degree, j = heappop(queue)
        if j not in gone and degree == len(neighbours[j]):
            gone.add(j)
            yield j
            for i in neighbours[j]:
                heappush(queue, (len(neighbours[i]), i))


def eliminate(problem: Vertices, plan: Plan, deadline: Deadline) -> tuple[float, Floats]:
    """The bound, and a z that reaches it to within rounding."""
    turn = {j: k for k, (j, _) in enumerate(plan.steps)}
    pairs: list[dict[int, float]] = [{} for _ in turn]
    for i, j, weight in zip(
        problem.first.tolist(), problem.second.tolist(), problem.weights, strict=True
    ):
        early, late = (i, j) if turn[i] < turn[j] else (j, i)
        pairs[early][late] = weight
    waiting: list[list[tuple[set[int], Floats]]] = [[] for _ in turn]
    total, choices = problem.constant, []
    for j, around in plan.steps:
        deadline.check()
        axes = sorted(around, key=turn.__getitem__)
        rise = np.array([problem.costs[j]])
        for i in reversed(axes):
            rise = np.concatenate([rise, rise + pairs[j].get(i, 0.0)])
        rise = rise.reshape([2] * len(axes))
        base = np.zeros_like(rise)
        while waiting[j]:
            scope, table = waiting[j].pop()
            table = table.reshape([2, *(1 + (i in scope) for i in axes)])
            base += table[0]
            rise += table[1] - table[0]
        choices.append((j, axes, rise < 0))
        base += np.minimum(rise, 0)
        if axes:
            waiting[axes[0]].append((around, base))
        else:
            total += float(base)
    z = [0] * len(turn)
    for j, axes, is_better in reversed(choices):
        z[j] = int(is_better[tuple(z[i] for i in axes)])
    return total - problem.margin, np.array(z, float)
