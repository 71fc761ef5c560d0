"""Find a small face of a dense problem by single pivots, while that beats the interior method."""

from boxqp.linalg._matrix import Matrix
from boxqp.methods.least_squares._greedy import Greedy
from boxqp.methods.least_squares._point import Point
from boxqp.methods.least_squares.normal import FEW_COLUMNS, DeferredGram
from boxqp.methods.least_squares.run import Run

# The interior method takes as long as so many multiplications for each in one product of M with
# its transpose, and an overhead.
COST_FACTOR, OVERHEAD = 2.0, 5e6
BRIEF_FACTOR = 0.25  # the same for the few block pivots that a singular face takes at best
# On so few columns, so many multiplications take less time than the sweeps and one block pivot.
SMALL, BRIEF_WORK = 64, 2.5e4
CANCELLING = 1e4  # times |d|: a term of Cx so large shows a face on which C'C has no digits
MOST_STORED = 20_000_000  # entries of the face's columns


def dense_matrix(run: Run) -> Matrix | None:
    """C'C if that is one dense matrix, or else C if that is dense."""
    gram = run.faces.normal.whole(run.monitor.deadline)
    matrix = run.problem.C if gram is None else gram.G
    return matrix if matrix.is_dense else None


def grow_few(run: Run, point: Point) -> bool:
    """Try for an answer with so few columns that C'C need not be formed, or factorized whole."""
    faces, C = run.faces, run.problem.C
    if isinstance(faces.normal, DeferredGram) and not faces.normal.is_formed:
        return _grow(run, point, C, FEW_COLUMNS * C.stored)
    if C.is_dense and C.columns <= SMALL and not faces.sound_everywhere:
        return (G := dense_matrix(run)) is not None and _grow(run, point, G, BRIEF_WORK)
    return False


def grow_face(run: Run, point: Point, M: Matrix, briefly: bool = False) -> bool:
    """Move the point to the face that single pivots reach, or leave it and return False."""
    run.monitor.tally("greedy_searches")
    factor = BRIEF_FACTOR if briefly else COST_FACTOR
    return _grow(run, point, M, OVERHEAD + factor * M.columns * M.rows**2)


def _grow(run: Run, point: Point, M: Matrix, budget: float) -> bool:
    faces, C = run.faces, run.problem.C
    run.count()
    n, trial = C.columns, run.point(None)
    capacity = min(n, C.rows + faces.ridged + 1, MOST_STORED // (n + 1) + 1)
    greedy = Greedy(M, M is not C, faces.ridge, trial, run.problem.gradient(trial.x), capacity)
    settled = greedy.run(budget, run.monitor.deadline)
    settled = settled and trial.length(trial.x) <= CANCELLING * run.problem.size()
    if settled:
        point.x[:], point.free[:] = trial.x, trial.free
    run.report(point.x)
    return settled
