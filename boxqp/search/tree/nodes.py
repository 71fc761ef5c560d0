"""What the tree asks of a relaxation. Objectives and bounds are of x'Px/2 + q'x, without r.

Work is counted in nominal seconds, from operations and never from a clock, so that a search takes
the same path on every machine.
"""

from dataclasses import dataclass, field
from math import floor, inf
from typing import Any, Protocol

from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats
from boxqp.search.tree.incumbent import Incumbent


@dataclass(slots=True, eq=False)
class Node:
    """A part of the feasible set that is still open.

    Attributes:
        bound: Granted by `verify/`: no point of the part that could be optimal is lower.
        lb, ub: Its box, in the explorer's own terms. Nodes may share them, so none changes them.
        warm: A start for its relaxation, with `nbytes`. It is dropped when memory is short.
    """

    bound: float
    lb: Floats
    ub: Floats
    depth: int = 0
    warm: Any = None


def split(node: Node, j: int, at: float, at_ends: bool, whole: bool) -> list[Node]:
    """The two sides of x[j] = at, or only its two ends. None if the range is too short."""
    low, high = node.lb[j], node.ub[j]
    if at_ends:
        below, above = low, high
    elif whole:
        below = min(max(floor(at), low), high - 1)
        above = below + 1
    elif low < at < high:
        below = above = at
    else:
        return []
    lb, ub = node.lb.copy(), node.ub.copy()
    ub[j], lb[j] = below, above
    boxes = (node.lb, ub), (lb, node.ub)
    return [Node(node.bound, *box, node.depth + 1, node.warm) for box in boxes]


@dataclass(frozen=True, slots=True)
class Budget:
    """The most nodes to finish, and the work after which to hand back what is open."""

    nodes: int
    work: float
    deadline: Deadline


@dataclass(slots=True, eq=False)
class Expansion:
    """What became of a node.

    Attributes:
        children: What is still open. A node that needs more work comes back as its own child.
        closed: The least bound of the parts that are not open; infinite for empty ones. One that
            lies below the cutoff gives its part up, and the proof with it.
        nodes: How many nodes were finished.
        work: What that took, which must be more than zero.
    """

    children: list[Node] = field(default_factory=list)
    closed: float = inf
    nodes: int = 0
    work: float = 0.0


class Explorer(Protocol):
    """A relaxation with its rule for branching. Each task of an executor gets a pickled copy.

    Attributes:
        name: The method that the log and the result show.
        trial: The work that it may do alone before the next explorer is started.
    """

    name: str
    trial: float

    def root(self, incumbent: Incumbent, deadline: Deadline) -> Node | None:
        """Prepare, and return the whole problem as a node, or None to withdraw."""

    def expand(self, node: Node, incumbent: Incumbent, budget: Budget) -> Expansion:
        """Work through the node and any number of its descendants, offering the points found.

        If OutOfTime escapes, the node stays open as it was.
        """
