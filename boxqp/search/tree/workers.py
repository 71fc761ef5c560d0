"""Subtrees on an executor.

Tasks are handed out and taken back in one fixed order, and each ends after a counted amount of
work, so the search does not depend on which worker is the quickest.
"""

import os
import pickle
from collections import deque
from concurrent.futures import Executor, Future, wait
from contextlib import suppress
from dataclasses import dataclass
from math import inf

from boxqp.linalg._deadline import Deadline, OutOfTime
from boxqp.search.tree.frontier import Frontier
from boxqp.search.tree.incumbent import Incumbent
from boxqp.search.tree.nodes import Budget, Node

TASK_WORK = 0.25  # long enough to hide the pickling, and short enough to share incumbents
TASKS_PER_WORKER = 3  # so that none stands idle while the oldest task is awaited
WAIT_SECONDS = 0.05


@dataclass(slots=True, eq=False)
class _Task:
    frontier: Frontier
    node: Node
    nodes: int
    future: Future[bytes]


class Workers:
    def __init__(self, executor: Executor, deadline: Deadline) -> None:
        self._executor, self._deadline = executor, deadline
        self._closing = Deadline(deadline.remaining())  # tasks on threads share it
        self._tasks: deque[_Task] = deque()
        workers = getattr(executor, "_max_workers", None) or os.cpu_count() or 1
        self._most_tasks = TASKS_PER_WORKER * workers

    def __len__(self) -> int:
        return len(self._tasks)

    def bound(self, frontier: Frontier) -> float:
        """The least bound of the frontier's nodes that are out."""
        return min((t.node.bound for t in self._tasks if t.frontier is frontier), default=inf)

    def hand_out(self, frontier: Frontier, incumbent: Incumbent, nodes: int) -> None:
        """Fill the window with tasks, which together will finish at most `nodes` nodes."""
        nodes -= sum(task.nodes for task in self._tasks)
        while nodes > 0 and len(self._tasks) < self._most_tasks:
            if (node := frontier.pop(incumbent.cutoff)) is None:
                return
            share = max(1, nodes // self._most_tasks)
            # As bytes, a thread gets a copy of its own, and no array can arrive unaligned.
            parcel = pickle.dumps((frontier.explorer, node, incumbent), protocol=4)
            future = self._executor.submit(explore_subtree, parcel, share, self._closing)
            self._tasks.append(_Task(frontier, node, share, future))
            nodes -= share

    def take_back(self, incumbent: Incumbent) -> None:
        """Wait for the oldest task, and enter what it found."""
        task = self._tasks[0]
        while wait([task.future], WAIT_SECONDS).not_done:
            self._deadline.check()
        expansion, x = pickle.loads(task.future.result())
        self._tasks.popleft()
        task.frontier.absorb(expansion)
        if x is not None:
            incumbent.offer(x)

    def recall(self) -> None:
        """End the tasks that are out, and leave their nodes open."""
        self._closing.expire()
        while self._tasks:
            task = self._tasks.pop()
            task.future.cancel()
            task.frontier.push(task.node)


def explore_subtree(parcel: bytes, nodes: int, deadline: Deadline) -> bytes:
    explorer, node, incumbent = pickle.loads(parcel)
    frontier = Frontier(explorer, node)
    with suppress(OutOfTime):
        while frontier and frontier.nodes < nodes and frontier.work < TASK_WORK:
            deadline.check()
            budget = Budget(nodes - frontier.nodes, TASK_WORK - frontier.work, deadline)
            frontier.advance(incumbent, budget)
    return pickle.dumps((frontier.as_expansion(), incumbent.x), protocol=4)
