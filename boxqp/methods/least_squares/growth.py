"""Find a small face of a dense problem by single pivots, while that beats the interior method."""

import numpy as np

from boxqp.linalg._matrix import Matrix
from boxqp.methods.least_squares._greedy import Greedy
from boxqp.methods.least_squares._point import Point
from boxqp.methods.least_squares.normal import Gram
from boxqp.methods.least_squares.run import Run

# The interior method takes as long as so many multiplications for each in one product of M with
# its transpose, and an overhead.
COST_FACTOR, OVERHEAD = 2.0, 5e6
CANCELLING = 1e4  # times |d|: a term of Cx so large shows a face on which C'C has no digits
MOST_STORED = 20_000_000  # entries of the face's columns


def dense_matrix(run: Run) -> Matrix | None:
    """C'C if that is formed and dense, or else C if that is."""
    normal = run.faces.normal
    matrix = normal.G if isinstance(normal, Gram) else run.problem.C
    return matrix if matrix.is_dense else None


def grow_face(run: Run, point: Point, M: Matrix) -> bool:
    """Move the point to the face that single pivots reach, or leave it and return False."""
    faces, C = run.faces, run.problem.C
    run.count()
    n = C.columns
    x = np.clip(0.0, point.lb, point.ub)
    rank = C.rows + int(np.count_nonzero(faces.ridge))
    capacity = min(n, rank + 1, MOST_STORED // n + 1)
    greedy = Greedy(M, M is not C, faces.ridge, point, x, run.problem.gradient(x), capacity)
    settled = greedy.run(OVERHEAD + COST_FACTOR * n * M.rows**2, run.monitor.deadline)
    run.monitor.tally("greedy_searches")
    settled = settled and point.length(x) <= CANCELLING * np.linalg.norm(run.problem.d)
    if settled:
        point.x[:] = x
        point.free[:] = (greedy.states == 1) | ((point.lb < x) & (x < point.ub))
    run.report(point.x)
    return bool(settled)
