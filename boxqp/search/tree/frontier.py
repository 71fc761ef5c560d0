"""The open nodes of one explorer: best bound first, and depth first while memory is short."""

from heapq import heappop, heappush
from math import inf

from boxqp.search.tree.incumbent import Incumbent
from boxqp.search.tree.nodes import Budget, Expansion, Explorer, Node

# Beyond the first figure nodes are queued without warm starts. Beyond the second, each node's
# subtree is finished before the next is begun, which needs memory only for one path.
WARM_BYTES, MOST_BYTES = 2**28, 2**29
NODE_BYTES = 500  # the Python objects around the arrays


class Frontier:
    """Attributes:
    closed: The least bound of the nodes that have been closed.
    nodes, work: The sums over all expansions.
    """

    def __init__(self, explorer: Explorer, root: Node) -> None:
        self.explorer = explorer
        self.closed, self.nodes, self.work = inf, 0, 0.0
        self._queue: list[tuple[float, int, Node]] = []
        self._path: list[Node] = []
        self._bytes = self._pushed = 0
        self.push(root)

    def __len__(self) -> int:
        return len(self._queue) + len(self._path)

    @property
    def bound(self) -> float:
        least = min(self.closed, self._queue[0][0]) if self._queue else self.closed
        return min([least, *(node.bound for node in self._path)])

    def push(self, node: Node) -> None:
        if self._bytes > MOST_BYTES:
            self._path.append(node)
            return
        if self._bytes > WARM_BYTES:
            node.warm = None
        self._bytes += _size(node)
        self._pushed += 1
        heappush(self._queue, (node.bound, -self._pushed, node))  # among equals, the newest first

    def pop(self, cutoff: float) -> Node | None:
        """The next node below the cutoff. Those that it passes are closed."""
        while self:
            if self._path:
                node = self._path.pop()
            else:
                node = heappop(self._queue)[2]
                self._bytes -= _size(node)
            if node.bound < cutoff:
                return node
            self.closed = min(self.closed, node.bound)
        return None

    def absorb(self, expansion: Expansion) -> None:
        self.closed = min(self.closed, expansion.closed)
        self.nodes += expansion.nodes
        self.work += expansion.work
        for child in expansion.children:
            self.push(child)

    def advance(self, incumbent: Incumbent, budget: Budget) -> None:
        """Expand the next node, if there is one."""
        if (node := self.pop(incumbent.cutoff)) is None:
            return
        try:
            self.absorb(self.explorer.expand(node, incumbent, budget))
        except BaseException:
            self.push(node)
            raise

    def as_expansion(self) -> Expansion:
        """All that has happened below the root."""
        children = [entry[2] for entry in self._queue] + self._path
        return Expansion(children, self.closed, self.nodes, self.work)


def _size(node: Node) -> int:
    warm = 0 if node.warm is None else int(node.warm.nbytes)
    return NODE_BYTES + node.lb.nbytes + node.ub.nbytes + warm
